"""The paper's packing, and its two steps, which the better packing also uses."""

import numpy as np

from shareability.matching import max_cardinality_matching, max_weight_matching
from shareability.packing.rows import Rows, cost_of, size_of
from shareability.plumbing.jit import lean_kernel
from shareability.vocabulary.arrays import Bools, Int32s, Int64s


def greedy(rows: Rows) -> Int64s:
    """Rows of three or more, heaviest first and earliest on a tie, then the best pairs of what is left."""
    larger = np.flatnonzero(~rows.is_pair)
    return with_best_pairs(rows, in_turn(rows, larger[np.argsort(-rows.weight[larger], kind="stable")]))


def in_turn(rows: Rows, order: Int64s) -> Int64s:
    """Each row of `order` that weighs something and shares no node with one taken before it."""
    taken = np.zeros(len(order), np.bool_)
    _take_in_turn(rows.members, rows.weight, order, np.zeros(rows.n, np.int64), taken)
    return np.asarray(order[taken])


def best_pairs(rows: Rows) -> Int64s:
    return with_best_pairs(rows, np.empty(0, np.int64))


def with_best_pairs(rows: Rows, larger: Int64s) -> Int64s:
    """These disjoint rows, and an exact matching of the other nodes."""
    free = np.ones(rows.n + 1, np.bool_)  # The last entry takes the -1s.
    free[rows.members[larger]] = False
    a, b = rows.members.T[:2]
    pairs = np.flatnonzero(rows.is_pair & free[a] & free[b] & (rows.weight > 0))
    weight = rows.weight[pairs]
    if len(pairs) and weight.min() < weight.max():
        matching = max_weight_matching(rows.n, a[pairs], b[pairs], weight)
    else:
        matching = max_cardinality_matching(rows.n, a[pairs], b[pairs])
    return np.concatenate([larger, pairs[matching.edges]])


@lean_kernel
def _take_in_turn(members: Int32s, weight: Int32s, order: Int64s, used: Int64s, taken: Bools) -> None:
    for turn in range(len(order)):
        row = order[turn]
        if weight[row] > 0 and cost_of(members, row, used) == 0:
            taken[turn] = True
            for place in range(size_of(members, row)):
                used[members[row, place]] = 1
