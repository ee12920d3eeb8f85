"""Local search whose every step is an exact matching.

Fuse two members of each chosen triple, and of some chosen pairs, into one node. A triple that holds both
halves of a fused node is then an edge, as is a pair of unfused nodes. The packing in hand is a matching
of these edges, so the best matching is at least as good, and may differ from it along chains of any length.
"""

import numpy as np

from shareability.matching import max_weight_matching
from shareability.packing.rows import Rows
from shareability.plumbing.jit import lean_kernel
from shareability.vocabulary.arrays import Array

ROUNDS = 32
PAIRS_FUSED = (0.3, 0.0)
"""By turns. A fused pair can gain a third member, and an unfused one can part."""

TIE_SCALE = 256
"""Ties go to triples, by one part in this many of a unit: they leave more nodes free for later rounds."""


def improved(rows: Rows, chosen: Array, ceiling: int) -> Array:
    """A packing at least as heavy as `chosen`. The search ends early if it reaches the ceiling."""
    random = np.random.default_rng(0)
    tilted = Rows(rows.n, rows.members, rows.weight * TIE_SCALE + rows.is_triple)
    best = chosen
    for turn in range(ROUNDS):
        if rows.value(best) >= ceiling:
            break
        twin = _fuse(rows, chosen, PAIRS_FUSED[turn % len(PAIRS_FUSED)], random)
        chosen = _best_around(tilted, twin)
        best = max(best, chosen, key=rows.value)
    return best


def _fuse(rows: Rows, chosen: Array, pairs_fused: float, random: np.random.Generator) -> Array:
    """For each node, the one that it is fused with, or -1."""
    members = rows.members.take(chosen, axis=0)
    is_triple = members[:, 2] >= 0
    fused = np.flatnonzero(is_triple | (random.random(len(chosen)) < pairs_fused))
    first = random.integers(0, 3, len(fused)) * is_triple[fused]
    one, other = members[fused, first], members[fused, (first + 1) % 3]
    twin = np.full(rows.n, -1, np.int32)
    twin[one], twin[other] = other, one
    return twin


def _best_around(rows: Rows, twin: Array) -> Array:
    """The heaviest packing that never parts twins, and has twins in every triple."""
    own_row = np.full(rows.n, -1, np.int32)
    edges = np.empty((3, len(rows.weight)), np.int32)
    count = _list_edges(rows.members, rows.weight, twin, own_row, edges)
    row, u, v = edges[:, :count]
    # Twins that stay unmatched ride as a pair if they are linked, so a triple gains only the difference.
    own_weight = np.where(own_row[u] >= 0, rows.weight[own_row[u]], 0)
    matching = max_weight_matching(rows.n, u, v, rows.weight[row] - own_weight)
    return np.concatenate(
        [row[matching.edges], own_row[(own_row >= 0) & (matching.mate < 0)]], dtype=np.int64
    )


@lean_kernel
def _list_edges(members: Array, weight: Array, twin: Array, own_row: Array, edges: Array) -> int:
    """Write each edge's row and ends, twins first, and each two twins' own pair. The lower names both."""
    count = 0
    for row in range(len(weight)):
        a, b, c = members[row, 0], members[row, 1], members[row, 2]
        if c >= 0:
            if twin[a] == b:
                u, v = min(a, b), c
            elif twin[a] == c:
                u, v = min(a, c), b
            elif twin[b] == c:
                u, v = min(b, c), a
            else:
                continue
        elif twin[a] == b:
            u = min(a, b)
            if own_row[u] < 0 or weight[row] > weight[own_row[u]]:
                own_row[u] = row
            continue
        elif twin[a] < 0:
            u, v = a, b
        else:
            continue
        edges[0, count], edges[1, count], edges[2, count] = row, u, v
        count += twin[v] < 0
    return count
