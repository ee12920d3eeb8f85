"""Fastest paths kept as shortcuts, a few to a path, so that sums over their streets are cheap."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from shareability.plumbing.jit import as_array, kernel
from shareability.routing.hierarchy import DOWN, UP, Hierarchy
from shareability.routing.labels import hold, label_space
from shareability.routing.meeting import meet, sort_nodes
from shareability.routing.shortcuts import Shortcuts
from shareability.routing.single import FEW_PAIRS, climb_each
from shareability.vocabulary.arrays import Floats, Int32s, Int64s, Ints, Structs, UInt32s

_STEPS_PER_PATH = 6


@dataclass(frozen=True)
class FastestPaths:
    """One path for each pair. They stay fixed when other values are summed along them."""

    seconds: Floats  # unrounded
    street_count: int
    shortcuts: Shortcuts
    step_pair: UInt32s  # Each pair's steps stand in driving order, among those of other pairs.
    step_shortcut: UInt32s

    def total(self, per_street: ArrayLike) -> Floats:
        """For each path, the sum of its streets' values."""
        return self.total_of_shortcuts(
            shortcut_totals(self.shortcuts, _checked(per_street, self.street_count))
        )

    def total_of_shortcuts(self, per_shortcut: Floats) -> Floats:
        per_pair = np.zeros(len(self.seconds))
        _add(self.step_pair, per_pair, self.step_shortcut, per_shortcut)
        return per_pair

    def load(self, per_path: ArrayLike) -> Floats:
        """For each street, the sum of the values of the paths through it."""
        per_shortcut, per_street = np.zeros(len(self.shortcuts.head)), np.zeros(self.street_count)
        _add(self.step_shortcut, per_shortcut, self.step_pair, _checked(per_path, len(self.seconds)))
        _hand_down(self.shortcuts.head, self.shortcuts.tail, per_shortcut, per_street)
        return per_street

    def streets(self) -> tuple[Int64s, Int32s]:
        """Path `i` drives `streets[offsets[i]:offsets[i + 1]]`."""
        offsets = np.concatenate([[0], np.cumsum(self.total(np.ones(self.street_count)))]).astype(np.int64)
        streets, stack = np.empty(offsets[-1], np.int32), np.empty(len(self.shortcuts.head) + 1, np.int32)
        parts = self.shortcuts.head, self.shortcuts.tail
        _unpack(self.step_pair, self.step_shortcut, *parts, offsets.copy(), stack, streets)
        return offsets, streets


def shortcut_totals(shortcuts: Shortcuts, per_street: ArrayLike) -> Floats:
    """For each shortcut, the sum of its streets' values."""
    per_shortcut = np.empty(len(shortcuts.head))
    _sum_parts(shortcuts.head, shortcuts.tail, as_array(per_street, np.float64), per_shortcut)
    return per_shortcut


def _checked(values: ArrayLike, count: int) -> Floats:
    array = as_array(values, np.float64)
    if array.shape != (count,):
        raise ValueError(f"Expected {count} values, but got an array of shape {array.shape}.")
    return array


def find_paths(
    hierarchy: Hierarchy, shortcuts: Shortcuts, origins: Int32s, destinations: Int32s
) -> FastestPaths:
    seconds, summits = meet(hierarchy, shortcuts, origins, destinations)
    ascents = _climbs(hierarchy, shortcuts, origins, summits, UP)
    descents = [steps[:, ::-1] for steps in _climbs(hierarchy, shortcuts, destinations, summits, DOWN)]
    pair, shortcut = np.concatenate([np.empty((2, 0), np.uint32), *ascents, *descents], axis=1)
    return FastestPaths(seconds, len(hierarchy.street_way), shortcuts, pair, shortcut)


def _climbs(
    hierarchy: Hierarchy, shortcuts: Shortcuts, nodes: Int32s, summits: UInt32s, direction: int
) -> list[UInt32s]:
    """Blocks of steps (pair, shortcut) from each node up to its summit. No pair spans two blocks."""
    graph = hierarchy.tree, shortcuts.first, shortcuts.ends
    if len(nodes) <= FEW_PAIRS:
        return [climb_each(nodes, summits, direction, *graph, hierarchy.height)]
    pairs, space, blocks = sort_nodes(nodes, len(hierarchy.tree)), label_space(hierarchy.height), []
    while len(pairs):
        steps = np.empty((2, _STEPS_PER_PATH * len(pairs) + hierarchy.height), np.uint32)
        done, count = _climb(pairs, nodes, summits, direction, *graph, *space, steps)
        blocks.append(steps[:, :count])
        pairs = pairs[done:]
    return blocks


@kernel
def _climb(
    pairs: Ints,
    nodes: Int32s,
    summits: UInt32s,
    direction: int,
    tree: Structs,
    first: UInt32s,
    ends: Structs,
    labels: Floats,
    held: Int32s,
    steps: UInt32s,
) -> tuple[int, int]:
    """Follows the labels until `steps` may overflow. Returns the numbers of pairs and of steps done."""
    count, current = 0, -1
    for index in range(len(pairs)):
        if count + len(held) > steps.shape[1]:
            return index, count
        pair = pairs[index]
        if nodes[pair] != current:
            hold(nodes[pair], direction, tree, first, ends, labels, held)
            current = nodes[pair]
        depth, summit = tree[current].depth, summits[pair]
        while depth > summit:
            # The label is the least of these sums, and those that reach the summit come first.
            shortcut, wanted = np.uint64(first[2 * held[depth] + direction]), labels[depth, summit]
            while ends[shortcut].seconds + labels[ends[shortcut].depth, summit] != wanted:
                shortcut += np.uint64(1)
            steps[0, count], steps[1, count] = pair, shortcut
            count, depth = count + 1, ends[shortcut].depth
    return len(pairs), count


@kernel
def _add(to: UInt32s, sums: Floats, of: UInt32s, values: Floats) -> None:
    for step in range(len(to)):
        sums[to[step]] += values[of[step]]


@kernel
def _sum_parts(head: Int32s, tail: Int32s, per_street: Floats, per_shortcut: Floats) -> None:
    for shortcut in range(len(head) - 1, -1, -1):
        if head[shortcut] < 0:
            per_shortcut[shortcut] = per_street[tail[shortcut]]
        else:
            per_shortcut[shortcut] = per_shortcut[head[shortcut]] + per_shortcut[tail[shortcut]]


@kernel
def _hand_down(head: Int32s, tail: Int32s, per_shortcut: Floats, per_street: Floats) -> None:
    for shortcut in range(len(head)):
        if head[shortcut] < 0:
            per_street[tail[shortcut]] = per_shortcut[shortcut]
        else:
            per_shortcut[head[shortcut]] += per_shortcut[shortcut]
            per_shortcut[tail[shortcut]] += per_shortcut[shortcut]


@kernel
def _unpack(
    pairs: Ints,
    shortcuts: UInt32s,
    head: Int32s,
    tail: Int32s,
    cursor: Int64s,
    stack: Int32s,
    streets: Int32s,
) -> None:
    for step in range(len(pairs)):
        stack[0], size = shortcuts[step], 1
        while size:
            shortcut = stack[size - 1]
            if head[shortcut] < 0:
                streets[cursor[pairs[step]]] = tail[shortcut]
                cursor[pairs[step]] += 1
                size -= 1
            else:
                stack[size - 1], stack[size] = tail[shortcut], head[shortcut]
                size += 1
