"""Records that are given as a DataFrame or a table. How to read them is planned from a sample."""

import hashlib
from datetime import datetime, timedelta

import pyarrow as pa
from pyspark.errors import AnalysisException
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql import types as T

from shareability.plumbing.files import Location
from shareability.records import InputPlan
from shareability.records.columns import find_roles, layout_of
from shareability.records.sources import Source
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.settings import Settings

_FIRST_ROWS, _SPREAD_ROWS, _PACKING = 50_000, 5_000, 4
_MARGIN = timedelta(days=2)  # More than any two clocks differ.
_TIMES = T.TimestampType | T.TimestampNTZType
_READ_AS_THEY_ARE = (
    T.NumericType | T.StringType | T.BinaryType | T.BooleanType | T.DateType | T.DayTimeIntervalType | _TIMES
)


def _table_named(spark: SparkSession, name: str) -> DataFrame:
    try:
        frame = spark.table(name)
        frame.schema  # noqa: B018  # Spark Connect looks a table up only now.
    except AnalysisException as error:
        cause = str(error).strip().partition("\n")[0].partition(". ")[0]
        raise InputError(
            f"The table {name} cannot be read: {cause}.\nGive a name that SHOW TABLES lists, with its schema."
        ) from None
    return frame


def as_source(spark: SparkSession, frame: DataFrame | None, settings: Settings) -> tuple[DataFrame, Source]:
    """The rows for `read_through`, and a source that holds the first of them and a few from all over.

    An unnamed frame goes by a hash of its rows, so that other trips never pass for a correction of it.
    """
    frame = _table_named(spark, settings.trips_table or "") if frame is None else frame
    if frame.isStreaming:
        raise InputError("The DataFrame of trips is a stream.\nPass each of its batches, with foreachBatch.")
    names = frame.columns
    rows = _near_period(frame.toDF(*map(str, range(len(names)))), names, settings)
    rows = rows.select(*map(_readable, rows.schema))
    hashed = F.xxhash64(*rows.columns)
    count, checksum = rows.agg(F.count("*"), F.sum(hashed.cast("decimal(38)"))).collect()[0]
    content = frame.schema.simpleString(), int(checksum or 0) % 2**64
    digest = hashlib.sha256(repr(content).encode()).hexdigest()
    name = settings.trips[0] if settings.trips_table else f"DataFrame {digest[:8]}"
    if not count:
        within = " near the period" * bool(settings.start or settings.end)
        raise InputError(f"{name} has no rows{within}.\nCheck its filters, --from and --to.")
    parts = [rows.limit(_FIRST_ROWS).toArrow()]
    if count > _FIRST_ROWS:
        parts.append(rows.where(hashed % (count // _SPREAD_ROWS) == 0).limit(_FIRST_ROWS).toArrow())
    sample = pa.concat_tables(parts).rename_columns(names)
    size = sample.nbytes * count // len(sample) // _PACKING
    return rows, Source(Location("file", "", name), size, 0.0, table=sample, digest=digest)


def note_on_instants(rows: DataFrame | None, settings: Settings, plan: InputPlan) -> list[str]:
    """Spark takes a time with no zone for one on the session's clock, which shifts a city's day."""
    if rows is None or (sample := plan.files[0].source.table) is None:
        return []
    clock = rows.sparkSession.conf.get("spark.sql.session.timeZone")
    pickup = _pickup(sample.column_names, settings)
    if (
        pickup is None
        or clock == plan.timezone
        or not isinstance(rows.schema[pickup].dataType, T.TimestampType)
    ):
        return []
    return [
        f"{sample.column_names[pickup]} is a TIMESTAMP, so it is read as an instant. The session shows "
        f"it on the clock of {clock}. If that is the time in {plan.timezone}, cast it to TIMESTAMP_NTZ."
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
