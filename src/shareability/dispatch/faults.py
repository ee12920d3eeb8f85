"""Drives every vehicle again, from the stored tables alone. It shares no code with dispatch or the rule."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import ArrayLike, NDArray

from shareability.routing.timed_streets import TimedStreets
from shareability.vocabulary.arrays import Floats, Int64s, seconds_of
from shareability.vocabulary.rules import Rules, limit
from shareability.vocabulary.schemas import DISPATCH_VEHICLES, INSTANT, VEHICLE_STOPS

_NEVER = 2**40


def dispatch_faults(
    tables: Mapping[str, pa.Table],
    trips: pa.Table,
    streets: TimedStreets,
    rules: Rules,
    vehicles: int | pa.Table,
    batch_s: int,
    *,
    warm_up_s: int = 0,
) -> Iterator[str]:
    """What is wrong with the tables that `dispatch_day` made of these arguments, in any order of rows."""
    trips = pa.table(trips).sort_by("trip_id")
    fleet = _fleet(vehicles, rules)
    rows = VEHICLE_STOPS.conform(tables["vehicle_stops"])
    rows = rows.sort_by([("vehicle", "ascending"), ("position", "ascending")])
    stops = rows.drop_columns(["time", "trip_id"]).to_pandas().assign(time=seconds_of(rows["time"]))
    stops["walk_s"] = rows["walk_s"].fill_null(0).to_numpy()
    # As floats, which pandas would make of them for their nulls, ids would lose digits.
    stops["trip"] = pd.Index(trips["trip_id"].to_numpy()).get_indexer(
        rows["trip_id"].fill_null(-1).to_numpy()
    )
    misshapen = list(
        _shape_faults(stops, tables["refused_requests"], trips, streets, len(fleet) if len(trips) else 0)
    )
    if misshapen:
        yield from misshapen
        return

    pickups, dropoffs = (stops[stops.kind == kind].sort_values("trip") for kind in ("pickup", "dropoff"))
    riders = _riders(trips, rules)
    served = riders.iloc[pickups.trip].reset_index(drop=True)
    served["wait_s"] = pickups.time.to_numpy() - served.start
    served["delay_s"] = (dropoffs.time + dropoffs.walk_s).to_numpy() - served.arrival
    yield from _promise_faults(pickups, dropoffs, served, rules, batch_s)
    yield from _load_faults(stops, trips, fleet, rules)
    yield from _shift_faults(stops, fleet, rules)
    yield from _leg_faults(stops, trips, riders, streets, rules)

    counted_from = riders.start.min() + warm_up_s if warm_up_s and len(trips) else -_NEVER
    counted, served = riders[riders.start >= counted_from], served[served.start >= counted_from]
    driven_s = stops.time.clip(lower=counted_from) - (stops.time - stops.driven_s).clip(lower=counted_from)
    expected = {
        "vehicles": fleet["name"].nunique(),
        "requests": len(counted),
        "served": len(served),
        "wait_s": served.wait_s.sum(),
        "delay_s": served.delay_s.sum(),
        "driven_s": driven_s.sum(),
        "empty_s": driven_s[stops.passengers == 0].sum(),
        "solo_s": counted.direct_s.sum(),
        "served_solo_s": served.direct_s.sum(),
    }
    yield from _total_faults(tables, expected)


def _fleet(vehicles: int | pa.Table, rules: Rules) -> pd.DataFrame:
    """A row for each vehicle, with a number for every limit. `is_placed` if its start is known."""
    if not isinstance(vehicles, pa.Table):
        vehicles = pa.table({"vehicle": np.arange(vehicles), "name": np.arange(vehicles)})
    rows = DISPATCH_VEHICLES.conform(vehicles).sort_by("vehicle")
    columns = {
        "name": rows["name"].to_numpy(),
        "seats": rows["seats"].fill_null(limit(rules.seats)).to_numpy(),
        "is_placed": rows["node"].is_valid().to_numpy(),
        "node": rows["node"].fill_null(0).to_numpy(),
        "shift_start": _seconds_or(rows["shift_start"], -_NEVER),
        "shift_end": _seconds_or(rows["shift_end"], _NEVER),
        "tags": pd.Series(rows["tags"].to_pylist(), dtype=object),
    }
    return pd.DataFrame(columns)


def _seconds_or(times: pa.ChunkedArray, otherwise: int) -> Int64s:
    return np.asarray(times.cast(pa.int64()).fill_null(otherwise * 10**6).to_numpy() // 10**6)


def _promise_faults(
    pickups: pd.DataFrame, dropoffs: pd.DataFrame, served: pd.DataFrame, rules: Rules, batch_s: int
) -> Iterator[str]:
    """The three run parallel. `verify` also measures each walk, which is here taken as it is stated."""
    pickup, walk_in_s, walk_out_s = (
        each.to_numpy() for each in (pickups.time, pickups.walk_s, dropoffs.walk_s)
    )
    apart = (pickups.vehicle.to_numpy() != dropoffs.vehicle.to_numpy()) | (pickups.index > dropoffs.index)
    yield from _named(dropoffs, apart, "drops off a rider who is not aboard")
    for stops, door in (pickups, "origin"), (dropoffs, "destination"):
        is_elsewhere = (stops.node.to_numpy() != served[door]) & (stops.walk_s.to_numpy() == 0)
        yield from _named(stops, is_elsewhere, f"is not at the {door}")
        yield from _named(stops, stops.walk_m.fillna(0) > rules.max_walk_m, "is too far to walk")
    sets_out = pickup - walk_in_s
    yield from _named(
        pickups, sets_out < -(-served.known // batch_s) * batch_s, "comes before its request's batch"
    )
    yield from _named(
        pickups, sets_out < served.start - rules.max_early_s, "comes before its rider can be there"
    )
    wait_s, delay_s = served.wait_s, served.delay_s
    aboard_s = dropoffs.time.to_numpy() - pickup - rules.stop_time_s
    kept = (
        (wait_s <= np.minimum(served.max_wait_s, served.max_delay_s))
        & (delay_s <= served.max_delay_s)
        & (aboard_s <= served.max_aboard_s)
        & (walk_in_s + aboard_s + walk_out_s + abs(wait_s - walk_in_s) <= served.patience_s)
    )
    yield from _named(pickups, ~kept, "begins a ride that breaks its rider's limits")


def _load_faults(stops: pd.DataFrame, trips: pa.Table, fleet: pd.DataFrame, rules: Rules) -> Iterator[str]:
    parties = (stops.kind == "pickup").to_numpy(np.int64) - (stops.kind == "dropoff").to_numpy(np.int64)
    change = parties * trips["passengers"].to_numpy()[stops.trip]
    aboard, seats = np.cumsum(change), fleet.seats.to_numpy()[stops.vehicle]
    yield from _named(stops, aboard > seats, "leaves more passengers aboard than there are seats")
    yield from _named(stops, aboard - change != stops.passengers, "miscounts the passengers")
    yield from _named(stops, np.cumsum(parties) > limit(rules.max_parties), "leaves too many parties aboard")
    boarding = stops[stops.kind == "pickup"]

    def of_riders(column: str) -> NDArray[np.object_]:
        return np.asarray(trips[column].cast(pa.string()).fill_null("").to_numpy()[boarding.trip])

    if rules.requires_column:
        need, has = of_riders(rules.requires_column), fleet.tags.explode().dropna()
        is_met = pd.MultiIndex.from_arrays([boarding.vehicle, need]).isin(list(has.items()))
        yield from _named(boarding, (need != "") & ~is_met, "takes a rider who needs a tag that it lacks")
    if rules.within_column:
        # Whoever boards a vehicle that is not empty must agree with the last who boarded it.
        value = of_riders(rules.within_column)
        mixed = (boarding.passengers > 0) & ((value != np.roll(value, 1)) | (value == ""))
        yield from _named(boarding, mixed, f"joins riders who do not agree in {rules.within_column}")


def _shift_faults(stops: pd.DataFrame, fleet: pd.DataFrame, rules: Rules) -> Iterator[str]:
    """No leg begins before its vehicle's first row, so that row stands for them all at the shift's start."""
    own, is_start = fleet.iloc[stops.vehicle].set_axis(stops.index), stops.position == 0
    yield from _named(stops, is_start & own.is_placed & (stops.node != own.node), "is not its start place")
    yield from _named(stops, is_start & (stops.driven_s != 0), "has driven before its start")
    yield from _named(stops, stops.time < own.shift_start, "comes before its shift")
    over = stops.time + rules.stop_time_s * (stops.kind != "move")
    yield from _named(stops, ~is_start & (over > own.shift_end), "ends after its shift")


def _riders(trips: pa.Table, rules: Rules) -> pd.DataFrame:
    """Each trip's ends, times and limits, as the docs on riders' rules state them."""

    def own(name: str, otherwise: float | None) -> Floats:
        values = np.asarray(trips[name].cast(pa.float64())) if name in trips.column_names else np.nan
        return np.where(np.isnan(values), np.full(len(trips), otherwise, float), values)

    riders = trips.select(["origin", "destination", "passengers"]).to_pandas()
    start, direct_s = seconds_of(trips["pickup_time"]), trips["solo_s"].to_numpy().astype(np.int64)
    is_recorded = rules.arrival == "recorded"
    riders["start"], riders["known"], riders["direct_s"] = start, start, direct_s
    if rules.bookings and "request_time" in trips.column_names:
        riders["known"] = np.minimum(start, _seconds_or(trips["request_time"].cast(INSTANT), _NEVER))
    riders["arrival"] = (
        seconds_of(trips["dropoff_time"]) if is_recorded else start + rules.stop_time_s + direct_s
    )
    riders["max_wait_s"] = np.minimum(own("max_wait_s", np.inf), limit(rules.max_wait_s))
    riders["max_delay_s"] = np.minimum(own("max_delay_s", np.inf), rules.max_delay_s)
    riders["max_aboard_s"] = riders["patience_s"] = np.inf
    if rules.max_detour_pct is not None:
        riders["max_aboard_s"] = direct_s * (100 + rules.max_detour_pct) // 100
    if rules.discount is not None:
        fare = own("fare", 0) if rules.fare_per_km is None else own("solo_m", 0) * rules.fare_per_km / 1_000
        worth_s = 3_600 * rules.discount * np.maximum(fare, 0) / own("value_of_time", rules.value_of_time)
        worth_s, discomfort_pct = np.floor(
            np.array([worth_s, 100 * own("discomfort", rules.discomfort)]) + 0.5 + 1e-9
        )
        riders["patience_s"] = 100 * (direct_s + worth_s) // discomfort_pct
    return riders


def _shape_faults(
    stops: pd.DataFrame, refused: pa.Table, trips: pa.Table, streets: TimedStreets, vehicles: int
) -> Iterator[str]:
    """The faults without which the other checks make sense."""
    if not np.array_equal(stops.vehicle.unique(), np.arange(vehicles)):
        yield f"vehicle_stops does not hold exactly the vehicles 0 to {vehicles - 1}."
    yield from _named(stops, stops.position != stops.groupby("vehicle").cumcount(), "is out of sequence")
    later = stops.kind.isin(["pickup", "dropoff", "move"])
    yield from _named(
        stops, np.where(stops.position == 0, stops.kind != "start", ~later), "is of the wrong kind"
    )
    yield from _named(stops, ~stops.node.isin(streets.graph.node_id), "is off the map")
    yield from _named(
        stops, ~stops.hour.isin(trips["hour"].to_numpy()), "is timed in an hour with no request"
    )
    with_rider = stops.kind.isin(["pickup", "dropoff"])
    yield from _named(stops, with_rider & (stops.trip < 0), "names no trip of the day")
    walks = (stops.walk_s != 0) | (stops.walk_m > 0)
    yield from _named(stops, ~with_rider & walks, "has a walk but no rider")
    ids = trips["trip_id"].to_numpy()
    for kind in ("pickup", "dropoff"):
        answered = np.append(
            ids[stops.trip[(stops.kind == kind) & (stops.trip >= 0)]], refused["trip_id"].to_numpy()
        )
        if not np.array_equal(np.sort(answered), ids):
            yield f"Not every request has exactly one {kind} or one refusal."
    if refused["reason"].null_count:
        yield "A refused request has no reason."


def _leg_faults(
    stops: pd.DataFrame, trips: pa.Table, riders: pd.DataFrame, streets: TimedStreets, rules: Rules
) -> Iterator[str]:
    made = riders.assign(time_slice=streets.slices_of(trips))
    hours = made.groupby(trips["hour"].to_numpy()).agg(
        opens=("known", "min"), closes=("start", "max"), time_slice=("time_slice", "first")
    )
    legs = stops[stops.position > 0]
    before, hour = stops.loc[legs.index - 1].set_axis(legs.index), hours.loc[legs.hour].set_axis(legs.index)
    ends = (streets.graph.positions(rows.node) for rows in (before, legs))
    fastest_s, fastest_m = streets.drive(hour.time_slice.to_numpy(), *ends)
    free = before.time + rules.stop_time_s * before.kind.isin(["pickup", "dropoff"])
    yield from _named(legs, legs.time - free < fastest_s, "is reached faster than the streets allow")
    yield from _named(legs, legs.driven_s != fastest_s, "misstates its leg's driving")
    yield from _named(legs, abs(legs.driven_m - fastest_m) > 1e-3, "misstates its leg's metres")
    taken = pd.Series(made.start.to_numpy()[legs.trip], legs.index).where(legs.kind == "pickup")
    stale = hour.closes < taken.groupby(legs.vehicle).cummax().groupby(legs.vehicle).ffill()
    stale &= not rules.bookings  # A booking for the next hour may be taken before a request of this one.
    yield from _named(legs, stale | (hour.opens > legs.time - fastest_s), "is timed in the wrong hour")


def _total_faults(tables: Mapping[str, pa.Table], expected: Mapping[str, int]) -> Iterator[str]:
    results = tables["dispatch_results"].to_pylist()
    if len(results) != 1:
        yield f"dispatch_results has {len(results)} rows for the day."
        return
    times, occupancy = tables["dispatch_times"].to_pandas(), tables["dispatch_occupancy"].to_pandas()
    stored = [("dispatch_results", name, results[0][name]) for name in expected] + [
        ("dispatch_times", "served", times.riders[times.measure == "wait"].sum()),
        ("dispatch_times", "served", times.riders[times.measure == "delay"].sum()),
        ("dispatch_occupancy", "driven_s", occupancy.driven_s.sum()),
        ("dispatch_occupancy", "empty_s", occupancy.driven_s[occupancy.passengers == 0].sum()),
    ]
    for table, name, value in stored:
        if value != expected[name]:
            yield f"{table} gives {name} as {value}, but the stops and trips give {expected[name]}."


def _named(stops: pd.DataFrame, wrong: ArrayLike, fault: str) -> Iterator[str]:
    if len(rows := stops[np.asarray(wrong)]):
        first, others = rows.iloc[0], f" (and {len(rows) - 1:,} more)" if len(rows) > 1 else ""
        yield f"Stop {first.position} of vehicle {first.vehicle} {fault}{others}."
