"""The streets with their times in every slice: all that a task needs to know of the city."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from shareability.routing.router import TravelTimes, router_for
from shareability.streets.graph import StreetGraph, StreetTimes
from shareability.vocabulary.arrays import Array, seconds_of
from shareability.vocabulary.trips import Trips

TABLE_CELLS = 100_000_000
"""The most travel times in one table, which bounds a task's memory whatever the size of the city."""


class WholeTables(NamedTuple):
    """A slice's times between all intersections, as uint16 `[from, to]` and `[to, from]`."""

    outward: Array
    inward: Array

    @classmethod
    def of(cls, times: TravelTimes) -> "WholeTables":
        nodes = np.arange(times.router.graph.node_count)
        return cls(times.table(nodes, nodes), times.table_to(nodes, nodes))


_last_tables: dict[tuple[str, int], WholeTables] = {}


@dataclass(frozen=True)
class TimedStreets:
    graph: StreetGraph
    times: StreetTimes
    digest: str  # of both

    def slices_of(self, trips: pa.Table) -> Array:
        return self.times.slice_of(trips["day"].to_numpy(), trips["hour"].to_numpy())

    def in_slice(self, time_slice: int) -> TravelTimes:
        return router_for(self.graph).with_times(self.times.seconds[time_slice])

    def whole_tables(self, time_slice: int, anchors: int) -> WholeTables | None:
        """A slice's all-pairs times, where the city is small enough and so many anchors repay them.

        A process keeps the last slice's, so tasks that come in order of slice compute each once.
        """
        key, nodes = (self.digest, int(time_slice)), self.graph.node_count
        if key not in _last_tables and nodes * nodes <= TABLE_CELLS and 4 * anchors >= nodes:
            _last_tables.clear()
            _last_tables[key] = WholeTables.of(self.in_slice(time_slice))
        return _last_tables.get(key)

    def drive(self, slices: Array, origins: Array, destinations: Array) -> tuple[Array, Array]:
        """Seconds and metres of the fastest paths, each in its own slice. The arrays broadcast."""
        slices = np.broadcast_to(slices, origins.shape)
        seconds, metres = np.empty(origins.shape, np.int32), np.empty(origins.shape)
        router = router_for(self.graph)
        for time_slice in np.flatnonzero(np.bincount(slices.ravel())):
            rows = slices == time_slice
            times = router.with_times(self.times.seconds[time_slice])
            seconds[rows], metres[rows] = times.drive(origins[rows], destinations[rows])
        return seconds, metres


def trips_of(rows: pa.Table, graph: StreetGraph) -> Trips:
    """Rows of `trips`, in order of id, as the kernels take them."""
    ends = graph.positions(rows["origin"]), graph.positions(rows["destination"])
    times = seconds_of(rows["pickup_time"]), seconds_of(rows["dropoff_time"])
    return Trips(*times, *ends, np.array(rows["passengers"], np.int32))
