"""The best of two choices of rides."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from shareability.sharing.rides import Rides


def better_of(old: Rides, new: Rides, objective: str, within: range | None = None) -> Rides:
    """Two choices for the same trips form clusters that no ride of either leaves. Each gets the better.

    A cluster that reaches beyond the trips `within` stays as in `old`.
    """
    both = old.joined(new)
    count, is_new = int(both.stops.max(initial=0)) + 1, np.arange(len(both)) >= len(old)
    ties = coo_array((np.ones(len(both.stops), bool), (both.stops, both.by_stop(both.first))), (count, count))
    cluster = connected_components(ties, directed=False)[1][both.first]
    saved_s, trips_saved = (
        np.bincount(cluster, (2 * is_new - 1) * each) for each in (both.saved_s, both.sizes - 1)
    )
    gain = saved_s if objective == "min-time" else trips_saved
    wins = np.where(gain == 0, saved_s, gain) > 0
    if within is not None:
        wins[cluster[(both.first < within.start) | (both.last >= within.stop)]] = False
    return both.where(wins[cluster] == is_new)
