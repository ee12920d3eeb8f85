"""Weighted draws that depend on nothing but a seed and a key."""

import numpy as np

from shareability.plumbing.jit import helper, kernel
from shareability.vocabulary.arrays import Floats, Int64s, UInt64s

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)

# How far a recorded distance strays from the shortest way between the true ends. It falls short only by
# snapping and a coarse meter. It also runs over by the driver's detours, which grow with the trip.
SPREAD_M = 100.0
DETOUR_SHARE = 0.05
_NEARBY_M = 100.0  # Added to both lengths that directness compares, so that it is never 0.


@helper
def _mix(bits: np.uint64) -> np.uint64:
    """The output function of the SplitMix64 generator (Steele, Lea and Flood, 2014)."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@helper
def _uniform(stream: np.uint64, key: np.uint64, draw: int) -> float:
    """The `draw`-th number of a key, from 0 up to 1."""
    bits = _mix(_mix(_mix(stream) + key) + np.uint64(draw + 1) * _GOLDEN)
    return float(bits >> np.uint64(11)) * 2.0**-53


@helper
def _plausibility(recorded_m: float, shortest_m: float) -> float:
    """Student's density with three degrees of freedom. In its far tails all candidates are alike, so a
    distance that fits none of them is in effect ignored."""
    if not 0 < recorded_m < 1e7:
        return 1.0
    spread_m = SPREAD_M + DETOUR_SHARE * recorded_m * (recorded_m > shortest_m)
    return 1 / (1 + ((recorded_m - shortest_m) / spread_m) ** 2 / 3) ** 2


@kernel
def draw_from_ranges(
    running: Floats, begin: Int64s, end: Int64s, stream: np.uint64, key: UInt64s, drawn: Int64s
) -> None:
    """Fill `drawn[row]` with indices from `begin[row]` up to `end[row]`, each as likely as its weight.

    `running[index]` is the sum of the weights before that index.
    """
    for row in range(len(key)):
        base, total = running[begin[row]], running[end[row]] - running[begin[row]]
        for draw in range(drawn.shape[1]):
            mark = base + _uniform(stream, key[row], draw) * total
            low, size = begin[row], end[row] - begin[row]
            while size > 1:
                half = size >> 1
                low += half * (running[low + half] <= mark)
                size -= half
            drawn[row, draw] = low


@kernel
def choose_by_distance(
    recorded_m: Floats,
    shortest_m: Floats,
    straight_m: Floats,
    stream: np.uint64,
    key: UInt64s,
    chosen: Int64s,
) -> None:
    """Choose one of each row's candidates, as likely as it makes the recorded distance and as it is direct.

    Riders walk to the corner that spares them a loop around the block, so real trips are more direct than
    those between ends that are drawn apart.

    A candidate whose ends coincide has `shortest_m` below 0, and is chosen only if all are so.
    """
    for row in range(len(key)):
        total, chosen[row] = 0.0, 0
        for candidate in range(shortest_m.shape[1]):
            if shortest_m[row, candidate] >= 0:
                weight = _plausibility(recorded_m[row], shortest_m[row, candidate])
                weight *= (straight_m[row, candidate] + _NEARBY_M) / (shortest_m[row, candidate] + _NEARBY_M)
                total += weight
                if _uniform(stream, key[row], candidate) * total < weight:
                    chosen[row] = candidate


def warm_up() -> None:
    """Compile the kernels. Drawing also needs those of `routing`."""
    zero, key = np.zeros(1, np.int64), np.zeros(1, np.uint64)
    draw_from_ranges(np.arange(2.0), zero, zero + 1, np.uint64(0), key, np.zeros((1, 1), np.int64))
    choose_by_distance(np.ones(1), np.ones((1, 1)), np.ones((1, 1)), np.uint64(0), key, zero)
