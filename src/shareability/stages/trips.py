"""Store snapped records by day, as trips or as rejected records, and give the trips their solo times."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from shareability.records import OUTSIDE_PERIOD, number_trips
from shareability.routing.timed_streets import TimedStreets
from shareability.sharing.pairs import require_plausible
from shareability.stages.tasks import per_group, per_job
from shareability.store.layout import Staging, TableFile
from shareability.store.manifest import digest
from shareability.store.rows import read_rows, trips_digest
from shareability.vocabulary.arrays import seconds_of
from shareability.vocabulary.schemas import RECORD_COUNTS, REJECTED_TRIPS, TRIPS, VEHICLE_TIMES

OWN = "own"
"""Tags the rejected records of a day with trips. Those of other days are tagged by their file."""

_UNDATED_GROUP = 500_000
_FLAGS = ("passengers_assumed", "positions_drawn")


@dataclass
class StoredRecords:
    """The receipt for one day's records, or for some with no day."""

    day: str | None
    counts: Counter[str | None]  # by reason, with the trips under None
    files: list[TableFile] = field(default_factory=list)
    flags: Counter[str] = field(default_factory=Counter)
    digest: str = ""
    hours: dict[str, list[int]] = field(default_factory=dict)  # the first and last start in each


@dataclass
class TimedDay:
    files: list[TableFile]
    longest_s: int  # of the solo times
    longest_recorded_s: int


def source_tag(file_name: str) -> str:
    return digest(file_name)


def store_records(
    snapped: DataFrame, file_names: list[str], staging: Staging, tasks: int
) -> list[StoredRecords]:
    """Number each day's trips, and stage `trips` (with no solo times yet) and `rejected_trips`."""
    undated = F.col("day").isNull() & (F.col("reason") != OUTSIDE_PERIOD)
    part = F.when(undated, F.xxhash64("file_number", F.floor(F.col("record") / _UNDATED_GROUP)))
    by_day = snapped.withColumn("part", part).repartition(tasks, "day", "part").groupBy("day", "part")
    return per_group(by_day, partial(_store_day, file_names, staging))


def time_trips(
    spark: SparkSession, days: Sequence[list[TableFile]], streets: TimedStreets, staging: Staging
) -> list[TimedDay]:
    """Stage each day's `trips` again, with `solo_s` and `solo_m`, and its `vehicle_times`."""
    return per_job(spark, partial(_time_day, streets, staging), days)


def _store_day(file_names: list[str], staging: Staging, snapped: pa.Table) -> StoredRecords:
    records = number_trips(snapped, file_names)
    day: date | None = records["day"][0].as_py()
    totals = _count(records)
    counts = Counter(dict(zip(totals["reason"].to_pylist(), totals["records"].to_pylist(), strict=True)))
    stored = StoredRecords(day.isoformat() if day else None, counts)
    rejected = records.filter(pc.not_equal(records["reason"], OUTSIDE_PERIOD))
    rejected = rejected.sort_by([("file", "ascending"), ("record", "ascending")])
    if not counts[None]:
        for name in pc.unique(rejected["file"]).to_pylist():
            rows, tag = rejected.filter(pc.equal(rejected["file"], name)), source_tag(name)
            stored.files.append(staging.write(REJECTED_TRIPS, rows, tag, day=day))
            stored.files.append(staging.write(RECORD_COUNTS, _count(rows), tag, day=day))
        return stored

    trips = records.filter(records["reason"].is_null()).sort_by("trip_id").combine_chunks()
    for name in ("solo_s", "solo_m"):
        trips = trips.append_column(name, pa.nulls(len(trips), TRIPS.schema.field(name).type))
    stored.files = [
        staging.write(TRIPS, trips, day=day),
        staging.write(REJECTED_TRIPS, rejected, OWN, day=day),
        staging.write(RECORD_COUNTS, totals, OWN, day=day),
    ]
    stored.flags = Counter({name: pc.sum(trips[name]).as_py() for name in _FLAGS})
    stored.digest = trips_digest(trips)
    start, hour = seconds_of(trips["pickup_time"]), trips["hour"].to_numpy()
    stored.hours = {str(each): start[hour == each][[0, -1]].tolist() for each in np.unique(hour)}
    return stored


def _count(records: pa.Table) -> pa.Table:
    totals = records.group_by("reason", use_threads=False).aggregate([("weight", "sum")])
    return totals.rename_columns({"weight_sum": "records"}).sort_by("reason")


def _time_day(streets: TimedStreets, staging: Staging, files: list[TableFile]) -> TimedDay:
    from shareability.studies import study_vehicles

    trips, day = read_rows(TRIPS, files), files[0].partition["day"]
    ends = streets.graph.positions(trips["origin"]), streets.graph.positions(trips["destination"])
    solo_s, solo_m = streets.drive(streets.slices_of(trips), *ends)
    require_plausible(solo_s)
    trips = trips.drop_columns(["solo_s", "solo_m"]).append_column("solo_s", [solo_s])
    trips = trips.append_column("solo_m", [solo_m])
    vehicles = study_vehicles(trips, streets.graph, streets.times).values()
    written = [
        staging.write(TRIPS, trips, day=day),
        *(staging.write(VEHICLE_TIMES, rows, day=day) for rows in vehicles),
    ]
    recorded_s = seconds_of(trips["dropoff_time"]) - seconds_of(trips["pickup_time"])
    return TimedDay(written, int(solo_s.max()), int(recorded_s.max()))
