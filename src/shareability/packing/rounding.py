"""From prices to a first packing, by belief propagation with reinforcement.

Give each packing a chance in proportion to exp(weight / temperature). Messages between rows and nodes
estimate each row's chance to be chosen. Likely rows are made likelier at every sweep, until nearly all
chances are 0 or 1. Subtracting the prices changes no chance, and keeps the numbers near 1.
"""

import numpy as np

from shareability.packing.greedy import in_turn
from shareability.packing.rows import Rows, size_of
from shareability.plumbing.jit import lean_kernel
from shareability.vocabulary.arrays import Floats, Int32s, Int64s

TEMPERATURE = 0.04
"""As a share of the mean weight."""

SWEEPS = 100
REINFORCEMENT = 8.0
"""By the last sweep, a certain row's appeal grows by this many times itself."""

MOST_EXPONENT = 30
MOST_APPEAL = 1e30
ROUNDING_ERROR = 1e-14


def rounded(rows: Rows, prices: Floats) -> Int64s:
    """Disjoint rows, taken in order of their chance."""
    temperature = TEMPERATURE * rows.mean_weight()
    profit = rows.weight - np.append(prices, 0)[rows.members].sum(axis=1)
    appeal, alone = (
        np.exp(np.clip(gain / temperature, -MOST_EXPONENT, MOST_EXPONENT)) for gain in (profit, -prices)
    )
    messages, odds = np.zeros(rows.members.shape), np.zeros(len(appeal))
    _propagate(rows.members, appeal, alone, messages, alone.copy(), odds)
    return in_turn(rows, np.argsort(-odds, kind="stable"))


@lean_kernel
def _propagate(
    members: Int32s, appeal: Floats, alone: Floats, messages: Floats, totals: Floats, odds: Floats
) -> None:
    """A node's total is its appeal `alone` plus its rows' messages. A row's rivals there are the rest."""
    for sweep in range(SWEEPS):
        growth = REINFORCEMENT * sweep / SWEEPS
        for row in range(len(appeal)):
            size, rivals = size_of(members, row), 1.0
            for place in range(size):
                node = members[row, place]
                totals[node] = max(
                    totals[node] - messages[row, place], alone[node] + ROUNDING_ERROR * totals[node]
                )
                rivals *= totals[node]
            odds[row] = own = appeal[row] / rivals
            appeal[row] = min(appeal[row] * (1 + growth * own / (1 + own)), MOST_APPEAL)
            for place in range(size):
                node = members[row, place]
                messages[row, place] = own * totals[node]
                totals[node] *= 1 + own
