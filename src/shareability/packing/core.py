"""The core: the few rows of each node that the prices favour. Nothing here affects the bound's proof."""

import numpy as np
from numpy.typing import NDArray

from shareability.packing.rows import Rows, cost_of, size_of
from shareability.plumbing.jit import helper, lean_kernel
from shareability.vocabulary.arrays import Floats, Int32s, Int64s, Ints

TIE_BREAK = 1e-3
"""The most by which a row's profit is scrambled, as a share of its weight. Without it, equal rows would
crowd onto the first few nodes."""


def best_rows(rows: Rows, prices: Floats, per_node: int, most_loss: float = np.inf) -> Int32s:
    """Each node's `per_node` rows of most profit, which is weight less prices, if above `-most_loss`.

    A node that has fewer is filled up with the number of rows, which is one past the last index.
    """
    profits = np.full((rows.n, per_node), -most_loss, np.float32)
    kept = np.full((rows.n, per_node), len(rows.weight), np.int32)
    _keep_best(rows.members, rows.weight, prices, profits[:, 0].copy(), profits, kept)
    return kept


def union(rows: Rows, *indexes: Ints) -> Int64s:
    """The rows that any of these arrays names, ascending."""
    wanted = np.zeros(len(rows.weight) + 1, np.bool_)
    for some in indexes:
        wanted[some] = True
    return np.flatnonzero(wanted[:-1])


@lean_kernel
def _keep_best(
    members: Int32s,
    weight: Int32s,
    prices: Floats,
    floor: NDArray[np.float32],
    profits: NDArray[np.float32],
    kept: Int32s,
) -> None:
    for row in range(len(weight)):
        if weight[row] <= 0:
            continue
        scramble = (row * 0x9E3779B1 >> 16 & 0xFFFF) * (TIE_BREAK / 0x10000)
        profit = np.float32(weight[row] * (1 + scramble) - cost_of(members, row, prices))
        for place in range(size_of(members, row)):
            node = members[row, place]
            if profit > floor[node]:
                floor[node] = _replace_worst(profits, kept, node, profit, row)


@helper
def _replace_worst(
    profits: NDArray[np.float32], kept: Int32s, node: int, profit: np.float32, row: int
) -> float:
    """Put a row in place of the root of a node's min-heap. Returns the new root's profit."""
    slot, size = 0, profits.shape[1]
    while 2 * slot + 1 < size:
        left = 2 * slot + 1
        child = left + (profits[node, min(left + 1, size - 1)] < profits[node, left])
        if profits[node, child] >= profit:
            break
        profits[node, slot], kept[node, slot] = profits[node, child], kept[node, child]
        slot = child
    profits[node, slot], kept[node, slot] = profit, row
    return float(profits[node, 0])
