"""A vehicle's remaining stops, and their timing under the sharing rule.

A plan is a `PLAN` record and a row of `STOP` records. Stops name a request by its slot in `Terms.requests`.
"""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from shareability.plumbing.jit import helper, lean_kernel
from shareability.routing.lookup import Lookup, seconds_from
from shareability.sharing.rule import (
    RIDER,
    boarding,
    ends_in_shift,
    fit,
    is_content,
    is_equipped,
    may_ride_together,
)
from shareability.vocabulary.arrays import Int32s, Struct, Structs

NONE = -1
NEVER = 2**60
"""The cost of what cannot be done, and a time that never comes."""
MOST_STOPS = 64
DRIVING_WEIGHT = 100
"""The cost of a second of driving. A `delay_weight` is that of a second of one rider's delay."""
WALKING_WEIGHT = 5
"""The cost of a second on foot, so that nobody walks far to save the vehicle next to nothing."""
ROUNDING_S = 2
"""What a drive can seem to gain by passing a point, and a vehicle by keeping to its heading."""

FREE, NEW, WAITING, ABOARD = range(4)
"""The states of a request's slot."""


def record(wide: str, narrow: str) -> np.dtype[np.void]:
    fields = [(name, "i8") for name in wide.split()] + [(name, "i4") for name in narrow.split()]
    return np.dtype(fields, align=True)


POINT = record("", "node walk_m walk_s")
"""Where a rider may board or alight, and the walk between there and the door."""
_PROMISE = record(
    # `earliest_pickup` is that of a rider who does not walk. `picked_up` is the moment, once it is `ABOARD`.
    "id known earliest_pickup latest_pickup latest_dropoff picked_up",
    "longest_aboard_s vehicle state pinned tag "
    # Each end has a range of `Terms.points` to choose from, and the one chosen. No drive reaches any point
    # of the range more than `spread_s` sooner than its first.
    "first_pickup end_pickup pickup_point pickup_spread_s "
    "first_dropoff end_dropoff dropoff_point dropoff_spread_s",
)
REQUEST = np.dtype(
    # Policies subtract and compare a request's ends, so here they are signed.
    [(name, kind.replace("u", "i")) for name, kind in (*_PROMISE.descr, *RIDER.descr) if name],  # type: ignore[misc]
    align=True,
)
"""A `RIDER`, with bounds on its stops."""
PLAN = record(
    # The plan begins at `node` at `ready`, and its last stop is over at `end`. A vehicle that keeps to its
    # `heading` arrives at `heading_time`, which two rounded parts of that leg might miss by a second.
    # `work_s` is the time that it drives and stops for, without any waiting.
    "ready heading_time end shift_start shift_end",
    "node heading passengers parties count feasible work_s walk_s delay_s seats first_tag end_tag",
)
STOP = record(
    # The stop is made at `time`. Its rider is there from `earliest`. If it came after `latest`, it or a later
    # one would be too late. `trial_time` is room to try an insertion out.
    "time earliest latest trial_time",
    # `leg_s` is the drive to it, and the loads are those after it. A delay here is passed on in full to
    # `dropoffs` riders. The rider of a drop-off is picked up at stop `boarded`, or NONE if that is past.
    "request pickup node leg_s passengers parties dropoffs boarded",
)


def rows_of_stops(count: int) -> Structs:
    """One spare stop keeps the rows from all beginning in the same few sets of the processor's cache."""
    return np.empty((count, MOST_STOPS + 1), STOP)


class Terms(NamedTuple):
    """What all plans of a batch have in common. A plan names its vehicle's range of `tags`."""

    requests: Structs
    points: Structs
    tags: Int32s
    times: Lookup
    max_parties: int
    stop_time_s: int
    max_delay_s: int
    may_wait: bool


class Drafts(NamedTuple):
    """Copies of the plans, timed in the batch's slice, as the kernels take them."""

    plans: Structs
    stops: Structs
    terms: Terms


@register_jitable(forceinline=True)
def cost_of(plan: Struct, delay_weight: int) -> int:
    return int(DRIVING_WEIGHT * plan.work_s + WALKING_WEIGHT * plan.walk_s + delay_weight * plan.delay_s)


@register_jitable(forceinline=True)
def has_tag_for(plan: Struct, request: Struct, terms: Terms) -> bool:
    return is_equipped(terms.tags[plan.first_tag : plan.end_tag], request.tag)


