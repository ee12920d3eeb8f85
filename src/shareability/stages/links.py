"""The shareability network: a self-join of trips by time bucket, with the groups tested in a kernel.

A bucket holds its own trips, the anchors, and a halo of the later trips that could join them. A group
belongs to the bucket of its first trip, so none is lost or doubled. Candidates never become rows.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from functools import partial

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from shareability.routing.timed_streets import TimedStreets, trips_of
from shareability.sharing.pairs import find_pairs
from shareability.stages.tasks import per_group
from shareability.store.layout import Staging, TableFile
from shareability.store.link_files import write_groups
from shareability.store.variants import Variant
from shareability.vocabulary.arrays import Array
from shareability.vocabulary.rules import UNLIMITED, Reach
from shareability.vocabulary.trips import IDS_PER_SECOND, Trips
from shareability.windows.network import ROUTES_BY_SIZE

TRIP_COLUMNS = ["trip_id", "pickup_time", "dropoff_time", "origin", "destination", "passengers"]
_BUCKETS_PER_TASK = 24


@dataclass(frozen=True)
class Hour:
    """The groups to find whose first trips start in one local hour, from `first_start` to `last_start`."""

    day: str
    hour: int
    first_start: int
    last_start: int
    variant: Variant
    reaches: tuple[Reach, ...]
    horizon_s: int


def build_network(
    trips: DataFrame, hours: Sequence[Hour], streets: TimedStreets, staging: Staging, bucket_s: int
) -> list[TableFile]:
    """Stage the links and triples of `hours`. `trips` must go on for their horizon."""
    spark = trips.sparkSession
    hours_of = defaultdict(list)
    for hour in sorted(hours, key=lambda hour: (_slice(hour, streets), hour.first_start)):
        for slot in range(hour.first_start // bucket_s, hour.last_start // bucket_s + 1):
            hours_of[slot].append(hour)

    # Buckets are numbered in order of slice, and a task takes a run of them, to reuse a slice's times.
    count = len(hours_of)
    tasks = min(count, max(4 * spark.sparkContext.defaultParallelism, -(-count // _BUCKETS_PER_TASK)))
    number = np.arange(count)
    task = (number * tasks // count).astype(np.int32)
    buckets = spark.createDataFrame(pa.table({"slot": list(hours_of), "bucket": number, "task": task}))

    start = F.expr(f"trip_id div {IDS_PER_SECOND}")
    horizon_s = max(hour.horizon_s for hour in hours)
    slots = F.sequence(F.floor((start - horizon_s) / bucket_s), F.floor(start / bucket_s))
    joined = trips.withColumn("slot", F.explode(slots)).join(F.broadcast(buckets), "slot", "inner")
    by_bucket = joined.repartitionById(tasks, "task").groupBy("task", "bucket")
    work = partial(_link_bucket, dict(hours_of), streets, staging, bucket_s)
    return [file for files in per_group(by_bucket, work) for file in files]


def _slice(hour: Hour, streets: TimedStreets) -> int:
    return int(streets.times.slice_of(hour.day, hour.hour))


def _link_bucket(
    hours_of: dict[int, list[Hour]], streets: TimedStreets, staging: Staging, bucket_s: int, rows: pa.Table
) -> list[TableFile]:
    slot = rows["slot"][0].as_py()
    rows = rows.select(TRIP_COLUMNS).sort_by("trip_id")
    trips, trip_id, files = trips_of(rows, streets.graph), rows["trip_id"].to_numpy(), []
    for hour in hours_of[slot]:
        last_start = min(hour.last_start, (slot + 1) * bucket_s - 1)
        first, end, halo_end = np.searchsorted(
            trips.start, [hour.first_start, last_start + 1, last_start + hour.horizon_s + 1]
        )
        if first == end:
            continue
        variant = hour.variant
        file = staging.new_file(variant.table, variant.tag(trips.start[first]), day=hour.day, hour=hour.hour)
        batches = _find(trips[first:halo_end], np.arange(end - first), hour, streets)
        write_groups(file, variant, trip_id[first:], ROUTES_BY_SIZE[variant.size], batches)
        files.append(file)
    return files


def _find(trips: Trips, anchors: Array, hour: Hour, streets: TimedStreets) -> Iterator[Sequence[Array]]:
    time_slice, recorded = _slice(hour, streets), hour.variant.arrival == "recorded"
    times = streets.in_slice(time_slice)
    if hour.variant.size == 2:
        whole = streets.whole_tables(time_slice, len(anchors))
        yield from find_pairs(trips, anchors, times, hour.reaches, recorded, whole)
        return

    from shareability.triples import find_triples

    found = find_triples(trips, anchors, times, hour.reaches, recorded, hour.variant.seats or UNLIMITED)
    yield [getattr(found, column.name) for column in fields(found)]
