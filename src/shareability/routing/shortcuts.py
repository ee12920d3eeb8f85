"""Customisation: one slice's times on the hierarchy's arcs, of which only fastest paths are kept."""

from dataclasses import dataclass

import numpy as np

from shareability.plumbing.jit import kernel
from shareability.routing.hierarchy import DOWN, UP, Hierarchy
from shareability.vocabulary.arrays import Floats, Int32s, Structs, UInt32s

# Times are raised to a multiple of this, so that sums below 2**17 s are exact in float64. Every kernel
# then finds the same time in whatever order it adds, and decimals that add up to a half round up.
# No street takes less than one tick, so no fastest path goes round a loop.
TICK_S = 2.0**-36

SHORTCUT = np.dtype([("seconds", np.float64), ("depth", np.uint32)], align=True)
# A way is a street (`head` is -1, and `tail` the street), or way `head` followed by way `tail`.
_WAY = np.dtype([("seconds", np.float64), ("head", np.int32), ("tail", np.int32)], align=True)


@dataclass(frozen=True)
class Shortcuts:
    """The ways that are fastest paths. Some fastest path between any two nodes climbs them, then descends.

    Those of `node` in `direction` begin at `first[2 * node + direction]`, nearest ancestor first.
    A shortcut's parts come later than it does.
    """

    first: UInt32s
    ends: Structs  # SHORTCUT: the time, and the depth of the upper end
    head: Int32s  # the first part, or -1 for a street
    tail: Int32s  # the second part, or the street


def customise(hierarchy: Hierarchy, seconds: Floats, tick_s: float = TICK_S) -> Shortcuts:
    h = hierarchy
    ways = np.empty(2 * len(h.arc_depth), _WAY)
    ways["seconds"], ways["head"] = np.inf, -1
    ways["seconds"][h.street_way] = np.maximum(np.ceil(seconds / tick_s), 1) * tick_s
    ways["tail"][h.street_way] = np.arange(len(seconds))
    slot = np.empty(h.height, np.uint32)
    _join_through_lower(h.first_arc, h.arc_depth, h.first_below, h.below, h.below_first, ways, slot)

    first, kept = np.zeros(2 * len(h.tree) + 1, np.uint32), np.empty(len(ways), np.int32)
    between = np.zeros((2, h.height, h.height))
    _keep_fastest(h.tree, h.first_arc, h.arc_depth, ways, between, first, kept)
    count = int(first[-1])
    shortcuts = Shortcuts(first, np.empty(count, SHORTCUT), *np.empty((2, count), np.int32))
    number = np.empty(len(ways), np.int32)
    _renumber(ways, h.arc_depth, kept, number, shortcuts.ends, shortcuts.head, shortcuts.tail)
    longest = shortcuts.ends["seconds"].max(initial=0)
    if longest >= 2**53 * tick_s:  # Pruning is only sound on exact sums.
        return customise(hierarchy, seconds, 2.0 ** (np.frexp(longest)[1] - 52))
    return shortcuts


@kernel
def _join_through_lower(
    first_arc: UInt32s,
    arc_depth: UInt32s,
    first_below: UInt32s,
    below: UInt32s,
    below_first: UInt32s,
    ways: Structs,
    slot: UInt32s,
) -> None:
    """Gives each way the best time through nodes below both its ends. On a tie the first found stays."""
    for node in range(len(first_arc) - 2, -1, -1):
        for arc in range(first_arc[node], first_arc[node + 1]):
            slot[arc_depth[arc]] = arc
        for entry in range(first_below[node], first_below[node + 1]):
            near = below[entry]
            descent, ascent = ways[2 * near + DOWN].seconds, ways[2 * near + UP].seconds
            for far in range(below_first[entry], near):
                arc = slot[arc_depth[far]]
                way = ways[np.uint64(2 * arc + UP)]
                seconds = descent + ways[np.uint64(2 * far + UP)].seconds
                if seconds < way.seconds:
                    way.seconds, way.head, way.tail = seconds, 2 * near + DOWN, 2 * far + UP
                way = ways[np.uint64(2 * arc + DOWN)]
                seconds = ways[np.uint64(2 * far + DOWN)].seconds + ascent
                if seconds < way.seconds:
                    way.seconds, way.head, way.tail = seconds, 2 * far + DOWN, 2 * near + UP


@kernel
def _keep_fastest(
    tree: Structs,
    first_arc: UInt32s,
    arc_depth: UInt32s,
    ways: Structs,
    between: Floats,
    first: UInt32s,
    kept: Int32s,
) -> None:
    """Lists the ways that no path through higher nodes beats.

    `between[UP, a, b]` is the true time from the current node's ancestor at depth `a` to that at depth
    `b`, if an arc joins them. `between[DOWN]` is its transpose.
    """
    count = 0
    for node in range(len(tree)):
        depth, begin, end = tree[node].depth, first_arc[node], first_arc[node + 1]
        for direction in range(2):
            known, best = between[direction], between[direction, depth]
            for arc in range(begin, end):
                best[arc_depth[arc]] = ways[2 * arc + direction].seconds
            for back in range(end - 1, begin - 1, -1):
                seconds, onward = ways[2 * back + direction].seconds, known[arc_depth[back]]
                if seconds == best[arc_depth[back]] and seconds < np.inf:
                    for arc in range(begin, end):
                        at = arc_depth[arc]
                        through, so_far = seconds + onward[at], best[at]
                        best[at] = through if through < so_far else so_far
            for back in range(end - 1, begin - 1, -1):
                at = arc_depth[back]
                between[1 - direction, at, depth] = best[at]
                kept[count] = 2 * back + direction
                count += ways[2 * back + direction].seconds == best[at]
            first[2 * node + direction + 1] = count


@kernel
def _renumber(
    ways: Structs, arc_depth: UInt32s, kept: Int32s, number: Int32s, ends: Structs, head: Int32s, tail: Int32s
) -> None:
    """The parts of a fastest path are fastest paths, so they were kept too."""
    for shortcut in range(len(ends) - 1, -1, -1):
        way = ways[kept[shortcut]]
        number[kept[shortcut]] = shortcut
        ends[shortcut].seconds, ends[shortcut].depth = way.seconds, arc_depth[kept[shortcut] >> 1]
        head[shortcut] = number[way.head] if way.head >= 0 else -1
        tail[shortcut] = number[way.tail] if way.head >= 0 else way.tail
