"""The dispatcher of a fleet: requests and a clock in, answers and stops out."""

import math
from collections import deque
from collections.abc import Collection, Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike

from shareability.dispatch.assignment import JointAssignment
from shareability.dispatch.batch import Batch, Policy, whole_number
from shareability.dispatch.equipment import Tags, empty_plans
from shareability.dispatch.meeting_points import MeetingPoints, fix_pickups, measure_spreads
from shareability.dispatch.plans import FREE, NONE, REQUEST, WAITING, Terms, record
from shareability.dispatch.rebalancing import Rebalancing
from shareability.dispatch.requests import REASONS, explain, positions_on, requests_of, table_of
from shareability.dispatch.vehicles import KINDS, MOVE, VISIT, Vehicles
from shareability.routing.lookup import TimeTable
from shareability.routing.timed_streets import TimedStreets
from shareability.streets.graph import HOURS, StreetGraph
from shareability.vocabulary.arrays import Int64s, Structs
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.rules import MAX_DELAY_S, UNLIMITED, Rules, limit
from shareability.vocabulary.schemas import INSTANT

MOST_VEHICLES = 100_000
_END_OF_TIME = 2**62
_ANSWER = record("id time", "vehicle reason")


class Progress(NamedTuple):
    """What has happened since the last call.

    Attributes:
        answers: A row for each request answered: `trip_id`, the `time` of its batch, and either its
            `vehicle`, which may change until the pickup, or the `reason` for its refusal.
        stops: The stops made and the turning points fixed, each vehicle's in order, with the columns of
            `vehicle_stops` less `position` and `driven_m`. A vehicle may wait before a pickup's `time`.
    """

    answers: pa.Table
    stops: pa.Table


def check_fleet(graph: StreetGraph, vehicles: int, batch_s: int) -> None:
    """Raises `InputError` if a fleet of this size cannot be dispatched. Any map will do."""
    whole_number("The number of vehicles (--vehicles)", vehicles, 1, MOST_VEHICLES)
    whole_number("The seconds between batches (--batch)", batch_s, 1, MAX_DELAY_S)


