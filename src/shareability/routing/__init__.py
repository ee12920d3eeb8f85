"""Exact fastest paths on a street graph, with no all-pairs table."""

import numpy as np

from shareability.routing.paths import FastestPaths
from shareability.routing.router import Router, TravelTimes, router_for
from shareability.routing.single import FEW_PAIRS
from shareability.routing.sweeps import transposed
from shareability.streets.graph import StreetGraph

__all__ = ["FastestPaths", "Router", "TravelTimes", "router_for", "warm_up"]


def warm_up() -> None:
    """Compiles every kernel of this package."""
    ends, ones = np.arange(2, dtype=np.int32), np.ones(2)
    graph = StreetGraph(np.arange(2), ones, ones, ends, ends[::-1], ones)
    times = Router(graph).with_times(ones)
    transposed(times.table(ends, ends))
    times.paths(many := ends.repeat(FEW_PAIRS), many[::-1])
    times.fastest_paths(ends, ends[::-1]).load(ones)
