"""The fewest vehicles for the unpooled trips: the evening hour beside SciPy, and the whole day."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csgraph, csr_array

from benchmarks import workload
from benchmarks.harness import Row, cpu_time, peak_memory_gb
from benchmarks.workload import Day
from shareability import fleet, routing
from shareability.fleet.cover import check_fewest, most_handovers
from shareability.fleet.plan import chain_rides
from shareability.fleet.successors import Successors, Workload
from shareability.vocabulary.settings import DEFAULT_MAX_GAP_S as MAX_GAP_S

ROWS_AT_ONCE = 256


def run() -> Iterator[Row]:
    routing.warm_up()
    fleet.warm_up()
    day = workload.day()
    rides = _unpooled(day)
    seconds, (following, bound_s) = cpu_time(lambda: chain_rides(rides, day.graph, day.times, MAX_GAP_S))
    yield Row(
        "Fleet of the day, with low empty driving", seconds, note=_quality(day, rides, following, bound_s)
    )
    yield Row("Peak memory for it, inputs included", peak_memory_gb(), "a task", 4, at_most=1, unit="GB")
    yield from _evening(day.hour())


def _evening(hour: Day) -> Iterator[Row]:
    rides = _unpooled(hour)
    build_s, graph = cpu_time(lambda: _explicit_graph(hour, rides))
    match_s, theirs = cpu_time(lambda: _fewest_by_flow(graph))
    fewest_s, vehicles = cpu_time(lambda: _fewest(hour, rides), 3)
    whole_s, (following, bound_s) = cpu_time(lambda: chain_rides(rides, hour.graph, hour.times, MAX_GAP_S), 3)
    if not vehicles == np.count_nonzero(following < 0) == theirs:
        raise AssertionError(f"We need {vehicles} vehicles, and SciPy needs {theirs}.")
    note = f"{graph.nnz:,} edges; SciPy's maximum_flow alone takes {match_s:.2f} s"
    yield Row("Fewest vehicles, evening hour", fewest_s, "SciPy", build_s + match_s, at_least=3, note=note)
    note = _quality(hour, rides, following, bound_s) + "; SciPy ignores empty driving"
    yield Row("The same with low empty driving", whole_s, "SciPy", build_s + match_s, at_least=3, note=note)


def _fewest(day: Day, rides: Workload) -> int:
    successors = Successors(rides, day.graph, day.times, MAX_GAP_S)
    following, cover = most_handovers(successors)
    check_fewest(successors, following, cover)
    return int(np.count_nonzero(following < 0))


def _fewest_by_flow(graph: csr_array) -> int:
    """SciPy's faster way: on this graph `maximum_bipartite_matching` takes many times as long."""
    count = graph.shape[0]
    source, sink = 2 * count, 2 * count + 1
    heads = np.concatenate([graph.indices + count, np.full(count, sink), np.arange(count)], dtype=np.int32)
    later_rows = graph.nnz + np.array([*range(1, count + 1), 2 * count, 2 * count])
    offsets = np.concatenate([graph.indptr, later_rows], dtype=np.int32)
    network = csr_array((np.ones(len(heads), np.int32), heads, offsets), (sink + 1, sink + 1))
    return int(count - csgraph.maximum_flow(network, source, sink).flow_value)


def _explicit_graph(hour: Day, rides: Workload) -> csr_array:
    """Built with NumPy, from our own travel times."""
    nodes = np.arange(hour.graph.node_count)
    table = routing.router_for(hour.graph).with_times(hour.times.seconds[hour.slices[0]]).table(nodes, nodes)
    start, end = ((times - rides.start[0]).astype(np.int32) for times in (rides.start, rides.end))
    counts, columns = [np.zeros(1, int)], []
    for first in range(0, len(rides), ROWS_AT_ONCE):
        rows = slice(first, first + ROWS_AT_ONCE)
        low, high = np.searchsorted(start, [end[rows].min(), end[rows].max() + MAX_GAP_S + 1])
        gap = start[low:high] - end[rows, None]
        follows = (table[rides.destination[rows]].take(rides.origin[low:high], 1) <= gap) & (gap <= MAX_GAP_S)
        counts.append(follows.sum(axis=1))
        columns.append((np.nonzero(follows)[1] + low).astype(np.int32))
    offsets = np.cumsum(np.concatenate(counts), dtype=np.int32)
    return csr_array((np.ones(offsets[-1], bool), np.concatenate(columns), offsets), (len(rides),) * 2)


def _unpooled(day: Day) -> Workload:
    trips = day.trips
    end = trips.start + _drive_s(day, day.slices, trips.origin, trips.destination)
    order = np.lexsort((end, trips.start))
    return Workload(
        *(column[order] for column in (trips.start, end, trips.origin, trips.destination, day.slices))
    )


def _drive_s(day: Day, slices: np.ndarray, origins: np.ndarray, destinations: np.ndarray) -> np.ndarray:
    router, seconds = routing.router_for(day.graph), np.zeros(len(slices), np.int64)
    for time_slice in np.unique(slices):
        rows = slices == time_slice
        seconds[rows] = router.with_times(day.times.seconds[time_slice]).between(
            origins[rows], destinations[rows]
        )
    return seconds


def _quality(day: Day, rides: Workload, following: np.ndarray, bound_s: int) -> str:
    before = following >= 0
    legs = rides.time_slice[before], rides.destination[before], rides.origin[following[before]]
    empty_s = _drive_s(day, *legs).sum()
    return f"{(~before).sum():,} vehicles, {empty_s:,} s empty, {empty_s / bound_s - 1:.2%} above the bound"
