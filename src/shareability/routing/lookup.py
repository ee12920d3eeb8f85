"""One slice's time between any two intersections, for kernels that ask in no particular order.

Some intersections hold a row of their times to all others, and one of those from them. On a small map all do.
Any other time is the least sum of the two ends' labels (see `labels`): the same number, found more slowly.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from shareability.plumbing.jit import as_array, helper, lean_kernel
from shareability.routing.hierarchy import DOWN, UP
from shareability.routing.lanes import LONGEST_S
from shareability.routing.router import TravelTimes
from shareability.routing.timed_streets import TABLE_CELLS, WholeTables
from shareability.vocabulary.arrays import Floats, Int32s, Ints, Structs, UInt16s, UInt32s
from shareability.vocabulary.errors import InputError

_NONE = -1
_ROW_CELLS = TABLE_CELLS
"""For each direction (200 MB), so a map of up to 10,000 intersections has all its rows."""
_LABEL_CELLS = 16_000_000
"""For each direction (128 MB)."""
_WORTH_A_ROW = 4_096
"""So many times from labels cost about as much as a row does."""


class _Labels(NamedTuple):
    """The hierarchy, and the labels last used. A node's place is its number modulo that of the places."""

    node_of: Int32s
    tree: Structs
    first: UInt32s
    ends: Structs
    seconds: Floats  # [2 * place + direction, the ancestor's depth]
    owner: Int32s


class Lookup(NamedTuple):
    """What `seconds_from` and `seconds_to` take."""

    row_of: Int32s  # by intersection
    outward: UInt16s  # [row, to]
    inward: UInt16s  # [row, from]
    labels: _Labels


