"""The commands that should answer at once, against starting Spark."""

import sys
from collections.abc import Iterator

from benchmarks import commands, workload
from benchmarks.harness import Row

START = "from shareability.stages.session import get_spark; get_spark().sql('SELECT 1').collect()"


def run() -> Iterator[Row]:
    def best(*command: object) -> float:
        return min(commands.measure(*command).seconds for _ in range(3))

    commands.run("day")
    spark = best(sys.executable, "-c", START)
    quick = {
        "sql, one row of totals": ["sql", "--out", commands.out("day"), "SELECT * FROM totals LIMIT 1"],
        "inspect": ["inspect", workload.files().trips],
        "run --help": ["run", "--help"],
    }
    for work, words in quick.items():
        yield Row(work, best(*commands.shareability(), *words), "Spark, to SELECT 1", spark, at_most=0.25)
