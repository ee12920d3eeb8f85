"""Generated graphs that are nothing like a shareability network, to keep the matching solvers general."""

from collections.abc import Callable

import numpy as np
from scipy.spatial import KDTree

from shareability.vocabulary.arrays import Int32s, Ints

Graph = tuple[int, Int32s, Int32s, Int32s]


def random_weights(n: int) -> Graph:
    """Edges between random nodes, 10 to a node, with weights up to a million."""
    rng = np.random.default_rng(1)
    u, v = rng.integers(0, n, (2, 5 * n))
    return _graph(n, u, v, rng.integers(1, 10**6, len(u)))


def geometric(n: int) -> Graph:
    """Points in a square, each joined to its 10 nearest. The shorter edge is the heavier."""
    points = np.random.default_rng(2).random((n, 2))
    distance, nearest = KDTree(points).query(points, k=11)
    u, v, length = np.repeat(np.arange(n), 10), nearest[:, 1:].ravel(), distance[:, 1:].ravel()
    return _graph(n, u, v, 1 + 10**6 * (1 - length / length.max()))


def equal_weights(n: int) -> Graph:
    """Edges between random nodes, 4 to a node, all of one weight: nothing but ties."""
    u, v = np.random.default_rng(3).integers(0, n, (2, 2 * n))
    return _graph(n, u, v, np.full(len(u), 7))


def triangles(n: int) -> Graph:
    """Heavy triangles joined by lighter random edges, so that every node begins in a blossom."""
    rng = np.random.default_rng(4)
    corner = np.arange(n - n % 3)
    a, b = rng.integers(0, n, (2, n))
    weight = np.concatenate([rng.integers(990, 1000, len(corner)), rng.integers(800, 990, n)])
    following = corner - corner % 3 + (corner + 1) % 3
    return _graph(n, np.concatenate([corner, a]), np.concatenate([following, b]), weight)


def nested_triangles(n: int) -> Graph:
    """Triangles of triangles of triangles, lighter at each level, so that blossoms nest at every scale."""
    rng = np.random.default_rng(5)
    parts, size, weight = [], 1, 10_000
    while size < n:
        group = np.repeat(np.arange(-(-n // size)), 2)
        following = group - group % 3 + (group + 1) % 3
        u, v = (np.stack([group, following]) * size + rng.integers(0, size, (2, len(group)))) % n
        parts.append((u, v, weight + rng.integers(0, 50, len(group))))
        size, weight = 3 * size, weight - 100
    return _graph(n, *map(np.concatenate, zip(*parts, strict=True)))


FAMILIES: dict[str, Callable[[int], Graph]] = {
    "random": random_weights,
    "geometric": geometric,
    "equal-weight": equal_weights,
    "blossom-heavy (triangles)": triangles,
    "blossom-heavy (nested)": nested_triangles,
}


def _graph(n: int, u: Ints, v: Ints, weight: Ints) -> Graph:
    """Without loops and parallel edges."""
    _, kept = np.unique(np.minimum(u, v) * n + np.maximum(u, v), return_index=True)
    kept = kept[u[kept] != v[kept]]
    return n, u[kept].astype(np.int32), v[kept].astype(np.int32), weight[kept].astype(np.int32)
