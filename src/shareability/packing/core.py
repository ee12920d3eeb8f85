"""The core: the few rows of each node that the prices favour. Nothing here affects the bound's proof."""

import numpy as np

from shareability.packing.rows import Rows
from shareability.plumbing.jit import helper, lean_kernel
from shareability.vocabulary.arrays import Array

TIE_BREAK = 1e-3
"""The most by which a row's profit is scrambled, as a share of its weight. Without it, equal rows would
crowd onto the first few nodes."""


def core_rows(rows: Rows, prices: Array, per_node: int, also: Array) -> Array:
    """Ascending indexes: those in `also`, and each node's `per_node` rows of most weight less prices."""
    profits = np.full((rows.n, per_node), -np.inf, np.float32)
    kept = np.full((rows.n, per_node), len(rows.weight), np.int32)
    _keep_best(rows.members, rows.weight, prices, profits[:, 0].copy(), profits, kept)
    wanted = np.zeros(len(rows.weight) + 1, np.bool_)
    wanted[kept] = wanted[also] = True
    return np.flatnonzero(wanted[:-1])


@lean_kernel
def _keep_best(
    members: Array, weight: Array, prices: Array, floor: Array, profits: Array, kept: Array
) -> None:
    for row in range(len(weight)):
        if weight[row] <= 0:
            continue
        scramble = (row * 0x9E3779B1 >> 16 & 0xFFFF) * (TIE_BREAK / 0x10000)
        cost = prices[members[row, 0]] + prices[members[row, 1]] + prices[members[row, 2]]
        profit = np.float32(weight[row] * (1 + scramble) - cost)
        for place in range(3):
            node = members[row, place]
            if node >= 0 and profit > floor[node]:
                floor[node] = _replace_worst(profits, kept, node, profit, row)


@helper
def _replace_worst(profits: Array, kept: Array, node: int, profit: np.float32, row: int) -> float:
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
    return profits[node, 0]
