"""Drive the chosen rides: when each stop is reached, how late, and how far the vehicle goes."""

from importlib import import_module

import numpy as np
import pyarrow as pa

from shareability.routing.timed_streets import TimedStreets
from shareability.sharing.riders import riders_of, trips_of
from shareability.sharing.rides import Rides
from shareability.sharing.rule import beginnings, chosen_beginning, fit, least_delay, may_ride_together
from shareability.sharing.walking.stops import drives_alone, meeting_points
from shareability.vocabulary.arrays import Int64s, Ints
from shareability.vocabulary.errors import ProofError
from shareability.vocabulary.rules import Rules, limit
from shareability.vocabulary.schemas import INSTANT, RIDES


class _Drive:
    """Rides of one size, driven by the sharing rule. Arrays are indexed by ride, then by stop or by member.

    `trip_at` holds the position in `rows` of each stop's trip. The trips' own `solo_s` are taken as they are.
    """

    def __init__(self, trip_at: Ints, rows: pa.Table, streets: TimedStreets, rules: Rules) -> None:
        trips, slices = trips_of(rows, streets.graph, rules), streets.slices_of(rows)
        by_member = np.argsort(trip_at, axis=1, kind="stable")
        pickups, dropoffs, ride = by_member[:, ::2], by_member[:, 1::2], np.arange(len(trip_at))[:, None]
        self.members = members = trip_at[ride, pickups]

        def by_stop(at_pickup: Ints, at_dropoff: Ints) -> Int64s:
            values = np.empty(trip_at.shape, np.int64)
            values[ride, pickups], values[ride, dropoffs] = at_pickup, at_dropoff
            return values

        ride_slice = np.broadcast_to(slices[members[:, :1]], members.shape)
        direct_s, elsewhere = rows["solo_s"].to_numpy()[members], slices[members] != ride_slice
        ends = trips.origin[members], trips.destination[members]
        direct_s[elsewhere] = streets.drive(ride_slice[elsewhere], ends[0][elsewhere], ends[1][elsewhere])[0]
        riders = riders_of(trips[members.ravel()], rules, direct_s.ravel()).reshape(members.shape)

        node_at, alone_s = by_stop(*ends), direct_s.sum(axis=1)
        self.walk_m = self.walk_s = np.zeros(trip_at.shape, np.int32)
        if rules.max_walk_m:
            end_at = np.argsort(by_member, axis=1)
            stops, alone_s = meeting_points(riders, end_at, ride_slice[:, 0], streets, rules)
            node_at, self.walk_m, self.walk_s = stops.node.astype(np.int64), stops.walk_m, stops.walk_s
        riders, walks_s = riders.view(np.recarray), (self.walk_s[ride, pickups], self.walk_s[ride, dropoffs])
        leg_s, leg_m = streets.drive(ride_slice[:, :1], node_at[:, :-1], node_at[:, 1:])
        self.stop_nodes, self.distance_m = streets.graph.node_id[node_at], leg_m.sum(axis=1)
        self.stop_s = np.cumsum(np.pad(leg_s + rules.stop_time_s, ((0, 0), (1, 0))), axis=1, dtype=np.int64)
        self.duration_s = self.stop_s[:, -1] + rules.stop_time_s
        self.saved_s = alone_s - leg_s.sum(axis=1)
        load = np.cumsum(by_stop(riders.passengers, -riders.passengers), axis=1).max(axis=1)
        self._due = by_stop(riders.start, riders.start + riders.due_s - walks_s[1])

        pickup_s = self.stop_s[ride, pickups]
        earliest, latest, punctual = beginnings(riders, pickup_s, self.stop_s[ride, dropoffs], *walks_s)
        self.earliest, self.latest, self.punctual = (
            earliest.max(axis=1),
            latest.min(axis=1),
            punctual.min(axis=1),
        )
        self.on_time = (riders.start + walks_s[0] - pickup_s).max(axis=1)
        agree = may_ride_together(riders, riders[:, :1])  # The vehicle is never empty, so all must.
        self.may_share = fit(load, limit(rules.seats)) & agree.all(axis=1)

    def late_s(self, beginning: Int64s) -> Int64s:
        return beginning[:, None] + self.stop_s - self._due


def timetable(rides: Rides, trips: pa.Table, streets: TimedStreets, rules: Rules) -> pa.Table:
    """The rows of the table `rides`, by `ride_id`. The stops are positions in `trips`."""
    parts = [RIDES.file_schema.empty_table()]
    for size in np.unique(rides.sizes).tolist():
        some = rides.where(rides.sizes == size)
        parts.append(_rides(some.stops.reshape(-1, 2 * size), some.saved_s, trips, streets, rules))
    return pa.concat_tables(parts).sort_by("ride_id")


def _rides(trip_at: Ints, saved_s: Ints, trips: pa.Table, streets: TimedStreets, rules: Rules) -> pa.Table:
    drive = _Drive(trip_at, trips, streets, rules)
    delay_s = least_delay(drive.earliest, drive.latest, drive.punctual)
    if (drive.saved_s != saved_s).any() or delay_s.max() > rules.max_delay_s or not drive.may_share.all():
        raise ProofError(
            "A stored link does not agree with the stored trips and street times.\n"
            "The tables were changed by hand: run into a new folder."
        )
    beginning = chosen_beginning(drive.on_time, drive.latest, drive.punctual, rules.max_delay_s)
    trip_id, members = trips["trip_id"].to_numpy(), drive.members
    alone_m = trips["solo_m"].to_numpy()[members]
    if rules.max_walk_m:
        alone_m = drives_alone(trips.take(members.ravel()), streets, rules).driven_m.reshape(members.shape)
    columns = {
        "ride_id": trip_id[members[:, 0]],
        "stops": lists_of(trip_id[trip_at]),
        "start_time": pa.array(beginning * 10**6, INSTANT),
        "duration_s": drive.duration_s.astype(np.int32),
        "saved_s": saved_s.astype(np.int32),
        "hour": trips["hour"].to_numpy()[members[:, 0]],
        "stop_nodes": lists_of(drive.stop_nodes),
        "stop_s": lists_of(drive.stop_s.astype(np.int32)),
        "late_s": lists_of(drive.late_s(beginning).astype(np.int32)),
        "distance_m": drive.distance_m,
        "saved_m": alone_m.sum(axis=1) - drive.distance_m,
        "fare": pa.array(trips["fare"].to_numpy()[members].sum(axis=1), from_pandas=True),
    }
    if rules.max_walk_m:
        columns |= {"walk_m": lists_of(drive.walk_m), "walk_s": lists_of(drive.walk_s)}
    return RIDES.rows(**columns)


def lists_of(values: Ints) -> pa.ListArray:
    """A list for each row."""
    offsets = np.arange(0, values.size + 1, values.shape[1], dtype=np.int32)
    return pa.ListArray.from_arrays(offsets, values.ravel())


def __getattr__(name: str) -> object:
    """A release had `ride_faults` here."""
    if name != "ride_faults":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("shareability.method.checks.rides"), name)
