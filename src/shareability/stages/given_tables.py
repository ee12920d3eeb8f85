"""Rows of `trips` and `street_times` as a user hands them to a step, perhaps filtered, joined or mistaken."""

import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from shareability.method.inputs import check_arrival
from shareability.method.trips import Day, in_order, judge_too_far, schema_of_trips, time_trips
from shareability.routing.timed_streets import TimedStreets
from shareability.stages.workers import Batches, map_batches
from shareability.streets import read_street_times
from shareability.streets.graph import StreetGraph, StreetTimes
from shareability.vocabulary.arrays import seconds_of
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.scenarios import Scenario
from shareability.vocabulary.schemas import TRIPS, conform
from shareability.vocabulary.trips import IDS_PER_SECOND, MAX_SOLO_S

_REQUIRED = ["trip_id", "day", "hour", "pickup_time", "dropoff_time", "origin", "destination", "passengers"]


def checked_trips(trips: DataFrame, graph: StreetGraph, scenarios: Sequence[Scenario] = ()) -> DataFrame:
    """With all the columns of `trips`, if need be null, and those that the scenarios share within."""
    within = dict.fromkeys(filter(None, (each.within_column for each in scenarios)))
    fares = ["fare"] * any(each.discount is not None and each.fare_per_km is None for each in scenarios)
    if missing := [name for name in (*_REQUIRED, *within, *fares) if name not in trips.columns]:
        raise InputError(
            f"The trips lack {', '.join(missing)}.\nKeep those columns of snap_trips, or add them."
        )
    schema = schema_of_trips([*TRIPS.schema.names, *within])

    def check(batches: Batches) -> Iterator[pa.Table]:
        for rows in (conform(pa.table(batch), schema) for batch in batches):
            if empty := [name for name in _REQUIRED if rows[name].null_count]:
                raise InputError(f"Some trip has no {empty[0]}.\nLeave such trips out.")
            if not all(np.isin(rows[end], graph.node_id).all() for end in ("origin", "destination")):
                raise InputError(
                    "Some trip ends at no intersection of these streets.\nGive every step the same streets."
                )
            if (rows["trip_id"].to_numpy() // IDS_PER_SECOND != seconds_of(rows["pickup_time"])).any():
                raise InputError(
                    "Some trip's id is not of its pickup_time.\nChange times before snap_trips, not after."
                )
            for scenario in scenarios:
                check_arrival(scenario, ds.dataset(rows))
            yield rows

    return map_batches(trips.select(*(name for name in schema.names if name in trips.columns)), check, schema)


def timed_trips(trips: DataFrame, streets: TimedStreets) -> tuple[DataFrame, dict[str, Day], list[str]]:
    """The trips with their solo times, but for those that are too far; their days; and any note."""
    schema = schema_of_trips(trips.columns)
    timed = map_batches(
        trips, lambda batches: (time_trips(in_order(pa.table(rows)), streets) for rows in batches), schema
    )
    start, is_near = F.unix_seconds("pickup_time"), F.col("solo_s") <= MAX_SOLO_S
    hours = timed.groupBy(is_near.alias("is_near"), "day", "hour").agg(
        F.count("*").alias("trips"),
        F.countDistinct("trip_id").alias("ids"),
        F.array(F.min(start), F.max(start)).alias("span"),
        F.max("solo_s").alias("modelled"),
        F.max(F.unix_seconds("dropoff_time") - start).alias("recorded"),
    )
    days, rows = dict[str, Day](), sorted(hours.collect())
    if any(row.ids < row.trips for row in rows) or not rows:
        raise InputError(
            "There are no trips, or some occur twice.\nCheck the filters and joins before this step."
        )
    for row in (row for row in rows if row.is_near):
        day = days.setdefault(str(row.day), Day(trips=0, hours={}))
        day.trips, day.hours[str(row.hour)] = day.trips + row.trips, row.span
        day.longest_s = {
            rule: max(day.longest_s.get(rule, 0), row[rule]) for rule in ("modelled", "recorded")
        }
    too_far, longest_s = sum(row.trips for row in rows if not row.is_near), max(row.modelled for row in rows)
    notes = judge_too_far(too_far, sum(row.trips for row in rows), longest_s, "They are left out.")
    return timed.where(is_near), days, notes


def read_times(times: DataFrame, graph: StreetGraph) -> StreetTimes:
    """Checked as a file of them is."""
    with tempfile.TemporaryDirectory() as folder:
        pq.write_table(times.toArrow(), file := Path(folder, "times.parquet"))
        try:
            return read_street_times(file, graph)
        except InputError as error:
            raise InputError(str(error).replace(str(file), "The DataFrame of times")) from None
