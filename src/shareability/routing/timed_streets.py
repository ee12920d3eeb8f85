"""The streets with their times in every slice: all that a task needs to know of the city."""

import threading
from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple
from uuid import UUID, uuid4

import numpy as np
import pyarrow as pa

from shareability.plumbing.threads import in_threads
from shareability.routing.router import TravelTimes, router_for
from shareability.routing.sweeps import transposed
from shareability.streets.graph import StreetGraph, StreetTimes
from shareability.vocabulary.arrays import Floats, Int32s, Ints, UInt16s

TABLE_CELLS = 100_000_000
"""The most travel times in one table, which bounds a task's memory whatever the size of the city."""


class WholeTables(NamedTuple):
    """A slice's times between all intersections, as uint16 `[from, to]` and `[to, from]`."""

    outward: UInt16s
    inward: UInt16s

    @classmethod
    def of(cls, times: TravelTimes) -> "WholeTables":
        nodes = np.arange(times.router.graph.node_count)
        outward = times.table(nodes, nodes)
        return cls(outward, transposed(outward))


_this_thread = threading.local()


@dataclass(frozen=True)
class TimedStreets:
    graph: StreetGraph
    times: StreetTimes
    identity: UUID = field(default_factory=uuid4)  # Copies that are sent to tasks share it.
    _slices: dict[int, TravelTimes] = field(default_factory=dict, init=False, repr=False, compare=False)

    def __reduce__(self) -> tuple[object, tuple[StreetGraph, StreetTimes, UUID]]:
        return _received, (self.graph, self.times, self.identity)

    def slices_of(self, trips: pa.Table) -> Int32s:
        return self.times.slice_of(trips["day"].to_numpy(), trips["hour"].to_numpy())

    def in_slice(self, time_slice: int) -> TravelTimes:
        """They are kept if the city is small, since timing, linking and driving each ask for them."""
        times = self._slices.get(time_slice) or router_for(self.graph).with_times(
            self.times.seconds[time_slice]
        )
        if self.graph.node_count**2 <= TABLE_CELLS:
            self._slices[time_slice] = times
        return times

    def whole_tables(self, time_slice: int, anchors: int) -> WholeTables | None:
        """A slice's all-pairs times, where the city is small enough and so many anchors repay them.

        A thread keeps the last slice's, so work that comes in order of slice computes each once.
        """
        key, nodes = (self.identity, int(time_slice)), self.graph.node_count
        kept: dict[tuple[UUID, int], WholeTables] = vars(_this_thread).setdefault("tables", {})
        if key not in kept and nodes * nodes <= TABLE_CELLS and 4 * anchors >= nodes:
            kept.clear()
            kept[key] = WholeTables.of(self.in_slice(time_slice))
        return kept.get(key)

    def drive(self, slices: Ints, origins: Ints, destinations: Ints) -> tuple[Int32s, Floats]:
        """Seconds and metres of the fastest paths, each in its own slice. The arrays broadcast."""
        slices, shape = np.broadcast_to(slices, origins.shape).ravel(), origins.shape
        ends, order = (
            (origins.ravel(), destinations.ravel()),
            np.argsort(slices.astype(np.uint8), kind="stable"),
        )
        seconds, metres = np.empty(len(slices), np.int32), np.empty(len(slices))

        def drive_in(rows: Ints) -> None:
            seconds[rows], metres[rows] = self.in_slice(slices[rows[0]]).drive(ends[0][rows], ends[1][rows])

        in_threads(drive_in, filter(len, np.split(order, np.cumsum(np.bincount(slices)))))
        return seconds.reshape(shape), metres.reshape(shape)


_last_received: deque[TimedStreets] = deque(maxlen=1)


def _received(graph: StreetGraph, times: StreetTimes, identity: UUID) -> TimedStreets:
    """A worker's tasks share one copy, and so the slices that it has computed."""
    if not _last_received or _last_received[0].identity != identity:
        _last_received.append(TimedStreets(graph, times, identity))
    return _last_received[0]
