"""Run work in UDFs. Tasks read and write their own files, and hand back only a small receipt."""

import pickle
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeVar

import pandas as pd
import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.pandas.types import from_arrow_schema

from shareability.plumbing.files import Location
from shareability.stages.receipts import Receipts, returned_by
from shareability.stages.workers import as_task

Job = TypeVar("Job")
Receipt = TypeVar("Receipt")
Batches = Iterable[pa.RecordBatch]

_HELD_ROWS = 250_000


def per_job(
    spark: SparkSession,
    work: Callable[[Job], Receipt],
    jobs: Sequence[Job],
    near: Location | None = None,
    returns: object = None,
) -> list[Receipt]:
    """Run each job as a task of its own. The receipts come in the jobs' order.

    Their type is `returns`, or else what `work` is annotated with. They may name files `near` that place.
    """
    if not jobs:
        return []
    receipts = Receipts(returns or returned_by(work), near)
    return receipts.collect(rows_by_job(spark, lambda job: receipts.row(work(job)), jobs, receipts.schema))


def per_partition(rows: DataFrame, work: Callable[[pa.Table], Receipt], returns: object) -> list[Receipt]:
    """A receipt for each partition that has rows."""
    receipts = Receipts(returns)

    def run(batches: Batches) -> Batches:
        filled = [batch for batch in batches if len(batch)]
        return receipts.row(work(pa.Table.from_batches(filled))) if filled else []

    return receipts.collect(map_batches(rows, run, receipts.schema))


def per_pandas_group(spark: SparkSession, work: Callable[[Job], None], jobs: Sequence[Job]) -> None:
    """Run each job as a group of a pandas UDF. A range is grouped as it lies, so there is no shuffle."""
    numbers, job_of = _numbered(spark, jobs)

    def run(group: pd.DataFrame) -> pd.DataFrame:
        with as_task():
            work(job_of(group["id"].item()))
        return group

    numbers.groupBy("id").applyInPandas(run, "id long").collect()


def map_batches(rows: DataFrame, work: Callable[[Batches], Batches], schema: pa.Schema) -> DataFrame:
    def run(batches: Batches) -> Iterator[pa.RecordBatch]:
        with as_task():
            yield from work(batches)

    return rows.mapInArrow(run, from_arrow_schema(schema))


def rows_by_job(
    spark: SparkSession, work: Callable[[Job], Batches], jobs: Sequence[Job], schema: pa.Schema
) -> DataFrame:
    """The rows that `work` makes of each job, in a task of its own."""
    numbers, job_of = _numbered(spark, jobs)

    def run(batches: Batches) -> Batches:
        for batch in batches:
            for number in batch["id"].to_pylist():
                yield from work(job_of(number))

    return map_batches(numbers, run, schema)


def gathered(batches: Batches) -> Iterator[pa.Table]:
    """Enough rows at a time to be worth a file."""
    held = []
    for batch in filter(len, batches):
        held.append(batch)
        if sum(map(len, held)) >= _HELD_ROWS:
            yield pa.Table.from_batches(held)
            held = []
    if held:
        yield pa.Table.from_batches(held)


def _numbered(spark: SparkSession, jobs: Sequence[Job]) -> tuple[DataFrame, Callable[[int], Job]]:
    """A partition for each job's number, and the way back to the job. A task unpacks only its own."""
    packed = [pickle.dumps(job) for job in jobs]
    return spark.range(0, len(jobs), 1, max(len(jobs), 1)), lambda number: pickle.loads(packed[number])
