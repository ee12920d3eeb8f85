"""A scenario's shareability network: all of it as a GraphFrame, or a short period in NetworkX."""

import os
from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta
from itertools import combinations
from typing import TYPE_CHECKING, Any
from zoneinfo import ZoneInfo

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds

from shareability.plumbing.files import Location
from shareability.store.folder import OutputFolder
from shareability.studies.links import LINK_COLUMNS, StoredLinks
from shareability.studies.stored import days_of, scenario_named
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.scenarios import Scenario
from shareability.vocabulary.trips import IDS_PER_SECOND

if TYPE_CHECKING:
    from graphframes import GraphFrame

    from shareability.stages.frames import Tables

__all__ = ["graph_frame", "period_graph", "write_graphml"]

MOST_LINKS = 2_000_000
"""The most stored links that a period may hold. NetworkX needs about 1 GB for so many."""

Source = str | os.PathLike[str] | OutputFolder


def graph_frame(tables: "Tables", scenario: str | None = None) -> "GraphFrame":
    """The network of `scenario`, which may be left out if the folder holds only one.

    Vertices are the trips that take part: `id`, and the other columns of `trips`. An edge is a linked
    pair, from the earlier trip `src` to the later `dst`, with its largest saving `saved_s`.
    """
    from shareability.stages.structure import network_frame

    return network_frame(tables, scenario_named(tables.folder, scenario))


def period_graph(
    out: Source, start: str | datetime, end: str | datetime, scenario: str | None = None
) -> nx.Graph:
    """The network among the trips picked up from `start` up to `end`, without Spark.

    A time with no offset is on the local clock. Nodes are trip ids, with `pickup_time` (ISO text),
    `solo_s`, `passengers`, `origin`, `destination`, and the `lat` and `lon` of the origin. Edges have
    `saved_s`, and `chosen`: whether the two trips share a ride.
    """
    folder = out if isinstance(out, OutputFolder) else OutputFolder.open(out)
    rules, clock = scenario_named(folder, scenario), ZoneInfo(folder.manifest.timezone or "UTC")
    first, last = _instant(start, clock), _instant(end, clock)
    if first >= last:
        raise InputError(f"The period from {start} to {end} is empty.\nGive an end after the start.")
    period = _Period(folder, rules, first, last, clock)
    trips = period.read("trips", "trip_id").sort_by("trip_id")
    member, a, b, saved_s = StoredLinks(period.links(), trips).network(rules)
    trip_id, together = trips["trip_id"].to_numpy(), period.pairs_that_ride_together()

    graph = nx.Graph(scenario=rules.name)
    graph.add_nodes_from(_nodes(trips.filter(member), folder, clock))
    graph.add_edges_from(
        (one, other, {"saved_s": saved, "chosen": (one, other) in together})
        for one, other, saved in zip(trip_id[a].tolist(), trip_id[b].tolist(), saved_s.tolist(), strict=True)
    )
    return graph


def write_graphml(
    out: Source,
    path: str | os.PathLike[str],
    start: str | datetime,
    end: str | datetime,
    scenario: str | None = None,
) -> None:
    """Write `period_graph` as a GraphML file, for Gephi, Cytoscape or igraph."""
    graph = period_graph(out, start, end, scenario)
    with Location.parse(path).create() as file:
        nx.write_graphml(graph, file)


class _Period:
    """The rows of a folder that belong to a period. A trip's id tells its pickup second."""

    def __init__(
        self, folder: OutputFolder, scenario: Scenario, start: datetime, end: datetime, clock: ZoneInfo
    ) -> None:
        self._folder, self._scenario = folder, scenario
        self._ids = [int(np.ceil(instant.timestamp())) * IDS_PER_SECOND for instant in (start, end)]
        first, last = start.astimezone(clock).date(), end.astimezone(clock).date()
        covered = days_of(folder, scenario)
        self._days: list[date] = [day for day in covered if first <= day <= last]
        if not self._days:
            raise InputError(
                f"{folder.location} has no results of {scenario.name} on {first}.\n"
                f"Choose a period between {covered[0]} and {covered[-1]}."
            )

    def read(self, name: str, id_column: str, columns: list[str] | None = None) -> pa.Table:
        return self._folder.dataset(name).to_table(columns, filter=self._holds(id_column))

    def links(self) -> pa.Table:
        links, reach = self._folder.dataset("links"), self._scenario.reach
        wanted = self._holds("trip_a") & self._holds("trip_b")
        wanted &= (ds.field("min_delay_s") <= reach.max_delay_s) & (
            ds.field("start_gap_s") <= reach.max_gap_s
        )
        rows = links.head(MOST_LINKS + 1, columns=LINK_COLUMNS, filter=wanted)
        if len(rows) > MOST_LINKS:
            raise InputError(
                f"That period has more than {MOST_LINKS:,} links, too many for NetworkX.\n"
                "Choose a shorter one, or use graph_frame."
            )
        return rows

    def pairs_that_ride_together(self) -> set[tuple[int, ...]]:
        days = [self._days[0] - timedelta(days=1), *self._days]
        wanted = (ds.field("scenario") == self._scenario.name) & ds.field("day").isin(days)
        stops = self._folder.dataset("rides").to_table(["stops"], filter=wanted)["stops"].combine_chunks()
        trip_id, ride = pc.list_flatten(stops).to_numpy(), pc.list_parent_indices(stops).to_numpy()
        rides = np.unique(ride[(trip_id >= self._ids[0]) & (trip_id < self._ids[1])])
        return {pair for ride in stops.take(rides).to_pylist() for pair in combinations(sorted(set(ride)), 2)}

    def _holds(self, id_column: str) -> ds.Expression:
        trip_id = ds.field(id_column)
        return ds.field("day").isin(self._days) & (trip_id >= self._ids[0]) & (trip_id < self._ids[1])


def _instant(time: str | datetime, clock: ZoneInfo) -> datetime:
    try:
        parsed = time if isinstance(time, datetime) else datetime.fromisoformat(time)
    except (TypeError, ValueError):
        raise InputError(f"{time!r} is not a time.\nWrite it like '2015-12-01 19:00'.") from None
    return (parsed if parsed.tzinfo else parsed.replace(tzinfo=clock)).astimezone(UTC)


def _nodes(trips: pa.Table, folder: OutputFolder, clock: ZoneInfo) -> Iterator[tuple[int, dict[str, Any]]]:
    """Attributes are numbers and text, which is all that GraphML can hold."""
    streets = folder.graph()
    origin = streets.positions(trips["origin"].to_numpy())
    rows = trips.select(["trip_id", "pickup_time", "solo_s", "passengers", "origin", "destination"])
    rows = rows.append_column("lat", [streets.lat[origin]]).append_column("lon", [streets.lon[origin]])
    for row in rows.to_pylist():
        yield row.pop("trip_id"), row | {"pickup_time": row["pickup_time"].astimezone(clock).isoformat()}
