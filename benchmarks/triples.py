"""Finding and estimating triples."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks import workload
from benchmarks.harness import Row, cpu_time, peak_memory_gb
from shareability import triples
from shareability.routing import router_for
from shareability.vocabulary.arrays import Array
from shareability.vocabulary.rules import Reach

Problem = tuple[int, Array, Array]


def run() -> Iterator[Row]:
    day = workload.day()
    triples.warm_up()
    evening = day.hour()
    for name, period in (("evening", evening), ("day", day)):
        yield from _find(name, period, workload.ONLINE)
    yield from _estimates(evening)
    yield from _find("day, δ = 180 s", day, Reach(300, 180))
    yield Row("Peak memory of all the above", peak_memory_gb(), "limit", 8, at_most=1, unit="GB")


def problem(day: workload.Day, reach: Reach) -> Problem:
    """The trip count, and the members and largest saving of each linked pair and triple."""
    n, u, v, saved_s = day.network(reach)
    members, weight = [np.column_stack([u, v, np.full_like(u, -1)])], [saved_s]
    for first, request in _requests(day, reach):
        found = triples.find_triples(*request)
        trips = np.column_stack([found.a, found.b, found.c])
        last_route = np.diff(trips, axis=0, append=np.int32(-1)).any(axis=1)
        members.append(trips[last_route] + first)
        weight.append(found.saved_s[last_route])
    return n, np.concatenate(members), np.concatenate(weight)


def _requests(day: workload.Day, reach: Reach) -> Iterator[tuple[int, tuple]]:
    """For each slice, its first trip and the arguments of `find_triples`."""
    router = router_for(day.graph)
    for time_slice in np.unique(day.slices):
        anchors = np.flatnonzero(day.slices == time_slice)
        first, end = anchors[0], np.searchsorted(day.trips.start, day.trips.start[anchors[-1]] + 30_000)
        times = router.with_times(day.times.seconds[time_slice])
        yield int(first), (day.trips[first:end], anchors - first, times, [reach], False)


def _find(name: str, day: workload.Day, reach: Reach) -> Iterator[Row]:
    seconds, (_, members, _) = cpu_time(partial(problem, day, reach))
    is_triple = members[:, 2] >= 0
    yield Row(f"Find pairs and triples, {name}", seconds, note=f"{is_triple.sum():,} triples")


def _estimates(hour: workload.Day) -> Iterator[Row]:
    """Against the rows of every 100th anchor, times 100: all of them would not fit in memory."""
    for name, reach in (("online", workload.ONLINE), ("oracle", workload.ORACLE), ("oracle", Reach(600))):
        _, (trips, anchors, *rest) = next(_requests(hour, reach))
        seconds, estimate = cpu_time(partial(triples.estimate_triples, trips, anchors, *rest))
        some = anchors[50::100]
        counted = sum(len(triples.find_triples(trips, part, *rest)) for part in np.array_split(some, 32))
        note = f"{estimate:,} rows; 1% of the anchors suggest {counted * len(anchors) // len(some):,}"
        yield Row(f"Estimate the evening, {name}, Δ = {reach.max_delay_s} s", seconds, note=note)
