"""How far the time saved strays when an hour of the real day is grown from a sample or a matrix."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import shareability
from benchmarks import workload
from benchmarks.harness import Row
from shareability.vocabulary.arrays import Floats

FACTORS = {19: (2, 10, 50), 8: (2,), 2: (2,)}  # by hour
DELAYS_S = (300, 120)
SEEDS = range(3)


def run() -> Iterator[Row]:
    if not os.environ.get("SHAREABILITY_DATA"):
        raise SystemExit("This benchmark needs the real day and the TLC's zones: set SHAREABILITY_DATA.")
    files, zones = workload.files(), Path(os.environ["SHAREABILITY_DATA"], "zones", "taxi_zones.zip")
    day = pd.read_csv(files.trips, engine="pyarrow")

    def pool(records: pd.DataFrame, **options: Any) -> Any:
        times = files.street_times
        return shareability.pool(records, files.streets, street_times=times, max_delay=DELAYS_S, **options)

    for hour, factors in FACTORS.items():
        records = day[day.tpep_pickup_datetime.dt.hour == hour]
        recorded = pool(records, zones=zones)
        truth = _time_saved(recorded)
        yield Row(f"{hour}:00, as recorded", truth[0], unit="%", note=f"{truth[1]:.1f}% at {DELAYS_S[1]} s")
        for factor in factors:
            samples = {seed: records.sample(frac=1 / factor, random_state=seed) for seed in SEEDS}
            grown = [pool(sample, demand=factor, seed=seed) for seed, sample in samples.items()]
            yield _errors(f"{hour}:00, one record in {factor} at --demand {factor}", grown, truth)
        ends = {"origin_zone": "origin", "destination_zone": "destination"}
        matrix = recorded.trips.value_counts([*ends, "day", "hour"]).reset_index()
        matrix = matrix.rename(columns=ends | {"day": "date"})
        expanded = [pool(matrix, zones=zones, count="count", seed=seed) for seed in SEEDS]
        yield _errors(f"{hour}:00, as a matrix of zones", expanded, truth)


def _time_saved(pooling: Any) -> Floats:
    """Per cent at each of `DELAYS_S`."""
    results = pooling.results.set_index("max_delay_s").loc[list(DELAYS_S)]
    return np.asarray(100 * results.saved_s / results.solo_s)


def _errors(work: str, poolings: list[Any], truth: Floats) -> Row:
    saved = np.array(list(map(_time_saved, poolings)))
    note = "; ".join(
        f"{off.mean():+.2f} points ({off.min():+.2f} to {off.max():+.2f}) at {delay_s} s"
        for off, delay_s in zip((saved - truth).T, DELAYS_S, strict=True)
    )
    return Row(work, saved[:, 0].mean(), unit="%", note=note)
