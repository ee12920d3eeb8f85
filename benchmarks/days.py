"""Thirty copied days against the last release, against a plain copy by Spark, and against one day."""

import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from benchmarks import commands, copies
from benchmarks.harness import Row

DAYS, RELEASE = 30, "22b4928"
TURNS = 5  # One day is mostly start-up, whose time varies by seconds.
COPY = """
import sys
from pyspark.sql import functions as F
from shareability.stages.session import get_spark
records = get_spark(["delta"]).read.parquet(sys.argv[1])
records.withColumn("day", F.to_date(sys.argv[3])).write.format("delta").partitionBy("day").save(sys.argv[2])
"""


def run() -> Iterator[Row]:
    trips, work = copies.days(DAYS), f"{DAYS} copied days"
    source = commands.source_of(RELEASE)

    def in_turn(files: Path) -> tuple[commands.Measured, commands.Measured]:
        return commands.run("days", trips=files), commands.run("released", trips=files, source=source)

    turns = [in_turn(copies.days(1)) for _ in range(TURNS)]
    one_s, their_one_s = (median(each.seconds for each in side) for side in zip(*turns, strict=True))
    ours, theirs = in_turn(trips)
    figures = ["day", "trips", "links", "saved_s", "upper_bound"]
    assert commands.results("days")[figures].equals(commands.results("released")[figures])
    yield Row(work, ours.seconds, f"release {RELEASE}", theirs.seconds, at_most=2.5, note="equal results")
    yield Row("one day", one_s, f"release {RELEASE}", their_one_s, at_most=2, note=f"medians of {TURNS}")

    shutil.rmtree(commands.out("copy"), ignore_errors=True)
    copy = commands.measure(sys.executable, "-c", COPY, trips, commands.out("copy"), copies.time_columns()[0])
    yield Row(work, ours.seconds, "Spark, Parquet to Delta by day", copy.seconds, at_most=2)
    one_gb = median(one.memory_gb for one, _ in turns)
    yield Row(f"{work}, peak memory", ours.memory_gb, "one", one_gb, at_most=1.3, unit="GB")
