"""A request's price: what it can expect to gain, from open requests or from those yet to come.

Prices pass along the links as in belief propagation for matchings. The latest answered requests serve as
a sample of those to come. Nothing here affects which rides are feasible.
"""

import numpy as np

from shareability.live.waiting import NONE, PROSPECTS, Slot
from shareability.plumbing.jit import helper, lean_kernel
from shareability.vocabulary.arrays import Struct, Structs

HISTORY = 4096
"""How many answered requests stand in for those to come."""

PAST = np.dtype([("answered_at", np.int64), ("price", np.float64)])

BLUR = 0.2  # the doubt in an offer, as a share of the mean weight of recent rides
PAST_PRICE_SHARE = 0.8
UNCONTESTED_SHARE = 0.7  # of the partners to come; other open requests want them too


@lean_kernel
def note_prospects(nodes: Structs, past: Structs, links: Structs, by_saving: bool, history_s: int) -> None:
    """Keep each new request's best gains from `links`, which lead to past requests."""
    for link in links:
        node, rank = nodes[link.new], PROSPECTS - 1
        node.history_s = history_s
        gain = (link.saved_s if by_saving else 1) - PAST_PRICE_SHARE * past[link.other].price
        if gain > node.prospects[rank]:
            while rank and node.prospects[rank - 1] < gain:
                node.prospects[rank] = node.prospects[rank - 1]
                rank -= 1
            node.prospects[rank] = gain


@helper
def offer_of(nodes: Structs, arc: Struct, request_id: int) -> float:
    """What an arc leaves for its request, once the partner has what it could gain elsewhere."""
    other = nodes[arc.to]
    return float(arc.weight - (other.fallback if other.favourite == request_id else other.price))


@helper
def reprice(nodes: Structs, arcs: Structs, counts: Struct, slot: Slot, now: int) -> None:
    """Bring a request's price and fallback up to date with its partners' and with the clock."""
    node, blur = nodes[slot], BLUR * counts.mean_weight + 1e-9
    best, rest, at = -np.inf, 0.0, node.first_arc
    node.favourite, node.priced = NONE, 1
    while at != NONE:
        offer = offer_of(nodes, arcs[at], node.id)
        if offer > best:
            best, offer, node.favourite = offer, best, nodes[arcs[at].to].id
        rest = _soft_max(rest, offer, blur)
        at = arcs[at].next
    chance = min(UNCONTESTED_SHARE * (node.start - now) / node.history_s, 1.0)
    node.price = _with_prospects(node, _soft_max(rest, best, blur), chance)
    node.fallback = _with_prospects(node, rest, chance)


@helper
def _soft_max(one: float, two: float, blur: float) -> float:
    """About the expected larger of two values that are each uncertain by `blur`."""
    overlap = max(blur - abs(one - two), 0.0)
    return max(one, two) + overlap * overlap / (4 * blur)


@helper
def _with_prospects(node: Struct, gain: float, chance: float) -> float:
    """The expected best of `gain` and the prospects, each of which comes true with `chance`."""
    expected, still_waiting = gain, 1.0
    for rank in range(PROSPECTS):
        if node.prospects[rank] <= gain:
            break
        expected += still_waiting * chance * (node.prospects[rank] - gain)
        still_waiting *= 1 - chance
    return expected
