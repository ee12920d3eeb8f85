"""Rides of any length: how much the search saves, how fast, and what the cut at midnight costs."""

import sys
from collections.abc import Iterator
from functools import cache, partial

import numpy as np
import pandas as pd

import shareability
from benchmarks import commands, workload
from benchmarks.harness import Row, cpu_time, peak_memory_gb
from benchmarks.route_solvers import Shipments, by_pyvrp, by_vroom
from shareability import long_rides
from shareability.routing import router_for

SHUTTLE = {"model": "oracle", "max_delay": 300, "seats": 4, "ride_size": "any"}
"""With one seat a trip."""


def run() -> Iterator[Row]:
    long_rides.warm_up()
    _pooled(_trips()[:100], **SHUTTLE)  # Loads the other kernels.
    yield from evening()
    yield from online()
    yield from few_trips()
    yield from midnight()
    yield from whole_day()


def evening() -> Iterator[Row]:
    trips = _hours(workload.EVENING, 1)
    pairs = _share(_pooled(trips, **SHUTTLE | {"ride_size": 2})[1])
    seconds, found = _pooled(trips, **SHUTTLE)
    note = f"CPU time of pool; {len(trips):,} trips"
    yield Row("the evening, any size", seconds, "limit", 30, at_most=1, note=note)
    note = f"pairs save {pairs:.2f}%; {found.trips.sum() / found.vehicle_trips.sum():.1f} trips a vehicle"
    yield _saving("the evening, any size", _share(found), "target", 54, note)
    for effort in 3, 30:
        seconds, found = _pooled(trips, **SHUTTLE, effort=effort)
        yield Row(f"the evening, effort {effort}", seconds, note=f"saves {_share(found):.2f}%")


def online() -> Iterator[Row]:
    trips = _hours(workload.EVENING, 1)
    (their_s, listed), (seconds, found) = (
        _pooled(trips, ride_size=4, packing=way) for way in ("best", "search")
    )
    ours, theirs = (100 * each.saved_s.sum() / listed.upper_bound.sum() for each in (found, listed))
    note = f"of the bound, in {seconds:.1f} s; listing and packing reach {theirs:.2f}% in {their_s:.1f} s"
    yield _saving("the evening, online, rides of 4", ours, "target", 98.5, note)


