"""Making one blossom of a cycle of blossoms, and taking it apart again. Both need them unlabelled."""

from shareability.matching.state import NONE, State, leader_of, match
from shareability.plumbing.jit import helper
from shareability.vocabulary.arrays import Struct


@helper
def link_siblings(state: State, near: int, far: int) -> None:
    """On a cycle about to be merged, let the blossom of `far` follow that of `near`."""
    blossom = state.blossoms[state.nodes[leader_of(state, near)].blossom]
    blossom.sibling = state.nodes[leader_of(state, far)].blossom
    blossom.near, blossom.far = near, far


@helper
def merge(state: State, apex: int) -> int:
    """Merge the linked cycle through the leader `apex`, whose base and mate it keeps. Returns its leader."""
    first = state.nodes[apex].blossom
    leader = _leader_of_largest(state, first)
    index = _new_blossom(state)
    merged = state.blossoms[index]
    merged.dual, merged.leader, merged.size, merged.child = 0, leader, 0, first
    merged.first_node = state.blossoms[first].first_node
    child = state.blossoms[first]
    while True:
        if child.leader != leader:
            _move_nodes(state, child, leader, state.nodes[child.leader].shift - state.nodes[leader].shift)
        merged.size += child.size
        if child.sibling == first:
            break
        state.nodes[child.last_node].next_node = state.blossoms[child.sibling].first_node
        child = state.blossoms[child.sibling]
    merged.last_node = child.last_node
    record = state.nodes[leader]
    record.blossom, record.base, record.mate = index, state.nodes[apex].base, state.nodes[apex].mate
    return leader


@helper
def split(state: State, leader: int) -> int:
    """Replace a blossom by its children, matched in pairs but for the base's. Returns that child.

    The blossom's dual is dropped. The children keep their links, so the cycle can still be walked.
    """
    record = state.nodes[leader]
    index, base, mate = record.blossom, record.base, record.mate
    child = first = state.blossoms[index].child
    while True:
        part = state.blossoms[child]
        if part.leader != leader:
            _move_nodes(state, part, part.leader, record.shift)
            state.nodes[part.leader].shift = 0
        state.nodes[part.leader].blossom = child
        child = part.sibling
        if child == first:
            break
    state.blossoms[index].sibling, state.clock.spare_blossom = state.clock.spare_blossom, index
    of_base = state.nodes[state.nodes[base].leader]
    of_base.base, of_base.mate = base, mate
    child = state.blossoms[of_base.blossom].sibling
    while child != of_base.blossom:
        part = state.blossoms[child]
        match(state, part.near, part.far)
        child = state.blossoms[part.sibling].sibling
    return int(child)


@helper
def _leader_of_largest(state: State, first: int) -> int:
    largest, child = first, state.blossoms[first].sibling
    while child != first:
        if state.blossoms[child].size > state.blossoms[largest].size:
            largest = child
        child = state.blossoms[child].sibling
    return int(state.blossoms[largest].leader)


@helper
def _new_blossom(state: State) -> int:
    index = state.clock.spare_blossom
    if index == NONE:
        index = state.clock.fresh_blossom
        state.clock.fresh_blossom += 1
    else:
        state.clock.spare_blossom = state.blossoms[index].sibling
    return int(index)


@helper
def _move_nodes(state: State, blossom: Struct, leader: int, shift: int) -> None:
    node = blossom.first_node
    for _ in range(blossom.size):
        record = state.nodes[node]
        record.leader = leader
        record.dual += shift
        node = record.next_node
