"""A cheap assignment of bidders to objects on a sparse graph, by Bertsekas's auction.

Objects may be left over. Bidders and objects are nodes of one graph, and each has a dual. An edge's slack
is its cost plus its nodes' duals. After a phase no slack is below -epsilon, assigned edges have none, and an
object's dual (its price) is at least 0, and 0 if it is left over. If every bidder has an object, the
assignment then costs at most epsilon a bidder more than the cheapest.
"""

import numpy as np

from shareability.fleet.edges import cost_of, offsets_of, other_of
from shareability.fleet.machine import prefetch
from shareability.plumbing.jit import lean_kernel
from shareability.vocabulary.arrays import Bools, Int32s, Int64s, UInt64s

NO_LIMIT = 2**60
LONGEST_RAISE = 64  # epsilons; a bidder with one edge would otherwise bid without bound
AHEAD = 6


class Auction:
    """Keeps its assignment and duals between calls, so that adding edges is cheap."""

    def __init__(self, is_bidder: Bools) -> None:
        self.is_bidder = is_bidder
        self.mate = np.full(len(is_bidder), -1, np.int32)
        self.dual = np.zeros(len(is_bidder), np.int64)

    @property
    def is_complete(self) -> bool:
        return bool(np.all(self.mate[self.is_bidder] >= 0))

    def solve(self, edges: UInt64s, epsilons: list[int], limit: int) -> None:
        """One phase for each epsilon, on sorted edges that are listed both ways round.

        A bidder that would pay `limit` or more goes without. With `NO_LIMIT`, an assignment must exist.
        """
        state = offsets_of(edges, len(self.mate)), edges, self.mate, self.dual
        bidders = np.flatnonzero(self.is_bidder)
        for epsilon in epsilons:
            _release(*state, bidders, epsilon)
            _bid(*state, bidders[self.mate[bidders] < 0], epsilon, -limit)
            overpriced = ~self.is_bidder & (self.mate < 0) & (self.dual > 0)
            _bid(*state, np.flatnonzero(overpriced), epsilon, 0)


@lean_kernel
def _release(
    offsets: Int64s, edges: UInt64s, mate: Int32s, dual: Int64s, bidders: Int64s, epsilon: int
) -> None:
    """Unassign the bidders that could do better by more than `epsilon`."""
    for node in bidders:
        best = NO_LIMIT
        for edge in edges[offsets[node] : offsets[node + 1]]:
            best = min(best, cost_of(edge) + dual[other_of(edge)])
        if mate[node] >= 0 and best + dual[node] < -epsilon:
            mate[mate[node]] = -1
            mate[node] = -1


@lean_kernel
def _bid(
    offsets: Int64s, edges: UInt64s, mate: Int32s, dual: Int64s, queue: Int64s, epsilon: int, floor: int
) -> None:
    """Each node in the queue takes its best neighbour, and the node that it displaces joins the queue.

    Objects bid in the same way as bidders. A node gives up when its dual would fall to `floor`.
    """
    waiting = len(queue)
    while waiting:
        kept = 0
        for place in range(waiting):
            # The time goes in waiting for memory, so later nodes' edges are asked for early.
            prefetch(offsets, queue[min(place + 2 * AHEAD, waiting - 1)])
            soon = offsets[queue[min(place + AHEAD, waiting - 1)]]
            for line in range(4):
                prefetch(edges, soon + 8 * line)
            node = queue[place]
            best, second, chosen = NO_LIMIT, NO_LIMIT, np.uint64(0)
            for edge in edges[offsets[node] : offsets[node + 1]]:
                value = cost_of(edge) + dual[other_of(edge)]
                second = min(second, max(value, best))
                chosen = edge if value < best else chosen
                best = min(best, value)
            if -best - epsilon <= floor:
                dual[node] = floor
                continue
            dual[node] = max(floor, -min(second, best + LONGEST_RAISE * epsilon) - epsilon)
            taken = other_of(chosen)
            dual[taken] = -dual[node] - cost_of(chosen)
            displaced = mate[taken]
            mate[node], mate[taken] = taken, node
            if displaced >= 0:
                mate[displaced] = -1
                if dual[displaced] > floor:
                    queue[kept] = displaced
                    kept += 1
        waiting = kept
