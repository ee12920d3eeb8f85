"""Drive the chosen rides: when each stop is reached, how late, and how far the vehicle goes."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shareability.routing.timed_streets import TimedStreets
from shareability.sharing.links import trips_of
from shareability.sharing.routes import PAIR_ROUTES, encode, members_by_stop
from shareability.triples.routes import ROUTES
from shareability.vocabulary.arrays import Array, Ints, seconds_of
from shareability.vocabulary.errors import ProofError
from shareability.vocabulary.rules import MAX_RIDE_SIZE, Rules
from shareability.vocabulary.schemas import INSTANT, RIDES


def timetable(*arguments: Any) -> pa.Table:
    """The rows of `rides`, from (members, route, saved_s, trips, streets, rules)."""
    if len(arguments) == 4:
        solution, *rest = arguments
        first, members = solution.rides()
        chosen = solution.trips[first]
        third = chosen["third"] > 0
        members = np.where((np.arange(3) < 2)[:, None] | third, members, -1)
        route = encode(PAIR_ROUTES + ROUTES)[chosen["route"] + len(PAIR_ROUTES) * third]
        arguments = members, route, chosen["saved_s"], *rest
    return _timetable(*arguments)


def _timetable(
    members: Ints, route: Ints, saved_s: Ints, trips: pa.Table, streets: TimedStreets, rules: Rules
) -> pa.Table:
    sizes, parts = (members >= 0).sum(axis=0), [RIDES.file_schema.empty_table()]
    for size in np.unique(sizes):
        some = sizes == size
        parts.append(_rides(members[:size, some].T, route[some], saved_s[some], trips, streets, rules))
    return pa.concat_tables(parts).sort_by("ride_id")


def _rides(
    members: Array, route: Ints, saved_s: Ints, rows: pa.Table, streets: TimedStreets, scenario: Rules
) -> pa.Table:
    """Arrays here are indexed by ride, then by member or by stop."""
    trips, hour = trips_of(rows, streets.graph), rows["hour"].to_numpy()
    slices = streets.slices_of(rows)
    member_at = members_by_stop(route, members.shape[1])
    is_dropoff = np.tril(member_at[:, :, None] == member_at[:, None, :], -1).any(axis=2)
    trip_at = np.take_along_axis(members, member_at, axis=1)
    node_at = np.where(is_dropoff, trips.destination[trip_at], trips.origin[trip_at])
    ride_slice = slices[members[:, :1]]

    leg_s, leg_m = streets.drive(ride_slice, node_at[:, :-1], node_at[:, 1:])
    stop_s = np.cumsum(np.pad(leg_s, ((0, 0), (1, 0))), axis=1, dtype=np.int32)
    direct_s = rows["solo_s"].to_numpy()[members]
    ride, member = np.nonzero(slices[members] != ride_slice)
    later = members[ride, member]
    direct_s[ride, member] = streets.drive(
        ride_slice[ride, 0], trips.origin[later], trips.destination[later]
    )[0]

    start_at = trips.start[trip_at]
    modelled = start_at + np.take_along_axis(direct_s, member_at, axis=1)
    due_at = np.where(
        is_dropoff, trips.dropoff[trip_at] if scenario.arrival == "recorded" else modelled, start_at
    )
    begin = np.where(is_dropoff, np.iinfo(np.int64).min, start_at - stop_s).max(axis=1)
    late_s = (begin[:, None] + stop_s - due_at).astype(np.int32)
    if (direct_s.sum(axis=1) - stop_s[:, -1] != saved_s).any() or late_s.max() > scenario.max_delay_s:
        raise ProofError(
            "A stored link does not agree with the stored trips and street times.\n"
            "The tables were changed by hand: run into a new folder."
        )

    trip_id, distance_m = rows["trip_id"].to_numpy(), leg_m.sum(axis=1)
    columns = {
        "ride_id": trip_id[members[:, 0]],
        "stops": _lists(trip_id[trip_at]),
        "start_time": pa.array(begin * 10**6, INSTANT),
        "duration_s": stop_s[:, -1],
        "saved_s": saved_s.astype(np.int32),
        "hour": hour[members[:, 0]],
        "stop_nodes": _lists(streets.graph.node_id[node_at]),
        "stop_s": _lists(stop_s),
        "late_s": _lists(late_s),
        "distance_m": distance_m,
        "saved_m": rows["solo_m"].to_numpy()[members].sum(axis=1) - distance_m,
        "fare": pa.array(rows["fare"].to_numpy()[members].sum(axis=1), from_pandas=True),
    }
    return pa.table(columns, schema=RIDES.file_schema)


def _lists(values: Array) -> pa.ListArray:
    offsets = np.arange(0, values.size + 1, values.shape[1], dtype=np.int32)
    return pa.ListArray.from_arrays(offsets, values.ravel())


def ride_faults(rides: pa.Table, trips: pa.Table, streets: TimedStreets, rules: Rules) -> Iterator[str]:
    """A sentence for each way in which stored rides break the rules. `trips` are in order of id."""
    sizes = pc.list_value_length(rides["stops"]).fill_null(0).to_numpy()
    allowed = range(4, 2 * getattr(rules, "ride_size", MAX_RIDE_SIZE) + 1, 2)
    yield from faults_of(
        ~np.isin(sizes, allowed), rides["ride_id"].to_numpy(), "rides have a wrong number of stops"
    )
    for stops in allowed:
        if (sizes == stops).any():
            yield from _drive(rides.filter(sizes == stops), stops, trips, rules, streets)


def _drive(
    rides: pa.Table, stops: int, rows: pa.Table, scenario: Rules, streets: TimedStreets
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
        yield from faults_of(malformed, ride_id, "rides do not follow a route")
        yield from faults_of(unknown, ride_id, "rides hold a trip that is unknown or does not take part")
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
        yield from faults_of(wrong, ride_id, f"rides {fault}")


def faults_of(wrong: Any, ids: Array, fault: str) -> Iterator[str]:
    if wrong.any():
        yield f"{wrong.sum():,} {fault}, such as {ids[wrong][0]}"
