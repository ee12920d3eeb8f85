"""From records to snapped records, gathered by day."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import from_arrow_schema

from shareability.records import InputPlan, number_trips
from shareability.records.schema import NUMBERED, SNAPPED
from shareability.records.snapping import snap_batches
from shareability.stages.parcels import Parcel, send
from shareability.stages.read import read_through
from shareability.stages.receipts import Receipts
from shareability.stages.tasks import Batches, gathered, map_batches
from shareability.store.layout import Staging
from shareability.streets.graph import StreetGraph

if TYPE_CHECKING:
    from shareability.zones import ZoneSampler

__all__ = ["snap_records"]

_NO_DAY = np.iinfo(np.int32).max


def snap_records(
    records: DataFrame, graph: StreetGraph, plan: InputPlan, zones: "ZoneSampler | None" = None
) -> DataFrame:
    """The rows of `read_records`, each a trip with a `trip_id` or a rejected record with a `reason`."""
    plan.check_zones(zones is not None)
    names, keep_reversals = plan.file_names, plan.options.keep_reversals

    def number(day: pa.Table) -> pa.Table:
        return number_trips(day, names, keep_reversals=keep_reversals)

    snapped = map_batches(records, partial(snap_batches, plan, graph, zones), SNAPPED)
    return snapped.groupBy("day").applyInArrow(number, from_arrow_schema(NUMBERED))


def snap_by_day(
    spark: SparkSession, plan: InputPlan, graph: StreetGraph, zones: "ZoneSampler | None", staging: Staging
) -> list[Parcel]:
    """Parcels of `schema.SNAPPED`, whose key is their ISO date. This takes the place of a shuffle."""
    plan.check_zones(zones is not None)
    receipts = Receipts(list[Parcel], staging.root)

    def step(records: Batches) -> Batches:
        for rows in gathered(snap_batches(plan, graph, zones, records)):
            yield from receipts.row(_send_by_day(staging, rows))

    sent = receipts.collect(read_through(spark, plan, step, receipts.schema))
    return [parcel for parcels in sent for parcel in parcels]


def _send_by_day(staging: Staging, rows: pa.Table) -> list[Parcel]:
    day = rows["day"].cast(pa.int32()).fill_null(_NO_DAY).to_numpy()
    if (np.diff(day.astype(np.int64)) < 0).any():
        order = np.argsort(day, kind="stable")
        rows, day = rows.take(order), day[order]
    firsts = np.flatnonzero(np.diff(day, prepend=np.nan))
    days = (rows.slice(*span) for span in zip(firsts, np.diff(firsts, append=len(day)), strict=True))
    return send(staging, {each["day"][0].cast(pa.string()).as_py(): each for each in days})


def weigh_zones(
    spark: SparkSession, zones: "ZoneSampler", plan: InputPlan, graph: StreetGraph
) -> "ZoneSampler":
    """`zones`, drawing where the trips of `plan` board. The driver gets a row a cell, not a row a trip."""
    from shareability.method.zone_weights import boardings_in, weighed

    names, schema = plan.file_names, pa.schema({"cell": pa.int64(), "trips": pa.int64()})

    def count(day: pa.Table) -> pa.Table:
        return boardings_in(number_trips(day, names), zones, graph).cast(schema)

    snapped = read_through(spark, plan, partial(snap_batches, plan, graph, None), SNAPPED)
    days = snapped.where(F.col("reason").isNull()).groupBy("day")
    counts = days.applyInArrow(count, from_arrow_schema(schema))
    return weighed(zones, counts.groupBy("cell").agg(F.sum("trips").alias("trips")).toArrow())
