"""Labels: a node's times to (UP) or from (DOWN) each of its ancestors, over shortcuts alone.

A label follows from the labels of the ancestors, so only those of one path from the root are held, a row
for each depth. Kernels visit nodes in preorder, which computes each row at most once.
"""

import numpy as np

from shareability.plumbing.jit import helper
from shareability.routing.lanes import LANES, load, relax, store, unreached
from shareability.vocabulary.arrays import Floats, Int32s, Structs, UInt32s


def aligned(count: int) -> Floats:
    """Uninitialised float64s that begin on a cache line."""
    spare = np.empty(count + 8)
    skip = -spare.ctypes.data % 64 // 8
    return spare[skip : skip + count]


def label_space(height: int) -> tuple[Floats, Int32s]:
    """Room for the labels of one path, and for the node that each row belongs to."""
    width = (-(-height // LANES) * LANES) + 8  # The 8 keep a column from falling into few cache sets.
    return aligned(height * width).reshape(height, width), np.full(height, -1, np.int32)


@helper
def hold(
    node: int, direction: int, tree: Structs, first: UInt32s, ends: Structs, rows: Floats, held: Int32s
) -> None:
    """Fills `rows` and `held` for `node` and its ancestors. Calls must come in ascending order of `node`."""
    deepest = np.int64(tree[node].depth)
    known, above = deepest, node
    while known >= 0 and held[known] != above:
        held[known] = above
        known, above = known - 1, tree[above].parent
    width = rows.shape[1]
    for depth in range(known + 1, deepest + 1):
        begin, end = first[2 * held[depth] + direction], first[2 * held[depth] + direction + 1]
        for column in range(0, depth + 1, LANES):
            best = unreached()
            for shortcut in range(begin, end):
                upper = ends[shortcut]
                if upper.depth < column:
                    break
                best = relax(best, load(rows, upper.depth * width + column), upper.seconds)
            store(rows, depth * width + column, best)
        rows[depth, depth] = 0.0
