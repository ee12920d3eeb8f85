"""The core: the few edges of each node that are likely to be in the optimum, and the ways to choose it.

Nothing here affects exactness. A poor choice only costs more rounds of adding uncovered edges.
"""

import numpy as np

from shareability.matching.edges import Edges
from shareability.plumbing.jit import helper, lean_kernel
from shareability.vocabulary.arrays import Int32s, Int64s, Ints, UInt32s
from shareability.vocabulary.errors import ProofError

_LOWEST = -(2**62)
_SCRAMBLE = 0x9E3779B1  # Near 2**32 over the golden ratio, so its multiples spread evenly.


class Core:
    """The edges of `graph` at the ascending `positions`, or with None all of them."""

    def __init__(self, graph: Edges, positions: Int64s | None) -> None:
        self._graph, self._positions = graph, positions
        self.edges = graph if positions is None else graph.take(positions)

    def add(self, uncovered: Int32s) -> None:
        """Take in the edges at these positions. If one is in the core already, the solver is at fault."""
        if self._positions is not None:
            self._positions = np.sort(np.concatenate([self._positions, uncovered]), kind="stable")
        if self._positions is None or not np.diff(self._positions).all():
            raise ProofError("The solver's duals do not cover the edges that it was given.")
        self.edges = self._graph.take(self._positions)

    def matched(self, mate: Int32s) -> Int64s:
        """For each pair of mates, the position in the graph of its heaviest edge, ascending."""
        core, found = self.edges, np.empty(len(self.edges.u) + 1, np.int64)
        found = found[: _find_matched(core.u, core.v, mate, found)].copy()
        if 2 * len(found) > np.count_nonzero(mate >= 0):
            found = found[_without_parallels(core.take(found))]
        return found if self._positions is None else self._positions[found]


def estimate_prices(graph: Edges, sweeps: int) -> Int64s:
    """A guess at the optimal node duals, doubled."""
    price_2x = np.zeros(graph.n, np.int64)
    _sweep_prices(graph.u, graph.v, graph.weights(), price_2x, np.zeros((graph.n, 2), np.int64), sweeps)
    return price_2x


def best_edges(graph: Edges, price_2x: Int64s, per_node: int) -> Int64s:
    """The positions of each node's `per_node` best edges by weight less prices, ascending."""
    ranks = np.full((graph.n, per_node), _LOWEST, np.int64)
    kept = np.full((graph.n, per_node), len(graph.u), np.int32)
    _keep_best(graph.u, graph.v, graph.weights(), price_2x, ranks[:, 0].copy(), ranks, kept)
    chosen = np.zeros(len(graph.u) + 1, np.bool_)
    chosen[kept] = True
    return np.flatnonzero(chosen[:-1])


def sample_edges(graph: Edges, per_node: int) -> Int64s:
    """The positions of about `per_node` edges of each node, and all of one that has no more, ascending."""
    chosen = np.empty(len(graph.u), np.int64)
    return chosen[: _sample(graph.u, graph.v, per_node, np.zeros(graph.n, np.uint32), chosen)]


def _without_parallels(matched: Edges) -> Int64s:
    """The position of the first of the heaviest edges between each pair of mates, ascending."""
    order = np.argsort(~matched.weights(), kind="stable")
    _, firsts = np.unique(np.minimum(matched.u, matched.v)[order], return_index=True)
    return np.sort(order[firsts])


@lean_kernel
def _find_matched(u: UInt32s, v: UInt32s, mate: Int32s, found: Int64s) -> int:
    count = 0
    for edge in range(len(u)):
        if mate[u[edge]] == v[edge]:
            found[count] = edge
            count += 1
    return count


@helper
def count_degrees(u: UInt32s, v: UInt32s, degree: UInt32s) -> None:
    """Four parts of the edges go in step: in a sorted list, each count would wait for the one before."""
    quarter = len(u) // 4
    for step in range(quarter):
        for part in range(4):
            edge = np.uint64(part * quarter + step)
            degree[u[edge]] += 1
            degree[v[edge]] += 1
    for rest in range(4 * quarter, len(u)):
        degree[u[rest]] += 1
        degree[v[rest]] += 1


@lean_kernel
def _sample(u: UInt32s, v: UInt32s, per_node: int, degree: UInt32s, chosen: Int64s) -> int:
    """Keep an edge with a chance of `per_node` over the lesser degree of its ends, and the first always."""
    count_degrees(u, v, degree)
    highest = degree  # For each node, the highest draw that keeps one of its edges.
    for node in range(len(degree)):
        highest[node] = min(((per_node << 32) - 1) // max(degree[node], 1), 0xFFFFFFFF)
    count = 0
    for edge in range(len(u)):
        if np.uint32(edge * _SCRAMBLE) <= max(highest[u[edge]], highest[v[edge]]):
            chosen[np.uint64(count)] = edge
            count += 1
    return count


@lean_kernel
def _sweep_prices(u: UInt32s, v: UInt32s, weight: Ints, price: Int64s, offers: Int64s, sweeps: int) -> None:
    """Move each price halfway to the mean of the node's two best offers: weight less the other's price."""
    for _ in range(sweeps):
        for edge in range(len(u)):
            a, b, weight_2x = u[edge], v[edge], 2 * weight[edge]
            _offer(offers, a, weight_2x - price[b])
            _offer(offers, b, weight_2x - price[a])
        for node in range(len(price)):
            price[node] = (2 * price[node] + offers[node, 0] + offers[node, 1] + 2) // 4
            offers[node, 0] = offers[node, 1] = 0


@helper
def _offer(offers: Int64s, node: int, offer: int) -> None:
    best = offers[node, 0]
    offers[node, 1] = max(offers[node, 1], min(best, offer))
    offers[node, 0] = max(best, offer)


@lean_kernel
def _keep_best(
    u: UInt32s, v: UInt32s, weight: Ints, price: Int64s, floor: Int64s, ranks: Int64s, kept: Int32s
) -> None:
    for edge in range(len(u)):
        a, b = u[edge], v[edge]
        # Scrambled low bits break ties, or equal edges would crowd onto the first few nodes.
        rank = (2 * weight[edge] - price[a] - price[b]) * 256 + ((edge * _SCRAMBLE >> 24) & 255)
        if rank > floor[a] and weight[edge] > 0:
            floor[a] = _insert(ranks, kept, a, rank, edge)
        if rank > floor[b] and weight[edge] > 0:
            floor[b] = _insert(ranks, kept, b, rank, edge)


@helper
def _insert(ranks: Int64s, kept: Int32s, node: int, rank: int, edge: int) -> int:
    """Put an edge in place of a node's worst, keeping the row ascending. Returns the new worst rank."""
    slot = 0
    while slot + 1 < ranks.shape[1] and ranks[node, slot + 1] < rank:
        ranks[node, slot], kept[node, slot] = ranks[node, slot + 1], kept[node, slot + 1]
        slot += 1
    ranks[node, slot], kept[node, slot] = rank, edge
    return int(ranks[node, 0])
