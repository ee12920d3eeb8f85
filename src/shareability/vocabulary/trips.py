"""Trips as the kernels take them."""

from dataclasses import dataclass, fields

from shareability.vocabulary.arrays import Array

IDS_PER_SECOND = 1_000_000
"""A `trip_id` is its pickup second times this, plus a rank: order by id is order by start."""

MAX_SOLO_S = 21_600
"""The longest direct time. Three add up to less than 65,535, where travel-time tables saturate, so a
route with a saturated leg never saves anything."""


@dataclass(frozen=True)
class Trips:
    """Trips in order of start. Kernels name a trip by its position here."""

    start: Array  # int64 seconds since 1970
    dropoff: Array  # int64, as recorded
    origin: Array  # int32 positions in the street graph
    destination: Array
    passengers: Array  # int32, at least 1

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, rows: slice | Array) -> "Trips":
        return Trips(*(getattr(self, column.name)[rows] for column in fields(self)))
