"""What a policy sees of one batch, and what it may do."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from shareability.dispatch import insertion, plans
from shareability.dispatch.equipment import Tags
from shareability.dispatch.plans import DRIVING_WEIGHT, MOST_STOPS, NEVER, NEW, NONE, WAITING, Drafts, record
from shareability.routing.lookup import TimeTable
from shareability.sharing.rule import NO_TAG, ends_in_shift
from shareability.streets.graph import StreetGraph
from shareability.vocabulary.arrays import Floats, Int32s, Int64s, Structs, UInt16s
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.trips import MAX_SOLO_S

_T = TypeVar("_T", bound=np.generic)
_VEHICLE = record("ready free_at shift_start shift_end", "node free_node passengers parties seats stops")
_MOST_DELAY_WEIGHT = 100


class Batch:
    """One moment of decision. A change that would break a promise is not made, and its method returns False.

    A request is named by its row in `requests`, a vehicle by its number, and an intersection by its position
    in `graph`. Rows are used again in later batches. Nothing takes effect until every policy has returned.

    Attributes:
        now: The time, in seconds.
        graph: The streets.
        time_slice: The slice of the new requests.
        seconds: Its travel times, `[from, to]`. On a map of more than 10,000 intersections it is not an
            array, but is indexed as one.
        requests: Records of `id`, `start`, `origin`, `destination`, `passengers`, `direct_s`,
            `latest_pickup`, `latest_dropoff`, `longest_aboard_s`, `vehicle` (-1 for none) and `pinned`.
        new: The requests to answer, in order of start. Those that end with no vehicle are refused.
        waiting: The accepted requests that may change vehicles. Each must end with one.
        tags: Each vehicle's set of tags.
    """

    def __init__(
        self,
        now: int,
        graph: StreetGraph,
        time_slice: int,
        drafts: Drafts,
        goals: Int32s,
        table: TimeTable | None = None,
        tags: Tags | None = None,
    ) -> None:
        self.now, self.graph, self.time_slice, self.drafts = now, graph, time_slice, drafts
        self._goals, self._tags = goals, tags or Tags([None] * len(goals))
        self.tags, self.requests = self._tags.of_vehicles, _read_only(drafts.terms.requests)
        self.seconds: UInt16s | TimeTable = (
            _read_only(drafts.terms.times.outward) if table is None or table.is_whole else table
        )
        state = self.requests["state"]
        current = self.requests["time_slice"] == time_slice
        self.new: Int64s = np.flatnonzero(state == NEW)
        self.waiting: Int64s = np.flatnonzero((state == WAITING) & current)
        self._movable = ((state == NEW) | (state == WAITING)) & current

    @property
    def vehicles(self) -> Structs:
        """A record for each vehicle, as the plans now stand.

        It can change course at `node` from time `ready`, with `passengers` aboard in so many `parties`. It
        has `stops` to make, and will be free at `free_node` at `free_at`, which for an idle vehicle is where
        it has been sent. Its `seats`, `shift_start` and `shift_end` are out of reach where it has no limit.
        """
        drafts, vehicles = self.drafts.plans, np.empty(len(self._goals), _VEHICLE)
        for name in ("node", "ready", "passengers", "parties", "seats", "shift_start", "shift_end"):
            vehicles[name] = drafts[name]
        count = vehicles["stops"] = drafts["count"]
        last = self.drafts.stops["node"][np.arange(len(count)), count - 1]
        goal = np.where(self._goals == NONE, drafts["node"], self._goals)
        vehicles["free_node"] = np.where(count, last, goal)
        vehicles["free_at"] = np.where(
            count, drafts["end"], drafts["ready"] + self.seconds[drafts["node"], goal]
        )
        return vehicles

    def needs(self, request: int) -> str | None:
        """The tag that a request's vehicle must have, if any."""
        number = self.requests["tag"][_index("request", request, len(self.requests))]
        return None if number == NO_TAG else self._tags.names[number]

    def insertion_costs(self, request: int, delay_weight: float = 1.0) -> Floats:
        """For each vehicle, the driving plus weighted delay that `insert` would add, or infinity."""
        costs = np.empty(len(self._goals), np.int64)
        insertion.insertion_costs(self._unplaced(request), *self.drafts, whole_weight(delay_weight), costs)
        return np.where(costs == NEVER, np.inf, costs / DRIVING_WEIGHT)

    def insert(self, request: int, vehicle: int, delay_weight: float = 1.0, *, pin: bool = True) -> bool:
        """Puts a request that has no vehicle at the cheapest place among a vehicle's stops.

        It is then `pinned`, so that `JointAssignment` leaves it there, unless `pin` is False.
        """
        request, weight = self._unplaced(request), whole_weight(delay_weight)
        if done := insertion.insert(request, self._vehicle(vehicle), *self.drafts, weight):
            self.drafts.terms.requests["pinned"][request] = pin
        return done

    def plan(self, vehicle: int) -> list[int]:
        """The request of each remaining stop. One that is not yet aboard comes twice."""
        vehicle = self._vehicle(vehicle)
        return list(self.drafts.stops["request"][vehicle, : self.drafts.plans["count"][vehicle]].tolist())

    def replan(self, vehicle: int, stops: Sequence[int], *, pin: bool = True) -> bool:
        """Replaces a vehicle's `plan`. It may lose new or waiting requests, and gain any as by `insert`."""
        before, after = self.plan(vehicle), [_index("request", stop, len(self.requests)) for stop in stops]
        for request in {*before, *after}:
            had, has = before.count(request), after.count(request)
            if not had:
                self._unplaced(request)
            if has not in ((0, 2) if self._movable[request] else (had,)):
                raise InputError(f"Request {request} needs {had or 2} stop(s) in this plan, but has {has}.")
        if len(after) > MOST_STOPS:
            return False
        plan, row = self.drafts.plans[[vehicle]], self.drafts.stops[[vehicle]]
        plan["count"], row["request"][0, : len(after)] = len(after), after
        row["pickup"][0, : len(after)] = [
            request in after[place + 1 :] for place, request in enumerate(after)
        ]
        plans.time_plans(plan, row, self.drafts.terms)
        if plan["feasible"][0]:
            self.drafts.plans[vehicle], self.drafts.stops[vehicle] = plan[0], row[0]
            assigned, pinned = (self.drafts.terms.requests[name] for name in ("vehicle", "pinned"))
            assigned[before], assigned[after] = NONE, vehicle
            pinned[list({*before} - {*after})], pinned[list({*after} - {*before})] = False, pin
        return bool(plan["feasible"][0])

    def send(self, vehicle: int, node: int) -> bool:
        """Sends a vehicle that has no stops somewhere, within its shift. It takes requests on the way."""
        plan = self.drafts.plans[self._vehicle(vehicle)]
        node = _index("intersection", node, len(self.seconds))
        drive_s = int(self.seconds[plan["node"], node])
        there = plan["heading_time"] if node == plan["heading"] else plan["ready"] + drive_s
        if plan["count"] or drive_s > MAX_SOLO_S or not ends_in_shift(there, plan["shift_end"]):
            return False
        self._goals[vehicle] = node
        return True

    def _vehicle(self, vehicle: int) -> int:
        return _index("vehicle", vehicle, len(self._goals))

    def _unplaced(self, request: int) -> int:
        request = _index("request", request, len(self.requests))
        if not self._movable[request] or self.requests["vehicle"][request] != NONE:
            raise InputError(
                f"Request {request} is not free to place.\n"
                "Take one of `new` or `waiting`, and first take it out of its vehicle's plan with `replan`."
            )
        return request


Policy = Callable[[Batch], object]
"""A function, or an object that can be called, which changes a batch."""


def whole_weight(delay_weight: float) -> int:
    """A weight of delay as the kernels take it."""
    if not 0 <= delay_weight <= _MOST_DELAY_WEIGHT:
        raise InputError(f"delay_weight is {delay_weight}. It must be from 0 to {_MOST_DELAY_WEIGHT}.")
    return round(DRIVING_WEIGHT * delay_weight)


def whole_number(name: str, value: object, least: int, most: int) -> int:
    if not isinstance(value, int | np.integer) or not least <= value <= most:
        raise InputError(f"{name} is {value}.\nGive a whole number from {least} to {most:,}.")
    return int(value)


def _index(name: str, value: int, count: int) -> int:
    return whole_number(f"The {name} that a policy names", value, 0, count - 1)


def _read_only(array: NDArray[_T]) -> NDArray[_T]:
    view = array.view()
    view.flags.writeable = False
    return view
