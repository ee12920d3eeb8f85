"""Rides of any length, as the lists of their stops."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from shareability.sharing.routes import members_by_stop
from shareability.vocabulary.arrays import Bools, Int64s, Ints
from shareability.vocabulary.rules import Rules

LONGEST_GAP_S = 11 * 3_600
"""So that a ride that a search finds touches at most two days."""


def longest_gap_s(rules: Rules) -> int:
    """Between the starts of the trips in such a ride."""
    return min(rules.time_limit.max_gap_s, LONGEST_GAP_S)


@dataclass(frozen=True)
class Rides:
    """A ride of size 1 is a trip alone, and saves nothing."""

    stops: Int64s  # each stop's trip, ride after ride. A trip's first stop is its pickup.
    sizes: Int64s  # trips in each ride
    saved_s: Int64s

    @classmethod
    def none(cls) -> "Rides":
        return cls.alone(np.empty(0, np.int64))

    @classmethod
    def alone(cls, trips: Int64s) -> "Rides":
        return cls(np.repeat(trips, 2), np.ones_like(trips), np.zeros_like(trips))

    @classmethod
    def of_groups(cls, members: Ints, route: Ints, saved_s: Ints) -> "Rides":
        """A column of `members` is a ride: its trips, then -1. `route` holds codes, as `routes` has them."""
        sizes, most = (members >= 0).sum(axis=0), len(members)
        stops = np.take_along_axis(members.T, members_by_stop(route, most), axis=1)
        is_stop = np.arange(2 * most) < 2 * sizes[:, None]
        return cls(stops[is_stop].astype(np.int64), sizes, saved_s.astype(np.int64))

    def __len__(self) -> int:
        return len(self.sizes)

    @cached_property
    def offsets(self) -> Int64s:
        """Where each ride's stops begin, and the last one's end."""
        return np.append(0, np.cumsum(2 * self.sizes))

    @cached_property
    def first(self) -> Int64s:
        """Each ride's earliest trip."""
        return np.minimum.reduceat(self.stops, self.offsets[:-1])

    @cached_property
    def last(self) -> Int64s:
        return np.maximum.reduceat(self.stops, self.offsets[:-1])

    def by_stop(self, of_ride: NDArray[Any]) -> NDArray[Any]:
        return np.repeat(of_ride, 2 * self.sizes)

    def where(self, keep: Bools) -> "Rides":
        return Rides(self.stops[self.by_stop(keep)], self.sizes[keep], self.saved_s[keep])

    def joined(self, *others: "Rides") -> "Rides":
        columns = zip(*((each.stops, each.sizes, each.saved_s) for each in (self, *others)), strict=True)
        return Rides(*map(np.concatenate, columns))

    def with_lone(self, trips: Int64s) -> "Rides":
        """With a ride of its own for each of these trips that has none."""
        return self.joined(Rides.alone(np.setdiff1d(trips, self.stops)))

    def shared(self) -> "Rides":
        return self.where(self.sizes > 1)

    def moved(self, by: int) -> "Rides":
        """With so much added to every trip's position."""
        return Rides(self.stops + by, self.sizes, self.saved_s)

    def less(self, others: "Rides") -> "Rides":
        """The rides that are not among `others`, which are another choice for the same trips."""
        ours, theirs = (each._places() for each in (self, others))
        return self.where(np.isin(self.first, ours[0, (ours != theirs).any(axis=0)]))

    def _places(self) -> Int64s:
        """For each stop, in order of trip: its ride's earliest trip and size, and its place in the ride."""
        place = np.arange(len(self.stops)) - self.by_stop(self.offsets[:-1])
        sizes = self.by_stop(self.sizes)
        return np.stack([self.by_stop(self.first), sizes, place])[:, np.argsort(self.stops, kind="stable")]
