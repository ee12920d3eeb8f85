"""Which trips a trial fit is not shown, and which of a slice's observations inform the others.

Both follow from a hash of the trip itself, so they do not depend on the order of records, and a repeated
record is never on both sides.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from shareability.fitting.observations import Observations
from shareability.streets.graph import StreetGraph
from shareability.vocabulary.arrays import Bools, Int64s

_MODULUS = 2**31 - 1
_HELD_OUT_ONE_IN = 10
# About this many observations are sampled in all, which bounds the work that one task does for the whole day.
SAMPLED_OBSERVATIONS = 480_000


def _hash(origin_id: Int64s, destination_id: Int64s, seconds: Int64s | int) -> Int64s:
    mixed = (
        origin_id % _MODULUS * 889_516_853 + destination_id % _MODULUS * 575_416_511 + seconds * 820_265_333
    )
    return np.asarray(mixed % _MODULUS)


def is_held_out(origin_id: Int64s, destination_id: Int64s, duration_s: Int64s) -> Bools:
    return _hash(origin_id, destination_id, duration_s) < _MODULUS // _HELD_OUT_ONE_IN


def sampling_limits(seen: Mapping[int, int]) -> dict[int, int]:
    """The `limit` of `SliceTrips.sample` for each slice, from its number of seen observations."""
    seen = {key: count for key, count in seen.items() if count}
    most = SAMPLED_OBSERVATIONS
    return {key: _MODULUS * most // max(count * len(seen), most) for key, count in seen.items()}


def is_sampled(origin_id: Int64s, destination_id: Int64s, limit: int) -> Bools:
    return _hash(origin_id, destination_id, 0) < limit


@dataclass(frozen=True)
class SliceTrips:
    """One slice's trips: the seen ones merged by their ends, the held-out ones by their ends and duration."""

    seen: Observations
    held_out: Observations

    @classmethod
    def of_trips(
        cls, graph: StreetGraph, origin: ArrayLike, destination: ArrayLike, duration_s: ArrayLike
    ) -> "SliceTrips":
        return cls.of_batches(graph, [(origin, destination, duration_s)])

    @classmethod
    def of_batches(cls, graph: StreetGraph, batches: Iterable[Sequence[ArrayLike]]) -> "SliceTrips":
        """Memory follows the distinct observations, and not the trips."""
        merged, waiting = cls(Observations.none(), Observations.none()), list[Observations]()
        for batch in batches:
            waiting.append(Observations.of_trips(*batch))
            if sum(map(len, waiting)) > len(merged):  # So that all the merging costs a few sorts.
                merged, waiting = merged._with(graph, Observations.joined(waiting)), []
        return merged._with(graph, Observations.joined(waiting)) if waiting else merged

    def _with(self, graph: StreetGraph, trips: Observations) -> "SliceTrips":
        held = is_held_out(graph.node_id[trips.origin], graph.node_id[trips.destination], trips.total_s)
        seen = Observations.joined([self.seen, trips[~held]])
        held_out = Observations.joined([self.held_out, trips[held]])
        return SliceTrips(seen.merged(), held_out.merged(by_duration=True))

    def __len__(self) -> int:
        return len(self.seen) + len(self.held_out)

    @cached_property
    def everything(self) -> Observations:
        return Observations.joined([self.seen, self.held_out]).merged()

    def sample(self, graph: StreetGraph, limit: int) -> Observations:
        ends = graph.node_id[self.seen.origin], graph.node_id[self.seen.destination]
        return self.seen[is_sampled(*ends, limit)]
