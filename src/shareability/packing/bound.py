"""Proved ceilings, in integers.

If no price is negative and each row's members cost at least its weight, then disjoint rows weigh at most
what their members cost, and so at most the sum of all prices.
"""

import numpy as np

from shareability.packing.rows import Rows
from shareability.plumbing.jit import lean_kernel
from shareability.vocabulary.arrays import Array
from shareability.vocabulary.errors import ProofError

TICKS = 4096
"""Proved prices are whole numbers of ticks, so many to a unit of weight."""


def covering_ticks(rows: Rows, prices: Array) -> Array:
    """These prices in ticks, raised until they cover every row."""
    ticks = np.rint(np.clip(prices, 0, rows.weight.max(initial=0)) * TICKS).astype(np.int64)
    _raise_to_cover(rows.members, rows.weight, ticks)
    return ticks


def proved_bound(rows: Rows, ticks: Array) -> int:
    """The ceiling that these prices prove, after a check against every row."""
    if ticks.min() < 0 or ticks[-1] or _count_uncovered(rows.members, rows.weight, ticks):
        raise ProofError("The prices of the packing do not cover every pair and triple.")
    return int(ticks.sum()) // TICKS


def check_disjoint(rows: Rows, chosen: Array) -> None:
    members = rows.members[chosen]
    if np.bincount(members[members >= 0]).max(initial=0) > 1:
        raise ProofError("The packing puts a trip in two rides.")


@lean_kernel
def _raise_to_cover(members: Array, weight: Array, ticks: Array) -> None:
    for row in range(len(weight)):
        a, b, c = members[row, 0], members[row, 1], members[row, 2]
        short = weight[row] * TICKS - ticks[a] - ticks[b] - ticks[c]
        if short > 0:
            size = 2 + (c >= 0)
            for place in range(size):
                ticks[members[row, place]] += (short + place) // size


@lean_kernel
def _count_uncovered(members: Array, weight: Array, ticks: Array) -> int:
    count = 0
    for row in range(len(weight)):
        count += (
            ticks[members[row, 0]] + ticks[members[row, 1]] + ticks[members[row, 2]] < weight[row] * TICKS
        )
    return count
