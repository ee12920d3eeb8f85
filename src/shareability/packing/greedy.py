"""The paper's packing, and its two steps, which the better packing also uses."""

import numpy as np

from shareability.matching import max_cardinality_matching, max_weight_matching
from shareability.packing.rows import Rows
from shareability.plumbing.jit import lean_kernel
from shareability.vocabulary.arrays import Array


def greedy(rows: Rows) -> Array:
    """The heaviest triples first, the earlier row on a tie, then the best pairs of the nodes left."""
    triples = np.flatnonzero(rows.is_triple)
    return with_best_pairs(rows, in_turn(rows, triples[np.argsort(-rows.weight[triples], kind="stable")]))


def in_turn(rows: Rows, order: Array) -> Array:
    """Each row of `order` that weighs something and shares no node with one taken before it."""
    taken = np.zeros(len(order), np.bool_)
    _take_in_turn(rows.members, rows.weight, order, np.zeros(rows.n + 1, np.bool_), taken)
    return np.asarray(order[taken])


def best_pairs(rows: Rows) -> Array:
    return with_best_pairs(rows, np.empty(0, np.int64))


def with_best_pairs(rows: Rows, triples: Array) -> Array:
    """These disjoint triples, and an exact matching of the other nodes."""
    free = np.ones(rows.n, np.bool_)
    free[rows.members[triples]] = False
    a, b, c = rows.members.T
    pairs = np.flatnonzero((c < 0) & free[a] & free[b] & (rows.weight > 0))
    weight = rows.weight[pairs]
    if len(pairs) and weight.min() < weight.max():
        matching = max_weight_matching(rows.n, a[pairs], b[pairs], weight)
    else:
        matching = max_cardinality_matching(rows.n, a[pairs], b[pairs])
    return np.concatenate([triples, pairs[matching.edges]])


@lean_kernel
def _take_in_turn(members: Array, weight: Array, order: Array, used: Array, taken: Array) -> None:
    for place in range(len(order)):
        row = order[place]
        a, b, c = members[row, 0], members[row, 1], members[row, 2]
        if weight[row] > 0 and not (used[a] or used[b] or used[c]):
            used[a] = used[b] = taken[place] = True
            used[c] = c >= 0
