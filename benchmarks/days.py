"""Thirty copied days against the last release, against a plain copy by Spark, and against one day."""

import shutil
import sys
from collections.abc import Iterator

from benchmarks import commands, copies
from benchmarks.harness import Row

DAYS, RELEASE = 30, "22b4928"
COPY = """
import sys
from pyspark.sql import functions as F
from shareability.stages.session import get_spark
records = get_spark(["delta"]).read.parquet(sys.argv[1])
records.withColumn("day", F.to_date(sys.argv[3])).write.format("delta").partitionBy("day").save(sys.argv[2])
"""


def run() -> Iterator[Row]:
    trips, work = copies.days(DAYS), f"{DAYS} copied days"
    one, ours = commands.run("days", trips=copies.days(1)), commands.run("days", trips=trips)
    source = commands.source_of(RELEASE)
    their_one = commands.run("released", trips=copies.days(1), source=source)
    theirs = commands.run("released", trips=trips, source=source)
    figures = ["day", "trips", "links", "saved_s", "upper_bound"]
    assert commands.results("days")[figures].equals(commands.results("released")[figures])
    yield Row(work, ours.seconds, f"release {RELEASE}", theirs.seconds, at_most=2.5, note="equal results")
    yield Row("one day", one.seconds, f"release {RELEASE}", their_one.seconds, at_most=2)

    shutil.rmtree(commands.out("copy"), ignore_errors=True)
    copy = commands.measure(sys.executable, "-c", COPY, trips, commands.out("copy"), copies.time_columns()[0])
    yield Row(work, ours.seconds, "Spark, Parquet to Delta by day", copy.seconds, at_most=2)
    yield Row(f"{work}, peak memory", ours.memory_gb, "one", one.memory_gb, at_most=1.3, unit="GB")
