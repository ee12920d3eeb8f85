"""Estimate a day's network from a sample of its trips, before it is built."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from pyspark.sql import SparkSession

from shareability.routing.timed_streets import TimedStreets, trips_of
from shareability.sharing.pairs import find_pairs
from shareability.stages.links import TRIP_COLUMNS
from shareability.stages.tasks import per_job
from shareability.store.layout import TableFile
from shareability.store.rows import read_rows
from shareability.store.variants import Variant
from shareability.vocabulary.rules import UNLIMITED, Reach
from shareability.vocabulary.schemas import TRIPS

_SPOTS, _ANCHORS = 16, 32
"""The sample is so many runs of so many consecutive trips, evenly spread over the day's trips."""


@dataclass(frozen=True)
class Sample:
    trips: list[TableFile]  # one day's
    variant: Variant
    reaches: tuple[Reach, ...]
    horizon_s: int


def estimate_rows(spark: SparkSession, samples: Sequence[Sample], streets: TimedStreets) -> list[float]:
    """About how many rows each sample's day would store."""
    return per_job(spark, partial(_estimate, streets), samples)


def _estimate(streets: TimedStreets, sample: Sample) -> float:
    rows = read_rows(TRIPS, sample.trips, [*TRIP_COLUMNS, "day", "hour"])
    trips, slices = trips_of(rows, streets.graph), streets.slices_of(rows)
    recorded, total = sample.variant.arrival == "recorded", 0.0
    for stratum in np.array_split(np.arange(len(trips)), min(_SPOTS, len(trips))):
        count = min(_ANCHORS, len(stratum))
        first = stratum[(len(stratum) - count) // 2]
        end = np.searchsorted(trips.start, trips.start[first + count - 1] + sample.horizon_s, side="right")
        search = trips[first:end], np.arange(count), streets.in_slice(slices[first]), sample.reaches, recorded
        if sample.variant.size == 2:
            found = sum(len(pairs.a) for pairs in find_pairs(*search))
        else:
            from shareability.triples import estimate_triples

            found = estimate_triples(*search, sample.variant.seats or UNLIMITED, samples=4 * _ANCHORS)
        total += found * len(stratum) / count
    return total
