"""Tables of times, by sweeps down the tree for `LANES` rows at once.

This is PHAST (Delling, Goldberg, Nowatzyk and Werneck, 2011) over the columns' ancestors only. A sweep in
preorder needs just the times of the current node's ancestors, so it works inside the processor's cache.
"""

import numpy as np

from shareability.plumbing.jit import kernel, lean_kernel
from shareability.routing.hierarchy import Hierarchy
from shareability.routing.labels import aligned, hold, label_space
from shareability.routing.lanes import LANES, SIDE, load, relax, store, store_rounded, turn, unreached
from shareability.routing.shortcuts import Shortcuts
from shareability.vocabulary.arrays import Bools, Floats, Int32s, Int64s, Structs, UInt16s, UInt32s

_BLOCK = 512


def table(
    hierarchy: Hierarchy, shortcuts: Shortcuts, rows: Int32s, columns: Int32s, direction: int
) -> UInt16s:
    """Whole seconds from the `rows` nodes to the `columns` nodes (UP), or to them from those (DOWN)."""
    result = np.empty((len(rows), len(columns)), np.uint16)
    if result.size == 0:
        return result
    tree, height = hierarchy.tree, hierarchy.height
    is_swept = np.zeros(len(tree), np.bool_)
    _mark_ancestors(tree, columns, is_swept)
    swept = np.flatnonzero(is_swept).astype(np.uint32)
    places = LANES * (np.cumsum(is_swept, dtype=np.int64) - 1)[columns]
    order = np.argsort(rows)
    starts, labels, held = rows[order], *label_space(height)
    seeds, times = np.empty((LANES, height)), aligned(height * LANES)
    tile = np.empty((len(swept), LANES), np.uint16)
    for begin in range(0, len(rows), LANES):
        batch = starts[begin : begin + LANES]
        _seed(batch, direction, tree, shortcuts.first, shortcuts.ends, labels, held, seeds)
        _sweep(batch, 1 - direction, tree, shortcuts.first, shortcuts.ends, swept, seeds, times, tile)
        _copy_turned(tile.ravel(), places, result.ravel(), len(columns) * order[begin : begin + LANES])
    return result


def transposed(square: UInt16s) -> UInt16s:
    """In less time than the opposite sweep."""
    result, starts = np.empty(square.shape, np.uint16), len(square) * np.arange(len(square))
    _copy_turned(square.ravel(), starts, result.ravel(), starts)
    return result


@kernel
def _mark_ancestors(tree: Structs, nodes: Int32s, is_marked: Bools) -> None:
    for index in range(len(nodes)):
        node = nodes[index]
        while node >= 0 and not is_marked[node]:
            is_marked[node] = True
            node = tree[node].parent


@kernel
def _seed(
    starts: Int32s,
    direction: int,
    tree: Structs,
    first: UInt32s,
    ends: Structs,
    labels: Floats,
    held: Int32s,
    seeds: Floats,
) -> None:
    for lane in range(len(starts)):
        hold(starts[lane], direction, tree, first, ends, labels, held)
        depth = tree[starts[lane]].depth
        for above in range(depth + 1):
            seeds[lane, above] = labels[depth, above]


@kernel
def _sweep(
    starts: Int32s,
    direction: int,
    tree: Structs,
    first: UInt32s,
    ends: Structs,
    swept: UInt32s,
    seeds: Floats,
    times: Floats,
    tile: UInt16s,
) -> None:
    """Fills `tile[place, lane]`. The `starts` ascend, so those below a node are a run from `ahead` on."""
    ahead = 0
    for place in range(len(swept)):
        node = swept[place]
        depth, best = tree[node].depth, unreached()
        while ahead < len(starts) and starts[ahead] < node:
            ahead += 1
        if ahead < len(starts) and starts[ahead] < tree[node].end:
            store(times, depth * LANES, best)
            for lane in range(ahead, len(starts)):
                if starts[lane] < tree[node].end:
                    times[depth * LANES + lane] = seeds[lane, depth]
            best = load(times, depth * LANES)
        for shortcut in range(first[2 * node + direction], first[2 * node + direction + 1]):
            best = relax(best, load(times, ends[shortcut].depth * LANES), ends[shortcut].seconds)
        store(times, depth * LANES, best)
        store_rounded(tile, place * LANES, best)


@lean_kernel
def _copy_turned(source: UInt16s, starts: Int64s, target: UInt16s, places: Int64s) -> None:
    """`target[places[j] + i] = source[starts[i] + j]`, in blocks that stay in the cache."""
    height, width = len(starts) // SIDE * SIDE, len(places) // SIDE * SIDE
    for left in range(0, width, _BLOCK):
        for top in range(0, height, _BLOCK):
            for j in range(left, min(left + _BLOCK, width), SIDE):
                for i in range(top, min(top + _BLOCK, height), SIDE):
                    turn(source, starts[i:], j, target, places[j:], i)
    for i in range(0 if width < len(places) else height, len(starts)):
        for j in range(width if i < height else 0, len(places)):
            target[places[j] + i] = source[starts[i] + j]
