"""The cheapest place among a vehicle's stops for one more request, and the meeting points that go with it.

Deadlines and bounds on cost only discard places quickly. The sharing rule accepts them.
"""

from numba.extending import register_jitable

from shareability.dispatch.plans import (
    DRIVING_WEIGHT,
    MOST_STOPS,
    NEVER,
    NONE,
    ROUNDING_S,
    WALKING_WEIGHT,
    Terms,
    allows,
    can_hold,
    has_tag_for,
    time_plan,
)
from shareability.plumbing.jit import helper, lean_kernel
from shareability.routing.lookup import seconds_from, seconds_to
from shareability.sharing.bounds import last_dropoff_after
from shareability.sharing.rule import boarding, ends_in_shift, is_content, may_ride_together
from shareability.vocabulary.arrays import Int64s, Struct, Structs

Insertion = tuple[int, int, int, int, int]
"""The added cost or NEVER, the stops before which the pickup and the drop-off go, and their points."""


@register_jitable(forceinline=True)
def is_near(node: int, free: int, request: Struct, terms: Terms) -> bool:
    """False only if a vehicle that leaves `node` at `free` cannot be in time for the pickup."""
    there = free + seconds_to(terms.times, node, terms.points[request.first_pickup].node)
    return bool(there <= request.latest_pickup + request.pickup_spread_s)


@helper
def best_insertion(
    plan: Struct, stops: Structs, request: Struct, terms: Terms, weight: int, bound: int
) -> Insertion:
    """The cheapest below `bound`. `weight` is that of delay."""
    return inlined_insertion(plan, stops, request, terms, weight, bound)


@register_jitable(forceinline=True)
def inlined_insertion(
    plan: Struct, stops: Structs, request: Struct, terms: Terms, weight: int, bound: int
) -> Insertion:
    """`best_insertion`, for a loop in which handing over `terms` would cost as much as the work."""
    best = NEVER, NONE, NONE, NONE, NONE
    if not plan.feasible or plan.count + 2 > MOST_STOPS or not has_tag_for(plan, request, terms):
        return best
    node, free, passengers, parties = plan.node, plan.ready, plan.passengers, plan.parties
    for first in range(plan.count + 1):
        if first:
            before = stops[first - 1]
            node, free = before.node, before.time + terms.stop_time_s
            passengers, parties = before.passengers, before.parties
        if first < plan.count and stops[first].latest < request.earliest_pickup:
            continue
        if not is_near(node, free, request, terms):
            break
        if not can_hold(plan, passengers + request.passengers, parties + 1, terms):
            continue
        for on in range(request.first_pickup, request.end_pickup):
            point = terms.points[on]
            onward = first == 0 and point.node == plan.heading
            leg_s = plan.heading_time - free if onward else seconds_to(terms.times, node, point.node)
            pickup = boarding(free + leg_s, request.earliest_pickup + point.walk_s, terms.may_wait)
            if pickup > request.latest_pickup:
                continue
            so_far = DRIVING_WEIGHT * (leg_s + 2 * terms.stop_time_s) + WALKING_WEIGHT * point.walk_s
            if so_far + _least_after(plan, stops, request, terms, weight, first, point.node, pickup) < bound:
                rest, last, off = _best_dropoff(
                    plan, stops, request, terms, weight, bound - so_far, first, point, pickup
                )
                if last != NONE:
                    bound = so_far + rest
                    best = bound, first, last, on, off
    return best


@register_jitable(forceinline=True)
def _least_after(
    plan: Struct,
    stops: Structs,
    request: Struct,
    terms: Terms,
    weight: int,
    first: int,
    node: int,
    pickup: int,
) -> int:
    """No drop-off after this pickup adds less, since it can only lengthen the way to the next stop."""
    ride_s = seconds_from(terms.times, node, request.destination) - request.dropoff_spread_s
    driving_s, delay_s = ride_s, pickup + ride_s - request.start - request.direct_s
    if first < plan.count:
        after = stops[first]
        leg_s = seconds_from(terms.times, node, after.node) - ROUNDING_S
        reached = pickup + terms.stop_time_s + leg_s
        if reached > after.latest:
            return NEVER
        driving_s, delay_s = leg_s - after.leg_s, delay_s + (reached - after.time) * after.dropoffs
    return int(DRIVING_WEIGHT * driving_s + weight * delay_s)