def few_trips() -> Iterator[Row]:
    trips = _hours(workload.EVENING, 1)
    trips = trips.iloc[np.arange(1_500) * len(trips) // 1_500]
    seconds, found = _pooled(trips, **SHUTTLE, effort=40)
    others = ", ".join(f"{_share(_pooled(trips, **SHUTTLE, effort=40, seed=n)[1]):.2f}%" for n in (1, 2, 3))
    note = f"CPU time of pool; other seeds save {others}"
    yield Row("1,500 trips, any size, effort 40", seconds, "limit", 3, at_most=1, note=note)
    seconds, six = _pooled(trips, **SHUTTLE | {"ride_size": 6})
    note = f"in {seconds:.1f} s, of at most {100 * six.upper_bound.sum() / six.solo_s.sum():.2f}%"
    yield _saving("1,500 trips", _share(found), "our rides of 6", _share(six), note)
    problem = _shipments(trips)
    for peer, solve, most_s in ("PyVRP", by_pyvrp, 30), ("VROOM", by_vroom, 60):
        seconds, routes = cpu_time(partial(solve, problem, most_s))
        note = f"in {seconds:.0f} s, with {problem.vehicles} vehicles that may wait"
        yield _saving("1,500 trips", _share(found), peer, 100 * problem.saved_share(routes), note)


def midnight() -> Iterator[Row]:
    """The hour from 19:00, moved so that midnight falls in its middle."""
    trips = _hours(workload.EVENING, 1)
    trips[["pickup_time", "dropoff_time"]] += pd.Timedelta(hours=24 - workload.EVENING - 0.5)
    by_day, whole = (_share(_pooled(trips, **SHUTTLE, match_window=way)[1]) for way in ("day", "all"))
    sides = trips.groupby(trips.pickup_time.dt.tz_convert(workload.files().timezone).dt.date)
    apart = _share(pd.concat(_pooled(side, **SHUTTLE)[1] for _, side in sides))
    note = f"by day {by_day:.2f}%; as one window {whole:.2f}%; with no ride across midnight {apart:.2f}%"
    yield Row("saving, a rush hour around midnight", by_day, unit="%", note=note)


def whole_day() -> Iterator[Row]:
    """In processes of their own. `pool` holds all of the day's links in memory, and `run` does not."""
    for name, trips in ("three hours", _hours(workload.EVENING - 1, 3)), ("the day", _trips()):
        file, result = (
            workload.SCRATCH / "long-rides.parquet",
            workload.SCRATCH / "long-rides-results.parquet",
        )
        file.parent.mkdir(parents=True, exist_ok=True)
        trips.to_parquet(file)
        measured = commands.measure(sys.executable, "-m", "benchmarks.long_rides", file, result)
        found = pd.read_parquet(result)
        note = f"on the clock; {len(trips):,} trips save {_share(found):.2f}%; "
        note += f"{1_000 * found.cpu_s[0] / len(trips):.2f} ms of CPU a trip"
        yield Row(f"pool, {name}, any size", measured.seconds, "limit", 600, at_most=1, note=note)
        yield Row(f"its memory, {name}", found.memory_gb[0], "limit", 2, at_most=1, unit="GB")
    flags = (word for name, value in SHUTTLE.items() for word in (f"--{name.replace('_', '-')}", value))
    measured = commands.run("long-rides", *flags, trips=file)
    note = f"on the clock; saves {_share(commands.results('long-rides')):.2f}%"
    yield Row("run, the day, any size", measured.seconds, "limit", 600, at_most=1, note=note)
    yield Row("its largest task", measured.task_gb, "limit", 2, at_most=1, unit="GB")


def _saving(work: str, ours: float, peer: str, theirs: float, note: str) -> Row:
    verdict = f"{'met' if ours > theirs else 'MISSED'}: {ours:.2f}% against {theirs:.2f}%"
    return Row(f"saving, {work}", ours, f"{peer}: {theirs:.1f} %", unit="%", note=f"{verdict}; {note}")


@cache
def _city() -> dict[str, object]:
    files = workload.files()
    return {"streets": files.streets, "street_times": files.street_times, "timezone": files.timezone}


@cache
def _trips() -> pd.DataFrame:
    """With no passenger counts, so each takes one seat."""
    trips = workload.snapped(workload.files(), workload.day().graph)
    return trips.select(["pickup_time", "dropoff_time", "origin", "destination"]).to_pandas()


def _hours(first: int, count: int) -> pd.DataFrame:
    hour = _trips().pickup_time.dt.tz_convert(workload.files().timezone).dt.hour
    return _trips()[hour.between(first, first + count - 1)].copy()


def _pooled(trips: pd.DataFrame, **options: object) -> tuple[float, pd.DataFrame]:
    return cpu_time(lambda: shareability.pool(trips, **_city(), **options).results)


def _share(results: pd.DataFrame) -> float:
    return 100 * results.saved_s.sum() / results.solo_s.sum()


def _shipments(trips: pd.DataFrame) -> Shipments:
    day = workload.day()
    ends = day.graph.positions(trips[["origin", "destination"]].to_numpy().ravel())
    times = router_for(day.graph).with_times(day.times.seconds[day.hour().slices[0]])
    start = (trips.pickup_time - trips.pickup_time.min()).dt.total_seconds().to_numpy(np.int64)
    seconds = np.pad(times.table(ends, ends).astype(np.int64), (0, 1))
    return Shipments(seconds, start, SHUTTLE["max_delay"], SHUTTLE["seats"])


if __name__ == "__main__":
    spent_s, results = _pooled(pd.read_parquet(sys.argv[1]), **SHUTTLE)
    results[["solo_s", "saved_s"]].assign(cpu_s=spent_s, memory_gb=peak_memory_gb()).to_parquet(sys.argv[2])
