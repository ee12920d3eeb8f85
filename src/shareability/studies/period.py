"""A scenario's network among the trips of a period: as tables, or in NetworkX."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds

from shareability.sharing.participation import taking_part
from shareability.sharing.routes import spell
from shareability.studies.output import Output
from shareability.vocabulary.arrays import Int64s
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.scenarios import Scenario
from shareability.vocabulary.schemas import BOOL, DATE, INT, LONG, MEMBERS, TEXT, conform
from shareability.vocabulary.trips import IDS_PER_SECOND
from shareability.windows.group_kinds import GroupKind
from shareability.windows.network import TRIP_COLUMNS, Block, Groups, Network, Span

MOST_LINKS, MOST_TRIPS = 2_000_000, 1_000_000
"""The most that NetworkX is given. It needs about 1 GB for either."""

_EDGE_DATA = ["saved_s", "min_delay_s", "chosen", "route"]


@dataclass(frozen=True)
class Period:
    """The trips of `days` that are `wanted`, and the linked groups that lie wholly among them."""

    output: Output
    scenario: Scenario
    days: Sequence[date]
    wanted: ds.Expression = field(default_factory=lambda: ds.scalar(True))

    @classmethod
    def whole(cls, output: Output, name: str | None) -> "Period":
        scenario = output.scenario_named(name)
        return cls(output, scenario, output.days_by_scenario()[scenario])

    def edges(self) -> Iterator[pa.Table]:
        """The linked pairs, some at a time."""
        return self._groups(range(2, 3))

    def larger_groups(self) -> Iterator[pa.Table]:
        """The linked groups of three trips or more, some at a time."""
        if self.scenario.listed_size < 3:
            raise InputError(
                f"{self.scenario.name} lists no group of more than two trips.\n"
                "Choose a scenario with a --ride-size of 3 to 6, and no --packing search."
            )
        return self._groups(range(3, self.scenario.listed_size + 1))

    def graph(self) -> nx.Graph:
        """See `shareability.network.to_networkx`."""
        edges = self.few_edges().select([*MEMBERS[:2], *_EDGE_DATA])
        graph = nx.Graph(scenario=self.scenario.name)
        graph.add_nodes_from(self._nodes())
        for some in edges.to_batches(100_000):
            ends = (some[name].to_pylist() for name in MEMBERS[:2])
            graph.add_edges_from(zip(*ends, some.select(_EDGE_DATA).to_pylist(), strict=True))
        return graph

    def few_edges(self) -> pa.Table:
        """All the edges at once, unless the network is too large for NetworkX."""
        excess = f"{MOST_TRIPS:,} trips"
        trips = self.output.dataset("trips").count_rows(self._on(self.days))
        if trips * self.scenario.participation <= MOST_TRIPS:
            excess, edges = f"{MOST_LINKS:,} links", []
            for some in self.edges():
                edges.append(some)
                if sum(map(len, edges)) > MOST_LINKS:
                    break
            else:
                return pa.concat_tables(edges)
        raise InputError(
            f"That network has more than {excess}, too many for NetworkX.\n"
            "Export one day or hour of it, write its edges to a .csv file, or use graph_frame."
        )

    def _on(self, days: Sequence[date]) -> ds.Expression:
        return self.wanted & ds.field("day").isin(pa.array(days, DATE))

    def _trips(self, days: Sequence[date], *columns: str) -> pa.Table:
        """Those that take part, by id."""
        names = [*TRIP_COLUMNS, "origin", "destination", *columns]
        trips = self.output.dataset("trips").to_table(names, filter=self._on(days))
        return taking_part(trips, self.scenario).sort_by("trip_id").combine_chunks()

    def _nodes(self) -> Iterator[tuple[int, dict[str, object]]]:
        """Attributes are numbers and text, which is all that GraphML can hold."""
        streets, clock = self.output.graph(), ZoneInfo(self.output.timezone)
        trips = self._trips(self.days, "pickup_time", "solo_s").drop_columns("vehicle_id")
        for end, prefix in (("origin", ""), ("destination", "destination_")):
            at = streets.positions(trips[end].to_numpy())
            trips = trips.append_column(f"{prefix}lat", [streets.lat[at]])
            trips = trips.append_column(f"{prefix}lon", [streets.lon[at]])
        for row in trips.to_pylist():
            yield row.pop("trip_id"), row | {"pickup_time": row["pickup_time"].astimezone(clock).isoformat()}

    def _groups(self, sizes: range) -> Iterator[pa.Table]:
        """The first table is empty, so that a network without links has its columns too."""
        schema = _group_schema(sizes[-1])
        yield schema.empty_table()
        for day in self.days:
            trips = self._trips([each for each in (day, day + timedelta(1)) if each in self.days], "day")
            span = Span(range(len(trips.filter(ds.field("day") == day))), range(len(trips)))
            rides = self._ride_of(trips["trip_id"], day)
            for size in sizes:
                stored = self.output.blocks(GroupKind.of(size, self.scenario), day)
                blocks = [block.among(trips["trip_id"]) for block in stored]
                for (groups,) in Network(self.scenario, trips, {size: blocks}).by_hour(span):
                    if len(groups.saved_s):
                        yield conform(_group_rows(groups, trips, rides, stored), schema)

    def _ride_of(self, trip_id: pa.ChunkedArray, day: date) -> Int64s:
        """A number for each trip of a day and the next, which only trips in one ride have in common."""
        days = ds.field("day").isin([day - timedelta(1), day])
        wanted = days & (ds.field("scenario") == self.scenario.name)
        stops = self.output.dataset("rides").to_table(["stops"], filter=wanted)["stops"].combine_chunks()
        ride = pc.list_parent_indices(stops).take(pc.index_in(trip_id, stops.flatten())).fill_null(-1)
        return np.where(np.asarray(ride) < 0, -1 - np.arange(len(ride)), ride)


def network_between(
    output: Output, scenario: Scenario, start: str | datetime, end: str | datetime
) -> nx.Graph:
    """See `shareability.network.period_graph`."""
    clock, covered = ZoneInfo(output.timezone), output.days_by_scenario()[scenario]
    first, last = _instant(start, clock), _instant(end, clock)
    if first >= last:
        raise InputError(f"The period from {start} to {end} is empty.\nGive an end after the start.")
    days = [day for day in covered if first.astimezone(clock).date() <= day <= last.astimezone(clock).date()]
    if not days:
        raise InputError(
            f"{output} has no results of {scenario.name} on {first.astimezone(clock).date()}.\n"
            f"Choose a period between {covered[0]} and {covered[-1]}."
        )
    low, high = (int(np.ceil(instant.timestamp())) * IDS_PER_SECOND for instant in (first, last))
    return Period(output, scenario, days, (ds.field("trip_id") >= low) & (ds.field("trip_id") < high)).graph()


def _instant(time: str | datetime, clock: ZoneInfo) -> datetime:
    try:
        parsed = time if isinstance(time, datetime) else datetime.fromisoformat(time)
    except (TypeError, ValueError):
        raise InputError(f"{time!r} is not a time.\nWrite it like '2015-12-01 19:00'.") from None
    return (parsed if parsed.tzinfo else parsed.replace(tzinfo=clock)).astimezone(UTC)


def _group_schema(width: int) -> pa.Schema:
    ends = [name.replace("trip", end) for name in MEMBERS[:width] for end in ("origin", "destination")]
    figures = {"saved_s": INT, "min_delay_s": INT, "chosen": BOOL, "route": TEXT}
    return pa.schema(dict.fromkeys(MEMBERS[:width], LONG) | figures | dict.fromkeys(ends, LONG))


def _group_rows(groups: Groups, trips: pa.Table, ride_of: Int64s, stored: Sequence[Block]) -> pa.Table:
    """The least delay is that of any stored route, which need not be the one that saves most."""
    members, rides = list(MEMBERS[: len(groups.members)]), ride_of[groups.members]
    columns = {"saved_s": groups.saved_s, "chosen": (rides == rides[0]).all(axis=0)}
    for name, at in zip(members, groups.members, strict=True):
        columns[name] = trips["trip_id"].take(at)
        columns |= {name.replace("trip", end): trips[end].take(at) for end in ("origin", "destination")}
    rows = pa.table(columns | {"route": spell(groups.route).cast(TEXT)})
    low, high = (rows[members[0]][at].as_py() for at in (0, -1))
    routes = pa.concat_tables(
        block.read().select([*members, "min_delay_s"])
        for block in stored
        if block.lowest_id <= high and block.highest_id >= low
    ).filter((ds.field(members[0]) >= low) & (ds.field(members[0]) <= high))
    least = routes.group_by(members).aggregate([("min_delay_s", "min")])
    rows = rows.join(least.rename_columns({"min_delay_s_min": "min_delay_s"}), members)
    return rows.sort_by([(name, "ascending") for name in members])
