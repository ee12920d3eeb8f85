"""Local search by chains: a request takes another's place, which takes a third's, and so on.

A chain ends where its last request joins a plan as it stands, takes the place that the first one left, or,
being new, is left out. No vehicle comes twice in a chain, so the costs of its steps add up exactly. One step
is an insertion or a relocation, and two are an exchange or an ejection. This is the cyclic transfer of
Thompson and Psaraftis (Operations Research, 1993), searched breadth first over each request's best steps.
"""

from typing import NamedTuple

import numpy as np

from shareability.dispatch.insertion import best_insertion, inlined_insertion, insert, is_near
from shareability.dispatch.plans import (
    DRIVING_WEIGHT,
    NEVER,
    NEW,
    NONE,
    PLAN,
    Drafts,
    Terms,
    cost_of,
    leave_out,
    record,
    rows_of_stops,
)
from shareability.plumbing.jit import helper, lean_kernel
from shareability.vocabulary.arrays import Bools, Int32s, Int64s, Structs

_REFUSAL = DRIVING_WEIGHT * 10**7
"""Above any chain's cost, so that serving one more request always comes first."""
_JOIN, _REPLACE = 0, 1
_STEPS_KEPT = 8
_MOST_REACHED = 256
_USUAL_NEAR = 4_000_000

# Times here count the chains made. A step is stale if its vehicle has changed since its request's scan.
_MOVER = record("label first_near end_near", "slot gives_way scanned_at labelled_in")
_STEP = record("cost", "vehicle ousted")
_REACHED = record("cost mover", "vehicle parent")


class Search(NamedTuple):
    """A mover is a request that may change vehicles. Arrays are by mover, unless they say otherwise."""

    movers: Structs
    mover_of: Int32s  # by slot
    near: Int32s  # Each mover has a range of these: the vehicles that could be in time for it.
    changed_at: Int32s  # by vehicle
    plans_without: Structs  # its vehicle's plan, were it left out
    stops_without: Structs
    steps: Structs  # [mover, _JOIN or _REPLACE, rank], cheapest first
    reached: Structs  # the tree of the chains from one mover

    @classmethod
    def of(cls, slots: Int64s, gives_way: Bools, drafts: Drafts) -> "Search":
        """A mover that only `gives_way` begins no chain and ousts nobody, so it costs little time."""
        count, vehicles = len(slots), len(drafts.plans)
        movers, steps = np.zeros(count, _MOVER), np.zeros((count, 2, _STEPS_KEPT), _STEP)
        movers["slot"], movers["scanned_at"], steps["cost"] = slots, NONE, NEVER
        movers["gives_way"] = gives_way
        mover_of = np.full(len(drafts.terms.requests), NONE, np.int32)
        mover_of[slots] = np.arange(count)
        near = np.empty(min(count * vehicles, _USUAL_NEAR) + 1, np.int32)
        while (needed := _list_near(movers, drafts.plans, drafts.terms, near)) >= len(near):
            near = np.empty(needed + 1, np.int32)
        without, reached = (np.zeros(count, PLAN), rows_of_stops(count)), np.zeros(_MOST_REACHED, _REACHED)
        return cls(movers, mover_of, near, np.zeros(vehicles, np.int32), *without, steps, reached)


@lean_kernel
def _list_near(movers: Structs, plans: Structs, terms: Terms, near: Int32s) -> int:
    """Returns the length of the list, which is whole only if `near` is longer."""
    count = 0
    for mover in movers:
        mover.first_near, request = count, terms.requests[mover.slot]
        for vehicle in range(len(plans)):
            near[np.uint64(min(count, len(near) - 1))] = vehicle
            count += is_near(plans[vehicle].node, plans[vehicle].ready, request, terms)
        mover.end_near = count
    return count


@lean_kernel
def improve(search: Search, plans: Structs, stops: Structs, terms: Terms, weight: int, rounds: int) -> None:
    """Each round makes the best chain from each mover in turn. `weight` is that of delay."""
    made = tried = 0
    for vehicle in range(len(plans)):
        _note_change(vehicle, made, search, plans, stops, terms)
    for _ in range(rounds):
        before = made
        for mover in range(len(search.movers)):
            own = search.movers[mover]
            if not own.gives_way and terms.requests[own.slot].vehicle != NONE:
                _scan(mover, made, search, plans, stops, terms, weight)
        for mover in range(len(search.movers)):
            if search.movers[mover].gives_way:
                continue
            _scan(mover, made, search, plans, stops, terms, weight)
            tried += 1
            last, vehicle = _best_chain(mover, tried, made, search, plans, stops, terms, weight)
            if last != NONE:
                made += 1
                _make_chain(last, vehicle, made, search, plans, stops, terms, weight)
        if made == before:
            return


@helper
def _note_change(
    vehicle: int, now: int, search: Search, plans: Structs, stops: Structs, terms: Terms
) -> None:
    search.changed_at[vehicle] = now
    for stop in stops[vehicle, : plans[vehicle].count]:
        mover = search.mover_of[stop.request]
        if stop.pickup and mover != NONE:
            search.plans_without[mover] = plans[vehicle]
            for place in range(plans[vehicle].count):
                search.stops_without[mover, place] = stops[vehicle, place]
            leave_out(stop.request, search.plans_without[mover], search.stops_without[mover], terms)


