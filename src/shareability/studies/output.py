"""The tables of a run, wherever they live: in a folder, or in memory."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import date, timedelta
from functools import cached_property, partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds

from shareability.plumbing.files import Location
from shareability.streets.graph import ALL_DAYS, DAY_TYPES, HOURS, StreetGraph, StreetTimes
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.scenarios import NO_POOLING, Scenario
from shareability.vocabulary.schemas import DATE, LONE_TRIPS, NODES, STREET_TIMES, STREETS, TABLES, Table
from shareability.vocabulary.views import BREAKDOWNS, CELLS, VIEWS
from shareability.windows.group_kinds import GroupKind
from shareability.windows.network import Block

# A trip can be in a ride of the day before, and a ride can hold a trip of the day after.
_ACROSS_MIDNIGHT = {"rides": [-1, 0], "trips": [-1, 0, 1]}
_TRIPS_AT_ONCE = 4_000_000
_ORDER = (
    *("scenario", "day", "ride_id", "trip_id", "hour", "seed", "reason"),
    *("zone", "origin_zone", "destination_zone", "from_m"),
)


class Output(ABC):
    location: Location  # of a folder
    timezone: str
    has_given_times: bool  # whether the street times were given, and not fitted
    demand: float = 1.0  # the factor of --demand that made its trips

    @abstractmethod
    def __str__(self) -> str:
        """What messages call it."""

    @abstractmethod
    def has(self, name: str) -> bool:
        """Whether a table is there."""

    @abstractmethod
    def dataset(self, name: str) -> ds.Dataset:
        """A table for PyArrow to scan. One that is not there is empty."""

    @abstractmethod
    def days_by_scenario(self) -> dict[Scenario, list[date]]:
        """The days on which each scenario has results, in order."""

    @abstractmethod
    def blocks(self, kind: GroupKind, day: date) -> Sequence[Block]:
        """The linked groups that begin on a day."""

    def names(self) -> list[str]:
        """The tables that are there."""
        return [name for name in TABLES if self.has(name)]

    def table(self, name: str) -> Table:
        if name not in TABLES:
            raise InputError(f"There is no table named {name!r}.\n{self} has {', '.join(self.names())}.")
        return TABLES[name]

    def read(self, name: str, columns: list[str] | None = None, **equal: object) -> pa.Table:
        """The rows of a table whose columns have the given values; a day may be a date or ISO text."""
        return rows_where(self.dataset(name), columns, equal)

    def view(self, name: str, scenario: str | None = None, days: Iterable[date] | None = None) -> pa.Table:
        """The rows of a view, such as `totals`, always in the same order.

        A view that sums over days can be kept to one `scenario` and some `days`, and then reads no others.
        """
        from shareability.plumbing.queries import run_query

        if name not in VIEWS:
            raise InputError(f"There is no view named {name!r}.\nThe views are {', '.join(VIEWS)}.")
        part = scenario, None if days is None else frozenset(days)
        if name in BREAKDOWNS:
            if part not in self._breakdowns:
                self._breakdowns[part] = self._break_down(*part)
            return in_order(self._breakdowns[part][name])
        if name == "totals":
            return in_order(run_query(VIEWS[name], partial(self._part_of, *part)))
        if part != (None, None):
            raise InputError(f"{name} has a row's scenario and day.\nChoose among its rows by those columns.")
        return in_order(run_query(VIEWS[name], self.dataset))

    @property
    def scenarios(self) -> dict[str, Scenario]:
        """Those that have been worked out, by name. The solo fleets are none."""
        named = {each.name: each for each in self.days_by_scenario() if each.model != NO_POOLING}
        return dict(sorted(named.items()))

    def scenario_named(self, name: str | None) -> Scenario:
        """One that has links and rides, by its key or by the user's name for it; with none, the only one."""
        scenarios = {each: one for each, one in self.scenarios.items() if one.pools}
        if name in scenarios:
            return scenarios[name]
        meant = [one for one in scenarios.values() if name in (None, one.title)]
        if len(meant) == 1:
            return meant[0]
        if not scenarios:
            raise InputError(f"{self} has no pooled rides.\nRun the model online, oracle or live for those.")
        fault = f"holds {len(meant)} scenarios" if meant else "has no scenario"
        fault += "" if name is None else f"{' named' * bool(meant)} {name!r}"
        keys = (key + f" ({one.title})" * bool(one.title) for key, one in scenarios.items())
        raise InputError(f"{self} {fault}.\nPass --scenario with one of: {', '.join(keys)}.")

    def graph(self) -> StreetGraph:
        return self._graph

    def street_times(self) -> StreetTimes:
        rows = self.read(STREET_TIMES.name).sort_by([("source", "ascending"), ("target", "ascending")])
        day_type = pc.index_in(rows["day_type"], pa.array(DAY_TYPES)).fill_null(0).to_numpy()
        order = np.argsort(day_type * HOURS + rows["hour"].to_numpy(), kind="stable")
        return StreetTimes(rows["seconds"].to_numpy()[order].reshape(-1, self.graph().street_count))

    def _break_down(self, scenario: str | None, days: frozenset[date] | None) -> dict[str, pa.Table]:
        """A few days at a time, so that a year needs no more memory than a fortnight."""
        from shareability.plumbing.queries import run_queries, run_query

        tables = partial(self._part_of, scenario, days)
        daily = tables("results").to_table().group_by("day").aggregate([("trips", "sum")]).sort_by("day")
        lot = np.cumsum(daily["trips_sum"].to_numpy()) // _TRIPS_AT_ONCE
        lots = [frozenset(daily["day"].filter(lot == each).to_pylist()) for each in set(lot) or [0]]
        cells = pa.concat_tables(run_query(CELLS, partial(self._part_of, scenario, each)) for each in lots)
        return run_queries(BREAKDOWNS, lambda name: cells if name == "cells" else tables(name))

    def _part_of(self, scenario: str | None, days: frozenset[date] | None, name: str) -> ds.Dataset:
        """The rows of a table that the sums over some days rest on."""
        samples = {each for each, one in self.scenarios.items() if one.participation < 1}
        if name == LONE_TRIPS.name and not (scenario in samples if scenario else samples):
            return ds.dataset(LONE_TRIPS.schema.empty_table())  # `pool` would have to make it.
        rows = self.dataset(name)
        if scenario is not None and "scenario" in rows.schema.names:
            rows = rows.filter(ds.field("scenario") == scenario)
        if days is not None and "day" in rows.schema.names:
            near = [day + timedelta(shift) for day in days for shift in _ACROSS_MIDNIGHT.get(name, [0])]
            rows = rows.filter(ds.field("day").isin(pa.array(near, DATE)))
        return rows

    @cached_property
    def _breakdowns(self) -> dict[object, dict[str, pa.Table]]:
        """By scenario and days. One pass over the trips makes them all."""
        return {}

    @cached_property
    def _graph(self) -> StreetGraph:
        nodes = self.read(NODES.name).sort_by("node_id")
        streets = self.read(STREETS.name).sort_by([("source", "ascending"), ("target", "ascending")])
        node_id, lat, lon = (np.array(nodes[name]) for name in ("node_id", "lat", "lon"))
        can_board = np.array(NODES.conform(nodes)["can_board"].fill_null(True))
        source, target = (
            np.searchsorted(node_id, streets[end]).astype(np.int32) for end in ("source", "target")
        )
        return StreetGraph(
            node_id, lat, lon, source, target, np.array(streets["length_m"]), can_board=can_board
        )


