"""The points among which each request's two stops are chosen. Without walking, an end has only its door."""

import numpy as np
from numba.extending import register_jitable

from shareability.dispatch.plans import POINT, ROUNDING_S, Terms
from shareability.plumbing.jit import lean_kernel
from shareability.routing.lookup import seconds_to
from shareability.routing.walks import walks_from
from shareability.sharing.walking.points import walk_seconds
from shareability.streets.graph import StreetGraph
from shareability.vocabulary.arrays import Int32s, Int64s, Structs
from shareability.vocabulary.rules import Rules


class MeetingPoints:
    """`points` grows by a range of `POINT` records for each door that is first asked for, itself first."""

    def __init__(self, graph: StreetGraph, rules: Rules) -> None:
        self._graph, self._max_walk_m, self._walk_s = graph, rules.max_walk_m, walk_seconds(rules)
        self._first, self._count = np.zeros((2, graph.node_count), np.int64)
        self.points = np.zeros(0, POINT)

    def offer(self, requests: Structs) -> None:
        """Gives the requests their ranges, and chooses the doors for now."""
        doors = np.union1d(requests["origin"], requests["destination"])
        if len(doors := doors[self._count[doors] == 0]):
            counts, nodes, metres = walks_from(self._graph, doors, self._max_walk_m)
            more = np.empty(len(nodes), POINT)
            more["node"], more["walk_m"], more["walk_s"] = nodes, metres, self._walk_s[metres]
            self._first[doors], self._count[doors] = len(self.points) + np.cumsum(counts) - counts, counts
            self.points = np.concatenate([self.points, more], dtype=POINT)
        for end, door in ("pickup", requests["origin"]), ("dropoff", requests["destination"]):
            requests[f"first_{end}"] = requests[f"{end}_point"] = self._first[door]
            requests[f"end_{end}"] = self._first[door] + self._count[door]

    def nodes_of(self, requests: Structs) -> Int32s:
        """The intersections at which the requests may stop: first one for each end, and then all."""
        first, end = (
            np.append(requests[f"{at}_pickup"], requests[f"{at}_dropoff"]) for at in ("first", "end")
        )
        counts = end - first
        every = np.repeat(end - np.cumsum(counts), counts) + np.arange(counts.sum())
        return np.asarray(self.points["node"][np.append(first, every)])


def fix_pickups(requests: Structs, slots: Int64s) -> None:
    """A rider who has been told where to walk is met there, by whichever vehicle."""
    chosen = requests["pickup_point"][slots]
    requests["first_pickup"][slots], requests["end_pickup"][slots] = chosen, chosen + 1
    requests["pickup_spread_s"][slots] = ROUNDING_S


@lean_kernel
def measure_spreads(slots: Int64s, terms: Terms) -> None:
    for slot in slots:
        request = terms.requests[slot]
        request.pickup_spread_s = _spread_s(terms.points[request.first_pickup : request.end_pickup], terms)
        request.dropoff_spread_s = _spread_s(terms.points[request.first_dropoff : request.end_dropoff], terms)


@register_jitable
def _spread_s(points: Structs, terms: Terms) -> int:
    longest_s = 0
    for point in points:
        longest_s = max(longest_s, seconds_to(terms.times, point.node, points[0].node))
    return longest_s + ROUNDING_S
