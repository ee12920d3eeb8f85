"""The two fits of street times: their errors, their times, and the smooth fit at scale."""

import os
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import workload
from benchmarks.harness import Row, cpu_time, peak_memory_gb
from shareability import fitting, routing
from shareability.generated import generate_city
from shareability.records import ReadOptions, read_trips
from shareability.streets.graph import StreetGraph, slice_of
from shareability.vocabulary.arrays import Ints


def run() -> Iterator[Row]:
    routing.warm_up()
    fitting.warm_up()
    yield from _at_scale(
        "one slice of 6 million trips", intersections=4_000, trips_per_day=6_000_000, hour=19
    )
    yield from _at_scale("50,000 intersections, 200,000 trips", intersections=50_000, trips_per_day=200_000)
    inputs, graph = workload.files(), workload.day().graph
    yield from _compare(f"the {inputs.label} day", graph, inputs.trips, inputs.timezone, has_targets=True)
    if data := os.environ.get("SHAREABILITY_DATA"):
        sample = Path(data) / "nyc" / "foil_2013_1in1000.csv.gz"
        yield from _compare("the 2013 sample", graph, sample, inputs.timezone, has_targets=False)


def _compare(name: str, graph: StreetGraph, file: Path, timezone: str, has_targets: bool) -> Iterator[Row]:
    trips = _trips(graph, file, timezone)
    smooth_s, smooth = cpu_time(lambda: fitting.fit_trips(graph, *trips, "smooth").quality.to_pandas())
    paper_s, paper = cpu_time(lambda: fitting.fit_trips(graph, *trips, "paper").quality.to_pandas())
    yield Row(
        f"smooth fit of {name}", smooth_s, "the paper's fit", paper_s, at_least=1 if has_targets else None
    )
    ours, theirs = (_percent(quality, "unseen_error", "unseen_trips") for quality in (smooth, paper))
    most, note = (
        0.92 if has_targets else 1,
        f"one speed an hour: {_percent(smooth, 'uniform_error', 'unseen_trips'):.1f} %",
    )
    yield Row("its error on unseen trips", ours, "the paper's fit", theirs, at_most=most, unit="%", note=note)
    ours, theirs = (_percent(quality, "fitted_error", "observations_kept") for quality in (smooth, paper))
    yield Row("its error on fitted observations", ours, "the paper's fit", theirs, at_most=1, unit="%")
    worst = smooth.loc[(smooth.unseen_error / smooth.uniform_error).idxmax()]
    ours, theirs = 100 * worst.unseen_error, 100 * worst.uniform_error
    losses = (paper.unseen_error > paper.uniform_error).sum()
    note = f"hour {worst.hour}; the paper's fit loses to one speed in {losses} hours"
    yield Row("its hour of least gain", ours, "one speed", theirs, at_most=1, unit="%", note=note)


def _trips(graph: StreetGraph, file: Path, timezone: str) -> list[Ints]:
    table = read_trips([str(file)], graph, ReadOptions(timezone, keep_reversals=True, rounded="keep"))
    table = table.filter(table["reason"].is_null())
    duration = (table["dropoff_time"].to_numpy() - table["pickup_time"].to_numpy()) // np.timedelta64(1, "s")
    slices = slice_of(table["day"].to_numpy(), table["hour"].to_numpy(), False)
    return [slices, graph.positions(table["origin"]), graph.positions(table["destination"]), duration]


def _percent(quality: pd.DataFrame, column: str, weight: str) -> float:
    known = quality[quality[column].notna()]
    return float(100 * np.average(known[column], weights=known[weight]))


def _at_scale(name: str, **city: Any) -> Iterator[Row]:
    """Generating and fitting each get a new process, so that each has its own peak of memory."""
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as process:
        graph, trips, generating_gb = process.submit(_generate, city).result()
        seconds, peak_gb, quality = process.submit(_fit, graph, trips).result()
    errors = (_percent(quality, column, "unseen_trips") for column in ("unseen_error", "uniform_error"))
    note = "unseen error {:.1f} %, one speed {:.1f} %, the records' own noise 9.6 %".format(*errors)
    yield Row(f"smooth fit, generated: {name}", seconds, note=note)
    note = f"generating took {generating_gb:.1f} GB"
    yield Row("its peak memory", peak_gb, "a task's allowance", 4, at_most=1, unit="GB", note=note)


def _generate(options: dict[str, Any]) -> tuple[StreetGraph, list[Ints], float]:
    city = generate_city(**options, bad_share=0)
    start, end = (city.records[name].to_numpy().astype(np.int64) for name in ("pickup_time", "dropoff_time"))
    return city.graph, [start // 3_600 % 24, city.origin, city.destination, end - start], peak_memory_gb()


def _fit(graph: StreetGraph, trips: list[Ints]) -> tuple[float, float, pd.DataFrame]:
    seconds, fitted = cpu_time(lambda: fitting.fit_trips(graph, *trips))
    return seconds, peak_memory_gb(), fitted.quality.to_pandas()
