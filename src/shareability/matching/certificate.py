"""Proofs of optimality, and their checker. Nothing here relies on the solvers.

Give each node a dual y >= 0 and each of some node sets a dual z >= 0. An edge is covered if its two
nodes' y, plus the z of every set that holds both, reach its weight. A matching uses each node at most
once, and at most floor(size / 2) edges inside a set. So if every edge is covered, no matching outweighs

    sum(y) + sum(z * floor(size / 2)).

Edmonds (1965) showed that some such bound equals the optimum.
"""

from dataclasses import dataclass
from operator import mul

import numpy as np
from numpy.typing import ArrayLike

from shareability.matching.edges import Edges, checked_edges
from shareability.plumbing.jit import helper, lean_kernel
from shareability.vocabulary.arrays import Int32s, Int64s, Ints, Structs, UInt32s
from shareability.vocabulary.errors import ProofError

_MAX_DUAL = 2**60
_ANCESTRY = np.dtype([("total", "i8"), ("parent", "i4"), ("jump", "i4"), ("depth", "i4"), ("size", "i4")])


@dataclass(frozen=True, eq=False)
class Certificate:
    """Duals for the nodes and for a family of nested sets, doubled to make them integers."""

    dual_2x: Int64s  # For each node, twice its y.
    innermost_set: Int64s  # For each node, the smallest set that holds it, or -1.
    set_parent: Int64s  # For each set, the next larger set that holds it, or -1. Parents come first.
    set_dual_2x: Int64s  # For each set, twice its z.


@dataclass(frozen=True, eq=False)
class Matching:
    """An optimal matching with its proof.

    Attributes:
        mate: For each node, its partner, or -1.
        edges: The positions of the chosen edges in the input, ascending.
        value: Their total weight, or for a cardinality matching their number.
        upper_bound: What the certificate proves that no matching exceeds.
    """

    mate: Int32s
    edges: Int64s
    value: int
    upper_bound: int
    certificate: Certificate

    @property
    def dual_2x(self) -> Int64s:
        """Twice each node's own dual, without the duals of the sets around it."""
        return self.certificate.dual_2x


def check_matching(n: int, u: ArrayLike, v: ArrayLike, weight: ArrayLike | None, matching: Matching) -> None:
    """Raise `ProofError` unless `matching` is a matching of this graph that its certificate proves best.

    Pass `weight=None` for a cardinality matching. Takes one pass over the edges.
    """
    graph = checked_edges(n, u, v, weight)
    value = matching_value(graph, matching.mate, matching.edges)
    cover = Cover(graph.n, matching.certificate)
    if len(missed := cover.uncovered(graph)):
        edge = missed[0]
        raise ProofError(
            f"The certificate does not cover edge {edge}, between nodes {graph.u[edge]} and {graph.v[edge]}."
        )
    if matching.value != value:
        raise ProofError(f"The matching claims a value of {matching.value}, but its edges give {value}.")
    if matching.upper_bound != cover.bound():
        raise ProofError(
            f"The matching claims a bound of {matching.upper_bound}, but its duals give {cover.bound()}."
        )
    _require_no_gap(value, matching.upper_bound)


def proved_matching(graph: Edges, mate: Int32s, edges: Int64s, cover: "Cover") -> Matching:
    """The result of a solve, once `cover` has been found to leave no edge of `graph` uncovered."""
    value, bound = matching_value(graph, mate, edges), cover.bound()
    _require_no_gap(value, bound)
    return Matching(mate, edges, value, bound, cover.certificate)


def matching_value(graph: Edges, mate: Int32s, edges: Int64s) -> int:
    """The weight of `edges`, which must share no node and agree with `mate`."""
    edges = _within("edges", edges, 0, len(graph.u) - 1)
    partner = np.empty(graph.n, np.int32)
    if not _pair_up(graph.u, graph.v, edges, partner):
        raise ProofError("Two of the chosen edges share a node.")
    if not np.array_equal(partner, mate):
        raise ProofError("The mates are not those of the chosen edges.")
    return len(edges) if graph.weight is None else _exact_sum(graph.weight[edges])


class Cover:
    """A certificate found to be well formed, and indexed for testing edges against it."""

    def __init__(self, n: int, certificate: Certificate) -> None:
        sets = len(certificate.set_parent)
        self.certificate = certificate
        self._dual = _within("dual_2x", certificate.dual_2x, 0, _MAX_DUAL, n)
        self._innermost = _within("innermost_set", certificate.innermost_set, -1, sets - 1, n)
        self._set_dual = _within("set_dual_2x", certificate.set_dual_2x, 0, _MAX_DUAL, sets)
        parent = _within("set_parent", certificate.set_parent, -1, sets - 1)
        self._sets = np.zeros(sets + 1, _ANCESTRY)  # The last entry, at -1, stands for no set.
        failed = _trace_ancestry(self._innermost, parent, self._set_dual, self._sets)
        if failed < sets and parent[failed] >= failed:
            raise ProofError("The certificate has a set that does not come after its parent.")
        if failed < sets:
            raise ProofError("The certificate's nested duals are too large to add up.")

    def uncovered(self, graph: Edges) -> Int32s:
        """The positions of the edges that weigh more than their duals."""
        found = np.empty(len(graph.u), np.int32)
        duals = self._dual, self._innermost, self._sets
        if graph.weight is None:
            count = _find_uncovered_units(graph.u, graph.v, *duals, np.empty(graph.n, np.int32), found)
        else:
            count = _find_uncovered(graph.u, graph.v, graph.weight, *duals, found)
        return found[:count].copy()

    def bound(self) -> int:
        """The most that a matching of covered edges can weigh."""
        pairs = self._sets["size"][:-1] >> 1
        return (_exact_sum(self._dual) + int(sum(map(mul, self._set_dual.tolist(), pairs.tolist())))) // 2


