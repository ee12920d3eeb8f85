"""From records to snapped records, and to those gathered by day."""

from functools import partial
from typing import TYPE_CHECKING

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from shareability.method.inputs import Inputs
from shareability.records import InputPlan, number_trips
from shareability.records.demand import number_at_demand
from shareability.records.schema import NUMBERED, SNAPPED
from shareability.records.snapping import snap_batches
from shareability.stages.groups import GROUP, Group, by_group
from shareability.stages.read import read_through, tasks_for
from shareability.stages.workers import map_batches
from shareability.streets.graph import StreetGraph

if TYPE_CHECKING:
    from shareability.zones import ZoneSampler

__all__ = ["snap_records"]

_UNDATED = -(2**30)  # No day's number is as low.


def snap_records(
    records: DataFrame, graph: StreetGraph, plan: InputPlan, zones: "ZoneSampler | None" = None
) -> DataFrame:
    """The rows of `read_records`, each a trip with a `trip_id` or a rejected record with a `reason`."""
    plan.check_zones(zones is not None)
    number = partial(number_at_demand, plan, graph, zones)
    snapped = map_batches(records, partial(snap_batches, plan, graph, zones), SNAPPED)
    tasks = tasks_for(records.sparkSession, plan)
    return by_group(by_day(snapped, tasks), lambda day: [number(day.table())], NUMBERED, tasks)


def snapped_records(spark: SparkSession, inputs: Inputs, frame: DataFrame | None = None) -> DataFrame:
    """Rows of `schema.SNAPPED`. A task snaps the records that it reads."""
    plan, zones = inputs.plan, inputs.zones
    assert plan, "there are records"
    if zones and inputs.weights_plan:
        zones = _weighed(spark, zones, inputs.weights_plan, inputs.graph)
    return read_through(spark, plan, partial(snap_batches, plan, inputs.graph, zones), SNAPPED, frame)


def by_day(rows: DataFrame, tasks: int = 1) -> DataFrame:
    """`rows` with their day as `GROUP`. Records with no day, which may be all, are spread over the tasks."""
    undated = F.lit(_UNDATED) - (F.pmod(F.hash("record"), F.lit(tasks)) if "record" in rows.columns else 0)
    return rows.withColumn(GROUP, F.coalesce(F.unix_date("day"), undated))


def _weighed(spark: SparkSession, zones: "ZoneSampler", plan: InputPlan, graph: StreetGraph) -> "ZoneSampler":
    """`zones`, drawing where the trips of `plan` board. The driver gets a row a cell, not a row a trip."""
    from shareability.method.zone_weights import boardings_in, weighed

    names, schema = plan.file_names, pa.schema({"cell": pa.int64(), "trips": pa.int64()})

    def count(day: Group) -> list[pa.Table]:
        return [boardings_in(number_trips(day.table(), names), zones, graph)]

    snapped = snapped_records(spark, Inputs(graph, plan=plan)).where(F.col("reason").isNull())
    counts = by_group(by_day(snapped), count, schema, tasks_for(spark, plan))
    return weighed(zones, counts.groupBy("cell").agg(F.sum("trips").alias("trips")).toArrow())
