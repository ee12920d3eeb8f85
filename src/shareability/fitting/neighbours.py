"""Which streets are neighbours, and the spreading of speeds from streets that have one to the rest."""

import numpy as np
from scipy.sparse import csr_array

from shareability.plumbing.jit import as_array, kernel
from shareability.streets.graph import StreetGraph
from shareability.vocabulary.arrays import Bools, Floats, Int64s, Ints


def neighbours_of(graph: StreetGraph) -> csr_array:
    """1 for every two streets that share an intersection."""
    streets = np.tile(np.arange(graph.street_count), 2)
    ends = np.concatenate([graph.source, graph.target])
    touches = csr_array((np.ones(len(ends)), (streets, ends)), shape=(graph.street_count, graph.node_count))
    shared = csr_array(touches @ touches.T)
    shared.setdiag(0)
    shared.eliminate_zeros()
    shared.sort_indices()
    shared.data[:] = 1
    return shared


def goes_straight_on(graph: StreetGraph, one: Ints, other: Ints) -> Bools:
    """For pairs of streets, whether one begins where the other ends, and turns by under 30 degrees."""
    turn = (graph.lon[graph.target] - graph.lon[graph.source] + 180) % 360 - 180
    east = turn * np.cos(np.radians(graph.lat[graph.source]))
    north = graph.lat[graph.target] - graph.lat[graph.source]
    bearing = np.arctan2(east, north)
    follows = (graph.target[one] == graph.source[other]) | (graph.target[other] == graph.source[one])
    return np.asarray(follows & (np.cos(bearing[one] - bearing[other]) > np.cos(np.radians(30))))


def spread_speeds(neighbours: csr_array, speed: Floats, is_known: Bools) -> Floats:
    """Gives each other street the mean speed of its known neighbours, those with most of them first."""
    speed, is_known = speed.copy(), is_known.copy()
    first, others = as_array(neighbours.indptr, np.int64), as_array(neighbours.indices, np.int64)
    latest = np.flatnonzero(is_known)
    while len(latest):
        touched = neighbours[latest].indices
        fringe = np.unique(touched[~is_known[touched]]).astype(np.int64)
        latest = fringe[np.argsort(-(neighbours[fringe] @ is_known), kind="stable")]
        _average_in_turn(latest, first, others, speed, is_known)
    return speed


@kernel
def _average_in_turn(streets: Int64s, first: Int64s, others: Int64s, speed: Floats, is_known: Bools) -> None:
    for index in range(len(streets)):
        street, total, count = streets[index], 0.0, 0
        for entry in range(first[street], first[street + 1]):
            if is_known[others[entry]]:
                total, count = total + speed[others[entry]], count + 1
        speed[street], is_known[street] = total / count, True