class TimeTable:
    """Whole seconds `[from, to]`, at most 65,535. It is indexed as an array is, but holds only some rows."""

    ndim, dtype = 2, np.dtype(np.uint16)

    def __init__(self, times: TravelTimes) -> None:
        hierarchy, shortcuts, count = times.router.hierarchy, times.shortcuts, times.router.graph.node_count
        self.times, self._all, self.shape = times, np.arange(count, dtype=np.int32), (count, count)
        rows = min(_ROW_CELLS // count, count)
        self.is_whole = rows == count
        if self.is_whole:
            row_of, (outward, inward) = self._all, WholeTables.of(times)
        else:
            row_of, (outward, inward) = np.full(count, _NONE, np.int32), np.empty((2, rows, count), np.uint16)
        places = 0 if self.is_whole else min(_LABEL_CELLS // hierarchy.height, count)
        space = np.empty((2 * places, hierarchy.height)), np.full(2 * places, _NONE, np.int32)
        labels = _Labels(hierarchy.node_of, hierarchy.tree, shortcuts.first, shortcuts.ends, *space)
        self.lookup = Lookup(row_of, outward, inward, labels)
        self._wanted_at, self._calls = np.zeros(rows, np.int64), 0

    def hold(self, nodes: Ints) -> None:
        """Gives rows to as many of these as fit, first come first, in place of those longest unwanted."""
        if self.is_whole:
            return
        row_of, outward, inward, _ = self.lookup
        wanted = nodes[np.sort(np.unique(nodes, return_index=True)[1])][: len(outward)]
        kept, new = row_of[wanted][row_of[wanted] != _NONE], wanted[row_of[wanted] == _NONE]
        self._calls += 1
        self._wanted_at[kept] = self._calls
        if len(new):
            rows = np.argsort(self._wanted_at, kind="stable")[: len(new)]
            row_of[np.isin(row_of, rows)] = _NONE
            outward[rows] = self.times.table(new, self._all)
            inward[rows] = self.times.table_to(new, self._all)
            row_of[new], self._wanted_at[rows] = rows, self._calls

    def __len__(self) -> int:
        return len(self._all)

    def __getitem__(self, index: Any) -> Any:
        if (size := _size_of(index, len(self))) > TABLE_CELLS:
            raise InputError(
                f"A table of {size:,} travel times is too large.\n"
                "Ask for the rows, columns or pairs that you need, as in seconds[sources, target]."
            )
        ends = [np.broadcast_to(nodes, self.shape)[index] for nodes in (self._all[:, None], self._all)]
        sources, targets = (as_array(nodes.ravel(), np.int32) for nodes in ends)
        if len(sources) >= _WORTH_A_ROW:
            fewer = min(np.unique(sources), np.unique(targets), key=len)
            if len(sources) >= _WORTH_A_ROW * len(fewer):
                self.hold(fewer)
        seconds = np.empty(len(sources), np.uint16)
        _look_up(self.lookup, sources, targets, seconds)
        return seconds.reshape(ends[0].shape)[()]

    def __array__(self, dtype: Any = None, copy: object = None) -> Any:
        return np.asarray(self[:], dtype)


def _size_of(index: Any, count: int) -> int:
    """How many cells of a square an index picks, found without picking them."""
    parts = index if isinstance(index, tuple) else (index,)
    parts = tuple(part for part in parts if part is not None and part is not Ellipsis)
    lengths = [len(range(count)[part]) for part in parts if isinstance(part, slice)]
    arrays = [np.asarray(part) for part in parts if not isinstance(part, slice)]
    shapes = [(np.count_nonzero(array),) if array.dtype == bool else array.shape for array in arrays]
    return math.prod([*lengths, *np.broadcast_shapes(*shapes), *[count] * (2 - len(parts))])


@register_jitable(forceinline=True)
def seconds_from(lookup: Lookup, source: int, target: int) -> int:
    """The time from `source` to `target`. It is quick if the source holds rows."""
    row = lookup.row_of[np.uint32(source)]
    if row == _NONE:
        return _from_labels(lookup.labels, np.int32(source), np.int32(target))
    return int(np.int64(lookup.outward[np.uint32(row), np.uint32(target)]))


@register_jitable(forceinline=True)
def seconds_to(lookup: Lookup, source: int, target: int) -> int:
    """The same, but quick if the target holds rows."""
    row = lookup.row_of[np.uint32(target)]
    if row == _NONE:
        return _from_labels(lookup.labels, np.int32(source), np.int32(target))
    return int(np.int64(lookup.inward[np.uint32(row), np.uint32(source)]))


@lean_kernel
def _look_up(lookup: Lookup, sources: Int32s, targets: Int32s, seconds: UInt16s) -> None:
    for pair in range(len(seconds)):
        if lookup.row_of[sources[pair]] != _NONE:
            seconds[pair] = seconds_from(lookup, sources[pair], targets[pair])
        else:
            seconds[pair] = seconds_to(lookup, sources[pair], targets[pair])


@helper
def _from_labels(labels: _Labels, source: np.int32, target: np.int32) -> int:
    if source == target:
        return 0
    start, end, tree = labels.node_of[source], labels.node_of[target], labels.tree
    common = min(start, end)
    while max(start, end) >= tree[common].end:
        common = tree[common].parent
    up, down = _label(labels, start, np.int64(UP)), _label(labels, end, np.int64(DOWN))
    least = np.inf
    for depth in range(np.uint64(tree[common].depth + 1)):
        least = min(least, labels.seconds[up, depth] + labels.seconds[down, depth])
    return int(min(least + 0.5, LONGEST_S))


@helper
def _label(labels: _Labels, node: int, direction: np.int64) -> int:
    """The label's row. Unless it is still held, climbs to the root along each ancestor's shortcuts."""
    _, tree, first, ends, seconds, owner = labels
    place = 2 * (node % (len(owner) // 2)) + direction
    label = seconds[place]
    if owner[place] != node:
        owner[place] = node
        for depth in range(tree[node].depth):
            label[depth] = np.inf
        label[tree[node].depth] = 0
        while node >= 0:
            here = label[tree[node].depth]
            for shortcut in range(first[2 * node + direction], first[2 * node + direction + 1]):
                upper = ends[shortcut]
                label[upper.depth] = min(label[upper.depth], here + upper.seconds)
            node = tree[node].parent
    return int(place)
