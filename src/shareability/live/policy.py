"""Whom a request rides with, when its time is up: the partner whose link is worth most above its price."""

import numpy as np

from shareability.live.prices import offer_of, reprice
from shareability.live.waiting import NONE, Slot, hide, release
from shareability.plumbing.jit import helper, lean_kernel
from shareability.vocabulary.arrays import Int64s, Struct, Structs, UInt32s

RIDE_COLUMNS = 6
ALONE = -1

REPRICED_IN_TURN = 32
PARTNER_PASSES = 2
PARTNERS_PRICED = 12  # in a pass, which keeps a decision linear in the open requests


@lean_kernel
def answer_due(
    requests: Structs,
    nodes: Structs,
    arcs: Structs,
    queue: UInt32s,
    counts: Struct,
    past_requests: Structs,
    past: Structs,
    by_saving: bool,
    until: int,
    rides: Int64s,
) -> int:
    """Answer each request that starts by `until`, in a column of `rides`. Returns how many columns."""
    count = 0
    while counts.open and nodes[queue[0]].start <= until:
        slot, ride = np.int64(queue[0]), rides[:, count]
        now = nodes[slot].start
        _keep_prices_fresh(nodes, arcs, queue, counts, now)
        hide(nodes, arcs, slot)
        # When rides count alike, a partner can do no better than this ride, so any is worth taking.
        chosen = _choose(nodes, arcs, counts, slot, 0.0 if by_saving else -np.inf)
        ride[0], ride[1], ride[2], ride[3], ride[4], ride[5] = nodes[slot].id, ALONE, ALONE, 0, now, now
        count += 1
        partner: Slot = NONE
        if chosen != NONE:
            arc = arcs[chosen]
            partner = np.int64(arc.to)
            ride[1], ride[2], ride[3], ride[4] = nodes[partner].id, arc.route, arc.saved_s, now + arc.begin_s
            counts.mean_weight += (arc.weight - counts.mean_weight) / min(counts.answered + 1, len(past))
            hide(nodes, arcs, partner)
        for leaving in (slot, partner):
            if leaving != NONE:
                place = counts.answered % len(past)
                past_requests[place] = requests[leaving]
                past[place].answered_at, past[place].price = now, nodes[leaving].price
                counts.answered += 1
                release(nodes, arcs, queue, counts, leaving)
    return count


@helper
def _keep_prices_fresh(nodes: Structs, arcs: Structs, queue: UInt32s, counts: Struct, now: int) -> None:
    """Price the new requests, a few others in turn, and the one that is due."""
    place = counts.open - 1
    while place >= 0 and not nodes[queue[place]].priced:
        reprice(nodes, arcs, counts, np.int64(queue[place]), now)
        place -= 1
    for _ in range(min(REPRICED_IN_TURN, counts.open)):
        counts.turn = (counts.turn if 0 < counts.turn <= counts.open else counts.open) - 1
        reprice(nodes, arcs, counts, np.int64(queue[counts.turn]), now)
    reprice(nodes, arcs, counts, np.int64(queue[0]), now)


@helper
def _choose(nodes: Structs, arcs: Structs, counts: Struct, slot: Slot, to_beat: float) -> int:
    """The best arc of a hidden request, or NONE. Its partners are priced as they would be without it."""
    for _ in range(PARTNER_PASSES):
        counts.passes += 1
        for _ in range(PARTNERS_PRICED):
            at = _best_arc(nodes, arcs, slot, -np.inf, counts.passes)
            if at == NONE:
                break
            reprice(nodes, arcs, counts, np.int64(arcs[at].to), nodes[slot].start)
            nodes[arcs[at].to].last_pass = counts.passes
    return _best_arc(nodes, arcs, slot, to_beat, counts.passes + 1)


@helper
def _best_arc(nodes: Structs, arcs: Structs, slot: Slot, to_beat: float, this_pass: int) -> int:
    """The arc with the best offer above `to_beat`, among partners not yet priced in this pass; or NONE."""
    chosen, at = NONE, nodes[slot].first_arc
    while at != NONE:
        offer = offer_of(nodes, arcs[at], nodes[slot].id)
        if offer > to_beat and nodes[arcs[at].to].last_pass != this_pass:
            to_beat, chosen = offer, at
        at = arcs[at].next
    return chosen
