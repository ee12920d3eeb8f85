"""Each day's snapped records become trips and rejected records, and the trips get their solo times."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from functools import partial

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from shareability.method.inputs import Inputs
from shareability.method.trips import in_order
from shareability.records.demand import number_at_demand
from shareability.routing.timed_streets import TimedStreets
from shareability.stages.bundles import Bundle, bundle_schema, bundled
from shareability.stages.groups import GROUP, Group, assigned, by_group
from shareability.stages.read import tasks_for
from shareability.stages.snap import by_day
from shareability.store.day_changes import Held, RejectedMerge
from shareability.store.days import DayRecords, settle_day, timed_day
from shareability.vocabulary.schemas import DATE, RECORD_COUNTS, REJECTED_TRIPS, VEHICLE_TIMES, Table


def settle_days(
    snapped: DataFrame,
    inputs: Inputs,
    trips: Table,
    streets: TimedStreets | None,
    held: Mapping[str, Held] = {},
    stored: DataFrame | None = None,
) -> Bundle:
    """`trips` and all that goes with them, and a `DayReport` for each day. Solo times need the `streets`.

    `stored` holds the trips of the days that are `held` already.
    """
    tables = [trips, REJECTED_TRIPS, RECORD_COUNTS, VEHICLE_TIMES]
    assert inputs.plan, "there are records"
    schema, keep = bundle_schema(tables), inputs.plan.options.keep
    number = partial(number_at_demand, inputs.plan, inputs.graph, inputs.zones)

    def settle(group: Group) -> Iterator[pa.Table]:
        if not len(records := group.table()):
            return iter(())
        day = records["day"][0].cast(pa.string()).as_py()
        before = (held[day], in_order(group.beside["stored"])) if day in held else None
        return _rows(schema, settle_day(day, records, number, keep, streets, before))

    tasks = tasks_for(snapped.sparkSession, inputs.plan)
    beside = {} if stored is None else {"stored": by_day(stored)}
    return Bundle(by_group(by_day(snapped, tasks), settle, schema, tasks, beside), tables)


def time_days(rows: DataFrame, trips: Table, streets: TimedStreets, days: int) -> Bundle:
    """`trips` again with `solo_s` and `solo_m`, but for those that are then rejected as too far."""
    tables = [trips, REJECTED_TRIPS, VEHICLE_TIMES]
    schema = bundle_schema(tables)

    def time(group: Group) -> Iterator[pa.Table]:
        return _rows(schema, timed_day(in_order(group.table()), streets))

    return Bundle(by_group(by_day(rows), time, schema, days), tables)


def merge_rejected(stored: DataFrame, new: DataFrame, merges: Sequence[RejectedMerge]) -> Bundle:
    """`rejected_trips` and `record_counts` of the days that have both stored and new rows."""
    tables = [REJECTED_TRIPS, RECORD_COUNTS]
    schema = bundle_schema(tables)

    def merge(group: Group) -> Iterator[pa.Table]:
        each = merges[group.number]
        return bundled(schema, each.of(group.table(), group.beside["new"]), day=each.day)

    days = [
        {"day": each.day and date.fromisoformat(each.day), GROUP: number}
        for number, each in enumerate(merges)
    ]
    stored, new = (assigned(rows, days, pa.schema({"day": DATE})) for rows in (stored, new))
    # So that a day with no rows still has its group.
    every = new.sparkSession.range(len(merges)).withColumn(GROUP, F.col("id").cast("int"))
    return Bundle(by_group(stored, merge, schema, min(len(merges), 64), {"new": new, "every": every}), tables)


def _rows(schema: pa.Schema, day: DayRecords) -> Iterator[pa.Table]:
    return bundled(schema, day.tables, day.report.to_json(), day=day.report.day)
