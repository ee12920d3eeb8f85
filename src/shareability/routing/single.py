"""Fastest paths for a few pairs, each searched on its own.

Whole labels repay their cost only when many pairs share them. One pair needs a row of them for its time,
and a column for its path. The answers are those of `meeting` and `paths`, ties included.
"""

import numpy as np

from shareability.plumbing.jit import helper, kernel
from shareability.routing.hierarchy import DOWN, UP
from shareability.vocabulary.arrays import Floats, Int32s, Structs, UInt32s

FEW_PAIRS = 16


@kernel
def meet_each(
    origins: Int32s, destinations: Int32s, tree: Structs, first: UInt32s, ends: Structs
) -> tuple[Floats, UInt32s]:
    """For each pair, the unrounded seconds and the depth of the highest node on the path."""
    seconds, summits = np.empty(len(origins)), np.empty(len(origins), np.uint32)
    for pair in range(len(origins)):
        start, end = origins[pair], destinations[pair]
        up, down = np.full(tree[start].depth + 1, np.inf), np.full(tree[end].depth + 1, np.inf)
        up[-1] = down[-1] = 0.0
        best = np.inf
        while start >= 0:  # Parents have lower numbers, so the two walks join at the first common ancestor.
            node = max(start, end)
            depth = tree[node].depth
            if start == end and up[depth] + down[depth] <= best:
                best, summits[pair] = up[depth] + down[depth], depth
            if node == start:
                _relax(2 * node + UP, depth, best, first, ends, up)
                start = tree[node].parent
            if node == end:
                _relax(2 * node + DOWN, depth, best, first, ends, down)
                end = tree[node].parent
        seconds[pair] = best
    return seconds, summits


@helper
def _relax(way: int, depth: int, best: float, first: UInt32s, ends: Structs, row: Floats) -> None:
    so_far = row[depth]
    if so_far < best:
        for shortcut in range(np.uint64(first[way]), np.uint64(first[way + 1])):
            upper = ends[shortcut]
            through, known = so_far + upper.seconds, row[upper.depth]
            row[upper.depth] = through if through < known else known


@kernel
def climb_each(
    nodes: Int32s, summits: UInt32s, direction: int, tree: Structs, first: UInt32s, ends: Structs, height: int
) -> UInt32s:
    """The steps (pair, shortcut) from each node up to its summit."""
    steps, count = np.empty((2, len(nodes) * height), np.uint32), 0
    ancestor, to_summit, onward = np.empty(height, np.int32), np.empty(height), np.empty(height, np.uint32)
    for pair in range(len(nodes)):
        node, summit, depth = nodes[pair], np.int64(summits[pair]), np.int64(tree[nodes[pair]].depth)
        for at in range(depth, summit, -1):
            ancestor[at], node = node, tree[node].parent
        to_summit[summit] = 0.0
        for at in range(summit + 1, depth + 1):
            way, best = 2 * ancestor[at] + direction, np.inf
            for shortcut in range(first[way], first[way + 1]):
                upper = ends[shortcut]
                if upper.depth < summit:
                    break
                if upper.seconds + to_summit[upper.depth] < best:
                    best, onward[at] = upper.seconds + to_summit[upper.depth], shortcut
            to_summit[at] = best
        while depth > summit:
            steps[0, count], steps[1, count] = pair, onward[depth]
            count, depth = count + 1, np.int64(ends[onward[depth]].depth)
    return steps[:, :count]
