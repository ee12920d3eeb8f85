"""The rides chosen among some trips, with the prices that bound what any other choice could achieve."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pyarrow as pa

from shareability.vocabulary.arrays import Array

TRIP = np.dtype(
    [
        # A ride is recorded at its first trip: how many positions on its other trips are, or 0.
        ("second", "i4"),
        ("third", "i4"),
        ("route", "i1"),
        ("saved_s", "i4"),
        # The linked groups that begin with this trip.
        ("links", "i4"),
        ("triples", "i4"),
        # The trip's dual price, and for a cardinality matching a label of its odd set, or 0.
        ("price", "f8"),
        ("odd_set", "i8"),
    ]
)
RIDE = ["second", "third", "route", "saved_s"]


@dataclass
class _Stored:
    """Rows of `TRIP` in order of trip id, and whole numbers: a compressed Arrow stream when stored."""

    trips: Array

    def to_bytes(self) -> pa.Buffer:
        columns = {name: np.ascontiguousarray(self.trips[name]) for name in TRIP.names or ()}
        numbers = {name: str(number) for name, number in vars(self).items() if name != "trips"}
        table, sink = pa.table(columns, metadata=numbers), pa.BufferOutputStream()
        with pa.ipc.new_stream(
            sink, table.schema, options=pa.ipc.IpcWriteOptions(compression="zstd")
        ) as writer:
            writer.write_table(table)
        return sink.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes) -> Self:
        table = pa.ipc.open_stream(content).read_all()
        trips = np.empty(len(table), TRIP)
        for name in table.column_names:
            trips[name] = table[name].to_numpy()
        return cls(trips, **{name.decode(): int(number) for name, number in table.schema.metadata.items()})


@dataclass
class Solution(_Stored):
    gap: int = 0  # No choice of rides beats this one by more.
    price_gap: int = 0  # How much looser the bound is that the prices alone prove.
    splits: int = 0  # Cuts made to fit a task's memory.

    @classmethod
    def empty(cls, trip_count: int) -> "Solution":
        return cls(np.zeros(trip_count, TRIP))

    def rides(self) -> tuple[Array, Array]:
        """Each ride's first trip, and its members as `[3, rides]`: a pair's second trip stands twice."""
        first = np.flatnonzero(self.trips["second"])
        second, third = self.trips["second"][first], self.trips["third"][first]
        return first, np.stack([first, first + second, first + np.maximum(second, third)])

    def value(self, objective: str) -> int:
        trips = self.trips
        if objective == "min-time":
            return int(trips["saved_s"].sum(dtype=np.int64))
        return int(np.count_nonzero(trips["second"]) + np.count_nonzero(trips["third"]))

    def add_rides(self, members: Array, route: Array, saved_s: Array) -> None:
        first = members[0]
        for name, others in zip(("second", "third"), members[1:], strict=False):
            self.trips[name][first] = others - first
        self.trips["route"][first], self.trips["saved_s"][first] = route, saved_s

    def drop_rides(self, first: Array) -> None:
        for name in RIDE:
            self.trips[name][first] = 0


@dataclass
class Seam(_Stored):
    """What joining two days changes. `trips` is the strip around midnight, with its rides chosen again."""

    before: int  # How many of the strip's trips are the first day's.
    gap: int  # What the seam adds to the two days' gaps.
    links: int  # The groups that cross it.
    triples: int
