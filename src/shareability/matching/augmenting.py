"""Edmonds' search for augmenting paths, with Gabow's labels (1976), for graphs without weights.

A search grows one alternating tree breadth first, with its blossoms as disjoint sets. If it finds no
augmenting path, no later path can enter its tree, so its labels stay. At the end the inner nodes are a
Tutte-Berge set: without them the graph falls into the odd outer blossoms and a perfectly matched rest.
"""

import numpy as np

from shareability.matching.certificate import Certificate
from shareability.matching.core import count_degrees
from shareability.matching.edges import MAX_EDGES, Edges
from shareability.plumbing.jit import helper, kernel, lean_kernel
from shareability.vocabulary.arrays import Int32s, Int64s, Structs, UInt32s

_NONE = -1
_UNLABELLED, _OUTER, _INNER = 0, 1, 2
_GROWTH_PER_SHRINK = 16
_NODE = np.dtype(
    [
        ("mate", "i4"),
        ("label", "i4"),
        ("exit", "i4"),  # A neighbour that was unmatched before the searches, or NONE.
        ("base", "u4"),  # Leads, perhaps in several steps, to the base of an outer node's blossom.
        ("source", "u4"),  # The outer node that reached this inner node.
        ("near", "i4"),  # For a node that a blossom made outer, the two ends of the edge that closed it.
        ("far", "i4"),
        ("visit", "i4"),  # The last walk towards the root that came by.
    ],
    align=True,
)


def maximise(graph: Edges, mate: Int32s) -> Certificate:
    """Enlarge `mate` to a maximum matching of `graph`, and return its proof."""
    return Certificate(*_maximise(graph.u, graph.v, mate))


@kernel
def _maximise(u: UInt32s, v: UInt32s, mate: Int32s) -> tuple[Int64s, Int64s, Int64s, Int64s]:
    n = len(mate)
    first, heads = np.zeros(n + 2, np.uint32), np.empty(2 * len(u), np.uint32)
    _fill_neighbours(u, v, first, heads)
    for degree in (1, 3, MAX_EDGES):
        _match_greedily(first, heads, mate, degree)
    nodes = np.empty(n, _NODE)
    _search_all(first, heads, mate, nodes, np.empty(n, np.uint32), np.empty((n + 1, 2), np.int32))
    dual, innermost = np.zeros(n, np.int64), np.full(n, _NONE, np.int64)
    sets = _read_sets(nodes, dual, innermost)
    return dual, innermost, np.full(sets, _NONE, np.int64), np.full(sets, 2, np.int64)


@lean_kernel
def _fill_neighbours(u: UInt32s, v: UInt32s, first: UInt32s, heads: UInt32s) -> None:
    """List node i's neighbours in `heads[first[i]:first[i + 1]]`."""
    count_degrees(u, v, first[2:])
    for node in range(2, len(first)):
        first[node] += first[node - 1]
    cursor = first[1:]
    for edge in range(len(u)):
        a, b = u[edge], v[edge]
        at_a, at_b = cursor[a], cursor[b]
        cursor[a], cursor[b] = at_a + 1, at_b + 1
        heads[at_a], heads[at_b] = b, a


@lean_kernel
def _match_greedily(first: UInt32s, heads: UInt32s, mate: Int32s, most_neighbours: int) -> None:
    """Match each node with so few neighbours to the unmatched one that has the fewest itself."""
    for node in range(len(mate)):
        if (first[node + 1] - first[node] > most_neighbours) | (mate[node] != _NONE):
            continue
        best = taken = 1 << 62  # One key of taken, degree and node finds the best without a branch.
        for arc in range(first[node], first[node + 1]):
            other = heads[arc]
            degree = np.int64(first[other + 1] - first[other])
            best = min(best, (mate[other] != _NONE) * taken | degree << 31 | other)
        if best < taken:
            partner = best & ((1 << 31) - 1)
            mate[node], mate[partner] = partner, node


@lean_kernel
def _search_all(
    first: UInt32s, heads: UInt32s, mate: Int32s, nodes: Structs, queue: UInt32s, stack: Int32s
) -> None:
    for node in range(len(nodes)):
        nodes[node].mate, nodes[node].label, nodes[node].exit = mate[node], _UNLABELLED, _NONE
    for root in range(len(nodes)):
        if mate[root] == _NONE:
            for arc in range(first[root], first[root + 1]):
                nodes[heads[arc]].exit = root
    for root in range(len(nodes)):
        if nodes[root].mate == _NONE:
            _search(first, heads, nodes, queue, stack, root)
    for node in range(len(nodes)):
        mate[node] = nodes[node].mate


@helper
def _search(first: UInt32s, heads: UInt32s, nodes: Structs, queue: UInt32s, stack: Int32s, root: int) -> None:
    """Augment from `root` if that is possible. `queue` holds the tree's outer nodes.

    Most paths need no blossom, so shrinking lags far behind growth. It does not wait for growth to end,
    or a tree could cross the graph while a blossom near its root holds a short path.
    """
    _make_outer(nodes, root)
    queue[0], length, grown, shrunk = root, 1, 0, 0
    while shrunk < length:
        if grown == length or grown > _GROWTH_PER_SHRINK * (shrunk + 8):
            length = _shrink_around(first, heads, nodes, queue, length, queue[shrunk])
            shrunk += 1
            continue
        length, outer, unmatched = _grow_around(first, heads, nodes, queue, length, queue[grown])
        grown += 1
        if unmatched != _NONE:
            _unlabel(nodes, queue, length)
            _augment(nodes, stack, outer, unmatched)
            return


