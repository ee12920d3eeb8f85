"""Replay recorded trips through a dispatcher."""

from itertools import pairwise

import numpy as np

from shareability.live.dispatcher import ALONE, Dispatcher
from shareability.streets.graph import StreetGraph, StreetTimes
from shareability.vocabulary.arrays import Array
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.scenarios import Scenario
from shareability.vocabulary.trips import Trips


def replay(
    trips: Trips, slices: Array, graph: StreetGraph, times: StreetTimes, scenario: Scenario
) -> tuple[Array, Array, Array, Array]:
    """The pairs that a dispatcher commits when each trip is requested δ before its start.

    Returns int32 `a`, `b`, `route` and `saved_s`, by rising `a`: positions in `trips` with a < b, and the
    pair's best feasible route as an index into `PAIR_ROUTES`.
    """
    if scenario.request_window_s is None or scenario.ride_size != 2:
        raise InputError("The live model needs a request window, and rides of two. Use --ride-size 2.")
    dispatcher = Dispatcher(
        graph,
        times,
        max_delay_s=scenario.max_delay_s,
        request_window_s=scenario.request_window_s,
        objective=scenario.objective,
        seats=scenario.seats,
    )
    ids, recorded = np.arange(len(trips)), scenario.arrival == "recorded"
    _, firsts = np.unique(trips.start, return_index=True)
    if np.any(np.diff(trips.start) < 0):
        raise InputError("The trips to replay are out of order. Sort them by start.")
    for first, end in pairwise([*firsts.tolist(), len(trips)]):
        rows = slice(first, end)  # the requests of one second
        dispatcher.add(
            trips.start[first] - scenario.request_window_s,
            ids[rows],
            trips.origin[rows],
            trips.destination[rows],
            slices[rows],
            trips.passengers[rows],
            trips.dropoff[rows] if recorded else None,
        )
    rides = dispatcher.advance(trips.start.max(initial=0))
    a, b, route, saved_s = (column[rides.b != ALONE].astype(np.int32) for column in rides[:4])
    return a, b, route, saved_s


def warm_up() -> None:
    """Compile the kernels that a dispatcher uses."""
    ends = np.array([0, 1], np.int32)
    graph = StreetGraph(np.arange(2), np.zeros(2), np.arange(2) / 1000, ends, 1 - ends, np.ones(2))
    dispatcher = Dispatcher(graph, StreetTimes(np.ones((1, 2))), request_window_s=0)
    for now in range(2):
        dispatcher.add(now, now, 0, 1, 0)
    dispatcher.cancel(1)
