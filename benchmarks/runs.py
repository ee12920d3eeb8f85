"""Whole runs of one day, on all cores."""

import shutil
import sys
from collections.abc import Iterator

from benchmarks import commands, workload
from benchmarks.harness import Row

COPY = """
import sys
from shareability.stages.session import get_spark
get_spark(["delta"]).read.csv(sys.argv[1], header=True).write.format("delta").save(sys.argv[2])
"""
DELAYS = (60, 120, 180, 240, 300, 600)


def run() -> Iterator[Row]:
    shutil.rmtree(commands.out("copy"), ignore_errors=True)
    copy = commands.measure(sys.executable, "-c", COPY, workload.files().trips, commands.out("copy"))
    day = commands.run("day")
    yield Row(
        "whole run, online day",
        day.seconds,
        "Spark, CSV to Delta",
        copy.seconds,
        at_most=3,
        note=f"{day.memory_gb:.1f} GB in all",
    )

    largest = commands.run("day", "--max-delay", max(DELAYS))
    sweep = commands.run(
        "day", "--max-delay", ",".join(map(str, DELAYS)), "--objective", "min-time,max-trips"
    )
    yield Row(
        "whole run, 6 delays, both objectives",
        sweep.seconds,
        "the largest delay alone",
        largest.seconds,
        at_most=2,
    )

    for size, at_most in ((3, 4), (4, 3)):
        larger = commands.run("day", "--ride-size", size)
        note = f"{larger.task_gb:.1f} GB a task"
        yield Row(
            f"whole run, rides of {size}", larger.seconds, "pairs", day.seconds, at_most=at_most, note=note
        )
