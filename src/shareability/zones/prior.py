"""Where in a zone people are likely to board and alight, as far as the map alone can tell.

Taxis are hailed and left where taxis pass: on long roads with through traffic, on the side that leads the
rider's way. Even draws would scatter riders over side streets, where they are harder to pool.

The constants are fitted to where New York's riders stood, and not to any saving. See `docs/zones.md`.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csgraph, csr_array
from scipy.special import ndtri

from shareability.routing import router_for
from shareability.streets.graph import StreetGraph
from shareability.vocabulary.arrays import Floats, Int32s
from shareability.zones.boardings import SECTORS, places_of

SAMPLED_PATHS = 60_000
TRAFFIC_POWER = 0.2
LEAST_TRAFFIC = 0.1
"""Added to each intersection's through traffic, as a share of the map's mean."""
STRAIGHT_ON = np.radians(30)
ROAD_POWER = 0.4
"""A street counts as its road's number of streets, to this power."""
FACING = 0.5
"""A street's weight is multiplied by exp(FACING × the cosine of its angle to the trip's heading)."""
POPULARITY_SPREAD = 1.0
"""The standard deviation of the logarithm of a road's popularity."""


def through_traffic(graph: StreetGraph) -> Floats:
    """How many shortest paths touch each intersection, of a fixed sample between random intersections."""
    bits = np.random.PCG64(0).random_raw((2, SAMPLED_PATHS))  # Unlike a Generator's, the same in any NumPy.
    origin, destination = (bits % graph.node_count).astype(np.int32)
    paths = router_for(graph).with_times(graph.length_m).fastest_paths(origin, destination)
    entering = np.bincount(graph.target, paths.load(np.ones(SAMPLED_PATHS)), graph.node_count)
    return np.asarray(entering + np.bincount(origin, minlength=graph.node_count), np.float64)


def prior_of(traffic: Floats) -> Floats:
    """What each intersection counts for by its through traffic."""
    return np.asarray((traffic / traffic.mean() + LEAST_TRAFFIC) ** TRAFFIC_POWER)


@dataclass(frozen=True)
class Roads:
    """A road is a chain of streets that run straight on from one another, in one direction."""

    graph: StreetGraph
    road: Int32s  # of each street
    appeal: Floats  # [heading, street]

    @classmethod
    def of(cls, graph: StreetGraph) -> "Roads":
        places = places_of(graph)
        bearing = np.angle(places[graph.target] - places[graph.source])
        road = _chains(graph, bearing)
        facing = np.cos(bearing - 2 * np.pi / SECTORS * np.arange(SECTORS)[:, None])
        facing = np.vstack([facing, np.zeros(len(road))])  # A trip within a zone has no heading.
        return cls(graph, road, np.bincount(road)[road] ** ROAD_POWER * np.exp(FACING * facing))

    def weights(self, seed: int, period: int) -> Floats:
        """The streets that leave and that reach each intersection, as `[end, heading, intersection]`.

        Real riders crowd on some roads, and the map does not tell which. How much they crowd matters more to
        pooling than where, so each road's popularity is drawn. It is drawn anew for each period, so that no
        road is made a hot spot for the whole day.
        """
        bits = np.random.PCG64([seed, period]).random_raw(len(self.road))
        popularity = np.exp(POPULARITY_SPREAD * ndtri(((bits >> 12) + 0.5) / 2**52))
        graph, appeal = self.graph, self.appeal * popularity[self.road]
        ends = graph.source, graph.target
        return np.array([[np.bincount(end, each, graph.node_count) for each in appeal] for end in ends])


def _chains(graph: StreetGraph, bearing: Floats) -> Int32s:
    """Number the roads. Two streets are chained if each is the other's straightest continuation."""
    count = graph.street_count
    reaches, leaves = (
        csr_array((np.ones(count), (np.arange(count), end)), (count, graph.node_count))
        for end in (graph.target, graph.source)
    )
    before, after = (reaches @ leaves.T).nonzero()
    straightness = np.cos(bearing[after] - bearing[before])
    chained = np.ones(len(before), bool)
    for street in (before, after):
        best = np.full(count, np.cos(STRAIGHT_ON))
        np.maximum.at(best, street, straightness)
        chained &= straightness == best[street]
    chains = csr_array((np.ones(chained.sum()), (before[chained], after[chained])), (count, count))
    return np.asarray(csgraph.connected_components(chains, directed=False)[1], np.int32)
