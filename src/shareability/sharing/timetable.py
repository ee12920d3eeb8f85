"""Drive the chosen rides: when each stop is reached, how late, and how far the vehicle goes."""

import numpy as np
import pyarrow as pa

from shareability.routing.timed_streets import TimedStreets, trips_of
from shareability.vocabulary.arrays import Array
from shareability.vocabulary.errors import ProofError
from shareability.vocabulary.scenarios import Scenario
from shareability.vocabulary.schemas import INSTANT, RIDES
from shareability.windows.network import ROUTES_BY_SIZE
from shareability.windows.solution import Solution


def timetable(solution: Solution, trips: pa.Table, streets: TimedStreets, scenario: Scenario) -> pa.Table:
    """The rows of `rides`, by `ride_id`. `trips` are the solution's, and any later ones in its rides."""
    first, members = solution.rides()
    chosen = solution.trips[first]
    parts = [RIDES.file_schema.empty_table()]
    for size in ROUTES_BY_SIZE:
        if (of_size := (chosen["third"] > 0) == (size == 3)).any():
            parts.append(_rides(members[:size, of_size].T, chosen[of_size], trips, streets, scenario))
    rides = pa.concat_tables(parts)
    return rides.sort_by("ride_id") if len(parts) > 2 else rides.combine_chunks()


def _rides(
    members: Array, chosen: Array, rows: pa.Table, streets: TimedStreets, scenario: Scenario
) -> pa.Table:
    """Arrays here are indexed by ride, then by member or by stop."""
    trips, hour = trips_of(rows, streets.graph), rows["hour"].to_numpy()
    slices = streets.slices_of(rows)
    member_at, is_dropoff = (table[chosen["route"]] for table in _stops_of_routes(members.shape[1]))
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
    if (
        direct_s.sum(axis=1) - stop_s[:, -1] != chosen["saved_s"]
    ).any() or late_s.max() > scenario.max_delay_s:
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
        "saved_s": np.ascontiguousarray(chosen["saved_s"]),
        "hour": hour[members[:, 0]],
        "stop_nodes": _lists(streets.graph.node_id[node_at]),
        "stop_s": _lists(stop_s),
        "late_s": _lists(late_s),
        "distance_m": distance_m,
        "saved_m": rows["solo_m"].to_numpy()[members].sum(axis=1) - distance_m,
        "fare": pa.array(rows["fare"].to_numpy()[members].sum(axis=1), from_pandas=True),
    }
    return pa.table(columns, schema=RIDES.file_schema)


def _stops_of_routes(size: int) -> tuple[Array, Array]:
    """For each route and stop: whose stop it is, and whether it is the drop-off."""
    routes = ROUTES_BY_SIZE[size]
    member = [["abc".index(letter) for letter in route] for route in routes]
    is_dropoff = [[letter in route[:place] for place, letter in enumerate(route)] for route in routes]
    return np.array(member), np.array(is_dropoff)


def _lists(values: Array) -> pa.ListArray:
    offsets = np.arange(0, values.size + 1, values.shape[1], dtype=np.int32)
    return pa.ListArray.from_arrays(offsets, values.ravel())
