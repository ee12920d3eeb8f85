"""Search for longer rides, from the pairs that a window or a seam has matched."""

import numpy as np
import pyarrow as pa

from shareability.long_rides import Search, better_of
from shareability.routing.timed_streets import TimedStreets
from shareability.sharing.riders import trips_of
from shareability.windows.network import Network
from shareability.windows.seams import around
from shareability.windows.solution import Solution

SEARCHED_S = 3_600
"""How far from midnight, on each side, rides are searched again."""
_CHANGED_S = 11 * 3_600
"""A seam changes no ride that is further from its midnight, so a day's two seams never meet."""


class Lengthening:
    """`trips` are the network's, with the columns that the sharing rule reads."""

    def __init__(self, network: Network, trips: pa.Table, streets: TimedStreets, memory_gb: float) -> None:
        self._network, self._riding, scenario = network, np.flatnonzero(network.takes_part), network.scenario
        every = trips_of(trips, streets.graph, scenario)
        self._search = Search(every, streets.slices_of(trips), streets, scenario, memory_gb)

    def of_window(self, solution: Solution) -> None:
        solution.add_found(self._search.improve(solution.listed().with_lone(self._riding)).shared())

    def of_seam(self, seam: Solution, before: Solution, after: Solution) -> None:
        """Adds to the `seam` of the pairs. Around midnight, the rides end up no worse than those pairs."""
        network, cut = self._network, len(before.trips)
        matched = Solution(before.trips.joined(after.trips))
        matched.add(seam.trips)
        rides = apart = before.found.joined(after.found.moved(cut)).with_lone(self._riding)
        strip = around(network, cut, SEARCHED_S)
        if len(strip):
            inside = (apart.first >= strip.start) & (apart.last < strip.stop)
            rides = self._search.improve(apart.where(inside)).joined(apart.where(~inside))
        pairs = matched.listed().with_lone(self._riding)
        rides = better_of(rides, pairs, network.scenario.objective, around(network, cut, _CHANGED_S))
        seam.give_up(apart.less(rides).shared())
        seam.add_found(rides.less(apart).shared())
