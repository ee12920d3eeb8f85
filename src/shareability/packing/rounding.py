"""From prices to a first packing, by belief propagation with reinforcement.

Give each packing a chance in proportion to exp(weight / temperature). Messages between rows and nodes
estimate each row's chance to be chosen. Likely rows are made likelier at every sweep, until nearly all
chances are 0 or 1. Subtracting the prices changes no chance, and keeps the numbers near 1.
"""

import numpy as np

from shareability.packing.greedy import in_turn
from shareability.packing.rows import Rows
from shareability.plumbing.jit import lean_kernel
from shareability.vocabulary.arrays import Array

TEMPERATURE = 0.04
"""As a share of the mean weight."""

SWEEPS = 100
REINFORCEMENT = 8.0
"""By the last sweep, a certain row's appeal grows by this many times itself."""

MOST_EXPONENT = 30
MOST_APPEAL = 1e30
ROUNDING_ERROR = 1e-14


def rounded(rows: Rows, prices: Array) -> Array:
    """Disjoint rows, taken in order of their chance."""
    temperature = TEMPERATURE * rows.mean_weight()
    profit = rows.weight - sum(prices[column] for column in rows.members.T)
    appeal, alone = (
        np.exp(np.clip(gain / temperature, -MOST_EXPONENT, MOST_EXPONENT)) for gain in (profit, -prices)
    )
    messages, odds = np.zeros(rows.members.shape), np.zeros(len(appeal))
    _propagate(rows.members, appeal, alone, messages, alone.copy(), odds)
    return in_turn(rows, np.argsort(-odds, kind="stable"))


@lean_kernel
def _propagate(
    members: Array, appeal: Array, alone: Array, messages: Array, totals: Array, odds: Array
) -> None:
    """A node's total is its appeal `alone` plus its rows' messages. A row's rivals there are the rest."""
    for sweep in range(SWEEPS):
        growth = REINFORCEMENT * sweep / SWEEPS
        for row in range(len(appeal)):
            a, b, c = members[row, 0], members[row, 1], members[row, 2]
            at_a = max(totals[a] - messages[row, 0], alone[a] + ROUNDING_ERROR * totals[a])
            at_b = max(totals[b] - messages[row, 1], alone[b] + ROUNDING_ERROR * totals[b])
            at_c = max(totals[c] - messages[row, 2], alone[c] + ROUNDING_ERROR * totals[c]) if c >= 0 else 1.0
            odds[row] = own = appeal[row] / (at_a * at_b * at_c)
            appeal[row] = min(appeal[row] * (1 + growth * own / (1 + own)), MOST_APPEAL)
            messages[row, 0], totals[a] = own * at_a, (1 + own) * at_a
            messages[row, 1], totals[b] = own * at_b, (1 + own) * at_b
            if c >= 0:
                messages[row, 2], totals[c] = own * at_c, (1 + own) * at_c
