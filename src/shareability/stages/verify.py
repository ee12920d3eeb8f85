"""Check stored trips, rides and totals against the model, apart from the code that chose the rides."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import SparkSession

from shareability.plumbing.files import Location
from shareability.routing.timed_streets import TimedStreets, trips_of
from shareability.sharing.participation import takes_part
from shareability.stages.tasks import per_job
from shareability.store.layout import TableFile
from shareability.store.rows import read_rows, trips_digest
from shareability.vocabulary.arrays import Array, seconds_of
from shareability.vocabulary.errors import ProofError
from shareability.vocabulary.scenarios import Scenario
from shareability.vocabulary.schemas import RECORD_COUNTS, REJECTED_TRIPS, RIDES, TRIPS
from shareability.windows.network import Network, Span


@dataclass(frozen=True)
class DayCheck:
    day: str
    digest: str
    trips: list[TableFile]
    rejected: list[TableFile]
    counts: list[TableFile]


@dataclass(frozen=True)
class RidesCheck:
    scenario: Scenario
    result: dict[str, Any]
    trips: list[TableFile]
    next_trips: list[TableFile]
    rides: list[TableFile]
    earlier_rides: list[TableFile]  # of the day before
    groups: dict[int, list[Location]]  # the day's links and triples


def check(spark: SparkSession, checks: Sequence[DayCheck | RidesCheck], streets: TimedStreets) -> list[str]:
    """A sentence for each fault."""
    return [fault for faults in per_job(spark, partial(_check, streets), checks) for fault in faults]


def _check(streets: TimedStreets, job: DayCheck | RidesCheck) -> list[str]:
    is_day = isinstance(job, DayCheck)
    where = job.day if isinstance(job, DayCheck) else f"{job.scenario.name} on {job.result['day']}"
    try:
        faults = list(_day_faults(job, streets) if is_day else _ride_faults(job, streets))  # type: ignore[arg-type]
    except (
        pa.ArrowException,
        ProofError,
        FileNotFoundError,
        ValueError,
        IndexError,
        KeyError,
        TypeError,
    ) as error:
        faults = [f"its files are damaged ({error})"]
    return [f"{where}: {fault}" for fault in faults]


def _day_faults(job: DayCheck, streets: TimedStreets) -> Iterator[str]:
    rows = read_rows(TRIPS, job.trips).sort_by("trip_id")
    if trips_digest(rows) != job.digest:
        yield "`trips` is not as it was written"
        return
    trips = trips_of(rows, streets.graph)
    solo_s, solo_m = streets.drive(streets.slices_of(rows), trips.origin, trips.destination)
    wrong = (solo_s != rows["solo_s"].to_numpy()) | ~np.isclose(solo_m, rows["solo_m"].to_numpy())
    yield from _any(
        wrong, rows["trip_id"].to_numpy(), "trips have a solo time or distance that is not the model's"
    )

    reasons = pc.value_counts(read_rows(REJECTED_TRIPS, job.rejected, ["reason"])["reason"]).to_pylist()
    found = Counter({None: len(rows)} | {each["values"]: each["counts"] for each in reasons})
    for row in read_rows(RECORD_COUNTS, job.counts).to_pylist():
        found[row["reason"]] -= row["records"]
    if any(found.values()):
        yield "`trips` and `rejected_trips` do not add up to `record_counts`"


def _ride_faults(job: RidesCheck, streets: TimedStreets) -> Iterator[str]:
    scenario, own = job.scenario, read_rows(TRIPS, job.trips).sort_by("trip_id")
    rows = pa.concat_tables([own, read_rows(TRIPS, job.next_trips).sort_by("trip_id")]).combine_chunks()
    linked = Network(scenario, rows, job.groups).groups_by_trip(Span(range(len(own)), range(len(rows)))).sum()
    if linked != (stated := job.result["links"] + job.result["triples"]):
        yield f"`results` has {stated:,} links and triples, and the stored network has {linked:,}"
    rows = rows.filter(takes_part(rows["trip_id"], rows["vehicle_id"], scenario.participation, scenario.seed))
    own = rows.filter(pc.equal(rows["day"], job.result["day"]))
    rides = read_rows(RIDES, job.rides)

    sizes = pc.list_value_length(rides["stops"]).fill_null(0).to_numpy()
    allowed = [2 * size for size in range(2, scenario.ride_size + 1)]
    yield from _any(
        ~np.isin(sizes, allowed), rides["ride_id"].to_numpy(), "rides have a wrong number of stops"
    )
    for stops in allowed:
        if (sizes == stops).any():
            yield from _drive(rides.filter(sizes == stops), stops, rows, scenario, streets)

    earlier = read_rows(RIDES, job.earlier_rides, ["stops"])
    visited = np.concatenate([pc.list_flatten(table["stops"]).to_numpy() for table in (earlier, rides)])
    riders, visits = np.unique(visited, return_counts=True)
    yield from _any(visits > 2, riders, "trips ride more than once")
    yield from _any(
        ~np.isin(rides["ride_id"], own["trip_id"]), rides["ride_id"].to_numpy(), "rides are on a wrong day"
    )

    totals = {
        "trips": len(own),
        "rides": len(rides),
        "shared_trips": np.isin(own["trip_id"], riders).sum(),
        "vehicle_trips": len(own) - (sizes // 2 - 1).sum(),
        "solo_s": own["solo_s"].to_numpy().sum(dtype=np.int64),
        "saved_s": rides["saved_s"].to_numpy().sum(dtype=np.int64),
        **{
            name: getattr(scenario, name)
            for name in ("model", "max_delay_s", "request_window_s", "objective")
        },
    }
    for name, total in totals.items():
        if job.result[name] != total:
            yield f"`results` has {name} = {job.result[name]}, and the other tables give {total}"
    achieved = totals["saved_s"] if scenario.objective == "min-time" else len(own) - totals["vehicle_trips"]
    if job.result["upper_bound"] < achieved:
        yield f"`results` has an upper_bound of {job.result['upper_bound']}, below the {achieved} achieved"


def _drive(
    rides: pa.Table, stops: int, rows: pa.Table, scenario: Scenario, streets: TimedStreets
) -> Iterator[str]:
    """Rides of one size. Arrays are indexed by ride and stop."""

    def by_stop(column: str) -> Array:
        return np.asarray(pc.list_flatten(rides[column]).to_numpy()).reshape(-1, stops)

    ride_id, trip_id, ids = rides["ride_id"].to_numpy(), rows["trip_id"].to_numpy(), by_stop("stops")
    same = ids[:, :, None] == ids[:, None, :]
    is_pickup = ~np.tril(same, -1).any(axis=2)
    step = np.where(is_pickup, 1, -1)
    malformed = (same.sum(axis=2) != 2).any(axis=1) | (np.cumsum(step, axis=1)[:, :-1] == 0).any(axis=1)
    unknown = ~np.isin(ids, trip_id).all(axis=1)
    if malformed.any() or unknown.any():
        yield from _any(malformed, ride_id, "rides do not follow a route")
        yield from _any(unknown, ride_id, "rides hold a trip that is unknown or does not take part")
        return

    at, trips = np.searchsorted(trip_id, ids), trips_of(rows, streets.graph)
    start, node = trips.start[at], np.where(is_pickup, trips.origin[at], trips.destination[at])
    ride_slice = streets.slices_of(rows)[at.min(axis=1, keepdims=True)]
    leg_s, leg_m = streets.drive(ride_slice, node[:, :-1], node[:, 1:])
    direct_s = streets.drive(ride_slice, trips.origin[at], trips.destination[at])[0]
    driven_s = np.column_stack([np.zeros(len(ids), np.int64), np.cumsum(leg_s, axis=1)])
    arrival = trips.dropoff[at] if scenario.arrival == "recorded" else start + direct_s
    late_s = seconds_of(rides["start_time"])[:, None] + driven_s - np.where(is_pickup, start, arrival)
    saving = (direct_s * is_pickup).sum(axis=1) - driven_s[:, -1]
    on_board = np.cumsum(step * trips.passengers[at], axis=1).max(axis=1)

    faults = {
        "pick a rider up early": (is_pickup & (late_s < 0)).any(axis=1),
        "delay a rider by too much": late_s.max(axis=1) > scenario.max_delay_s,
        "join trips that start too far apart": np.ptp(start, axis=1) > scenario.reach.max_gap_s,
        "carry too many passengers": on_board > (scenario.seats or np.inf),
        "save nothing": saving <= 0,
        "state a wrong saving": saving != rides["saved_s"].to_numpy(),
        "state a wrong duration": driven_s[:, -1] != rides["duration_s"].to_numpy(),
        "state a wrong distance": ~np.isclose(leg_m.sum(axis=1), rides["distance_m"].to_numpy()),
        "state a wrong ride_id": ids.min(axis=1) != ride_id,
        "state a wrong timetable": (
            (by_stop("stop_s") != driven_s)
            | (by_stop("late_s") != late_s)
            | (by_stop("stop_nodes") != streets.graph.node_id[node])
        ).any(axis=1),
    }
    for fault, wrong in faults.items():
        yield from _any(wrong, ride_id, f"rides {fault}")


def _any(wrong: Any, ids: Array, fault: str) -> Iterator[str]:
    if wrong.any():
        yield f"{wrong.sum():,} {fault}, such as {ids[wrong][0]}"