@register_jitable(forceinline=True)
def can_hold(plan: Struct, passengers: int, parties: int, terms: Terms) -> bool:
    return bool(fit(passengers, plan.seats) and fit(parties, terms.max_parties))


@register_jitable(forceinline=True)
def allows(request: Struct, pickup: int, dropoff: int, terms: Terms) -> bool:
    """Whether a rider allows these moments, at the points chosen."""
    on, off = terms.points[request.pickup_point], terms.points[request.dropoff_point]
    return is_content(request, pickup, dropoff, terms.max_delay_s, on.walk_s, off.walk_s)


@helper
def time_plan(plan: Struct, stops: Structs, terms: Terms) -> bool:
    """Works out all else from the stops' requests, and whether the rule allows the plan."""
    node, free, passengers, parties = plan.node, plan.ready, plan.passengers, plan.parties
    plan.feasible, plan.work_s, plan.walk_s, plan.delay_s = True, 0, 0, 0
    for place in range(plan.count):
        stop = stops[place]
        request = terms.requests[stop.request]
        point = terms.points[request.pickup_point if stop.pickup else request.dropoff_point]
        onward = place == 0 and point.node == plan.heading
        stop.node, stop.boarded = point.node, NONE
        stop.leg_s = plan.heading_time - free if onward else seconds_from(terms.times, node, point.node)
        stop.earliest = request.earliest_pickup + point.walk_s if stop.pickup else -NEVER
        stop.time = boarding(free + stop.leg_s, stop.earliest, terms.may_wait)
        if stop.pickup:
            passengers, parties = passengers + request.passengers, parties + 1
            stop.latest = request.latest_pickup
            plan.feasible &= has_tag_for(plan, request, terms)
        else:
            passengers, parties = passengers - request.passengers, parties - 1
            home_by = request.start + request.due_s + terms.max_delay_s
            stop.latest = min(request.latest_dropoff, home_by - point.walk_s)
            plan.delay_s += stop.time - request.start - terms.stop_time_s - request.direct_s
            plan.feasible &= _may_alight(stops, place, terms)
        node, free = stop.node, stop.time + terms.stop_time_s
        stop.passengers, stop.parties = passengers, parties
        plan.work_s += stop.leg_s + terms.stop_time_s
        plan.walk_s += point.walk_s
        plan.feasible &= stop.time <= stop.latest and can_hold(plan, passengers, parties, terms)
        plan.feasible &= ends_in_shift(free, plan.shift_end)
    plan.end, leave_by, dropoffs = free, plan.shift_end, 0
    for place in range(plan.count - 1, -1, -1):
        stop = stops[place]
        stop.latest = min(stop.latest, leave_by - terms.stop_time_s)
        waits = terms.may_wait and stop.time == stop.earliest
        leave_by, dropoffs = stop.latest - stop.leg_s, 0 if waits else dropoffs + 1 - stop.pickup
        stop.dropoffs = dropoffs
    return bool(plan.feasible)


@register_jitable(forceinline=True)
def _may_alight(stops: Structs, place: int, terms: Terms) -> bool:
    """Finds where a drop-off's rider boarded, and asks the rule of that ride and of those met on it."""
    stop, allowed = stops[place], True
    request = terms.requests[stop.request]
    pickup = request.picked_up
    for before in range(place - 1, -1, -1):
        if stops[before].request == stop.request:
            stop.boarded, pickup = before, stops[before].time
            break
        allowed &= may_ride_together(request, terms.requests[stops[before].request])
    return allowed and allows(request, pickup, stop.time, terms)


@helper
def leave_out(slot: int, plan: Struct, stops: Structs, terms: Terms) -> bool:
    """Takes a request's stops out. What remains can break a limit: legs are rounded, and waits grow."""
    kept = 0
    for place in range(plan.count):
        if stops[place].request != slot:
            stops[kept] = stops[place]
            kept += 1
    plan.count = kept
    return time_plan(plan, stops, terms)


@lean_kernel
def time_plans(plans: Structs, stops: Structs, terms: Terms) -> None:
    for vehicle in range(len(plans)):
        time_plan(plans[vehicle], stops[vehicle], terms)


@lean_kernel
def copy_stops(plans: Structs, source: Structs, target: Structs) -> None:
    """Rows are mostly empty, so this is far quicker than copying the array."""
    for vehicle in range(len(plans)):
        for place in range(plans[vehicle].count):
            target[vehicle, place] = source[vehicle, place]
