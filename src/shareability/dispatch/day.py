"""A day's trips, dispatched as requests, and the tables that tell of it."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike

from shareability.dispatch.batch import Policy
from shareability.dispatch.dispatcher import FleetDispatcher, check_fleet, instants
from shareability.dispatch.requests import checked, positions_on, table_of
from shareability.routing.timed_streets import TimedStreets
from shareability.sharing.riders import riders_of, trips_of
from shareability.vocabulary import schemas
from shareability.vocabulary.arrays import Int64s, seconds_of
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.rules import Rules
from shareability.vocabulary.schemas import OCCUPANCY_STEP_S, TIMES_STEP_S


def dispatch_day(
    trips: pa.Table,
    streets: TimedStreets,
    rules: Rules,
    vehicles: int,
    batch_s: int = 30,
    starts: ArrayLike | None = None,
    policies: Sequence[Policy] | None = None,
) -> dict[str, pa.Table]:
    """Feeds a day's rows of `trips`, as an Arrow table or a data frame, to a `FleetDispatcher`.

    `starts` gives each vehicle's first intersection by id. Without it, the vehicles start at the origins of
    evenly spaced trips. Returns the rows of each table of dispatch, by its name, less `scenario` and `day`.
    """
    check_fleet(streets.graph, vehicles, batch_s)
    rules.refuse_walking("Dispatch")
    trips = checked(table_of(trips), streets.graph, rules).sort_by("trip_id")
    if "solo_s" not in trips.column_names or trips["solo_s"].null_count:
        ends = (streets.graph.positions(trips[name]) for name in ("origin", "destination"))
        others = [name for name in trips.column_names if name != "solo_s"]
        trips = trips.select(others).append_column(
            "solo_s", [streets.drive(streets.slices_of(trips), *ends)[0]]
        )
    if starts is not None and (given := len(positions_on(streets.graph, starts, "start place"))) != vehicles:
        raise InputError(f"There are {given:,} start places for {vehicles:,} vehicles.\nGive one for each.")
    stops, refused = (
        schemas.VEHICLE_STOPS.file_schema.empty_table(),
        schemas.REFUSED_REQUESTS.file_schema.empty_table(),
    )
    if len(trips):
        if starts is None:
            starts = trips["origin"].to_numpy()[np.arange(vehicles) * len(trips) // vehicles]
        dispatcher = FleetDispatcher(streets, rules, starts, batch_s, policies)
        dispatcher.add(trips)
        answers, made = dispatcher.finish()
        stops = _whole_days(made, np.asarray(starts), trips)
        refused = trips.select(["trip_id", "hour", "origin"]).add_column(
            1, "reason", answers.sort_by("trip_id")["reason"]
        )
        refused = refused.filter(refused["reason"].is_valid())

    served, late_s = _lateness(stops, trips, streets, rules)
    solo_s = trips["solo_s"].to_numpy()
    driven_s, carried = stops["driven_s"].to_numpy(), stops["passengers"].to_numpy()
    totals = {
        "vehicles": vehicles,
        "requests": len(trips),
        "served": len(served),
        "wait_s": late_s["wait"].sum(),
        "delay_s": late_s["delay"].sum(),
        "driven_s": driven_s.sum(dtype=np.int64),
        "empty_s": driven_s[carried == 0].sum(dtype=np.int64),
        "solo_s": solo_s.sum(dtype=np.int64),
        "served_solo_s": solo_s[served].sum(dtype=np.int64),
        "batch_s": batch_s,
    }
    return {
        schemas.DISPATCH_RESULTS.name: pa.Table.from_pylist(
            [vars(rules) | totals], schemas.DISPATCH_RESULTS.file_schema
        ),
        schemas.VEHICLE_STOPS.name: stops,
        schemas.REFUSED_REQUESTS.name: refused,
        schemas.DISPATCH_TIMES.name: pa.concat_tables(_histogram(*measure) for measure in late_s.items()),
        schemas.DISPATCH_OCCUPANCY.name: _occupancy(seconds_of(stops["time"]), driven_s, carried),
    }


def _whole_days(made: pa.Table, starts: Int64s, trips: pa.Table) -> pa.Table:
    """The rows of `vehicle_stops`. Every vehicle starts when the first request is made."""
    count = len(starts)
    first = {
        "vehicle": np.arange(count),
        "node": starts,
        "time": pa.repeat(trips["pickup_time"][0], count),
        "kind": pa.repeat("start", count),
        "trip_id": pa.nulls(count),
        "passengers": np.zeros(count),
        "driven_s": np.zeros(count),
        "hour": pa.repeat(trips["hour"][0], count),
    }
    made = made.select(list(first))
    stops = pa.concat_tables([pa.table(first).cast(made.schema), made]).sort_by("vehicle")  # It is stable.
    vehicle = stops["vehicle"].to_numpy()
    position = np.arange(len(vehicle)) - np.searchsorted(vehicle, vehicle)
    return stops.add_column(1, "position", pa.array(position, pa.int32()))


def _lateness(
    stops: pa.Table, trips: pa.Table, streets: TimedStreets, rules: Rules
) -> tuple[Int64s, dict[str, Int64s]]:
    """The rows of the served trips, and their waits and delays."""
    pickups, dropoffs = (
        stops.filter(pc.field("kind") == kind).sort_by("trip_id") for kind in ("pickup", "dropoff")
    )
    served = np.searchsorted(trips["trip_id"].to_numpy(), pickups["trip_id"].to_numpy())
    riders = riders_of(trips_of(trips, streets.graph, rules), rules, trips["solo_s"].to_numpy())[served]
    wait_s, took_s = (seconds_of(rows["time"]) - riders["start"] for rows in (pickups, dropoffs))
    return served, {"wait": wait_s, "delay": took_s - riders["due_s"]}


def _histogram(measure: str, seconds: Int64s) -> pa.Table:
    up_to_s, riders = np.unique(-(-seconds // TIMES_STEP_S) * TIMES_STEP_S, return_counts=True)
    return schemas.DISPATCH_TIMES.rows(measure=[measure] * len(riders), up_to_s=up_to_s, riders=riders)


def _occupancy(end: Int64s, driven_s: Int64s, carried: Int64s) -> pa.Table:
    """Each leg is cut where it passes from one period into the next."""
    first = (end - driven_s) // OCCUPANCY_STEP_S
    periods = np.where(driven_s, (end - 1) // OCCUPANCY_STEP_S - first + 1, 0)
    leg = np.repeat(np.arange(len(end)), periods)
    begin = (first[leg] + np.arange(len(leg)) - np.searchsorted(leg, leg)) * OCCUPANCY_STEP_S
    within_s = np.minimum(end[leg], begin + OCCUPANCY_STEP_S) - np.maximum((end - driven_s)[leg], begin)
    parts = pa.table({"from_time": instants(begin), "passengers": carried[leg], "within_s": within_s})
    keys = ["from_time", "passengers"]
    sums = parts.group_by(keys).aggregate([("within_s", "sum")]).sort_by([(key, "ascending") for key in keys])
    return schemas.DISPATCH_OCCUPANCY.rows(**{key: sums[key] for key in keys}, driven_s=sums["within_s_sum"])