@helper
def _grow_around(
    first: UInt32s, heads: UInt32s, nodes: Structs, queue: UInt32s, length: int, node: int
) -> tuple[int, int, int]:
    """Label an outer node's neighbours. Returns the new length, and the last edge of a path or NONE twice."""
    for arc in range(first[node], first[node + 1]):
        reached = nodes[heads[arc]]
        if reached.label != _UNLABELLED:
            continue
        if reached.mate == _NONE:
            return length, int(np.int64(node)), int(np.int64(heads[arc]))
        reached.label, reached.source = _INNER, node
        outer = queue[np.uint64(length)] = np.uint32(reached.mate)
        _make_outer(nodes, outer)
        length += 1
        beyond = nodes[outer].exit
        if beyond != _NONE and nodes[beyond].mate == _NONE and nodes[beyond].label == _UNLABELLED:
            return length, int(np.int64(reached.mate)), int(np.int64(beyond))
    return length, _NONE, _NONE


@helper
def _shrink_around(
    first: UInt32s, heads: UInt32s, nodes: Structs, queue: UInt32s, length: int, node: int
) -> int:
    """Shrink the cycles that an outer node's edges close. Returns the new length."""
    base = _base_of(nodes, node)
    for arc in range(first[node], first[node + 1]):
        other = heads[arc]
        if (nodes[other].label == _OUTER) & (nodes[other].base != base) and _base_of(nodes, other) != base:
            length = _shrink(nodes, queue, length, node, other)
            base = _base_of(nodes, node)
    return length


@helper
def _make_outer(nodes: Structs, node: int | np.uint32) -> None:
    record = nodes[node]
    record.label, record.base, record.near, record.visit = _OUTER, node, _NONE, _NONE


@helper
def _unlabel(nodes: Structs, queue: UInt32s, length: int) -> None:
    """Clear a tree: the outer nodes in `queue`, and their mates."""
    for index in range(length):
        record = nodes[queue[index]]
        record.label = _UNLABELLED
        if record.mate != _NONE:
            nodes[record.mate].label = _UNLABELLED


@helper
def _base_of(nodes: Structs, node: int) -> int:
    at = np.uint32(node)
    while nodes[at].base != at:
        nodes[at].base = nodes[nodes[at].base].base
        at = nodes[at].base
    return int(np.int64(at))


@helper
def _shrink(nodes: Structs, queue: UInt32s, length: int, a: int, b: int) -> int:
    """Make the cycle that an edge closes one blossom, and queue its inner nodes. Returns the new length."""
    # Each shrink lengthens the queue, so the length is a new mark for this walk.
    apex = _common_base(nodes, _base_of(nodes, a), _base_of(nodes, b), length)
    for _ in range(2):
        base = _base_of(nodes, a)
        while base != apex:
            inner = nodes[nodes[base].mate]
            queue[length] = nodes[base].mate
            length += 1
            inner.label, inner.near, inner.far = _OUTER, a, b
            inner.base = nodes[base].base = apex
            base = _base_of(nodes, inner.source)
        a, b = b, a
    return length


@helper
def _common_base(nodes: Structs, a: int, b: int, visit: int) -> int:
    """Climb from two bases in turn, until one comes to where the other has been."""
    while True:
        if a != _NONE:
            record = nodes[a]
            if record.visit == visit:
                return a
            record.visit = visit
            a = _NONE if record.mate == _NONE else _base_of(nodes, nodes[record.mate].source)
        a, b = b, a


@helper
def _augment(nodes: Structs, stack: Int32s, outer: int, unmatched: int) -> None:
    """Match the two nodes, and rematch the even path from `outer` to the root.

    Each task gives a node a new mate and goes on from its old one, unless that is rematched already.
    """
    nodes[unmatched].mate = outer
    stack[0, 0], stack[0, 1], height = outer, unmatched, 1
    while height:
        height -= 1
        node = stack[height, 0]
        record = nodes[node]
        left, record.mate = record.mate, stack[height, 1]
        if left == _NONE or nodes[left].mate != node:
            continue
        if record.near == _NONE:
            nodes[left].mate = nodes[left].source
            stack[height, 0], stack[height, 1] = nodes[left].source, left
            height += 1
        else:
            stack[height, 0], stack[height, 1] = record.far, record.near
            stack[height + 1, 0], stack[height + 1, 1] = record.near, record.far
            height += 2


@lean_kernel
def _read_sets(nodes: Structs, dual_2x: Int64s, innermost: Int64s) -> int:
    """Give inner nodes a dual of 1. Set 0 is the unlabelled nodes, and each blossom is one more."""
    sets = 1
    for node in range(len(nodes)):
        if nodes[node].label == _INNER:
            dual_2x[node] = 2
        elif nodes[node].label == _UNLABELLED:
            innermost[node] = 0
        elif _base_of(nodes, node) != node:
            base = _base_of(nodes, node)
            if innermost[base] == _NONE:
                innermost[base] = sets
                sets += 1
            innermost[node] = innermost[base]
    return sets
