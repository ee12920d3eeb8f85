"""Local search whose every step is an exact matching.

Cut each chosen row into at most two pieces, and fuse each piece into one node. A row that is just two
pieces is then an edge. The packing in hand is a matching of these edges, so the best matching is at least
as good, and may differ from it along chains of any length.
"""

import numpy as np

from shareability.matching import max_weight_matching
from shareability.packing.rows import Rows, size_of
from shareability.plumbing.jit import lean_kernel
from shareability.vocabulary.arrays import Int32s, Int64s

ROUNDS = 32
PAIRS_FUSED = (0.3, 0.0)
"""By turns. A fused pair can gain a third member, and an unfused one can part."""

TIE_SCALE = 256
"""Ties go to larger rows, by one part in this many of a unit: they leave more nodes free for later rounds."""


def improved(rows: Rows, chosen: Int64s, ceiling: int) -> Int64s:
    """A packing at least as heavy as `chosen`. The search ends early if it reaches the ceiling."""
    random = np.random.default_rng(0)
    tilted = Rows(rows.n, rows.members, rows.weight * TIE_SCALE + ~rows.is_pair)
    best = chosen
    for turn in range(ROUNDS):
        if rows.value(best) >= ceiling:
            break
        piece = _fuse(rows, chosen, PAIRS_FUSED[turn % len(PAIRS_FUSED)], random)
        chosen = _best_around(tilted, piece)
        best = max(best, chosen, key=rows.value)
    return best


def _fuse(rows: Rows, chosen: Int64s, pairs_fused: float, random: np.random.Generator) -> Int32s:
    """For each node, the one that names its piece."""
    members = rows.members.take(chosen, axis=0)
    size = np.count_nonzero(members >= 0, axis=1)
    cut = (size > 2) | (random.random(len(chosen)) >= pairs_fused)
    loose = random.integers(0, size)
    row, place = np.nonzero(members >= 0)
    fused = ~cut[row] | (place != loose[row])
    piece = np.arange(rows.n, dtype=np.int32)
    piece[members[row, place][fused]] = members[row, (loose[row] + 1) % size[row]][fused]
    return piece


def _best_around(rows: Rows, piece: Int32s) -> Int64s:
    """The heaviest packing whose rows are each one whole piece or two."""
    own_row = np.full(rows.n, -1, np.int32)
    edges = np.empty((3, len(rows.weight)), np.int32)
    count = _list_edges(rows.members, rows.weight, piece, np.bincount(piece), own_row, edges)
    row, u, v = edges[:, :count]
    # A piece that stays unmatched may be a row itself, so an edge gains only the difference.
    own_weight = np.where(own_row >= 0, rows.weight[own_row], 0)
    matching = max_weight_matching(rows.n, u, v, rows.weight[row] - own_weight[u] - own_weight[v])
    return np.concatenate(
        [row[matching.edges], own_row[(own_row >= 0) & (matching.mate < 0)]], dtype=np.int64
    )


@lean_kernel
def _list_edges(
    members: Int32s, weight: Int32s, piece: Int32s, piece_size: Int64s, own_row: Int32s, edges: Int32s
) -> int:
    """Write each edge's row and ends, and each piece's own row."""
    count = 0
    for row in range(len(weight)):
        size = size_of(members, row)
        u = v = piece[members[row, 0]]
        pieces = 1
        for place in range(1, size):
            other = piece[members[row, place]]
            if other != u and other != v:
                v, pieces = other, pieces + 1
        if pieces == 1 and piece_size[u] == size and (own_row[u] < 0 or weight[row] > weight[own_row[u]]):
            own_row[u] = row
        elif pieces == 2 and piece_size[u] + piece_size[v] == size:
            edges[0, count], edges[1, count], edges[2, count] = row, u, v
            count += 1
    return count