@helper
def _scan(
    mover: int, now: int, search: Search, plans: Structs, stops: Structs, terms: Terms, weight: int
) -> None:
    """Brings a mover's steps up to date. One that has a vehicle looks only at those that have changed."""
    request, steps = terms.requests[search.movers[mover].slot], search.steps[mover]
    since = NONE if request.vehicle == NONE else search.movers[mover].scanned_at
    search.movers[mover].scanned_at = now
    for kind in (_JOIN, _REPLACE):
        kept = 0
        for rank in range(_STEPS_KEPT):
            if steps[kind, rank].cost < NEVER and search.changed_at[steps[kind, rank].vehicle] <= since:
                steps[kind, kept] = steps[kind, rank]
                kept += 1
        for rank in range(kept, _STEPS_KEPT):
            steps[kind, rank].cost = NEVER
    for at in range(search.movers[mover].first_near, search.movers[mover].end_near):
        vehicle = search.near[at]
        if search.changed_at[vehicle] <= since or vehicle == request.vehicle:
            continue
        plan = plans[vehicle]
        # It joins the plan, and then replaces each mover in it.
        for place in range(NONE, 0 if search.movers[mover].gives_way else plan.count):
            kind, other, rest, rest_stops = _JOIN, NONE, plan, stops[vehicle]
            if place != NONE:
                stop = stops[vehicle, place]
                kind, other = _REPLACE, search.mover_of[stop.request] if stop.pickup else NONE
                if other == NONE:
                    continue
                rest, rest_stops = search.plans_without[other], search.stops_without[other]
            freed = cost_of(plan, weight) - cost_of(rest, weight)
            bound = min(steps[kind, _STEPS_KEPT - 1].cost + freed, NEVER)
            cost = inlined_insertion(rest, rest_stops, request, terms, weight, bound)[0]
            if cost < NEVER:
                _keep(steps[kind], cost - freed, vehicle, other)


@helper
def _keep(steps: Structs, cost: int, vehicle: int, ousted: int) -> None:
    rank = len(steps) - 1
    if cost < steps[rank].cost:
        while rank and cost < steps[rank - 1].cost:
            steps[rank] = steps[rank - 1]
            rank -= 1
        steps[rank].cost, steps[rank].vehicle, steps[rank].ousted = cost, vehicle, ousted


@helper
def _best_chain(
    first: int, turn: int, now: int, search: Search, plans: Structs, stops: Structs, terms: Terms, weight: int
) -> tuple[int, int]:
    """The last entry in `reached` of the chain that gains most, or NONE, and the vehicle that ends it."""
    reached, home = search.reached, terms.requests[search.movers[first].slot].vehicle
    rest, root = search.plans_without[first], reached[0]
    root.mover, root.vehicle, root.parent = first, home, NONE
    root.cost = -_REFUSAL if home == NONE else cost_of(rest, weight) - cost_of(plans[home], weight)
    best, best_last, best_vehicle = 0, NONE, NONE
    at, count = 0, 1
    while at < count:
        entry = reached[at]
        mover = search.movers[entry.mover]
        request = terms.requests[mover.slot]
        if mover.scanned_at == NONE:
            _scan(entry.mover, now, search, plans, stops, terms, weight)
        if home != NONE:
            cost = best_insertion(
                rest, search.stops_without[first], request, terms, weight, best - entry.cost
            )[0]
        else:
            cost = _REFUSAL if request.state == NEW else NEVER
        if entry.cost + cost < best:
            best, best_last, best_vehicle = entry.cost + cost, at, home
        for kind in (_JOIN, _REPLACE):
            for step in search.steps[entry.mover, kind]:
                cost = entry.cost + step.cost
                if cost >= best:
                    break
                if search.changed_at[step.vehicle] > mover.scanned_at or _visits(reached, at, step.vehicle):
                    continue
                if kind == _REPLACE:
                    ousted = search.movers[step.ousted]
                    if count < len(reached) and (ousted.labelled_in != turn or cost < ousted.label):
                        ousted.labelled_in, ousted.label = turn, cost
                        reached[count].cost, reached[count].mover = cost, step.ousted
                        reached[count].vehicle, reached[count].parent = step.vehicle, at
                        count += 1
                elif home == NONE or rest.feasible:
                    best, best_last, best_vehicle = cost, at, step.vehicle
        at += 1
    return best_last, best_vehicle


@helper
def _visits(reached: Structs, at: int, vehicle: int) -> bool:
    while at != NONE and reached[at].vehicle != vehicle:
        at = reached[at].parent
    return at != NONE


@helper
def _make_chain(
    last: int, end: int, now: int, search: Search, plans: Structs, stops: Structs, terms: Terms, weight: int
) -> None:
    """All leave their vehicles. Then each joins the one that the next has left, and the last joins `end`."""
    at = last
    while at != NONE:
        entry = search.reached[at]
        slot, at = search.movers[entry.mover].slot, entry.parent
        terms.requests[slot].vehicle = NONE
        if entry.vehicle != NONE:
            leave_out(slot, plans[entry.vehicle], stops[entry.vehicle], terms)
    at, vehicle = last, end
    while True:
        if vehicle != NONE:
            if at != NONE:
                insert(search.movers[search.reached[at].mover].slot, vehicle, plans, stops, terms, weight)
            _note_change(vehicle, now, search, plans, stops, terms)
        if at == NONE:
            return
        vehicle, at = search.reached[at].vehicle, search.reached[at].parent
