"""The weighted solver's state, and the invariants that every step keeps.

Weights and duals are doubled, which keeps them integers. A blossom is a single node, or an odd cycle of
smaller blossoms. An edge's slack is its nodes' duals, plus those of the blossoms that hold both, less
its weight. An edge without slack is tight.

1. No dual and no slack is negative.
2. Matched edges, the edges of blossoms' cycles and the edges of trees are tight.
3. The matching is stored between outermost blossoms only. A blossom can match all its nodes but any one,
   its base, so the inside is settled only when the blossom is split.
4. An unmatched blossom whose base has a positive dual is unsettled. With none left, the matching is best.
5. A tree grows from an unsettled blossom, and alternates between outer and inner blossoms. As the clock
   runs, outer nodes' duals fall and inner nodes' rise at rate 1, and the duals of their outermost blossoms
   move the other way at rate 2. Stored duals leave this term out, so running the clock costs nothing.
6. The duals of all nodes in trees have the parity of the clock, or there is one tree, whose tight edges
   give them one parity. Blossoms' duals are even. So two outer nodes meet at a whole time.
7. Whatever would break 1 has an alarm set no later: on the unlabelled end of an edge from an outer node,
   on either end of an edge between outer nodes, on an outer node for its own dual, and on the leader of
   an inner blossom. An outer node's alarm that is due now stands for all its edges. An early alarm is
   harmless.
"""

from typing import NamedTuple

import numpy as np

from shareability.plumbing.jit import helper
from shareability.vocabulary.arrays import Struct, Structs

NONE = -1
NEVER = 2**61
OUTER, UNLABELLED, INNER = -1, 0, 1  # A label is also the rate at which its nodes' duals change.
BUCKETS = 64

# Each outermost blossom is known by one of its nodes, its leader, whose record holds the fields marked *.
# A new blossom keeps the leader of its largest part, so only the smaller parts' nodes are touched.
NODE = np.dtype(
    [
        ("dual", "i8"),
        ("shift", "i8"),  # * Added to the dual of each of its nodes.
        ("leader", "u4"),
        ("label", "i4"),  # *
        ("alarm", "i8"),  # When to look at this node again.
        ("mate", "i4"),  # * The outside node that its base is matched to.
        ("base", "i4"),  # *
        ("previous_alarm", "u4"),
        ("next_alarm", "u4"),
        ("first_arc", "u4"),
        ("end_arc", "u4"),
        ("blossom", "i4"),  # * Its place in `State.blossoms`.
        ("next_node", "i4"),  # Chains the nodes of every blossom around this one.
        ("root", "i4"),  # * The node that its tree grew from.
        ("entry", "i4"),  # * Its own end of the edge to its parent in the tree,
        ("source", "i4"),  # * and the parent's end.
        ("previous_member", "i4"),  # * Its neighbours in its tree's list of leaders.
        ("next_member", "i4"),  # *
        ("first_member", "i4"),  # Of the tree that grew from this node.
        ("visit", "i8"),  # * The last walk towards a root that came by.
    ],
    align=True,
)

# Blossom i < n is node i alone.
BLOSSOM = np.dtype(
    [
        ("dual", "i8"),
        ("leader", "i4"),
        ("size", "i4"),
        ("first_node", "i4"),
        ("last_node", "i4"),
        ("child", "i4"),  # Any one on its cycle.
        ("sibling", "i4"),  # The next on its parent's cycle, or the next unused record.
        ("near", "i4"),  # Its own end of the edge to that sibling,
        ("far", "i4"),  # and the sibling's end.
    ],
    align=True,
)

ARC = np.dtype([("weight_2x", "i8"), ("head", "u4")])

CLOCK = np.dtype(
    [
        ("now", "i8"),
        ("horizon", "i8"),  # A time by which a lone tree is sure to have ended.
        ("alone", "i8"),  # Whether one tree is growing, or every unsettled blossom may start one.
        ("trees", "i8"),
        ("used_buckets", "i8"),  # A bit for each bucket that may hold alarms.
        ("visit", "i8"),
        ("spare_blossom", "i8"),  # The head of the chain of records to use again.
        ("fresh_blossom", "i8"),  # The first record never used.
    ]
)


class State(NamedTuple):
    nodes: Structs  # Followed by the heads of the alarm buckets.
    blossoms: Structs
    arcs: Structs  # Each edge in both directions, grouped by tail.
    clock: Struct


@helper
def node_dual(state: State, node: int) -> int:
    leader = state.nodes[state.nodes[node].leader]
    return int(state.nodes[node].dual + leader.shift + leader.label * state.clock.now)


@helper
def blossom_dual(state: State, leader: int) -> int:
    record = state.nodes[leader]
    return int(state.blossoms[record.blossom].dual - 2 * record.label * state.clock.now)


@helper
def leader_of(state: State, node: int) -> int:
    return int(np.int64(state.nodes[node].leader))  # Numba's `int` keeps the width that it is given.


@helper
def is_single(state: State, leader: int) -> bool:
    return bool(state.nodes[leader].blossom == leader)


@helper
def is_unsettled(state: State, node: int) -> bool:
    leader = state.nodes[state.nodes[node].leader]
    return leader.mate == NONE and leader.base == node and node_dual(state, node) > 0


@helper
def raise_duals(state: State, leader: int, amount: int) -> None:
    """Move dual from an outermost blossom to its nodes. Slacks inside it stay as they are."""
    record = state.nodes[leader]
    record.shift += amount
    state.blossoms[record.blossom].dual -= 2 * amount


@helper
def match(state: State, a: int, b: int) -> None:
    """Make `a` and `b` the bases of their blossoms, and each other's mates."""
    of_a, of_b = state.nodes[state.nodes[a].leader], state.nodes[state.nodes[b].leader]
    of_a.base, of_a.mate = a, b
    of_b.base, of_b.mate = b, a
