"""`pool` on one day with given street times, on the clock, against pandas reading the same file."""

import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd

import shareability
from benchmarks import workload
from benchmarks.harness import Row, cpu_time, peak_memory_gb
from shareability.vocabulary.views import BREAKDOWNS


def run() -> Iterator[Row]:
    files = workload.files()
    city = {"streets": files.streets, "street_times": files.street_times, "timezone": files.timezone}
    dates = [name for name in pd.read_csv(files.trips, nrows=0) if name.endswith("time")]

    def read() -> pd.DataFrame:
        return pd.read_csv(files.trips, parse_dates=dates)

    def pool(trips: object, **options: object) -> Callable[[], object]:
        return lambda: shareability.pool(trips, **city, **options).results

    works = {"read": read, "file": pool(files.trips), "frame": pool(read())}
    rounds = [{name: _seconds(work) for name, work in works.items()} for _ in range(4)]
    best = pd.DataFrame(rounds).min()
    memory = f"{peak_memory_gb():.1f} GB"
    yield Row(
        "pool, online day, from its file", best.file, "pandas.read_csv", best.read, at_most=4, note=memory
    )
    yield Row("pool, online day, from a DataFrame", best.frame, "pandas.read_csv", best.read, at_most=4)
    yield from views(files, city)
    four = _seconds(pool(files.trips, ride_size=4))
    yield Row("pool, rides of four", four, "pairs only", best.file, note=f"{peak_memory_gb():.1f} GB")
    yield from _beside_exmas(city, shareability.pool(files.trips, **city, keep_reversals=True).trips)


def views(files: workload.Files, city: dict[str, object]) -> Iterator[Row]:
    """What the sums by zone, length and corridor add. The first round also imports their query engine."""
    rounds = []
    for _ in range(4):
        began = _clocks()
        pooling = shareability.pool(files.trips, **city, zones=files.zones)
        pooled = _clocks()
        for name in BREAKDOWNS:
            pooling[name]
        rounds.append((_clocks() - pooled, pooled - began))
    (ours, cpu), (theirs, their_cpu) = np.min(rounds, axis=0)
    note = f"{cpu / their_cpu:.1%} of the CPU time; {rounds[0][0][0]:.2f} s in the first round"
    yield Row("pool, its three views", ours, "pool with zones", theirs, at_most=0.1, note=note)


def _beside_exmas(city: dict[str, object], trips: pd.DataFrame) -> Iterator[Row]:
    """ExMAS's default problem, on evenly spaced trips of the evening hour, with rides of up to four."""
    evening = trips[trips.hour == workload.EVENING][["pickup_time", "dropoff_time", "origin", "destination"]]
    limits = {"model": "oracle", "max_delay": 3_600, "max_early": 3_600, "stop_time": 15, "ride_size": 4}
    choice = {"discount": 0.3, "value_of_time": 12.6, "fare_per_km": 1.5}
    for count in (1_000, 3_000):
        some = evening.iloc[np.arange(count) * len(evening) // count]
        seconds, found = cpu_time(partial(shareability.pool, some, **city, **limits, **choice))
        (result,) = found.results.itertuples()
        note = f"CPU time; {result.trips:,} trips save {result.saved_s:,} s of at most {result.upper_bound:,}"
        yield Row(f"pool, ExMAS's problem, {count:,} trips", seconds, note=note)


def _clocks() -> np.ndarray:
    return np.array([time.perf_counter(), time.process_time()])


def _seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began
