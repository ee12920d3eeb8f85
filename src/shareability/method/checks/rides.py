"""Drive stored rides again, and hold them to the rules and to their own figures."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shareability.method.checks.driving import Drive, Driver, Riders
from shareability.method.checks.faults import differs, faults_of
from shareability.method.checks.walks import NO_WALK
from shareability.routing.timed_streets import TimedStreets
from shareability.vocabulary.arrays import Bools, Floats, Int64s, Ints, seconds_of
from shareability.vocabulary.rules import MAX_RIDE_SIZE, Rules, limit
from shareability.vocabulary.scenarios import Scenario

_BROKEN = {
    "max_early": "pick a rider up early",
    "max_delay": "delay a rider by too much",
    "max_wait": "break a rider's limit on the wait",
    "max_detour": "break a rider's limit on the detour",
    "choice": "break a rider's limit on what the discount pays for",
}


class RideCheck(Driver):
    """`trips` are all that may be in the rides."""

    @cached_property
    def own_alone(self) -> Riders:
        """Each trip's drive alone in its own slice."""
        return self.alone(self.riders)

    @cached_property
    def alone_m(self) -> Floats:
        if not self.rules.max_walk_m:
            return np.asarray(self.trips["solo_m"])
        return self.streets.drive(self.riders.time_slice, self.own_alone.board, self.own_alone.alight)[1]

    def faults(self, rides: pa.Table) -> Iterator[str]:
        stops = _lengths(rides["stops"])
        most = self.rules.ride_size if isinstance(self.rules, Scenario) else MAX_RIDE_SIZE
        fits = (stops >= 4) & (stops // 2 <= most) & (stops % 2 == 0)
        for column in ("stop_nodes", "stop_s", "late_s"):
            fits &= _lengths(rides[column]) == stops
        for column in ("walk_m", "walk_s"):
            fits &= _lengths(rides[column]) == stops * bool(self.rules.max_walk_m)
        yield from faults_of("rides", rides["ride_id"], {"have a wrong number of stops": ~fits})
        for count in np.unique(stops[fits]).tolist():
            some = rides.filter(fits & (stops == count))
            yield from faults_of("rides", some["ride_id"], self._wrong(some, count))

    def _wrong(self, rides: pa.Table, stops: int) -> dict[str, Bools]:
        """Which of these rides, all of one size, have each fault."""

        def stored(column: str) -> Int64s:
            return np.asarray(pc.list_flatten(rides[column])).reshape(-1, stops)

        trips, rules, graph = self.trips, self.rules, self.streets.graph
        trip_id, ids = trips["trip_id"].to_numpy(), stored("stops")
        by_trip = np.argsort(ids, axis=1, kind="stable")
        is_new = np.diff(np.take_along_axis(ids, by_trip, axis=1), prepend=ids.min() - 1) > 0
        is_not_twice = (is_new != (np.arange(stops) % 2 == 0)).any(axis=1)
        aboard = np.cumsum(1 - 2 * (np.argsort(by_trip, axis=1) % 2), axis=1)
        wrong = {
            "do not follow a route": is_not_twice | (aboard[:, :-1] == 0).any(axis=1),
            "hold a trip that is unknown or does not take part": ~np.isin(ids, trip_id).all(axis=1),
            "stop off the map": ~np.isin(stored("stop_nodes"), graph.node_id).all(axis=1),
        }
        if np.any([*wrong.values()]):
            return wrong

        meeting_points = np.searchsorted(graph.node_id, stored("stop_nodes")) if rules.max_walk_m else None
        drive = Drive(self, np.searchsorted(trip_id, ids), meeting_points)
        beginning, members = seconds_of(rides["start_time"]), drive.members
        alone_s = self.own_alone.seconds[members]
        moved = drive.riders.time_slice != self.riders.time_slice[members]
        alone_s[moved] = self.alone(drive.riders[moved]).seconds
        saved_s = alone_s.sum(axis=1) - drive.driving_s
        figures = {
            "saving": ("saved_s", saved_s),
            "saving in metres": ("saved_m", self.alone_m[members].sum(axis=1) - drive.distance_m),
            "duration": ("duration_s", drive.driving_s + stops * rules.stop_time_s),
            "distance": ("distance_m", drive.distance_m),
            "ride_id": ("ride_id", trip_id[members[:, 0]]),
            "hour": ("hour", trips["hour"].to_numpy()[members[:, 0]]),
            "fare": ("fare", trips["fare"].to_numpy()[members].sum(axis=1)),
        }
        lists: dict[str, dict[str, Ints]] = {
            "timetable": {
                "stop_s": drive.stop_s,
                "late_s": drive.late_s(beginning),
                "stop_nodes": graph.node_id[drive.node_at],
            },
            "walk": {"walk_m": drive.walk_m, "walk_s": drive.walk_s} if rules.max_walk_m else {},
        }
        return {
            **{_BROKEN[name]: seconds > 0 for name, seconds in drive.excess(beginning).items()},
            "stop too far from a rider, or where nobody boards": (drive.walk_m == NO_WALK).any(axis=1),
            "set a rider down at the place of boarding": drive.goes_nowhere.any(axis=1),
            "join trips that start too far apart": drive.gap_s > limit(rules.request_window_s),
            "join trips that --share-within keeps apart": drive.mixes_groups,
            "carry too many passengers": drive.load > limit(rules.seats),
            "save nothing": saved_s <= 0,
            **{
                f"state a wrong {what}": differs(rides[name], right)
                for what, (name, right) in figures.items()
            },
            **{
                f"state a wrong {what}": np.any([stored(name) != right[name] for name in right], axis=(0, 2))
                for what, right in lists.items()
                if right
            },
        }


def ride_faults(rides: pa.Table, trips: pa.Table, streets: TimedStreets, rules: Rules) -> Iterator[str]:
    """`trips` are those that take part, in order of id."""
    return RideCheck(trips, streets, rules).faults(rides)


def _lengths(lists: pa.ChunkedArray) -> Int64s:
    return np.asarray(pc.list_value_length(lists).fill_null(0))
