"""The part of a customisable contraction hierarchy that does not depend on times.

Nodes are eliminated one by one, and the remaining neighbours of each are joined by arcs. A node's parent
is the first of those neighbours to go, which makes a tree. Every kernel relies on three facts:

1. Arcs join a node to ancestors only, so given the node an arc's upper end is named by its depth.
2. Nodes are numbered in preorder: the root is 0, and the subtree of `v` is `v <= w < end[v]`.
3. A node's arcs are sorted by the depth of their upper ends, and those ends are all joined to each other.

See Dibbelt, Strasser and Wagner, "Customizable Contraction Hierarchies" (2016).
"""

from dataclasses import dataclass

import numpy as np

from shareability.plumbing.jit import as_array, kernel
from shareability.routing.dissection import elimination_order
from shareability.streets.graph import StreetGraph
from shareability.vocabulary.arrays import Int32s, Int64s, Ints, Structs, UInt32s

UP, DOWN = 0, 1
TREE = np.dtype([("parent", np.int32), ("depth", np.uint32), ("end", np.int32)], align=True)


@dataclass(frozen=True)
class Hierarchy:
    """Arc `a` stands for two directed ways: `2 * a + UP` towards the root, and `2 * a + DOWN`."""

    node_of: Int32s  # by position in the graph
    tree: Structs  # TREE, by node
    height: int
    first_arc: UInt32s  # by node, and one more
    arc_depth: UInt32s  # of the upper end
    first_below: UInt32s  # by node, into `below`
    below: UInt32s  # the arcs, grouped by their upper ends
    below_first: UInt32s  # for each of those, the first arc of its lower end
    street_way: Int64s


def build_hierarchy(graph: StreetGraph) -> Hierarchy:
    count = graph.node_count
    ends = np.unique(_keys(graph.source, graph.target, count))
    low, high = (as_array(end, np.int32) for end in np.divmod(ends, count))
    step = np.empty(count, np.int32)
    step[elimination_order(graph.lat, graph.lon, low, high)] = np.arange(count - 1, -1, -1)

    tree, number = np.zeros(count, TREE), np.zeros(count, np.int32)
    parent, scratch = np.full(count, -1, np.int32), np.full(count, -1, np.int32)
    _find_parents(*_upper_and_lower(step[low], step[high]), parent, scratch)
    _number_in_preorder(parent, np.ones(count, np.int32), number, tree)
    node_of = number[step]

    first_arc, upper = _fill_in(*_upper_and_lower(node_of[low], node_of[high]), tree)
    lower = np.repeat(np.arange(count, dtype=np.int32), np.diff(first_arc))
    below = np.argsort(upper, kind="stable")
    source, target = node_of[graph.source], node_of[graph.target]
    street_arc = np.searchsorted(_keys(lower, upper, count), _keys(source, target, count))
    return Hierarchy(
        node_of=node_of,
        tree=tree,
        height=int(tree["depth"].max()) + 1,
        first_arc=first_arc,
        arc_depth=tree["depth"][upper],
        first_below=_offsets(np.bincount(upper, minlength=count)),
        below=below.astype(np.uint32),
        below_first=first_arc[lower[below]],
        street_way=2 * street_arc + (source < target),
    )


def _keys(one: Int32s, other: Int32s, count: int) -> Int64s:
    """Undirected pairs as numbers that sort by the larger member, then the smaller."""
    return np.asarray(np.maximum(one, other).astype(np.int64) * count + np.minimum(one, other))


def _offsets(counts: Ints) -> UInt32s:
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.uint32)


def _upper_and_lower(one: Int32s, other: Int32s) -> tuple[Int32s, Int32s]:
    """The ends of the streets, in order of the upper (smaller) end."""
    upper, lower = np.minimum(one, other), np.maximum(one, other)
    order = np.argsort(upper, kind="stable")
    return upper[order], lower[order]


def _fill_in(upper: Int32s, lower: Int32s, tree: Structs) -> tuple[UInt32s, Int32s]:
    """Each node's first arc and each arc's upper end: one pass to count, and one to write."""
    counts = np.zeros(len(tree), np.uint32)
    _trace_arcs(upper, lower, tree, np.full(len(tree), -1, np.int32), counts, np.empty(0, np.int32))
    first_arc = _offsets(counts)
    heads = np.empty(first_arc[-1], np.int32)
    _trace_arcs(upper, lower, tree, np.full(len(tree), -1, np.int32), first_arc.copy(), heads)
    return first_arc, heads


@kernel
def _find_parents(upper: Int32s, lower: Int32s, parent: Int32s, root: Int32s) -> None:
    """Liu's elimination tree, where the highest number is eliminated first."""
    for street in range(len(upper) - 1, -1, -1):
        top, node = upper[street], lower[street]
        while node != top and node >= 0:
            following = root[node]
            root[node] = top
            if following < 0:
                parent[node] = top
            node = following


@kernel
def _number_in_preorder(parent: Int32s, size: Int32s, number: Int32s, tree: Structs) -> None:
    for node in range(len(parent) - 1, 0, -1):
        size[parent[node]] += size[node]
    tree[0].parent, tree[0].end = -1, len(parent)
    size[0] = 1  # From here on, the part of a numbered node's subtree that is taken.
    for node in range(1, len(parent)):
        above = parent[node]
        number[node] = number[above] + size[above]
        entry = tree[number[node]]
        entry.parent = number[above]
        entry.depth = tree[number[above]].depth + 1
        entry.end = number[node] + size[node]
        size[above] += size[node]
        size[node] = 1


@kernel
def _trace_arcs(
    upper: Int32s, lower: Int32s, tree: Structs, seen: Int32s, cursor: UInt32s, heads: Int32s
) -> None:
    """A street gives an arc to its upper end from every node on the tree path up to it."""
    for street in range(len(upper)):
        top, node = upper[street], lower[street]
        while node != top and seen[node] != top:
            seen[node] = top
            if len(heads):
                heads[cursor[node]] = top
            cursor[node] += 1
            node = tree[node].parent
