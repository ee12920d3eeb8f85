"""Trips merged by their ends, and the screening that both fits and the quality figures share."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike

from shareability.routing import Router
from shareability.vocabulary.arrays import Bools, Floats, Int32s, Int64s, Ints

SHORTEST_S, LONGEST_S = 120, 3_600
SLOWEST_M_S, FASTEST_M_S = 0.5, 30.0


@dataclass(frozen=True)
class Observations:
    """Groups of trips between two intersections. All is integer, so no sum depends on record order."""

    origin: Int32s  # positions
    destination: Int32s
    trips: Int64s
    total_s: Int64s

    @classmethod
    def of_trips(cls, origin: ArrayLike, destination: ArrayLike, duration_s: ArrayLike) -> "Observations":
        """A group for each trip."""
        durations = np.asarray(duration_s, np.int64)
        ends = np.asarray(origin, np.int32), np.asarray(destination, np.int32)
        return cls(*ends, np.ones_like(durations), durations)

    @classmethod
    def none(cls) -> "Observations":
        return cls.of_trips([], [], [])

    @classmethod
    def joined(cls, parts: Sequence["Observations"]) -> "Observations":
        parts = [cls.none(), *parts]
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    def __len__(self) -> int:
        return len(self.origin)

    def __getitem__(self, rows: Ints | Bools) -> "Observations":
        return Observations(self.origin[rows], self.destination[rows], self.trips[rows], self.total_s[rows])

    @property
    def mean_s(self) -> Floats:
        return np.asarray(self.total_s / self.trips)

    def merged(self, by_duration: bool = False) -> "Observations":
        """One observation for each pair of ends, or for each pair and duration, in that order."""
        key = (self.origin.astype(np.int64) << 32) | self.destination
        order = np.lexsort((self.mean_s, key)) if by_duration else np.argsort(key)
        is_new = np.diff(key[order], prepend=-1) != 0
        if by_duration:
            is_new |= np.diff(self.mean_s[order], prepend=-1) != 0
        starts = np.flatnonzero(is_new)
        trips, total_s = (np.add.reduceat(values[order], starts) for values in (self.trips, self.total_s))
        return Observations(self.origin[order[starts]], self.destination[order[starts]], trips, total_s)


def screen(router: Router, observations: Observations) -> tuple[Observations, Floats]:
    """The observations of plausible duration and speed, and their m/s along the shortest paths."""
    timely = observations[(observations.mean_s >= SHORTEST_S) & (observations.mean_s <= LONGEST_S)]
    speed = router.shortest_m(timely.origin, timely.destination) / timely.mean_s
    is_plausible = (speed >= SLOWEST_M_S) & (speed <= FASTEST_M_S)
    return timely[is_plausible], speed[is_plausible]


def within_speed_limits(seconds: Floats, length_m: Floats) -> Floats:
    return np.asarray(np.clip(seconds, length_m / FASTEST_M_S, length_m / SLOWEST_M_S))
