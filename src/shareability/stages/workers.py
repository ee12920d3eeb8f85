"""Python functions as Spark tasks: how they reach a worker, and what is done around them."""

import gc
import pickle
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, TypeVar
from zipimport import zipimporter

import pyarrow as pa
from pyspark import cloudpickle
from pyspark.errors import PySparkException
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.pandas.types import from_arrow_schema

from shareability.plumbing.failures import explained
from shareability.plumbing.threads import keep_to_one_core
from shareability.stages.session import JOB_SETTINGS, is_connect
from shareability.vocabulary.schemas import conform

Batches = Iterable[pa.RecordBatch]
Work = Callable[[Iterator[pa.RecordBatch]], Iterable[pa.Table | pa.RecordBatch]]
Job = TypeVar("Job")

_DESCRIPTION = "spark.job.description"
_LARGEST_INLINE_BYTES = 32 << 20
"""Spark Connect refuses a message of over 128 MiB, and one query may hold several functions."""


def map_batches(rows: DataFrame, work: Work, schema: pa.Schema) -> DataFrame:
    """The rows that `work` makes of each partition's batches."""
    return rows.mapInArrow(as_udf(rows.sparkSession, work, schema), from_arrow_schema(schema))


def rows_of_each(
    spark: SparkSession, jobs: Sequence[Job], work: Callable[[Job], Iterable[pa.Table]], schema: pa.Schema
) -> DataFrame:
    """A source of rows that Spark has no reader for, with a partition for each job."""

    def read(batches: Batches) -> Iterator[pa.Table]:
        return (
            rows for batch in batches for number in batch["id"].to_pylist() for rows in work(jobs[number])
        )

    return map_batches(spark.range(0, len(jobs), 1, max(len(jobs), 1)), read, schema)


def as_udf(spark: SparkSession, work: Work, schema: pa.Schema) -> Any:
    """`work` as a task, whose rows take the columns of `schema`."""
    shipped = _shipped(spark, work) if is_connect(spark) else work

    def udf(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        with as_task():
            for rows in shipped(batches):
                yield from conform(pa.table(rows), schema).to_batches()

    return udf


def _shipped(spark: SparkSession, work: Work) -> Work:
    """Large work, such as that which holds a whole city's street times, goes ahead as a file."""
    if len(content := cloudpickle.dumps(work)) <= _LARGEST_INLINE_BYTES:  # type: ignore[no-untyped-call]
        return work
    name = f"shareability-{uuid.uuid4().hex}.pickle"
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, name).write_bytes(content)
        spark.addArtifacts(str(Path(folder, name)), file=True)
    return lambda batches: _received(name)(batches)


@lru_cache(1)
def _received(name: str) -> Any:
    from pyspark import SparkFiles

    return pickle.loads(Path(SparkFiles.get(name)).read_bytes())


@contextmanager
def as_jobs(spark: SparkSession, name: str, days: Sequence[str] = ()) -> Iterator[None]:
    """Name this thread's jobs in Spark's UI, and lend the session `JOB_SETTINGS` for their time."""
    text = f"{name}: {' to '.join(dict.fromkeys([min(days), max(days)]))}" if days else name
    undo = ExitStack()
    if is_connect(spark):  # Its clients can only tag their jobs.
        spark.addTag(text)
        undo.callback(spark.removeTag, text)
    else:
        undo.callback(spark.sparkContext.setJobDescription, spark.sparkContext.getLocalProperty(_DESCRIPTION))  # type: ignore[arg-type]
        spark.sparkContext.setJobDescription(text)
    for setting, value in JOB_SETTINGS.items():
        if (before := spark.conf.get(setting, None)) != value:
            with suppress(PySparkException):  # A platform may forbid it.
                spark.conf.set(setting, value)
                if before:
                    undo.callback(spark.conf.set, setting, before)
                else:
                    undo.callback(spark.conf.unset, setting)
    try:
        yield
    finally:
        with suppress(Exception):  # The JVM may be what failed.
            undo.close()


@contextmanager
def as_task() -> Iterator[None]:
    """Keep to the task's one core, and spare the worker's next task about 0.2 s.

    Before a task PySpark invalidates the import caches, and every cached importer of a zip file then reads
    that file's index again; Python makes new importers when it needs them. After a task PySpark collects
    garbage, which walks all that Numba and SciPy made on import unless that is frozen.
    """
    keep_to_one_core()
    with explained("A task's file"):
        yield
    for path, importer in list(sys.path_importer_cache.items()):
        if isinstance(importer, zipimporter):
            del sys.path_importer_cache[path]
    _freeze_once()


@cache
def _freeze_once() -> None:
    gc.collect()
    gc.freeze()
