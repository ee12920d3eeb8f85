"""Exact matching in general graphs, on NumPy arrays. Every result carries a checked proof.

Weights are whole numbers within ±2⁵⁰, since the proof needs exact arithmetic: scale and round others. A graph
has at most 2³⁰ nodes and 2³¹ − 1 edges, and no edge from a node to itself. Contiguous `int32` arrays are read
in place, and never changed. Where several matchings are optimal, the order of nodes and edges decides.

A solve uses one thread and releases the GIL. Beyond its input it holds a few edges and a few hundred bytes a
node, and a byte an edge. The solvers do not run with `NUMBA_DISABLE_JIT=1`.
"""

import numpy as np

from shareability.matching.cardinality import max_cardinality_matching, solve_cardinality
from shareability.matching.certificate import Certificate, Matching, check_matching
from shareability.matching.edges import checked_edges
from shareability.matching.weighted import Tuning, max_weight_matching, solve_weighted

__all__ = [
    "Certificate",
    "Matching",
    "check_matching",
    "max_cardinality_matching",
    "max_weight_matching",
    "warm_up",
]


def warm_up() -> None:
    """Compile every kernel, or load it from the cache."""
    u, v = np.array([[0, 0, 1], [1, 2, 2]], np.int32)
    solve_cardinality(checked_edges(3, u, v, None), per_node=1, sparse_degree=0)
    for dtype in (np.int32, np.int64):
        # A core of one edge a node misses a side of the triangle, which forces a second round.
        triangle = checked_edges(3, u, v, np.array([4, 4, 3], dtype))
        solve_weighted(triangle, Tuning(sweeps=0, core_per_node=1, sparse_degree=0))
