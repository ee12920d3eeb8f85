"""The steps that change alternating trees: plant, grow, shrink, expand, flip and fell."""

from shareability.matching.alarms import set_alarm, wake_blossom
from shareability.matching.blossoms import link_siblings, merge, split
from shareability.matching.state import (
    INNER,
    NONE,
    OUTER,
    UNLABELLED,
    State,
    blossom_dual,
    is_single,
    leader_of,
    match,
    raise_duals,
)
from shareability.plumbing.jit import helper


@helper
def plant(state: State, root: int) -> None:
    """Start a tree at an unsettled node."""
    state.nodes[root].first_member = NONE
    state.clock.trees += 1
    _add_outer(state, leader_of(state, root), root)


@helper
def use_tight_edge(state: State, outer: int, other: int) -> bool:
    """Act on a tight edge from an outer node to one that is not inner. True if that ended its tree."""
    root = state.nodes[leader_of(state, outer)].root
    reached = state.nodes[leader_of(state, other)]
    if reached.label == UNLABELLED and reached.mate != NONE:
        _add_inner(state, other, outer, root)
        _add_outer(state, leader_of(state, reached.mate), root)
        return False
    if reached.label == OUTER and reached.root == root:
        _shrink(state, outer, other, root)
        return False
    other_root = reached.root if reached.label == OUTER else NONE
    if other_root != NONE:
        _flip_path(state, other)
    _flip_path(state, outer)
    match(state, outer, other)
    if other_root != NONE:
        fell(state, other_root)
    fell(state, root)
    return True


@helper
def leave_unmatched(state: State, outer: int) -> None:
    """End a tree at an outer node whose dual has run out: the root is matched in its place."""
    record = state.nodes[leader_of(state, outer)]
    _flip_path(state, outer)
    record.base, record.mate = outer, NONE
    fell(state, record.root)


@helper
def expand(state: State, leader: int) -> None:
    """Split an inner blossom whose dual has run out. The even path from entry to base stays in the tree."""
    record = state.nodes[leader]
    root, entry, source = record.root, record.entry, record.source
    _leave_tree(state, leader)
    base_child = split(state, leader)
    _add_inner(state, entry, source, root)
    entry_child = state.nodes[leader_of(state, entry)].blossom
    if entry_child != base_child:
        forward = state.nodes[leader_of(state, entry)].mate == state.blossoms[entry_child].far
        _label_path(state, entry_child, base_child, forward, root)
    child = state.blossoms[base_child].sibling
    while child != base_child:
        part = state.blossoms[child]
        if state.nodes[part.leader].label == UNLABELLED:
            wake_blossom(state, part.leader)
        child = part.sibling


@helper
def fell(state: State, root: int) -> None:
    """Unlabel a tree. Blossoms left without a dual are split, lest ties pile them up into giants."""
    state.clock.trees -= 1
    while state.nodes[root].first_member != NONE:
        leader = state.nodes[root].first_member
        label = state.nodes[leader].label
        _leave_tree(state, leader)
        if not is_single(state, leader) and blossom_dual(state, leader) == 0:
            child = first = split(state, leader)
            while True:
                _join_tree(state, state.blossoms[child].leader, label, root)
                child = state.blossoms[child].sibling
                if child == first:
                    break
        elif label == INNER and state.clock.trees:
            wake_blossom(state, leader)


@helper
def _label_path(state: State, entry_child: int, base_child: int, forward: bool, root: int) -> None:
    """Label the cycle's children after the entry's, up to the base's, along or against the links."""
    child, end = (entry_child, base_child) if forward else (base_child, entry_child)
    while child != end:
        before = state.blossoms[child]
        middle = state.blossoms[before.sibling]
        _add_outer(state, middle.leader, root)
        entry, source = (middle.far, middle.near) if forward else (before.near, before.far)
        _add_inner(state, entry, source, root)
        child = middle.sibling


@helper
def _shrink(state: State, a: int, b: int, root: int) -> None:
    """Make an outer blossom of the cycle that the edge between `a` and `b` closes in their tree."""
    apex = _common_ancestor(state, leader_of(state, a), leader_of(state, b))
    link_siblings(state, a, b)
    for side in range(2):
        leader = leader_of(state, b if side else a)
        while leader != apex:
            record = state.nodes[leader]
            near, far = (record.entry, record.source) if side else (record.source, record.entry)
            link_siblings(state, near, far)
            if record.label == INNER:
                wake_blossom(state, leader)
            _leave_tree(state, leader)
            leader = leader_of(state, record.source)
    _leave_tree(state, apex)
    leader = merge(state, apex)
    record = state.nodes[leader]
    record.entry, record.source = record.base, record.mate
    _join_tree(state, leader, OUTER, root)


@helper
def _common_ancestor(state: State, a: int, b: int) -> int:
    """Climb from two leaders in turn, until one comes to where the other has been."""
    state.clock.visit += 1
    while True:
        if a != NONE:
            record = state.nodes[a]
            if record.visit == state.clock.visit:
                return a
            record.visit = state.clock.visit
            a = NONE if record.source == NONE else leader_of(state, record.source)
        a, b = b, a


@helper
def _flip_path(state: State, outer: int) -> None:
    """Swap matched and unmatched edges from an outer node up to the root. The caller rematches the node."""
    above = state.nodes[leader_of(state, outer)].source
    while above != NONE:
        inner = state.nodes[state.nodes[above].leader]
        match(state, inner.entry, inner.source)
        above = state.nodes[state.nodes[inner.source].leader].source


@helper
def _add_outer(state: State, leader: int, root: int) -> None:
    record = state.nodes[leader]
    record.entry, record.source = record.base, record.mate
    _join_tree(state, leader, OUTER, root)
    wake_blossom(state, leader)


@helper
def _add_inner(state: State, entry: int, source: int, root: int) -> None:
    leader = leader_of(state, entry)
    state.nodes[leader].entry, state.nodes[leader].source = entry, source
    _join_tree(state, leader, INNER, root)
    if not is_single(state, leader):
        set_alarm(state, leader, state.clock.now + blossom_dual(state, leader) // 2)


@helper
def _join_tree(state: State, leader: int, label: int, root: int) -> None:
    record, first = state.nodes[leader], state.nodes[root].first_member
    raise_duals(state, leader, -label * state.clock.now)
    record.label, record.root = label, root
    record.previous_member, record.next_member = NONE, first
    if first != NONE:
        state.nodes[first].previous_member = leader
    state.nodes[root].first_member = leader


@helper
def _leave_tree(state: State, leader: int) -> None:
    record = state.nodes[leader]
    raise_duals(state, leader, record.label * state.clock.now)
    record.label = UNLABELLED
    if record.previous_member == NONE:
        state.nodes[record.root].first_member = record.next_member
    else:
        state.nodes[record.previous_member].next_member = record.next_member
    if record.next_member != NONE:
        state.nodes[record.next_member].previous_member = record.previous_member
