"""Proved ceilings, in integers.

If no price is negative and each row's members cost at least its weight, then disjoint rows weigh at most
what their members cost, and so at most the sum of all prices.
"""

import numpy as np

from shareability.packing.rows import Rows, cost_of, size_of
from shareability.plumbing.jit import lean_kernel
from shareability.vocabulary.arrays import Floats, Int32s, Int64s
from shareability.vocabulary.errors import ProofError

TICKS = 4096
"""Proved prices are whole numbers of ticks, so many to a unit of weight."""


def covering_ticks(rows: Rows, prices: Floats) -> Int64s:
    """These prices in ticks, raised until they cover every row."""
    ticks = np.rint(np.clip(prices, 0, rows.weight.max(initial=0)) * TICKS).astype(np.int64)
    _raise_to_cover(rows.members, rows.weight, ticks)
    return ticks


def proved_bound(rows: Rows, ticks: Int64s) -> int:
    """The ceiling that these prices prove, after a check against every row."""
    if ticks.min(initial=0) < 0 or _count_uncovered(rows.members, rows.weight, ticks):
        raise ProofError("The prices of the packing do not cover every row.")
    return int(ticks.sum()) // TICKS


def check_disjoint(rows: Rows, chosen: Int64s) -> None:
    members = rows.members[chosen]
    if np.bincount(members[members >= 0]).max(initial=0) > 1:
        raise ProofError("The packing puts a node in two rows.")


@lean_kernel
def _raise_to_cover(members: Int32s, weight: Int32s, ticks: Int64s) -> None:
    for row in range(len(weight)):
        short = weight[row] * TICKS - cost_of(members, row, ticks)
        if short > 0:
            size = size_of(members, row)
            for place in range(size):
                ticks[members[row, place]] += (short + place) // size


@lean_kernel
def _count_uncovered(members: Int32s, weight: Int32s, ticks: Int64s) -> int:
    count = 0
    for row in range(len(weight)):
        count += cost_of(members, row, ticks) < weight[row] * TICKS
    return count
