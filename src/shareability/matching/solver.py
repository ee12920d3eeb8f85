"""The weighted solver on a set of edges that may grow: start, take in more edges, and read the result."""

import numpy as np

from shareability.matching.blossoms import split
from shareability.matching.certificate import Certificate
from shareability.matching.edges import Edges
from shareability.matching.search import settle
from shareability.matching.state import (
    ARC,
    BLOSSOM,
    BUCKETS,
    CLOCK,
    NEVER,
    NODE,
    NONE,
    State,
    blossom_dual,
    is_single,
    leader_of,
    match,
    node_dual,
    raise_duals,
)
from shareability.plumbing.jit import helper, lean_kernel
from shareability.vocabulary.arrays import Int32s, Int64s, Ints, Structs, UInt32s


class WeightedSolver:
    """Keeps a matching optimal, with its duals, on the edges given so far."""

    def __init__(self, core: Edges, price_2x: Int64s, patience: int) -> None:
        """Solve `core`. The nearer the prices are to the optimal duals, the less there is to do."""
        n = self._n = core.n
        self._patience = patience
        nodes, blossoms = np.zeros(n + BUCKETS, NODE), np.zeros(n + n // 2, BLOSSOM)
        self._state = State(nodes, blossoms, _lay_arcs(core, nodes), np.zeros(1, CLOCK)[0])
        _start(self._state, price_2x)
        settle(self._state, patience)

    def extend(self, core: Edges, added: Edges) -> None:
        """Solve `core`, which is the previous edges and `added`, from the previous solution."""
        self._state = self._state._replace(arcs=_lay_arcs(core, self._state.nodes))
        _cover_edges(self._state, added.u, added.v, np.array(added.weight, np.int64))
        settle(self._state, self._patience)

    def certificate(self) -> Certificate:
        n = self._n
        dual, innermost = np.empty(n, np.int64), np.empty(n, np.int64)
        parent, set_dual = np.empty(n // 2, np.int64), np.empty(n // 2, np.int64)
        sets = _read_duals(self._state, dual, innermost, parent, set_dual, np.empty((n, 2), np.int64))
        return Certificate(dual, innermost, parent[:sets].copy(), set_dual[:sets].copy())

    def finish(self) -> Int32s:
        """Each node's mate. This takes the blossoms apart, so it is the last call."""
        mate = np.empty(self._n, np.int32)
        _read_mates(self._state, mate)
        return mate


def _lay_arcs(core: Edges, nodes: Structs) -> Structs:
    arcs = np.empty(2 * len(core.u), ARC)
    _fill_arcs(core.u, core.v, core.weights(), np.zeros(core.n, np.uint32), nodes, arcs)
    return arcs


@lean_kernel
def _fill_arcs(u: UInt32s, v: UInt32s, weight: Ints, place: UInt32s, nodes: Structs, arcs: Structs) -> None:
    """Group the arcs by tail. Edges that weigh nothing are left out, so that none is ever matched."""
    for edge in range(len(u)):
        if weight[edge] > 0:
            place[u[edge]] += 1
            place[v[edge]] += 1
    total = 0
    for node in range(len(place)):
        nodes[node].first_arc, nodes[node].end_arc = total, total + place[node]
        place[node], total = total, total + place[node]
    for edge in range(len(u)):
        if weight[edge] <= 0:
            continue
        a, b = u[edge], v[edge]
        forward, backward = arcs[place[a]], arcs[place[b]]
        forward.head, backward.head = b, a
        forward.weight_2x = backward.weight_2x = 2 * weight[edge]
        place[a] += 1
        place[b] += 1


@lean_kernel
def _start(state: State, price_2x: Int64s) -> None:
    """Make each node a blossom, turn the prices into duals that cover every arc, and match greedily."""
    n = len(price_2x)
    state.clock.horizon, state.clock.spare_blossom, state.clock.fresh_blossom = NEVER, NONE, n
    for head in range(n, n + BUCKETS):
        state.nodes[head].previous_alarm = state.nodes[head].next_alarm = head
    for node in range(n):
        record, blossom = state.nodes[node], state.blossoms[node]
        record.dual, record.alarm, record.mate = price_2x[node], NEVER, NONE
        record.leader = record.base = record.blossom = node
        blossom.leader = blossom.first_node = blossom.last_node = node
        blossom.size = 1
    for node in range(n):
        _set_least_dual(state, node)
    for node in range(n):
        if state.nodes[node].mate == NONE:
            partner = _set_least_dual(state, node)
            if partner != NONE:
                match(state, node, partner)


@helper
def _set_least_dual(state: State, node: int) -> int:
    """Give a node the least dual that covers its arcs. Returns a free partner on a tight arc, or NONE."""
    record = state.nodes[node]
    best = 0
    partner = NONE
    for index in range(record.first_arc, record.end_arc):
        arc = state.arcs[index]
        other = state.nodes[arc.head]
        rank = 2 * (arc.weight_2x - other.dual) + (other.mate == NONE)
        if rank > best:
            best, partner = rank, arc.head
    record.dual = best // 2
    return partner if best % 2 else NONE


@lean_kernel
def _cover_edges(state: State, u: UInt32s, v: UInt32s, weight: Ints) -> None:
    """Raise duals until the new edges are covered, undoing as little of the solution as that allows."""
    for edge in range(len(u)):
        a, b = u[edge], v[edge]
        while True:
            excess = 2 * weight[edge] - node_dual(state, a) - node_dual(state, b)
            if excess <= 0:
                break
            of_a, of_b = leader_of(state, a), leader_of(state, b)
            leader = of_a if _disturbance(state, of_a) <= _disturbance(state, of_b) else of_b
            if is_single(state, leader):
                amount = excess
            elif of_a == of_b:
                amount = blossom_dual(state, leader) // 2
            else:
                amount = min(excess, blossom_dual(state, leader) // 2)
            if amount:
                _unmatch(state, leader)
                raise_duals(state, leader, amount)
            else:
                split(state, leader)


@helper
def _disturbance(state: State, leader: int) -> int:
    record = state.nodes[leader]
    return int(2 * state.blossoms[record.blossom].size + (record.mate != NONE))


@helper
def _unmatch(state: State, leader: int) -> None:
    record = state.nodes[leader]
    if record.mate != NONE:
        state.nodes[state.nodes[record.mate].leader].mate = NONE
        record.mate = NONE


@lean_kernel
def _read_duals(
    state: State, dual: Int64s, innermost: Int64s, parent: Int64s, set_dual: Int64s, stack: Int64s
) -> int:
    """Fill a certificate's arrays, with a set for each blossom that has a dual. Returns how many."""
    n, sets = len(dual), 0
    for node in range(n):
        dual[node] = node_dual(state, node)
        if leader_of(state, node) != node:
            continue
        stack[0, 0], stack[0, 1], height = state.nodes[node].blossom, NONE, 1
        while height:
            height -= 1
            index, around = stack[height, 0], stack[height, 1]
            if index < n:
                innermost[index] = around
                continue
            blossom = state.blossoms[index]
            if blossom.dual:
                parent[sets], set_dual[sets] = around, blossom.dual
                around, sets = sets, sets + 1
            child = blossom.child
            while True:
                stack[height, 0], stack[height, 1] = child, around
                height += 1
                child = state.blossoms[child].sibling
                if child == blossom.child:
                    break
    return sets


@lean_kernel
def _read_mates(state: State, mate: Int32s) -> None:
    for node in range(len(mate)):
        while not is_single(state, leader_of(state, node)):
            split(state, leader_of(state, node))
        mate[node] = state.nodes[node].mate
