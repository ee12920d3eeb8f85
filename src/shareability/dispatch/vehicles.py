"""The vehicles as they really drive: the stops that they make, where they are, and how they turn."""

from copy import copy

import numpy as np

from shareability.dispatch.courses import Courses
from shareability.dispatch.plans import (
    ABOARD,
    FREE,
    NEVER,
    NONE,
    Drafts,
    Terms,
    copy_stops,
    record,
    rows_of_stops,
    time_plans,
)
from shareability.plumbing.jit import helper, lean_kernel
from shareability.routing.lookup import seconds_from
from shareability.routing.timed_streets import TimedStreets
from shareability.sharing.bounds import last_dropoff_after
from shareability.vocabulary.arrays import Int32s, Struct, Structs

KINDS = ("pickup", "dropoff", "move")
PICKUP, DROPOFF, MOVE = range(len(KINDS))
VISIT = record("time request_id", "vehicle node kind point driven_s passengers time_slice")

# A vehicle leaves `node` at `left` for `heading`, which is its first stop, the goal of a move, or NONE.
# It is there at `heading_time`, and may then wait for its rider.
_LEG = record("left heading_time", "node heading time_slice passengers parties count")


class Vehicles:
    """Methods that move vehicles return their `VISIT` records."""

    def __init__(self, starts: Int32s, empty_plans: Structs, streets: TimedStreets, stop_time_s: int) -> None:
        self._empty_plans, self._streets, self._stop_time_s = empty_plans, streets, stop_time_s
        self._courses: dict[int, Courses] = {}  # of the slices in which vehicles are under way
        self._legs, self._stops = np.zeros(len(starts), _LEG), rows_of_stops(len(starts))
        self._legs["node"], self._legs["heading"] = starts, NONE
        self._legs["left"] = empty_plans["shift_start"]
        self._draft_stops = rows_of_stops(len(starts))

    def drive(self, until: int, requests: Structs) -> Structs:
        """Makes the stops that are reached by `until`."""
        visits = np.empty(self._legs["count"].sum() + len(self._legs), VISIT)
        return visits[: _drive(until, self._legs, self._stops, requests, self._stop_time_s, visits)].copy()

    def planned(self, requests: Structs) -> Structs:
        """The visits that would follow if no plan changed."""
        ahead = copy(self)
        ahead._legs, ahead._stops = self._legs.copy(), self._stops.copy()
        return ahead.drive(NEVER, requests.copy())

    def drafts(self, now: int, time_slice: int, terms: Terms) -> tuple[Drafts, Int32s]:
        """The plans from the next intersections on, timed by `terms`, and the goal of each idle vehicle."""
        legs, plans = self._legs, self._empty_plans.copy()
        for name in ("passengers", "parties", "count"):
            plans[name] = legs[name]
        plans["ready"], plans["heading_time"] = (
            np.maximum(legs[name], now) for name in ("left", "heading_time")
        )
        plans["heading"] = np.where(legs["time_slice"] == time_slice, legs["heading"], NONE)
        waits = (legs["heading"] != NONE) & (legs["heading_time"] <= now)
        plans["node"] = np.where(waits, legs["heading"], legs["node"])
        under_way = (legs["heading"] != NONE) & (legs["left"] < now) & ~waits
        slices = np.unique(legs["time_slice"][under_way]).tolist()
        self._courses = {
            one: self._courses.get(one) or Courses(self._streets.in_slice(one), len(legs)) for one in slices
        }
        for leg_slice, courses in self._courses.items():
            rows = np.flatnonzero(under_way & (legs["time_slice"] == leg_slice))
            node, heading, left = (legs[name][rows] for name in ("node", "heading", "left"))
            plans["node"][rows], driven_s = courses.next_intersections(rows, node, heading, now - left)
            plans["ready"][rows] = left + driven_s
        copy_stops(plans, self._stops, self._draft_stops)
        time_plans(plans, self._draft_stops, terms)
        return Drafts(plans, self._draft_stops, terms), np.where(legs["count"], NONE, legs["heading"])

    def follow(self, drafts: Drafts, goals: Int32s, time_slice: int) -> Structs:
        """Takes the drafts that differ from the plans. A vehicle that changes course has a turning point."""
        visits = np.empty(len(self._legs), VISIT)
        return visits[: _follow(self._legs, self._stops, *drafts, goals, time_slice, visits)].copy()


@helper
def _note(visit: Struct, vehicle: int, leg: Struct, node: int, reached: int) -> None:
    """Ends a leg at `node`, as a move."""
    visit.vehicle, visit.node, visit.time = vehicle, node, reached
    visit.kind, visit.request_id, visit.point = MOVE, NONE, NONE
    visit.driven_s, visit.passengers, visit.time_slice = reached - leg.left, leg.passengers, leg.time_slice
    leg.node, leg.left = node, reached


@lean_kernel
def _drive(until: int, legs: Structs, stops: Structs, requests: Structs, stop_s: int, visits: Structs) -> int:
    made = 0
    for vehicle in range(len(legs)):
        leg, stop = legs[vehicle], stops[vehicle, 0]  # always the first, as the others move up
        while leg.heading != NONE and (stop.time if leg.count else leg.heading_time) <= until:
            visit, made = visits[made], made + 1
            _note(visit, vehicle, leg, leg.heading, leg.heading_time)
            if leg.count:
                request = requests[stop.request]
                visit.time, visit.request_id = stop.time, request.id
                if stop.pickup:
                    visit.kind, visit.point, request.state = PICKUP, request.pickup_point, ABOARD
                    request.picked_up = stop.time
                    request.latest_dropoff = min(
                        request.latest_dropoff, last_dropoff_after(request, stop.time)
                    )
                else:
                    visit.kind, visit.point, request.state = DROPOFF, request.dropoff_point, FREE
                leg.left, leg.passengers, leg.parties = stop.time + stop_s, stop.passengers, stop.parties
                leg.count -= 1
                for place in range(leg.count):
                    stops[vehicle, place] = stops[vehicle, place + 1]
            leg.heading, leg.heading_time = stop.node if leg.count else NONE, leg.left + stop.leg_s
    return made


@lean_kernel
def _follow(
    legs: Structs,
    stops: Structs,
    plans: Structs,
    drafts: Structs,
    terms: Terms,
    goals: Int32s,
    time_slice: int,
    visits: Structs,
) -> int:
    made = 0
    for vehicle in range(len(legs)):
        leg, plan, goal = legs[vehicle], plans[vehicle], goals[vehicle]
        same = plan.count == leg.count and (leg.count > 0 or goal == leg.heading)
        for place in range(plan.count):
            stop, draft = stops[vehicle, place], drafts[vehicle, place]
            same = same and stop.request == draft.request and stop.node == draft.node
        if same:
            continue
        heading = drafts[vehicle, 0].node if plan.count else NONE if goal == plan.node else goal
        if heading == NONE or heading != plan.heading:
            if plan.node != leg.node:
                _note(visits[made], vehicle, leg, plan.node, min(plan.ready, leg.heading_time))
                made += 1
            leg.left, leg.heading, leg.time_slice = plan.ready, heading, time_slice
            if heading != NONE:
                leg.heading_time = plan.ready + seconds_from(terms.times, plan.node, heading)
        leg.count = plan.count
        for place in range(plan.count):
            stops[vehicle, place] = drafts[vehicle, place]
    return made
