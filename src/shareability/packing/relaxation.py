"""The linear relaxation, in which rows may be taken in part, by the method of multipliers.

A node's price rises while the shares of its rows add up to more than 1, and falls while they add up to
less. Each row in turn moves its share to where its members cost just its weight. Only the core is swept,
and it is chosen afresh from all rows between rounds.
"""

from typing import NamedTuple

import numpy as np

from shareability.packing.bound import TICKS, covering_ticks
from shareability.packing.core import best_rows, union
from shareability.packing.rows import Rows, size_of
from shareability.plumbing.jit import lean_kernel
from shareability.vocabulary.arrays import Floats, Int32s, Int64s

TOLERANCE = 1e-3
"""Stop once the prices are proved to be within this share of the relaxation's optimum."""

MOST_ROUNDS = 24
SWEEPS = 20
CORE_PER_NODE = 6
MOST_LOSS = 0.05
"""A row whose members cost more than its weight by this share of the mean weight stays out of the core."""

STIFFNESS = 0.1
"""How far a node's price moves for a whole row too many, as a share of the mean weight."""

DAMPING = 0.5
"""The part of that move that lasts beyond a sweep. At 1, prices swing for ever among equal weights."""


class Relaxation(NamedTuple):
    ticks: Int64s  # prices that cover every row
    prices: Floats  # as the method left them: nearer the optimum, but not quite covering
    support: Int64s  # the rows with a share


def relax(rows: Rows) -> Relaxation:
    scale = rows.mean_weight()
    raw_prices, prices, load = np.zeros((3, rows.n))
    support, shares = np.empty(0, np.int64), np.empty(0)
    ticks = covering_ticks(rows, prices)
    for _ in range(MOST_ROUNDS):
        indexes = union(rows, support, best_rows(rows, prices, CORE_PER_NODE, MOST_LOSS * scale))
        core, core_shares = rows.take(indexes), np.zeros(len(indexes))
        core_shares[np.searchsorted(indexes, support)] = shares
        _sweep(core.members, core.weight, core_shares, load, raw_prices, STIFFNESS * scale)
        support, shares = indexes[core_shares > 0], core_shares[core_shares > 0]
        prices = np.maximum(raw_prices, 0)
        ticks = min(ticks, covering_ticks(rows, prices), key=np.sum)
        if ticks.sum() / TICKS <= (1 + TOLERANCE) * _feasible_value(rows.take(support), shares, load):
            break
    return Relaxation(ticks, prices, support)


def _feasible_value(rows: Rows, shares: Floats, load: Floats) -> float:
    """The shares' weight, once cut so that no node carries more than 1: a floor under the optimum."""
    fullest = np.append(np.maximum(load, 1), 1)[rows.members].max(axis=1)
    return float((rows.weight * shares / fullest).sum())


@lean_kernel
def _sweep(
    members: Int32s, weight: Int32s, shares: Floats, load: Floats, raw: Floats, stiffness: float
) -> None:
    """A node's price is its `raw` one, or 0 if that is negative. Its `load` is the sum of its shares.

    Throughout, the raw price is a settled price plus `stiffness` times the load's excess over 1.
    """
    for _ in range(SWEEPS):
        for row in range(len(weight)):
            size, profit = size_of(members, row), float(weight[row])
            for place in range(size):
                profit -= max(raw[members[row, place]], 0.0)
            change = max(-shares[row], profit / (size * stiffness))
            if change:
                shares[row] += change
                for place in range(size):
                    load[members[row, place]] += change
                    raw[members[row, place]] += stiffness * change
        for node in range(len(raw)):
            settled = raw[node] - stiffness * (load[node] - 1)
            raw[node] += DAMPING * (max(raw[node], 0.0) - settled)
