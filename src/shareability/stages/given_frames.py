"""Trips that are given as a DataFrame or a table. Tasks copy them to Parquet, which is read as a file is."""

import hashlib
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from pyspark.errors import AnalysisException
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql import types as T

from shareability.plumbing.files import Location
from shareability.records.columns import find_roles, layout_of
from shareability.records.sources import Source
from shareability.stages.receipts import Receipts
from shareability.stages.tasks import Batches, gathered, map_batches
from shareability.store.layout import Staging
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.settings import Settings

_MARGIN = timedelta(days=2)  # More than any two clocks differ.
_TIMES = T.TimestampType | T.TimestampNTZType
_READ_AS_THEY_ARE = (
    T.NumericType | T.StringType | T.BinaryType | T.BooleanType | T.DateType | T.DayTimeIntervalType | _TIMES
)


@dataclass
class _Part:
    file: Location
    rows: int
    size: int
    checksum: int  # The sum of its rows' hashes, so that their order plays no part.


def table_named(spark: SparkSession, name: str) -> DataFrame:
    try:
        frame = spark.table(name)
        frame.schema  # noqa: B018  # Spark Connect looks a table up only now.
    except AnalysisException as error:
        cause = str(error).strip().partition("\n")[0].partition(". ")[0]
        raise InputError(
            f"The table {name} cannot be read: {cause}.\nGive a name that SHOW TABLES lists, with its schema."
        ) from None
    return frame


def copy_trips(frame: DataFrame, settings: Settings, staging: Staging) -> Source:
    """An unnamed frame goes by a hash of its rows, so that other trips never pass for a correction of it."""
    if frame.isStreaming:
        raise InputError("The DataFrame of trips is a stream.\nPass each of its batches, with foreachBatch.")
    names, receipts = frame.columns, Receipts(_Part, staging.root)
    rows = _near_period(frame.toDF(*map(str, range(len(names)))), names, settings)
    rows = rows.select(*map(_readable, rows.schema))

    def copy(batches: Batches) -> Batches:
        for held in gathered(batches):
            yield from receipts.row(_write(held, names, staging))

    parts = receipts.collect(
        map_batches(rows.withColumn("hash", F.xxhash64(*rows.columns)), copy, receipts.schema)
    )
    content = frame.schema.simpleString(), sum(part.checksum for part in parts) % 2**64
    digest = hashlib.sha256(repr(content).encode()).hexdigest()
    name = settings.trips[0] if settings.trips_table else f"DataFrame {digest[:8]}"
    if not parts:
        within = " near the period" * bool(settings.start or settings.end)
        raise InputError(f"{name} has no rows{within}.\nCheck its filters, --from and --to.")
    files = tuple((part.file, part.rows) for part in parts)
    return Source(
        Location("file", "", name), sum(part.size for part in parts), 0.0, parts=files, digest=digest
    )


def note_on_instants(frame: DataFrame, settings: Settings, timezone: str) -> list[str]:
    """Spark takes a time with no zone for one on the session's clock, which shifts a city's day."""
    clock, pickup = (
        frame.sparkSession.conf.get("spark.sql.session.timeZone"),
        _pickup(frame.columns, settings),
    )
    if pickup is None or clock == timezone or not isinstance(frame.schema[pickup].dataType, T.TimestampType):
        return []
    return [
        f"{frame.columns[pickup]} is a TIMESTAMP, so it is read as an instant. This session shows it on the "
        f"clock of {clock}. If what it shows is the time in {timezone}, cast the times to TIMESTAMP_NTZ."
    ]


def _pickup(names: list[str], settings: Settings) -> int | None:
    roles = find_roles(tuple(names), layout_of(tuple(names)), dict(settings.columns))
    return None if "pickup_date" in roles or settings.date else roles.get("pickup_time")


def _near_period(rows: DataFrame, names: list[str], settings: Settings) -> DataFrame:
    """A filter that Spark can push down to the table's files."""
    pickup = _pickup(names, settings)
    if pickup is None or not isinstance(kind := rows.schema[pickup].dataType, _TIMES):
        return rows
    time = F.col(str(pickup))
    if settings.start and settings.start > datetime.min + _MARGIN:
        rows = rows.where(time.isNull() | (time >= F.lit(str(settings.start - _MARGIN)).cast(kind)))
    if settings.end and settings.end < datetime.max - _MARGIN:
        rows = rows.where(time.isNull() | (time < F.lit(str(settings.end + _MARGIN)).cast(kind)))
    return rows


def _readable(column: T.StructField) -> Column:
    kind, values = column.dataType, F.col(column.name)
    is_nested = isinstance(kind, T.ArrayType | T.StructType) and "map<" not in kind.simpleString()
    return (values if is_nested or isinstance(kind, _READ_AS_THEY_ARE) else values.cast("string")).alias(
        column.name
    )


def _write(rows: pa.Table, names: list[str], staging: Staging) -> _Part:
    file, checksum = staging.scratch_file(), int(np.sum(rows["hash"].to_numpy()))
    with file.create() as sink:
        pq.write_table(rows.drop_columns("hash").rename_columns(names), sink, use_dictionary=False)
        return _Part(file, len(rows), sink.tell(), checksum)
