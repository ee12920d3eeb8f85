"""Run work in Arrow UDFs. Tasks read and write their own files, and hand back only a small receipt."""

import pickle
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeVar

import pyarrow as pa
from pyspark.sql import DataFrame, GroupedData, SparkSession
from pyspark.sql.pandas.types import from_arrow_schema

from shareability.stages.workers import as_task
from shareability.store.layout import TableFile
from shareability.store.rows import read_trips
from shareability.vocabulary.schemas import TRIPS

Job = TypeVar("Job")
Receipt = TypeVar("Receipt")
Batches = Iterable[pa.RecordBatch]

_RECEIPT = pa.schema({"receipt": pa.binary()})
_BATCH_ROWS = 65_536


def per_job(spark: SparkSession, work: Callable[[Job], Receipt], jobs: Sequence[Job]) -> list[Receipt]:
    """Run each job as a task of its own. The receipts come in the jobs' order."""
    return _collect(rows_by_job(spark, lambda job: _receipt(work(job)), jobs, _RECEIPT)) if jobs else []


def per_group(groups: GroupedData, work: Callable[[pa.Table], Receipt]) -> list[Receipt]:
    def run(rows: pa.Table) -> pa.Table:
        with as_task():
            return pa.Table.from_batches(_receipt(work(rows)))

    return _collect(groups.applyInArrow(run, from_arrow_schema(_RECEIPT)))


def per_partition(rows: DataFrame, work: Callable[[pa.Table], Receipt]) -> list[Receipt]:
    """A receipt for each partition that has rows."""

    def run(batches: Batches) -> Batches:
        filled = [batch for batch in batches if len(batch)]
        return _receipt(work(pa.Table.from_batches(filled))) if filled else []

    return _collect(map_batches(rows, run, _RECEIPT))


def map_batches(rows: DataFrame, work: Callable[[Batches], Batches], schema: pa.Schema) -> DataFrame:
    def run(batches: Batches) -> Iterator[pa.RecordBatch]:
        with as_task():
            yield from work(batches)

    return rows.mapInArrow(run, from_arrow_schema(schema))


def rows_by_job(
    spark: SparkSession, work: Callable[[Job], Batches], jobs: Sequence[Job], schema: pa.Schema
) -> DataFrame:
    """The rows that `work` makes of each job, in a task of its own."""
    packed = [pickle.dumps(job) for job in jobs]  # A task unpacks only its own.

    def run(numbers: Batches) -> Batches:
        for batch in numbers:
            for number in batch["id"].to_pylist():
                yield from work(pickle.loads(packed[number]))

    return map_batches(spark.range(len(jobs), numPartitions=max(len(jobs), 1)), run, schema)


def trips_frame(spark: SparkSession, files: Sequence[TableFile], columns: list[str]) -> DataFrame:
    """Stored or staged trips. PyArrow reads them, so no store needs a connector jar."""
    schema = pa.schema([TRIPS.schema.field(name) for name in columns])
    return rows_by_job(spark, lambda file: read_trips([file], columns).to_batches(_BATCH_ROWS), files, schema)


def _receipt(value: object) -> list[pa.RecordBatch]:
    return [pa.record_batch([[pickle.dumps(value)]], schema=_RECEIPT)]


def _collect(receipts: DataFrame) -> list[Any]:
    return [pickle.loads(row.receipt) for row in receipts.collect()]
