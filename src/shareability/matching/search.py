"""Edmonds' primal-dual search: run the clock from alarm to alarm until no blossom is unsettled."""

from shareability.matching.alarms import next_alarm, reset_clock, set_alarm
from shareability.matching.state import (
    BUCKETS,
    INNER,
    NEVER,
    NONE,
    OUTER,
    State,
    blossom_dual,
    is_single,
    is_unsettled,
    leader_of,
    node_dual,
)
from shareability.matching.trees import expand, fell, leave_unmatched, plant, use_tight_edge
from shareability.plumbing.jit import helper, lean_kernel


@lean_kernel
def settle(state: State, patience: int) -> None:
    """Make the matching optimal on the state's arcs.

    Most unsettled nodes are settled close by, and a lone tree does that with the least work, in memory
    that the previous tree has warmed. Trees that take more than `patience` alarms are put off. Those then
    grow together, so that they meet halfway and none is built twice.
    """
    n = len(state.nodes) - BUCKETS
    state.clock.alone = True
    for node in range(n):
        if is_unsettled(state, node):
            plant(state, node)
            _answer_alarms(state, patience)
            if state.clock.trees:
                fell(state, node)
            reset_clock(state)
    state.clock.alone = False
    for node in range(n):
        if is_unsettled(state, node):
            set_alarm(state, node, state.clock.now)
    _answer_alarms(state, NEVER)
    reset_clock(state)


@helper
def _answer_alarms(state: State, most: int) -> None:
    for _ in range(most):
        node = next_alarm(state)
        if node == NONE:
            return
        label = state.nodes[leader_of(state, node)].label
        if label == OUTER:
            _scan_outer(state, node)
        elif label == INNER:
            _check_inner(state, node)
        else:
            _scan_unlabelled(state, node)
        if state.clock.alone and not state.clock.trees:
            return


@helper
def _scan_outer(state: State, node: int) -> None:
    """Use an outer node's tight edges, and set alarms for the others and for its own dual."""
    nodes, clock = state.nodes, state.clock
    dual = wait = node_dual(state, node)
    if dual == 0:
        leave_unmatched(state, node)
        set_alarm(state, node, clock.now)
        return
    if clock.alone:
        clock.horizon = min(clock.horizon, clock.now + dual)
    for index in range(nodes[node].first_arc, nodes[node].end_arc):
        arc = state.arcs[index]
        other = nodes[arc.head]
        leader = nodes[other.leader]
        slack = dual + other.dual + leader.shift + leader.label * clock.now - arc.weight_2x
        if slack > 2 * (clock.horizon - clock.now) or leader.label == INNER:
            continue
        if other.leader == nodes[node].leader:
            continue
        if slack == 0:
            if use_tight_edge(state, node, arc.head):
                set_alarm(state, node, clock.now)
                return
        elif leader.label == OUTER:
            wait = min(wait, slack // 2)
        else:
            if clock.alone and leader.mate == NONE:
                clock.horizon = min(clock.horizon, clock.now + slack)
            set_alarm(state, arc.head, clock.now + slack)
    set_alarm(state, node, clock.now + wait)


@helper
def _scan_unlabelled(state: State, node: int) -> None:
    """Take a tight edge from an outer node, or wait for the nearest. An unsettled node may start a tree."""
    nodes, clock = state.nodes, state.clock
    dual, time = node_dual(state, node), NEVER
    for index in range(nodes[node].first_arc, nodes[node].end_arc):
        arc = state.arcs[index]
        other = nodes[arc.head]
        leader = nodes[other.leader]
        if leader.label == OUTER:
            time = min(time, dual + other.dual + leader.shift - arc.weight_2x)
            if time == clock.now:
                if use_tight_edge(state, arc.head, node):
                    set_alarm(state, node, clock.now)
                return
    if not clock.alone and is_unsettled(state, node):
        if (dual + clock.now) % 2 == 0:
            plant(state, node)
            return
        time = clock.now + 1
    set_alarm(state, node, time)


@helper
def _check_inner(state: State, node: int) -> None:
    if leader_of(state, node) == node and not is_single(state, node):
        if blossom_dual(state, node) == 0:
            expand(state, node)
        else:
            set_alarm(state, node, state.clock.now + blossom_dual(state, node) // 2)
