"""The tables that sum up a dispatched day. What falls in the warm-up is left out of them."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shareability.dispatch.dispatcher import instants
from shareability.routing.timed_streets import TimedStreets
from shareability.sharing.riders import riders_of, trips_of
from shareability.vocabulary import schemas
from shareability.vocabulary.arrays import Bools, Int64s, seconds_of
from shareability.vocabulary.fleets import Rates
from shareability.vocabulary.rules import UNLIMITED, Rules
from shareability.vocabulary.schemas import OCCUPANCY_STEP_S, TIMES_STEP_S

_UNSERVABLE = pa.array(["no_vehicle_with_tag", "too_many_passengers", "limits_too_tight"])
"""The refusals that more vehicles of the same kinds would not spare."""


def service_tables(
    stops: pa.Table,
    reasons: pa.Array | pa.ChunkedArray,
    fleet: pa.Table,
    trips: pa.Table,
    streets: TimedStreets,
    rules: Rules,
    batch_s: int,
    warm_up_s: int,
    rates: Rates,
) -> dict[str, pa.Table]:
    """`reasons` runs parallel to `trips`, and is null for those that were served."""
    start, end = seconds_of(trips["pickup_time"]), seconds_of(stops["time"])
    whole_s, carried = stops["driven_s"].to_numpy().astype(np.int64), stops["passengers"].to_numpy()
    counted_from = 0
    if len(trips):
        counted_from = int(start.min() + warm_up_s if warm_up_s else min(start.min(), (end - whole_s).min()))
    is_counted, driven_s = start >= counted_from, np.clip(end - counted_from, 0, whole_s)
    part = np.where(whole_s, driven_s / np.maximum(whole_s, 1), end >= counted_from)
    driven_m = stops["driven_m"].to_numpy() * part

    served, late_s, walk_s = _served(stops, trips, is_counted, streets, rules)
    shift_s = _on_shift(stops, fleet, counted_from, start.max()) if len(trips) else np.zeros(len(fleet), int)
    is_large = trips["passengers"].to_numpy() > pc.max(fleet["seats"].fill_null(UNLIMITED)).as_py()
    solo_s = trips["solo_s"].to_numpy().astype(np.int64)
    totals = {
        "vehicles": pc.count_distinct(fleet["name"]).as_py(),
        "requests": is_counted.sum(),
        "served": len(served),
        "too_large": (is_counted & is_large).sum(),
        "unservable": (is_counted & ~is_large & np.asarray(pc.is_in(reasons, _UNSERVABLE))).sum(),
        "wait_s": late_s["wait"].sum(),
        "delay_s": late_s["delay"].sum(),
        "walk_s": walk_s,
        "driven_s": driven_s.sum(),
        "empty_s": driven_s[carried == 0].sum(),
        "driven_m": driven_m.sum(),
        "empty_m": driven_m[carried == 0].sum(),
        "shift_s": shift_s.sum(),
        "solo_s": solo_s[is_counted].sum(),
        "served_solo_s": solo_s[served].sum(),
        "batch_s": batch_s,
        "warm_up_s": warm_up_s,
        "counted_from": counted_from * 10**6 if len(trips) else None,
    }
    result = vars(rules) | totals | _priced(totals, rates) | {"name": getattr(rules, "title", None)}
    refused = schemas.REFUSED_REQUESTS.rows(
        **{name: trips[name] for name in ("trip_id", "hour", "origin")},
        reason=reasons,
        in_warm_up=~is_counted,
    )
    fleet = fleet.drop_columns({"shift_s"} & {*fleet.column_names}).append_column("shift_s", [shift_s])
    return {
        schemas.DISPATCH_RESULTS.name: pa.Table.from_pylist([result], schemas.DISPATCH_RESULTS.file_schema),
        schemas.DISPATCH_VEHICLES.name: schemas.DISPATCH_VEHICLES.conform(fleet),
        schemas.REFUSED_REQUESTS.name: refused.filter(reasons.is_valid()),
        schemas.DISPATCH_TIMES.name: pa.concat_tables(_histogram(*measure) for measure in late_s.items()),
        schemas.DISPATCH_OCCUPANCY.name: _occupancy(end, driven_s, carried),
    }


def _served(
    stops: pa.Table, trips: pa.Table, is_counted: Bools, streets: TimedStreets, rules: Rules
) -> tuple[Int64s, dict[str, Int64s], int]:
    """The rows of the counted trips that were served, their waits and delays, and all their walking."""
    stops = stops.filter(pc.field("trip_id").isin(trips["trip_id"].filter(is_counted)))
    pickups, dropoffs = (
        stops.filter(pc.field("kind") == kind).sort_by("trip_id") for kind in ("pickup", "dropoff")
    )
    served = np.searchsorted(trips["trip_id"].to_numpy(), pickups["trip_id"].to_numpy())
    riders = riders_of(trips_of(trips, streets.graph, rules), rules, trips["solo_s"].to_numpy())[served]
    wait_s, took_s = (seconds_of(rows["time"]) - riders["start"] for rows in (pickups, dropoffs))
    delay_s = took_s + dropoffs["walk_s"].fill_null(0).to_numpy() - riders["due_s"]
    return served, {"wait": wait_s, "delay": delay_s}, pc.sum(stops["walk_s"], min_count=0).as_py()


def _on_shift(stops: pa.Table, fleet: pa.Table, counted_from: int, last_request: int) -> Int64s:
    """Each vehicle's seconds. Its shift counts until the last request is made, or its own last stop."""
    time, first = seconds_of(stops["time"]), np.flatnonzero(stops["position"].to_numpy() == 0)
    last = np.append(first[1:], len(time)) - 1
    needed_s = np.maximum(time[last] * (last > first), last_request)
    until_s = np.minimum(seconds_of(pc.coalesce(fleet["shift_end"], instants(needed_s))), needed_s)
    return np.asarray(np.maximum(until_s - np.maximum(time[first], counted_from), 0))


def _priced(totals: dict[str, Any], rates: Rates) -> dict[str, float | None]:
    km = totals["driven_m"] / 1_000
    cost = None
    if rates.cost_per_hour is not None or rates.cost_per_km is not None:
        cost = (rates.cost_per_hour or 0) * totals["shift_s"] / 3_600 + (rates.cost_per_km or 0) * km
    return {
        "cost": cost,
        "cost_per_trip": cost / totals["served"] if cost is not None and totals["served"] else None,
        "co2_kg": (rates.co2_per_km * km + rates.co2_per_hour * totals["driven_s"] / 3_600) / 1_000,
    }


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
