"""Little empty driving, among the fleets that are as small as can be.

A maximum matching pairs each node of the cover with a node outside it, and any such pairing is a maximum
matching. So the covered nodes bid for the others. Node i is ride i's end and node n + i is its start. The
auction sees only each node's few most promising edges. A pass over all edges then finds those that its
duals show to be missing, and with them a floor under the empty driving of any fleet of this size.
"""

import numpy as np

from shareability.fleet.auction import NO_LIMIT, Auction
from shareability.fleet.cover import VertexCover
from shareability.fleet.edges import NODE_BITS, TICKS, both_ways, merged
from shareability.fleet.machine import lowest_bit
from shareability.fleet.successors import Successors
from shareability.plumbing.jit import helper, lean_kernel
from shareability.vocabulary.arrays import Bools, Int64s, UInt16s, UInt64s

TOLERANCE = 0.01
SHORTLIST = 4
NEAR = 30 * TICKS
ANY_SLACK = 2**38

# Each round's epsilons and limit, in seconds. Prices rise far faster than they fall, so limits keep the first
# rounds, which lack many edges, from driving them too high.
Round = tuple[list[float], int | None]
FIRST_ROUNDS: list[Round] = [([32], 700), ([32], 1800), ([32], 4000), ([32, 16], None)]
FURTHER_ROUNDS: list[Round] = [([8, 4], None), ([4, 1], None), *[([1, 0.25], None)] * 8]
FURTHER_EFFORT = 100_000_000
"""Further rounds are taken while they read no more handovers than this, in all."""


def shorten_empty_driving(
    successors: Successors, following: Int64s, cover: VertexCover
) -> tuple[Int64s, int]:
    """A maximum matching with less empty driving than `following`, and the least that any can have."""
    count = len(successors)
    auction = Auction(np.concatenate([cover.ends, cover.starts]))
    edges, floor_s = np.empty(0, np.uint64), 0
    found, _, _ = _price(successors, auction, following, ANY_SLACK)
    further = FURTHER_ROUNDS[: FURTHER_EFFORT // max(successors.edge_count, 1)]
    for epsilons_s, limit_s in FIRST_ROUNDS + further:
        edges = merged(edges, found)
        auction.solve(edges, [int(s * TICKS) for s in epsilons_s], limit_s * TICKS if limit_s else NO_LIMIT)
        following = np.maximum(auction.mate[:count] - np.int64(count), -1)
        found, empty_s, bound_s = _price(successors, auction, following, NEAR)
        floor_s = max(floor_s, bound_s)
        if auction.is_complete and empty_s - floor_s <= TOLERANCE * floor_s:
            break
    return following, floor_s


def _price(
    successors: Successors, auction: Auction, following: Int64s, limit: int
) -> tuple[UInt64s, int, int]:
    """The edges of `following` and each node's edges of least slack below `limit`, both ways round; the
    empty seconds of `following`; and the duals' floor under those of any maximum matching."""
    count, dual, is_bidder = len(successors), auction.dual, auction.is_bidder
    listed = np.full((2 * count, SHORTLIST), limit << NODE_BITS)  # slack, then the other node
    bar, empty_s = np.full(2 * count, limit), np.zeros(count, np.int64)
    rows = successors.bits, successors.offsets, successors.first_word
    for block, seconds in successors.empty_times():
        _shortlist(*rows, block, seconds, is_bidder, dual, following, empty_s, bar, listed)

    places = np.flatnonzero(listed < limit << NODE_BITS)
    node, (slack, other) = places // SHORTLIST, _split(listed.take(places))
    before = np.flatnonzero(following >= 0)
    seconds = np.append((slack - dual[node] - dual[other]) // TICKS, empty_s[before])
    edges = both_ways(np.append(node, before), np.append(other, following[before] + count), seconds)
    floor = _split(listed[is_bidder, 0])[0].sum() - dual.sum()
    return edges, int(empty_s.sum()), int(-(-floor // TICKS))


def _split(entries: Int64s) -> tuple[Int64s, Int64s]:
    return entries >> NODE_BITS, entries & (2**NODE_BITS - 1)


@lean_kernel
def _shortlist(
    bits: UInt64s,
    offsets: Int64s,
    first_word: Int64s,
    block: Int64s,
    seconds: UInt16s,
    is_bidder: Bools,
    dual: Int64s,
    following: Int64s,
    empty_s: Int64s,
    bar: Int64s,
    listed: Int64s,
) -> None:
    """Offer a block's edges to both their nodes. `bar` is the slack that an edge must beat to be listed."""
    count, edge = len(following), np.uint64(0)
    for end in block:
        own_dual, own_bar, matched = dual[end], bar[end], np.uint64(count + following[end])
        for at in range(offsets[end], offsets[end + 1]):
            word, base = bits[at], np.uint64(count + 64 * (at - offsets[end] + first_word[end]))
            while word:
                start = base + np.uint64(lowest_bit(word))
                word &= word - np.uint64(1)
                slack = np.int64(seconds[edge]) * TICKS + own_dual + dual[start]
                if start == matched:
                    empty_s[end] = seconds[edge]
                edge += np.uint64(1)
                if slack < max(own_bar, bar[start]) and is_bidder[end] != is_bidder[start]:
                    own_bar = _insert(listed, np.uint64(end), (slack << NODE_BITS) + np.int64(start))
                    bar[start] = _insert(listed, start, (slack << NODE_BITS) + end)


@helper
def _insert(listed: Int64s, node: np.uint64, entry: int) -> int:
    """Sort an entry into a node's shortlist, drop the worst, and return the slack of the last one kept."""
    for rank in range(SHORTLIST):
        listed[node, rank], entry = min(listed[node, rank], entry), max(listed[node, rank], entry)
    return int(listed[node, SHORTLIST - 1] >> NODE_BITS)
