"""The entry point: validate, price, choose, check."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from shareability.packing import exact
from shareability.packing.bound import TICKS, check_disjoint, proved_bound
from shareability.packing.chains import searched
from shareability.packing.greedy import best_pairs, greedy, with_best_pairs
from shareability.packing.relaxation import Relaxation, relax
from shareability.packing.rows import Rows, checked_rows
from shareability.vocabulary.arrays import Floats, Int64s
from shareability.vocabulary.errors import InputError

METHODS = ("best", "greedy")


@dataclass(frozen=True)
class Packing:
    """Disjoint rows, and the proof of how much better any others could be."""

    chosen: Int64s  # ascending indexes of rows
    value: int  # their weight
    upper_bound: int  # no disjoint rows weigh more; at most price_total
    prices: Floats  # float64 for each node, at least 0. A row's members cost at least its weight.
    price_total: float


def pack(n: int, members: ArrayLike, weight: ArrayLike, method: str = "best") -> Packing:
    """Disjoint rows of great total weight. The same input gives the same rows.

    Each row of `members` holds two to six nodes from 0 to n - 1, filled up with -1 to the width of the
    longest, and has an integer `weight`. One that weighs 0 or less is never chosen. The method "greedy"
    takes the rows of three or more, heaviest first, and then the best pairs of what is left. "best" is
    never worse than that, nor than pairs alone.

    >>> found = pack(6, [[0, 1, 2], [0, 3, -1], [1, 4, 5]], [9, 4, 7])
    >>> found.chosen.tolist(), found.value, found.upper_bound
    ([1, 2], 11, 11)

    The problem is NP-hard, so `value` may fall short of the optimum, which is at most `upper_bound`.
    """
    if method not in METHODS:
        raise InputError(f"method is {method!r}. Choose one of {', '.join(METHODS)}.")
    rows = checked_rows(n, members, weight)
    relaxation = relax(rows)
    ceiling = proved_bound(rows, relaxation.ticks)
    if not np.any(~rows.is_pair & (rows.weight > 0)):
        chosen = best_pairs(rows)
        ceiling = rows.value(chosen)
    elif method == "greedy":
        chosen = greedy(rows)
    else:
        chosen = _best(rows, relaxation, ceiling)
    check_disjoint(rows, chosen)
    prices = relaxation.ticks / TICKS
    return Packing(np.sort(chosen), rows.value(chosen), ceiling, prices, float(prices.sum()))


def _best(rows: Rows, relaxation: Relaxation, ceiling: int) -> Int64s:
    found = searched(rows, relaxation.prices, rows.take(relaxation.support).mean_weight())
    rematched = with_best_pairs(rows, found[~rows.is_pair[found]])
    chosen = max(best_pairs(rows), greedy(rows), rematched, key=rows.value)
    if len(rows.weight) <= exact.MOST_ROWS and rows.value(chosen) < ceiling:
        return max(chosen, exact.branched(rows), key=rows.value)
    return chosen
