"""Choosing disjoint groups of nodes of the greatest weight, with a proved ceiling."""

from shareability.packing.choose import METHODS, Packing, pack

__all__ = ["METHODS", "Packing", "pack", "warm_up"]


def warm_up() -> None:
    """Compile this package's kernels, or load them from the cache."""
    for method in METHODS:
        pack(4, [[0, 1, 2], [0, 1, -1], [1, 2, 3], [2, 3, -1]], [5, 3, 4, 1], method)
