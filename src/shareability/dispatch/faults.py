"""Drives every vehicle again, from the stored tables alone. It shares no code with the dispatcher."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import ArrayLike

from shareability.routing.timed_streets import TimedStreets
from shareability.sharing.riders import riders_of, trips_of
from shareability.sharing.rule import beginnings
from shareability.vocabulary.arrays import seconds_of
from shareability.vocabulary.rules import Rules, limit


def dispatch_faults(
    tables: Mapping[str, pa.Table],
    trips: pa.Table,
    streets: TimedStreets,
    rules: Rules,
    vehicles: int,
    batch_s: int,
) -> Iterator[str]:
    """What is wrong with the tables that `dispatch_day` made of these arguments, in any order of rows."""
    trips = trips.sort_by("trip_id")
    rows = tables["vehicle_stops"].sort_by([("vehicle", "ascending"), ("position", "ascending")])
    stops = rows.drop_columns(["time", "trip_id"]).to_pandas().assign(time=seconds_of(rows["time"]))
    # As floats, which pandas would make of them for their nulls, ids would lose digits.
    stops["trip"] = pd.Index(trips["trip_id"].to_numpy()).get_indexer(
        rows["trip_id"].fill_null(-1).to_numpy()
    )
    misshapen = list(
        _shape_faults(stops, tables["refused_requests"], trips, streets, vehicles if len(trips) else 0)
    )
    if misshapen:
        yield from misshapen
        return

    riders = riders_of(trips_of(trips, streets.graph), rules, trips["solo_s"].to_numpy()).view(np.recarray)
    pickups, dropoffs = (stops[stops.kind == kind].sort_values("trip") for kind in ("pickup", "dropoff"))
    served, pickup, dropoff = (
        riders[pickups.trip.to_numpy()],
        pickups.time.to_numpy(),
        dropoffs.time.to_numpy(),
    )
    apart = (pickups.vehicle.to_numpy() != dropoffs.vehicle.to_numpy()) | (pickups.index > dropoffs.index)
    yield from _named(dropoffs, apart, "drops off a rider who is not aboard")
    yield from _named(pickups, pickups.node != streets.graph.node_id[served.origin], "is not at the origin")
    yield from _named(
        dropoffs, dropoffs.node != streets.graph.node_id[served.destination], "is not at the destination"
    )
    yield from _named(
        pickups, pickup < -(-served.start // batch_s) * batch_s, "comes before its request's batch"
    )
    earliest, latest, punctual = beginnings(served, pickup - served.start, dropoff - served.start)
    kept = (earliest <= served.start) & (served.start <= np.minimum(latest, punctual + rules.max_delay_s))
    yield from _named(pickups, ~kept, "begins a ride that breaks its rider's limits")

    change = np.zeros(len(stops), np.int64)
    change[pickups.index], change[dropoffs.index] = served.passengers, -served.passengers
    aboard = np.cumsum(change)
    yield from _named(
        stops, aboard > limit(rules.seats), "leaves more passengers aboard than there are seats"
    )
    yield from _named(stops, aboard - change != stops.passengers, "miscounts the passengers")
    yield from _leg_faults(stops, trips, streets, rules)

    solo_s = trips["solo_s"].to_numpy().astype(np.int64)
    expected = {
        "vehicles": vehicles,
        "requests": len(trips),
        "served": len(served),
        "wait_s": (pickup - served.start).sum(),
        "delay_s": (dropoff - served.start - served.due_s).sum(),
        "driven_s": stops.driven_s.sum(),
        "empty_s": stops.driven_s[stops.passengers == 0].sum(),
        "solo_s": solo_s.sum(),
        "served_solo_s": solo_s[pickups.trip].sum(),
    }
    yield from _total_faults(tables, expected)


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
    ids = trips["trip_id"].to_numpy()
    for kind in ("pickup", "dropoff"):
        answered = np.append(
            ids[stops.trip[(stops.kind == kind) & (stops.trip >= 0)]], refused["trip_id"].to_numpy()
        )
        if not np.array_equal(np.sort(answered), ids):
            yield f"Not every request has exactly one {kind} or one refusal."
    if refused["reason"].null_count:
        yield "A refused request has no reason."


def _leg_faults(stops: pd.DataFrame, trips: pa.Table, streets: TimedStreets, rules: Rules) -> Iterator[str]:
    made = pd.DataFrame({"start": seconds_of(trips["pickup_time"]), "time_slice": streets.slices_of(trips)})
    hours = made.groupby(trips["hour"].to_numpy()).agg(
        opens=("start", "min"), closes=("start", "max"), time_slice=("time_slice", "first")
    )
    legs = stops[stops.position > 0]
    before, hour = stops.loc[legs.index - 1].set_axis(legs.index), hours.loc[legs.hour].set_axis(legs.index)
    ends = (streets.graph.positions(rows.node) for rows in (before, legs))
    fastest_s = streets.drive(hour.time_slice.to_numpy(), *ends)[0]
    free = before.time + rules.stop_time_s * before.kind.isin(["pickup", "dropoff"])
    yield from _named(legs, legs.time - free < fastest_s, "is reached faster than the streets allow")
    yield from _named(legs, legs.driven_s != fastest_s, "misstates its leg's driving")
    taken = pd.Series(made.start.to_numpy()[legs.trip], legs.index).where(legs.kind == "pickup")
    stale = hour.closes < taken.groupby(legs.vehicle).cummax().groupby(legs.vehicle).ffill()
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
