"""The shareability network: a self-join of trips by time bucket, with the groups tested in a kernel.

A bucket holds its own trips, the anchors, and a halo of the later trips that could join them. A group
belongs to the bucket of its first trip, so none is lost or doubled. Candidates never become rows.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from shareability.method.links import Hour, find_links, sample_links
from shareability.routing.timed_streets import TimedStreets
from shareability.stages.tasks import per_group, per_job
from shareability.store.layout import Staging, TableFile
from shareability.store.link_files import write_groups
from shareability.store.rows import read_trips
from shareability.vocabulary.trips import IDS_PER_SECOND

_BUCKETS_PER_TASK = 24


def sample_days(
    spark: SparkSession, days: Sequence[tuple[Hour, list[TableFile]]], streets: TimedStreets
) -> list[float]:
    """About how many rows the day of each hour would store. With each come that day's files of trips."""
    return per_job(spark, lambda day: sample_links(day[0], read_trips(day[1]), streets), days)


def build_network(
    trips: DataFrame, hours: Sequence[Hour], streets: TimedStreets, staging: Staging, bucket_s: int
) -> list[TableFile]:
    """Stage the linked groups of `hours`. `trips` must go on for their horizon."""
    spark = trips.sparkSession
    hours_of = defaultdict(list)
    for hour in sorted(hours, key=lambda hour: (hour.slice_in(streets), hour.first_start)):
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


def _link_bucket(
    hours_of: dict[int, list[Hour]], streets: TimedStreets, staging: Staging, bucket_s: int, rows: pa.Table
) -> list[TableFile]:
    slot, trips, files = rows["slot"][0].as_py(), rows.sort_by("trip_id").combine_chunks(), []
    for hour in hours_of[slot]:
        first, last = max(hour.first_start, slot * bucket_s), min(hour.last_start, (slot + 1) * bucket_s - 1)
        file = staging.new_file(hour.variant.table, day=hour.day, hour=hour.hour)
        write_groups(
            file, hour.variant, find_links(replace(hour, first_start=first, last_start=last), trips, streets)
        )
        files.append(file)
    return files
