"""Where in a zone people are likely to board, as far as the map alone can tell.

Taxis are hailed where taxis pass, so boardings gather on the streets that carry through traffic. Even
draws would scatter riders over side streets, and make them look harder to pool than they are.
"""

import numpy as np

from shareability.routing import router_for
from shareability.streets.graph import StreetGraph
from shareability.vocabulary.arrays import Array

SAMPLED_PATHS = 60_000
TRAFFIC_SHARE = 0.5
"""The share of a zone's draws that follow through traffic. The rest are even."""


def through_traffic(graph: StreetGraph) -> Array:
    """How many shortest paths touch each intersection, of a fixed sample between random intersections."""
    bits = np.random.PCG64(0).random_raw((2, SAMPLED_PATHS))  # Unlike a Generator's, the same in any NumPy.
    origin, destination = (bits % graph.node_count).astype(np.int32)
    paths = router_for(graph).with_times(graph.length_m).fastest_paths(origin, destination)
    entering = np.bincount(graph.target, paths.load(np.ones(SAMPLED_PATHS)), graph.node_count)
    return entering + np.bincount(origin, minlength=graph.node_count)


def prior_of(traffic: Array) -> Array:
    """The weights of one zone's intersections, with a mean of 1."""
    if not traffic.any():
        return np.ones(len(traffic))
    return np.asarray(1 - TRAFFIC_SHARE + TRAFFIC_SHARE * traffic / traffic.mean())
