"""The open requests and their links, in arrays that are reused so that memory stays flat.

An open request holds a slot. `queue` lists the slots in use, oldest first, and then the free ones. A link
is two arcs, 2k and 2k + 1, each in the doubly linked list of the request that it leaves.
"""

import numpy as np

from shareability.plumbing.jit import helper, lean_kernel
from shareability.sharing.rule import RIDER
from shareability.vocabulary.arrays import Int64s, Struct, Structs, UInt32s

Slot = int | np.int64

NONE = -1
PROSPECTS = 32

NODE = np.dtype(
    [
        ("id", np.int64),
        ("start", np.int64),
        ("first_arc", np.int64),
        ("favourite", np.int64),  # the id of its best partner
        ("price", np.float64),  # what it expects to gain
        ("fallback", np.float64),  # the same without its favourite
        ("prospects", np.float64, PROSPECTS),  # its best gains with past requests, descending
        ("history_s", np.float64),  # the time that those requests span
        ("priced", np.int64),
        ("last_pass", np.int64),  # over a due request's partners, in which it was priced
    ]
)
ARC = np.dtype(
    [(name, np.int32) for name in ("to", "weight", "next", "previous", "route", "saved_s", "begin_s")]
)
COUNTS = np.dtype(
    [(name, np.int64) for name in ("open", "links", "free_arc", "fresh_arc", "answered", "turn", "passes")]
    + [("mean_weight", np.float64)]
)


class Waiting:
    """Owns the arrays, and makes room in them."""

    def __init__(self) -> None:
        self.requests, self.nodes, self.arcs = np.zeros(0, RIDER), np.zeros(0, NODE), np.zeros(0, ARC)
        self.queue = np.zeros(0, np.uint32)
        self.counts = np.zeros(1, COUNTS)[0]
        self.counts["free_arc"] = NONE

    def __len__(self) -> int:
        return int(self.counts["open"])

    def reserve_requests(self, count: int) -> None:
        if (needed := len(self) + count) > len(self.queue):
            self.requests, self.nodes = _grown(self.requests, 2 * needed), _grown(self.nodes, 2 * needed)
            self.queue = np.append(self.queue, np.arange(len(self.queue), 2 * needed, dtype=np.uint32))

    def reserve_links(self, count: int) -> None:
        if (needed := 2 * (self.counts["links"] + count)) > len(self.arcs):
            self.arcs = _grown(self.arcs, 2 * needed)


def _grown(values: Structs, size: int) -> Structs:
    return np.concatenate([values, np.zeros(size - len(values), values.dtype)])


@lean_kernel
def find(nodes: Structs, queue: UInt32s, counts: Struct, request_id: int) -> int:
    """The slot of an open request, or NONE."""
    for place in range(counts.open):
        if nodes[queue[place]].id == request_id:
            return int(np.int64(queue[place]))
    return NONE


@lean_kernel
def admit(
    requests: Structs, nodes: Structs, queue: UInt32s, counts: Struct, ids: Int64s, riders: Structs
) -> None:
    """Queue a request for each rider."""
    for index in range(len(ids)):
        requests[queue[counts.open]], node = riders[index], nodes[queue[counts.open]]
        counts.open += 1
        node.id, node.start, node.first_arc, node.favourite = ids[index], riders[index].start, NONE, NONE
        node.price = node.fallback = node.priced = 0
        node.history_s = 1
        for rank in range(PROSPECTS):
            node.prospects[rank] = 0


@lean_kernel
def connect(nodes: Structs, arcs: Structs, counts: Struct, links: Structs, by_saving: bool) -> None:
    """Add links, each weighing its saving or else 1."""
    for link in links:
        first = counts.free_arc
        if first == NONE:
            first, counts.fresh_arc = counts.fresh_arc, counts.fresh_arc + 2
        else:
            counts.free_arc = arcs[first].next
        counts.links += 1
        for side in range(2):
            arc, node = arcs[first + side], nodes[link.other if side else link.new]
            arc.to, arc.weight = link.new if side else link.other, link.saved_s if by_saving else 1
            arc.route, arc.saved_s, arc.begin_s = link.route, link.saved_s, link.begin_s
            arc.next, arc.previous = node.first_arc, NONE
            if node.first_arc != NONE:
                arcs[node.first_arc].previous = first + side
            node.first_arc = first + side


@lean_kernel
def remove(nodes: Structs, arcs: Structs, queue: UInt32s, counts: Struct, slot: Slot) -> None:
    """Close a request."""
    hide(nodes, arcs, slot)
    release(nodes, arcs, queue, counts, slot)


@helper
def hide(nodes: Structs, arcs: Structs, slot: Slot) -> None:
    """Take a request out of its partners' lists. Its own list stays, until `release`."""
    at = nodes[slot].first_arc
    while at != NONE:
        back = arcs[at ^ 1]
        if back.previous == NONE:
            nodes[arcs[at].to].first_arc = back.next
        else:
            arcs[back.previous].next = back.next
        if back.next != NONE:
            arcs[back.next].previous = back.previous
        at = arcs[at].next


@helper
def release(nodes: Structs, arcs: Structs, queue: UInt32s, counts: Struct, slot: Slot) -> None:
    """Free a hidden request's links and its slot."""
    at = nodes[slot].first_arc
    while at != NONE:
        following = arcs[at].next
        arcs[at & ~1].next, counts.free_arc = counts.free_arc, at & ~1
        counts.links -= 1
        at = following
    place = 0
    while queue[place] != slot:
        place += 1
    counts.open -= 1
    for behind in range(np.uint64(place), np.uint64(counts.open)):
        queue[behind] = queue[behind + np.uint64(1)]
    queue[counts.open] = slot
