"""From files to snapped records. Each task parses its own files with PyArrow."""

from functools import partial
from typing import TYPE_CHECKING

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import from_arrow_schema

from shareability.records import InputPlan, number_trips
from shareability.records.schema import SNAPPED
from shareability.records.snapping import snap_batches
from shareability.records.tasks import divide, read_pieces
from shareability.stages.tasks import rows_by_job
from shareability.stages.traces import read_runs_through
from shareability.streets.graph import StreetGraph
from shareability.traces import TracePlan

if TYPE_CHECKING:
    from shareability.zones import ZoneSampler


def snap_files(
    spark: SparkSession, plan: InputPlan, graph: StreetGraph, zones: "ZoneSampler | None" = None
) -> DataFrame:
    """A row for each record, with no shuffle. `records.number_trips` takes each day's rows further."""
    plan.check_zones(zones is not None)
    cores, snap = spark.sparkContext.defaultParallelism, partial(snap_batches, plan, graph, zones)
    if isinstance(plan, TracePlan):
        return read_runs_through(spark, plan, snap, SNAPPED, cores)
    tasks = divide(plan.files, cores)
    return rows_by_job(spark, lambda pieces: snap(read_pieces(pieces, plan.period)), tasks, SNAPPED)


def weigh_zones(
    spark: SparkSession, zones: "ZoneSampler", plan: InputPlan, graph: StreetGraph
) -> "ZoneSampler":
    """`zones`, drawing where the trips of `plan` board. The driver gets a row a cell, not a row a trip."""
    from shareability.method.zone_weights import boardings_in, weighed

    names, schema = plan.file_names, pa.schema({"cell": pa.int64(), "trips": pa.int64()})

    def count(day: pa.Table) -> pa.Table:
        return boardings_in(number_trips(day, names), zones, graph).cast(schema)

    days = snap_files(spark, plan, graph).where(F.col("reason").isNull()).groupBy("day")
    counts = days.applyInArrow(count, from_arrow_schema(schema))
    return weighed(zones, counts.groupBy("cell").agg(F.sum("trips").alias("trips")).toArrow())