def in_order(rows: pa.Table) -> pa.Table:
    """Sorted by whichever columns tell its rows apart. Zones that are all numbers go as numbers do."""
    keys = {name: rows[name] for name in _ORDER if name in rows.column_names}
    for name in (each for each in keys if each.endswith("zone")):
        with suppress(pa.ArrowInvalid):
            keys[name] = keys[name].cast(pa.int64())
    return rows.take(pc.sort_indices(pa.table(keys), [(name, "ascending") for name in keys]))


def rows_where(dataset: ds.Dataset, columns: list[str] | None, equal: Mapping[str, object]) -> pa.Table:
    wanted = ds.scalar(True)
    for column, value in equal.items():
        wanted &= ds.field(column) == pa.scalar(value).cast(dataset.schema.field(column).type)
    return dataset.to_table(columns=columns, filter=wanted)


def graph_tables(graph: StreetGraph) -> dict[str, pa.Table]:
    """`nodes` and `streets`, which `Output.graph` reads back."""
    source, target = graph.node_id[graph.source], graph.node_id[graph.target]
    return {
        NODES.name: NODES.rows(
            node_id=graph.node_id, lat=graph.lat, lon=graph.lon, can_board=graph.boarding_mask
        ),
        STREETS.name: STREETS.rows(source=source, target=target, length_m=graph.length_m),
    }


def street_time_rows(graph: StreetGraph, times: StreetTimes, only: Sequence[int] | None = None) -> pa.Table:
    chosen = np.arange(len(times.seconds)) if only is None else np.array(only)
    slices = np.repeat(chosen, graph.street_count)
    street = np.tile(np.arange(graph.street_count), len(chosen))
    return STREET_TIMES.rows(
        source=graph.node_id[graph.source[street]],
        target=graph.node_id[graph.target[street]],
        hour=slices % HOURS,
        seconds=times.seconds[chosen].ravel(),
        day_type=pa.array(DAY_TYPES if times.by_day_type else [ALL_DAYS]).take(slices // HOURS),
    )