def _require_no_gap(value: int, bound: int) -> None:
    if value != bound:
        raise ProofError(f"The matching is not proved best: its value is {value} and the bound is {bound}.")


def _within(name: str, values: Ints, low: int, high: int, length: int | None = None) -> Int64s:
    values = np.asarray(values)
    if values.ndim != 1 or length not in (None, len(values)):
        raise ProofError(f"The matching's {name} has the wrong shape, {values.shape}.")
    if values.dtype.kind in "iu" or not len(values):
        whole = values.astype(np.int64)  # An unsigned number that does not fit comes out negative.
        if _all_within(whole, 0 if values.dtype.kind == "u" else low, high):
            return whole
    raise ProofError(f"The matching's {name} must hold integers from {low} to {high}.")


def _exact_sum(values: Ints) -> int:
    """Adds the high and the low halves apart, as the total may not fit 64 bits."""
    high, low = _sum_halves(values.astype(np.int64))
    return (high << 32) + low


@lean_kernel
def _all_within(values: Int64s, low: int, high: int) -> bool:
    within = True
    for index in range(len(values)):
        within &= (low <= values[index]) & (values[index] <= high)
    return within


@lean_kernel
def _sum_halves(values: Int64s) -> tuple[int, int]:
    high = low = 0
    for index in range(len(values)):
        high, low = high + (values[index] >> 32), low + (values[index] & 0xFFFFFFFF)
    return high, low


@lean_kernel
def _pair_up(u: UInt32s, v: UInt32s, edges: Int64s, partner: Int32s) -> bool:
    """Give each node its partner by `edges`, or -1. False if a node has two."""
    for node in range(len(partner)):
        partner[node] = -1
    for index in range(len(edges)):
        a, b = u[edges[index]], v[edges[index]]
        if partner[a] >= 0 or partner[b] >= 0:
            return False
        partner[a], partner[b] = b, a
    return True


@lean_kernel
def _trace_ancestry(innermost: Int64s, parent: Int64s, set_dual: Int64s, sets: Structs) -> int:
    """Give each set its size, its depth, the total dual of it and all around it, and a jump pointer.

    The jumps have skew-binary lengths (Myers, 1983), which reach any ancestor in O(log depth) steps.
    Returns the first set that is out of order or whose total is too large, or else the number of sets.
    """
    sets[-1].parent = sets[-1].jump = -1
    for index in range(len(parent)):
        this, above = sets[index], sets[parent[index]]
        this.parent, this.depth, this.total = parent[index], above.depth + 1, above.total + set_dual[index]
        if parent[index] >= index or this.total > _MAX_DUAL:
            return index
        landing = sets[above.jump]
        equal_jumps = above.depth - landing.depth == landing.depth - sets[landing.jump].depth
        this.jump = landing.jump if equal_jumps else this.parent
    for node in range(len(innermost)):
        sets[innermost[node]].size += 1
    for index in range(len(parent) - 1, -1, -1):
        sets[parent[index]].size += sets[index].size
    return len(parent)


@helper
def _smallest_common_set(sets: Structs, a: int, b: int) -> int:
    if sets[a].depth < sets[b].depth:
        a, b = b, a
    while sets[a].depth > sets[b].depth:
        a = sets[a].jump if sets[sets[a].jump].depth >= sets[b].depth else sets[a].parent
    while a != b:
        if sets[a].jump == sets[b].jump:
            a, b = sets[a].parent, sets[b].parent
        else:
            a, b = sets[a].jump, sets[b].jump
    return a


@lean_kernel
def _find_uncovered(
    u: UInt32s, v: UInt32s, weight: Ints, dual: Int64s, innermost: Int64s, sets: Structs, found: Int32s
) -> int:
    count = 0
    for edge in range(len(u)):
        excess = 2 * weight[edge] - dual[u[edge]] - dual[v[edge]]
        a, b = innermost[u[edge]], innermost[v[edge]]
        # The first test has no branch inside it, and passes nearly every edge.
        if excess > sets[a].total * (a == b) and excess > sets[_smallest_common_set(sets, a, b)].total:
            found[count] = edge
            count += 1
    return count


@lean_kernel
def _find_uncovered_units(
    u: UInt32s, v: UInt32s, dual: Int64s, innermost: Int64s, sets: Structs, mark: Int32s, found: Int32s
) -> int:
    """`_find_uncovered` where each edge weighs 1, so that a mark on each node settles nearly every edge.

    A node whose dual covers its edges is marked -1. Nodes share any other mark only if a set covers the
    edges between them.
    """
    for node in range(len(mark)):
        in_full_set = sets[innermost[node]].total >= 2 and innermost[node] < len(mark)
        mark[node] = -1 if dual[node] >= 2 else innermost[node] if in_full_set else len(mark) + node
    count = 0
    for edge in range(len(u)):
        a, b = u[edge], v[edge]
        if mark[a] != mark[b] and (mark[a] | mark[b]) >= 0:
            around = sets[_smallest_common_set(sets, innermost[a], innermost[b])].total
            found[count] = edge
            count += dual[a] + dual[b] + around < 2
    return count
