"""An elimination order by nested dissection: cut the city at few intersections, then cut the parts."""

import numpy as np
from scipy.sparse import csgraph, csr_array

from shareability.vocabulary.arrays import Bools, Floats, Int32s, Int64s, Ints

_BEARINGS = 6
_LANDMARKS = 4


def elimination_order(lat: Floats, lon: Floats, low: Int32s, high: Int32s) -> Int64s:
    """The intersections, those of the first cut last. `low` and `high` are the ends of undirected streets."""
    count = len(lat)
    sweeps = [np.argsort(key, kind="stable") for key in _sweep_keys(lat, lon, low, high)]
    level = np.zeros(count, np.int32)
    while len(low):
        is_open = np.zeros(count, np.bool_)
        is_open[low] = is_open[high] = True
        level[is_open] += 1
        sweeps = [sweep[is_open[sweep]] for sweep in sweeps]
        cell = csgraph.connected_components(_adjacency(count, low, high), directed=False)[1]
        is_cut = _best_cuts(cell, sweeps, low, high)
        intact = ~(is_cut[low] | is_cut[high])
        level[is_open & ~is_cut] += 1
        low, high = low[intact], high[intact]
    return np.argsort(-level, kind="stable")


def _adjacency(count: int, low: Int32s, high: Int32s) -> csr_array:
    return csr_array((np.ones(len(low)), (low, high)), shape=(count, count))


def _sweep_keys(lat: Floats, lon: Floats, low: Int32s, high: Int32s) -> list[Floats]:
    """Ways to cross the city: along compass bearings, and by hops, which need no sound coordinates."""
    east = lon * np.round(np.cos(np.radians(np.median(lat))), 3)
    angles = np.arange(_BEARINGS) * np.pi / _BEARINGS
    keys = [np.round(np.cos(angle), 3) * east + np.round(np.sin(angle), 3) * lat for angle in angles]
    adjacency = _adjacency(len(lat), low, high)
    hops = [csgraph.dijkstra(adjacency, directed=False, indices=0)]
    for _ in range(_LANDMARKS):
        farthest = np.argmax(np.min(hops[1:] or hops, axis=0))
        hops.append(csgraph.dijkstra(adjacency, directed=False, indices=farthest))
    return keys + hops[1:]


def _best_cuts(cell: Ints, sweeps: list[Int64s], low: Int32s, high: Int32s) -> Bools:
    """Marks the separator of each cell: the one with fewest members for the pairs that it parts."""
    sizes = np.bincount(cell[sweeps[0]], minlength=cell.max() + 1)
    cell = (np.cumsum(sizes > 0) - 1)[cell].astype(np.min_scalar_type(np.count_nonzero(sizes)))
    sizes = sizes[sizes > 0]
    starts = np.cumsum(sizes) - sizes
    best = np.full(len(sizes), np.inf)
    is_cut = np.zeros(len(cell), np.bool_)
    for sweep in sweeps:
        for direction in (sweep, sweep[::-1]):
            nodes = direction[np.argsort(cell[direction], kind="stable")]
            place = np.empty(len(cell), np.int64)
            place[nodes] = np.arange(len(nodes))
            cost, in_separator = _sweep_cuts(place[low], place[high], starts, sizes)
            improved = np.repeat(cost < best, sizes)
            is_cut[nodes[improved]] = in_separator[improved]
            best = np.minimum(best, cost)
    return is_cut


def _sweep_cuts(one: Int64s, other: Int64s, starts: Int64s, sizes: Int64s) -> tuple[Floats, Bools]:
    """Each cell's best cut along one sweep, on places in that sweep.

    The separator of a cut is the nodes up to it that have a neighbour beyond it.
    """
    places = np.arange(sizes.sum())
    reach = places.copy()
    np.maximum.at(reach, np.minimum(one, other), np.maximum(one, other))
    separator = places + 1 - np.cumsum(np.bincount(reach, minlength=len(places)))
    passed = places + 1 - np.repeat(starts, sizes)
    parted = (passed - separator + 0.25) * (np.repeat(sizes, sizes) - passed)
    cost = np.divide(separator, parted, out=np.full(len(places), np.inf), where=parted > 0)
    least = np.minimum.reduceat(cost, starts)
    cut = np.minimum.reduceat(np.where(cost == np.repeat(least, sizes), places, len(places)), starts)
    cut = np.repeat(cut, sizes)
    return least, (places <= cut) & (cut < reach)