@register_jitable(forceinline=True)
def _best_dropoff(
    plan: Struct,
    stops: Structs,
    request: Struct,
    terms: Terms,
    weight: int,
    bound: int,
    first: int,
    on: Struct,
    pickup: int,
) -> tuple[int, int, int]:
    """Given a pickup: the least further cost below `bound`, the drop-off's place or NONE, and its point."""
    stop_s, times, best_last, best_off = terms.stop_time_s, terms.times, NONE, NONE
    arrival = request.start + stop_s + request.direct_s
    latest = min(request.latest_dropoff, last_dropoff_after(request, pickup))
    node, free = on.node, pickup + stop_s
    added_s = delayed_s = 0  # up to here: the driving, and the other riders' delay
    for last in range(first, plan.count + 1):
        soonest = free + seconds_to(times, node, request.destination) - request.dropoff_spread_s
        least = DRIVING_WEIGHT * (added_s - ROUNDING_S) + weight * (soonest - arrival + delayed_s)
        if soonest > latest or (last > first and least >= bound):
            break
        for point in range(request.first_dropoff, request.end_dropoff):
            off = terms.points[point]
            dropoff = free + seconds_to(times, node, off.node)
            driving_s, passed_on_s, onward = added_s + dropoff - free, 0, dropoff + stop_s
            if last < plan.count:
                after = stops[last]
                leg_s = seconds_from(times, off.node, after.node)
                driving_s, onward = driving_s + leg_s - after.leg_s, onward + leg_s
                if onward > after.latest:
                    continue
                passed_on_s = (onward - after.time) * after.dropoffs
            cost = DRIVING_WEIGHT * driving_s + weight * (dropoff - arrival) + WALKING_WEIGHT * off.walk_s
            if (
                cost + weight * (delayed_s + passed_on_s) < bound
                and (off.node != on.node or off.walk_m + on.walk_m == 0)
                and is_content(request, pickup, dropoff, terms.max_delay_s, on.walk_s, off.walk_s)
            ):
                others_s = _delay_to_others(plan, stops, request, terms, first, last, onward)
                if others_s < NEVER and cost + weight * others_s < bound:
                    bound, best_last, best_off = cost + weight * others_s, last, point
        if last == plan.count:
            break
        after = stops[last]
        leg_s = seconds_from(times, node, after.node) if last == first else after.leg_s
        added_s += leg_s - after.leg_s
        passengers = after.passengers + request.passengers
        if free + leg_s > after.latest or not can_hold(plan, passengers, after.parties + 1, terms):
            break
        after.trial_time = boarding(free + leg_s, after.earliest, terms.may_wait)
        delayed_s += (after.trial_time - after.time) * (1 - after.pickup)
        node, free = after.node, after.trial_time + stop_s
    return bound, best_last, best_off


@register_jitable(forceinline=True)
def _delay_to_others(
    plan: Struct, stops: Structs, request: Struct, terms: Terms, first: int, last: int, onward: int
) -> int:
    """What an insertion adds to the others' delays, or NEVER if the rule forbids it for them or the shift.

    The stops between the two new ones have their `trial_time`. Stop `last`, or the end, is reached `onward`.
    """
    delay_s = 0
    for place in range(first, plan.count):
        stop = stops[place]
        if place >= last:
            reached = onward if place == last else onward + stop.leg_s
            stop.trial_time = boarding(reached, stop.earliest, terms.may_wait)
            onward = stop.trial_time + terms.stop_time_s
        if stop.pickup:
            continue
        other, boarded = terms.requests[stop.request], stop.boarded
        pickup = other.picked_up
        if boarded != NONE:
            pickup = stops[boarded].time if boarded < first else stops[boarded].trial_time
        if not allows(other, pickup, stop.trial_time, terms):
            return NEVER
        if boarded < last and not may_ride_together(request, other):
            return NEVER
        delay_s += stop.trial_time - stop.time
    return delay_s if ends_in_shift(onward, plan.shift_end) else NEVER


@lean_kernel
def insert(slot: int, vehicle: int, plans: Structs, all_stops: Structs, terms: Terms, weight: int) -> bool:
    """Puts a request at its best place in a vehicle's plan, if it has one."""
    plan, stops, request = plans[vehicle], all_stops[vehicle], terms.requests[slot]
    cost, first, last, on, off = best_insertion(plan, stops, request, terms, weight, NEVER)
    if cost == NEVER:
        return False
    for place in range(plan.count - 1, first - 1, -1):
        stops[place + (2 if place >= last else 1)] = stops[place]
    stops[first].request, stops[first].pickup = slot, True
    stops[last + 1].request, stops[last + 1].pickup = slot, False
    plan.count += 2
    request.vehicle, request.pickup_point, request.dropoff_point = vehicle, on, off
    return time_plan(plan, stops, terms)


@lean_kernel
def insert_each(slots: Int64s, plans: Structs, stops: Structs, terms: Terms, weight: int) -> None:
    """Gives each request that has no vehicle, in turn, to the one in which it costs least."""
    for slot in slots:
        request, best, chosen = terms.requests[slot], NEVER, NONE
        for vehicle in range(len(plans) if request.vehicle == NONE else 0):
            plan = plans[vehicle]
            if is_near(plan.node, plan.ready, request, terms):
                cost = best_insertion(plan, stops[vehicle], request, terms, weight, best)[0]
                if cost < best:
                    best, chosen = cost, vehicle
        if chosen != NONE:
            insert(slot, chosen, plans, stops, terms, weight)


@lean_kernel
def insertion_costs(
    slot: int, plans: Structs, stops: Structs, terms: Terms, weight: int, costs: Int64s
) -> None:
    request = terms.requests[slot]
    for vehicle in range(len(plans)):
        costs[vehicle] = best_insertion(plans[vehicle], stops[vehicle], request, terms, weight, NEVER)[0]
