"""Each rider's meeting points, and the two between which the rider would be driven alone."""

import math
from fractions import Fraction
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from shareability.plumbing.jit import as_array, lean_kernel
from shareability.routing.timed_streets import WholeTables
from shareability.routing.walks import walks_from
from shareability.sharing.rule import is_content
from shareability.vocabulary.arrays import Int32s, Int64s, Ints, Structs, UInt16s, UInt32s
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.rules import MAX_WALK_M, Rules

if TYPE_CHECKING:
    from shareability.routing import TravelTimes

_CELLS_AT_ONCE = 1 << 20
_SATURATED_S = 65_535


class Points(NamedTuple):
    """Rider r's *ends* are 2r and 2r + 1. End e has the points `first[e]:first[e + 1]`, nearest first."""

    first: Int64s
    node: UInt32s
    walk_m: Int32s
    walk_s: Int32s


class Legs(NamedTuple):
    """Leg i joins two ends. Its times, `[point, point]` row by row, begin at `seconds[first[i]]`."""

    first: Int64s
    seconds: UInt16s


class Walkers:
    """Riders in one slice, under one Δ.

    Attributes:
        points: Their meeting points.
        own: Each one's leg from origin to destination.
        alone_s: The least driving that serves each alone.
        alone_at: `[rider, end]`: the points between which it does.
    """

    def __init__(
        self, riders: Structs, rules: Rules, delay_s: int, times: "TravelTimes", whole: WholeTables | None
    ) -> None:
        seconds = walk_seconds(rules)
        self.riders, self.delay_s, self._times, self._whole = riders, int(delay_s), times, whole
        ends = np.column_stack([riders["origin"], riders["destination"]]).ravel()
        doors, door_of = np.unique(ends, return_inverse=True)
        counts, node, metres = walks_from(times.router.graph, doors, rules.max_walk_m)
        first = _firsts(counts[door_of])
        rows = np.repeat(_firsts(counts)[door_of] - first[:-1], counts[door_of]) + np.arange(first[-1])
        self.points = Points(first, node[rows].astype(np.uint32), metres[rows], seconds[metres[rows]])

        origins = 2 * np.arange(len(riders))
        self.own = self.legs(origins, origins + 1)
        self.alone_s, self.alone_at = riders["direct_s"].copy(), first[:-1].reshape(-1, 2).copy()
        _walk_alone(riders, self.points, self.own, self.delay_s, self.alone_s, self.alone_at)

    def legs(self, tails: Ints, heads: Ints) -> Legs:
        """The legs from each of some ends to one of others."""
        tails, heads, counts = (
            as_array(tails, np.int64),
            as_array(heads, np.int64),
            np.diff(self.points.first),
        )
        first = _firsts(counts[tails] * counts[heads])
        seconds = np.empty(first[-1], np.uint16)
        cuts = np.unique(np.searchsorted(first, [*range(0, first[-1], _CELLS_AT_ONCE), first[-1]]))
        for low, high in pairwise(cuts):
            nodes = np.empty((2, first[high] - first[low]), np.int64)
            _list_drives(self.points, tails[low:high], heads[low:high], nodes)
            seconds[first[low] : first[high]] = (
                self._whole.outward[nodes[0], nodes[1]]
                if self._whole
                else np.minimum(self._times.between(*nodes), _SATURATED_S)
            )
        return Legs(first, seconds)


def walk_seconds(rules: Rules) -> Int32s:
    """The time of a walk, by its metres."""
    if not (0 <= rules.max_walk_m <= MAX_WALK_M and 0.1 <= rules.walk_speed <= 10):
        raise InputError(f"A walk must be of up to {MAX_WALK_M:,} m, at 0.1 to 10 metres a second.")
    speed = Fraction(str(rules.walk_speed))  # as written, so that 33 m at 1.1 m/s take 30 s
    return np.array([math.ceil(each / speed) for each in range(rules.max_walk_m + 1)], np.int32)


def _firsts(counts: Ints) -> Int64s:
    return np.append(0, np.cumsum(counts, dtype=np.int64))


@lean_kernel
def _list_drives(points: Points, tails: Int64s, heads: Int64s, nodes: Int64s) -> None:
    first, at = points.first, 0
    for leg in range(len(tails)):
        for source in points.node[first[tails[leg]] : first[tails[leg] + 1]]:
            for target in points.node[first[heads[leg]] : first[heads[leg] + 1]]:
                nodes[0, at], nodes[1, at] = source, target
                at += 1


@lean_kernel
def _walk_alone(
    riders: Structs, points: Points, own: Legs, delay_s: int, alone_s: Int32s, alone_at: Int64s
) -> None:
    """Improves on the drives from door to door: by less driving, then less walking, then lower ids."""
    first, node, walk_m, walk_s = points
    for index, rider in enumerate(riders):
        at, on, off = own.first[index], alone_at[index, 0], alone_at[index, 1]
        for p in range(first[2 * index], first[2 * index + 1]):
            for q in range(first[2 * index + 1], first[2 * index + 2]):
                drive_s, at = np.int32(own.seconds[at]), at + 1
                if drive_s > alone_s[index] or node[p] == node[q]:
                    continue
                rank = drive_s, walk_m[p] + walk_m[q], node[p], node[q]
                if rank < (alone_s[index], walk_m[on] + walk_m[off], node[on], node[off]):
                    pickup = rider["start"] + walk_s[p]
                    if is_content(
                        rider, pickup, pickup + rider["stop_time_s"] + drive_s, delay_s, walk_s[p], walk_s[q]
                    ):
                        alone_s[index], on, off = drive_s, p, q
        alone_at[index, 0], alone_at[index, 1] = on, off
