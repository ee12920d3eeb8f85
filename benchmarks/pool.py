"""`pool` on one day with given street times, on the clock, against pandas reading the same file."""

import time
from collections.abc import Callable, Iterator

import pandas as pd

import shareability
from benchmarks import workload
from benchmarks.harness import Row, peak_memory_gb


def run() -> Iterator[Row]:
    files = workload.files()
    dates = [name for name in pd.read_csv(files.trips, nrows=0) if name.endswith("time")]

    def read() -> pd.DataFrame:
        return pd.read_csv(files.trips, parse_dates=dates)

    def pool(trips: object, **options: object) -> Callable[[], object]:
        city = {"streets": files.streets, "street_times": files.street_times, "timezone": files.timezone}
        return lambda: shareability.pool(trips, **city, **options).results

    works = {"read": read, "file": pool(files.trips), "frame": pool(read())}
    rounds = [{name: _seconds(work) for name, work in works.items()} for _ in range(4)]
    best = pd.DataFrame(rounds).min()
    memory = f"{peak_memory_gb():.1f} GB"
    yield Row(
        "pool, online day, from its file", best.file, "pandas.read_csv", best.read, at_most=4, note=memory
    )
    yield Row("pool, online day, from a DataFrame", best.frame, "pandas.read_csv", best.read, at_most=4)
    four = min(_seconds(pool(files.trips, ride_size=4)) for _ in range(2))
    yield Row("pool, rides of four", four, "pairs only", best.file, note=f"{peak_memory_gb():.1f} GB")


def _seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began
