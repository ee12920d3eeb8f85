"""Run work in Arrow UDFs. Tasks read and write their own files, and hand back only a small receipt."""

import pickle
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import pyarrow as pa
from pyspark.sql import DataFrame, GroupedData, SparkSession
from pyspark.sql.pandas.types import from_arrow_schema

from shareability.stages.workers import settle_worker
from shareability.store.layout import TableFile
from shareability.store.rows import read_rows
from shareability.vocabulary.schemas import Table

Job = TypeVar("Job")
Receipt = TypeVar("Receipt")

_RECEIPT = "receipt binary"
_BATCH_ROWS = 65_536


def per_job(spark: SparkSession, work: Callable[[Job], Receipt], jobs: Sequence[Job]) -> list[Receipt]:
    """Run each job as a task of its own. The receipts come in the jobs' order."""
    if not jobs:
        return []
    done = _flat_map(spark, lambda job: _receipt(work(job)).to_batches(), jobs, _RECEIPT)
    return _collect(done)


def per_group(groups: GroupedData, work: Callable[[pa.Table], Receipt]) -> list[Receipt]:
    def run(rows: pa.Table) -> pa.Table:
        receipt = _receipt(work(rows))
        settle_worker()
        return receipt

    return _collect(groups.applyInArrow(run, _RECEIPT))


def frame_of(spark: SparkSession, table: Table, files: Sequence[TableFile], columns: list[str]) -> DataFrame:
    """Stored or staged files as a DataFrame. PyArrow reads them, so no store needs a connector jar."""
    schema = from_arrow_schema(pa.schema([table.schema.field(name) for name in columns]))
    return _flat_map(
        spark, lambda file: read_rows(table, [file], columns).to_batches(_BATCH_ROWS), files, schema
    )


def _flat_map(
    spark: SparkSession, work: Callable[[Job], list[pa.RecordBatch]], jobs: Sequence[Job], schema: Any
) -> DataFrame:
    packed = [pickle.dumps(job) for job in jobs]  # A task unpacks only its own.

    def run(numbers: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for batch in numbers:
            for number in batch["id"].to_pylist():
                yield from work(pickle.loads(packed[number]))
        settle_worker()

    return spark.range(len(jobs), numPartitions=max(len(jobs), 1)).mapInArrow(run, schema)  # type: ignore[arg-type]


def _receipt(value: Any) -> pa.Table:
    return pa.table({"receipt": pa.array([pickle.dumps(value)], pa.binary())})


def _collect(receipts: DataFrame) -> list[Any]:
    return [pickle.loads(row.receipt) for row in receipts.collect()]
