"""Live dispatch: a replayed day, its saving, and matching pools of open trips in real time."""

import time
from collections.abc import Iterator

import numpy as np

from benchmarks import lemon, workload
from benchmarks.harness import Row, cpu_time
from benchmarks.workload import ONLINE, ORACLE, Day
from shareability import live, matching, routing
from shareability.vocabulary.scenarios import Scenario

LIVE = Scenario("live")
POOLS = {1_000: 100, 10_000: 30}  # trips in a pool, and how many pools are matched
PAPER_S = {1_000: 0.01, 10_000: 0.1}
DECISIONS = 2_000


def run() -> Iterator[Row]:
    for package in (routing, matching, live):
        package.warm_up()
    day = workload.day()
    yield from _replays(day)
    for size, count in POOLS.items():
        yield from _whole_pools(day, size, count)
        yield from _decisions(day, size)


def _replays(day: Day) -> Iterator[Row]:
    for name, period in (("evening hour", day.hour()), ("day", day)):
        seconds, pairs = cpu_time(lambda p=period: live.replay(p.trips, p.slices, p.graph, p.times, LIVE))
        saved_s = int(pairs[3].sum())
        share = saved_s / matching.max_weight_matching(*period.network(ONLINE)).value
        note = f"{saved_s:,} s"
        yield Row(f"Live saving as a share of online's, {name}", 100 * share, unit="%", note=note)
    yield Row("Replay the day live", seconds, "real time", 86_400, at_least=1_000)


def _whole_pools(day: Day, size: int, count: int) -> Iterator[Row]:
    """The paper's test: an exact matching of all the links among `size` consecutive trips."""
    seconds: dict[str, list[tuple[float, float]]] = {"most pairs": [], "largest saving": []}
    for first in np.linspace(0, len(day.trips) - size, count, dtype=int):
        rows = slice(first, first + size)
        n, u, v, weight = Day(day.graph, day.times, day.trips[rows], day.slices[rows]).network(ORACLE)
        for goal, solve, graph in (
            ("most pairs", matching.max_cardinality_matching, (n, u, v)),
            ("largest saving", matching.max_weight_matching, (n, u, v, weight)),
        ):
            ours, result = cpu_time(lambda solve=solve, graph=graph: solve(*graph))
            theirs = lemon.match(*graph)
            if result.value != theirs.value:
                raise AssertionError(f"Our optimum is {result.value}, and LEMON's is {theirs.value}.")
            seconds[goal].append((ours, theirs.seconds))
    for goal, both in seconds.items():
        for name, percent in (("median", 50), ("99th percentile", 99)):
            ours, theirs = 1000 * np.percentile(both, percent, axis=0)
            note = f"{count} pools; the paper: under {1000 * PAPER_S[size]:.0f} ms"
            work, target = f"Match {size:,} trips, {goal}, {name}", 1 if percent == 50 else None
            yield Row(work, ours, "LEMON", theirs, at_least=target, unit="ms", note=note)


def _decisions(day: Day, size: int) -> Iterator[Row]:
    """The dispatcher in the evening, with a request window long enough to keep about `size` trips open.

    Partners leave before they are due, so the window holds more trips than that.
    """
    first = int(np.argmax(day.slices % 24 == workload.EVENING))
    trips, slices = day.trips[first:], day.slices[first:]
    window_s = int(trips.start[min(size * 4 // 3, len(trips) - 1)] - trips.start[0])
    desk = live.Dispatcher(day.graph, day.times, request_window_s=window_s)
    seconds, open_counts = [], []
    for i in range(len(trips)):
        now = trips.start[i] - window_s
        began = time.process_time()
        desk.add(now, i, trips.origin[i], trips.destination[i], slices[i])
        answered = len(desk.advance(now).a)
        if answered and now > trips.start[0]:
            seconds.append(time.process_time() - began)
            open_counts.append(len(desk))
        if len(seconds) == DECISIONS:
            break
    note = f"{len(seconds):,} calls, a median of {np.median(open_counts):,.0f} open"
    for name, percent in (("median", 50), ("99th percentile", 99)):
        work = f"Add a request and answer those due, about {size:,} open, {name}"
        yield Row(work, 1000 * np.percentile(seconds, percent), unit="ms", note=note)