class FleetDispatcher:
    """Serves requests with a fixed fleet, knowing nothing of later ones. One thread at a time may call it.

    A batch is held at each multiple of `batch_s` on the clock for which there are new requests. Its decisions
    are the same however the calls are spaced.

    Args:
        streets: The map and its travel times.
        rules: The seats, the stop time, the riders' limits, walking, bookings, and the columns to heed.
        starts: The id of the intersection at which each vehicle starts.
        batch_s: The seconds between batches.
        policies: Called in turn on each batch. By default, `JointAssignment()` and `Rebalancing()`.
        seats: Each vehicle's own, which go before those of `rules`. Here and below, None sets no value.
        shift_start: When each may leave its place, in seconds since 1970 in UTC.
        shift_end: When its last stop must be over.
        tags: Each one's collection of tags, for `rules.requires`.
    """

    def __init__(
        self,
        streets: TimedStreets,
        rules: Rules,
        starts: ArrayLike,
        batch_s: int = 30,
        policies: Sequence[Policy] | None = None,
        *,
        seats: ArrayLike | None = None,
        shift_start: ArrayLike | None = None,
        shift_end: ArrayLike | None = None,
        tags: Sequence[Collection[str] | None] | None = None,
    ) -> None:
        positions = positions_on(streets.graph, starts, "start place")
        check_fleet(streets.graph, len(positions), batch_s)
        self._streets, self._rules, self._batch_s = streets, rules, int(batch_s)
        self._policies = (JointAssignment(), Rebalancing()) if policies is None else tuple(policies)
        self._max_parties = whole_number(
            "max_parties (--max-parties)", limit(rules.max_parties), 1, UNLIMITED
        )
        self._tags = Tags([None] * len(positions) if tags is None else tags)
        plans = empty_plans(len(positions), rules.seats, seats, shift_start, shift_end, self._tags)
        self._vehicles = Vehicles(positions, plans, streets, rules.stop_time_s)
        self._meeting = MeetingPoints(streets.graph, rules)
        self._now = -_END_OF_TIME
        self._queue: deque[tuple[int, Structs]] = deque()  # requests of one batch and slice, with its time
        self._requests = np.zeros(0, REQUEST)
        self._tables: dict[int, TimeTable] = {}
        self._answers: list[Structs] = []
        self._visits: list[Structs] = []

    def add(self, requests: pa.Table | Mapping[str, Sequence[object]]) -> None:
        """Takes requests, as a table, a data frame or a dict of columns. A call that raises changes nothing.

        The columns are those of `trips`: `trip_id`, `pickup_time` (when the request is made), its local `day`
        and `hour`, `origin`, `destination`, `passengers`, and any that the rules need, such as `fare`. One
        made after the clock waits unseen for its time, and one made before joins the next batch.

        With `rules.bookings` a request is made at its `request_time`, if it has one, to start at its
        `pickup_time`. It is answered no more than an hour before that.
        """
        if self._now == _END_OF_TIME:
            raise InputError("This dispatcher has finished.\nMake a new one for further requests.")
        rows = table_of(requests)
        if not rows.num_rows:
            return
        added = requests_of(rows, self._streets, self._rules, self._tags)
        self._meeting.offer(added)
        new = np.concatenate([added, *(part for _, part in self._queue)], dtype=REQUEST)
        ids = np.sort(np.append(new["id"], self._requests["id"][self._requests["state"] != FREE]))
        if len(twice := ids[1:][ids[1:] == ids[:-1]]):
            raise InputError(f"Two open requests have the trip_id {twice[0]}.\nGive each its own.")
        due = -(-np.maximum(new["known"], self._now + 1) // self._batch_s) * self._batch_s
        order = np.lexsort((new["id"], new["start"], due))
        new, due = new[order], due[order]
        cuts = np.flatnonzero((np.diff(due) != 0) | (np.diff(new["time_slice"]) != 0)) + 1
        self._queue = deque(zip(due[np.append(0, cuts)].tolist(), np.split(new, cuts), strict=True))

    def advance(self, now: datetime) -> Progress:
        """Moves the clock on to `now`, holding the batches and making the stops that fall due."""
        if not isinstance(now, datetime) or now.tzinfo is None:
            raise InputError(f"The time is {now!r}.\nGive a datetime with a time zone.")
        if now.timestamp() < self._now:
            raise InputError(f"The clock is already past {now}.\nIt never goes back, and `finish` ends it.")
        return self._run(math.floor(now.timestamp()))

    def finish(self) -> Progress:
        """Answers the remaining requests and drives every plan to its end."""
        return self._run(_END_OF_TIME)

    def planned(self) -> pa.Table:
        """The stops to come, each vehicle's in order: `vehicle`, `node`, `time`, `kind`, `trip_id`.

        With walking, a pickup's `node` is fixed once the request is accepted. That of a drop-off may change.
        """
        planned = self._stop_rows(self._vehicles.planned(self._requests))
        return planned.select(["vehicle", "node", "time", "kind", "trip_id"])

    def _run(self, until: int) -> Progress:
        while self._queue and self._queue[0][0] <= until:
            self._hold_batch(*self._queue[0])
            self._queue.popleft()
        self._now = until
        visits = np.concatenate([*self._visits, self._vehicles.drive(until, self._requests)], dtype=VISIT)
        answers = np.concatenate([np.empty(0, _ANSWER), *self._answers])
        self._visits, self._answers = [], []
        refused = answers["vehicle"] == NONE
        columns = {
            "trip_id": pa.array(answers["id"]),
            "time": instants(answers["time"]),
            "vehicle": pa.array(answers["vehicle"], mask=refused),
            "reason": pa.array(REASONS).take(pa.array(answers["reason"], mask=~refused)),
        }
        return Progress(pa.table(columns), self._stop_rows(visits))

    def _hold_batch(self, now: int, new: Structs) -> None:
        """If a policy fails, the fleet keeps its plans and the batch is still to be held."""
        self._now, time_slice = now - 1, int(new["time_slice"][0])
        self._visits.append(self._vehicles.drive(now, self._requests))
        lacking = max(len(new) - int(np.sum(self._requests["state"] == FREE)), 0)
        requests = np.concatenate([self._requests, np.zeros(lacking, REQUEST)], dtype=REQUEST)
        slots = np.flatnonzero(requests["state"] == FREE)[: len(new)]
        requests[slots] = new
        requests["earliest_pickup"][slots] = np.maximum(new["earliest_pickup"], now)
        table = self._table(time_slice, new, requests[requests["state"] == WAITING])
        terms = self._terms(requests, table)
        measure_spreads(slots, terms)
        drafts, goals = self._vehicles.drafts(now, time_slice, terms)
        batch = Batch(now, self._streets.graph, time_slice, drafts, goals, table, self._tags)
        for policy in self._policies:
            policy(batch)
        if len(dropped := requests["id"][(requests["state"] == WAITING) & (requests["vehicle"] == NONE)]):
            raise InputError(
                f"A policy left the accepted request {dropped[0]} with no vehicle.\n"
                "Put every waiting request back into a plan before returning."
            )
        answers, reasons = np.empty(len(new), _ANSWER), np.empty(len(new), np.int64)
        explain(slots, *drafts, reasons)
        answers["id"], answers["vehicle"] = new["id"], requests["vehicle"][slots]
        answers["time"], answers["reason"] = now, reasons
        requests["state"][slots] = np.where(reasons == NONE, WAITING, FREE)
        fix_pickups(requests, slots)
        self._requests = requests
        self._answers.append(answers)
        self._visits.append(self._vehicles.follow(drafts, goals, time_slice))

    def _table(self, time_slice: int, new: Structs, waiting: Structs) -> TimeTable:
        """The slice's times, with rows for the ends of the requests that may be placed."""
        if time_slice not in self._tables:
            # Bookings for the next hour come between the requests of this one, so the last slice stays.
            self._tables = dict(list(self._tables.items())[-1:] if self._rules.bookings else [])
            self._tables[time_slice] = TimeTable(self._streets.in_slice(time_slice))
        waiting = waiting[waiting["time_slice"] == time_slice]
        self._tables[time_slice].hold(self._meeting.nodes_of(np.concatenate([new, waiting], dtype=REQUEST)))
        return self._tables[time_slice]

    def _terms(self, requests: Structs, table: TimeTable) -> Terms:
        rules = self._rules
        limits = self._max_parties, rules.stop_time_s, rules.max_delay_s
        may_wait = bool(rules.bookings or rules.max_walk_m)
        return Terms(requests, self._meeting.points, self._tags.numbers, table.lookup, *limits, may_wait)

    def _stop_rows(self, visits: Structs) -> pa.Table:
        points = self._meeting.points[visits["point"]]
        no_walk = (visits["kind"] == MOVE) | (self._rules.max_walk_m == 0)
        columns = {
            "vehicle": pa.array(visits["vehicle"]),
            "node": self._streets.graph.node_id[visits["node"]],
            "time": instants(visits["time"]),
            "kind": pa.array(KINDS).take(pa.array(visits["kind"])),
            "trip_id": pa.array(visits["request_id"], mask=visits["kind"] == MOVE),
            "passengers": pa.array(visits["passengers"]),
            "driven_s": pa.array(visits["driven_s"]),
            "hour": visits["time_slice"] % HOURS,
            "walk_m": pa.array(points["walk_m"], mask=no_walk),
            "walk_s": pa.array(points["walk_s"], mask=no_walk),
        }
        return pa.table(columns)


def instants(seconds: Int64s) -> pa.Array:
    return pa.array(seconds * 10**6, INSTANT)
