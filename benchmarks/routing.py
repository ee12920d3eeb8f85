"""Fastest times on the street graph, against SciPy's Dijkstra."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csgraph, csr_array

from benchmarks import workload
from benchmarks.harness import Row, cpu_time
from shareability.generated import generate_city
from shareability.routing import Router, warm_up
from shareability.vocabulary.errors import ProofError


def run() -> Iterator[Row]:
    warm_up()
    evening = workload.day().hour()
    graph, seconds, trips = evening.graph, evening.times.seconds[workload.EVENING], evening.trips
    everywhere = np.arange(graph.node_count)
    streets = csr_array((seconds, (graph.source, graph.target)), shape=(graph.node_count, graph.node_count))

    theirs, expected = cpu_time(lambda: csgraph.dijkstra(streets), 2)
    preparing, router = cpu_time(lambda: Router(graph), 3)
    ours, table = cpu_time(lambda: router.with_times(seconds).table(everywhere, everywhere), 3)
    if np.abs(table - expected).max() > 0.5 + 1e-6:
        raise ProofError("The table of times differs from SciPy's.")
    note = f"{graph.node_count:,} intersections"
    yield Row("all-pairs times for a slice", ours, "SciPy's Dijkstra", theirs, at_least=4, note=note)
    yield Row("the same, with the work done once for a map", ours + preparing, "SciPy's Dijkstra", theirs, 4)

    driving, _ = cpu_time(lambda: router.with_times(seconds).drive(trips.origin, trips.destination), 3)
    yield Row("times and distances of the evening's trips", driving, note=f"{len(trips):,} trips")
    yield from _one_route()


def _one_route(routes: int = 500) -> Iterator[Row]:
    """A call for each route, as a policy or a notebook would make."""
    city = generate_city(intersections=100_000, trips_per_day=0)
    graph, seconds = city.graph, city.times.seconds[workload.EVENING]
    times = Router(graph).with_times(seconds)
    pairs = np.random.default_rng(0).integers(graph.node_count, size=(routes, 2, 1))
    streets = csr_array((seconds, (graph.source, graph.target)), shape=(graph.node_count, graph.node_count))
    theirs, expected = cpu_time(lambda: csgraph.dijkstra(streets, indices=pairs[0, 0]), 3)
    if abs(times.between(*pairs[0])[0] - expected[0, pairs[0, 1, 0]]) > 0.5 + 1e-6:
        raise ProofError("A route's time differs from SciPy's.")
    note = f"{graph.node_count:,} generated intersections; SciPy's Dijkstra takes {theirs * 1e6:,.0f} µs"
    for work, ask in ("one route's time", times.between), ("the same, with its metres", times.drive):
        ours, _ = cpu_time(lambda ask=ask: [ask(*pair) for pair in pairs], 3)
        yield Row(work, ours / routes * 1e6, "limit", 200, at_most=1, unit="µs", note=note)
