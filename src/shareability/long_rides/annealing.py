"""The search's step: take a few neighbouring trips out of their rides, and put each back where it fits best.

This is ruin and recreate, after Christiaens and Vanden Berghe (2020). A step that loses is kept by chance,
as in simulated annealing. All gains and losses among the constants are shares of the mean direct time.
"""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from shareability.long_rides.hosts import HOST, best_host
from shareability.long_rides.insertion import NONE, as_int, copy_with
from shareability.long_rides.ledger import (
    Ledger,
    add,
    cut_back,
    end_of,
    is_current,
    seat,
    tidy,
    write_in_a_row,
)
from shareability.long_rides.partners import MOST_PARTNERS, Partners
from shareability.long_rides.terms import Terms
from shareability.plumbing.jit import lean_kernel
from shareability.sharing.rides import Rides
from shareability.vocabulary.arrays import Int32s, Int64s, Structs

MOST_REMOVED = 12
LONGEST_STRING = 4
STEPS_A_VISIT = 2
HOPE = 0.92
"""A step is given up once it would fail though each trip that is still out gained so much of its worth."""
DARING = 0.5
"""The most that a trip may lose by joining a ride, since a later one may then fit in."""

_KEPT_VERSIONS = 2
"""Old versions of rides are cleared away once all take so many times the room of the current ones."""


class Annealing(NamedTuple):
    dice: Int64s  # the state of the random numbers
    ledger: Ledger
    partners: Partners
    removed: Int32s  # the trips that a step takes out
    replaced: Int32s  # the rides that it gives up
    hosts: Structs

    @classmethod
    def of(cls, terms: Terms, seed: int) -> "Annealing":
        trips = len(terms.slice_of)
        ledger = Ledger.empty(trips, _KEPT_VERSIONS + 2 * MOST_REMOVED + 3)
        removed, replaced = np.zeros((2, 2 * MOST_REMOVED), np.int32)
        hosts = np.zeros(trips + 2 * MOST_PARTNERS, HOST)
        return cls(
            np.array([seed], np.int64),
            ledger,
            Partners.of(terms),
            removed,
            replaced,
            hosts,
        )


def annealed(rides: Rides, steps: int, hot: float, cold: float, state: Annealing, terms: Terms) -> Rides:
    """Where so many steps lead from these rides, as the temperature falls from `hot` to `cold`."""
    state.ledger.write(rides)
    _anneal(state, terms, steps, hot, cold)
    found = state.ledger.read()
    return found.where(found.saved_s > 0).with_lone(rides.stops)  # Steps pass through rides that lose.


@lean_kernel
def _anneal(state: Annealing, terms: Terms, steps: int, hot: float, cold: float) -> None:
    """Takes the rides that are written in the ledger, and leaves others in their place.

    The steps visit the trips in order of start, again and again, so what they read is still in the cache.
    """
    ledger, trips = state.ledger, len(terms.slice_of)
    while end_of(ledger) < 2 * trips:
        add(ledger.rides[end_of(ledger)].stops, ledger, terms)
    first_trip = _below(trips, state)
    for step in range(steps):
        if end_of(ledger) > _KEPT_VERSIONS * 2 * trips:
            tidy(ledger)
        temperature_s = (hot + (cold - hot) * step / steps) * terms.mean_direct_s
        least_gain = int(temperature_s * np.log(1 - _random(state)))
        _step((first_trip + step // STEPS_A_VISIT) % trips, least_gain, state, terms)
    tidy(ledger)


@register_jitable(forceinline=True)
def _step(centre: int, least_gain: int, state: Annealing, terms: Terms) -> None:
    ledger, removed, replaced, old_end = state.ledger, state.removed, state.replaced, end_of(state.ledger)
    gain, taken, given_up = _ruin(centre, state, terms)
    hope = 0
    for index in range(taken):
        other = _below(index + 1, state)
        removed[index], removed[other] = removed[other], removed[index]
        hope += _hope(removed[other], terms)

    for trip in removed[:taken]:
        hope -= _hope(trip, terms)
        needed = least_gain - gain - hope
        least = max(needed, 1 - int(DARING * terms.mean_direct_s * _random(state) ** 2))
        partners = state.partners.ranked[trip, : state.partners.counts[trip]]
        host, then, first, last = best_host(trip, least, old_end, ledger, terms, partners, state.hosts)
        if host == NONE and needed > 0:
            break
        if NONE < host < old_end:
            replaced[given_up], given_up = host, given_up + 1
        gain += _put_back(trip, host, then, first, last, ledger, terms)

    is_whole = ledger.seats[removed[taken - 1]].ride != NONE
    if gain == 0 or gain < least_gain or not is_whole or not _all_feasible(old_end, ledger):
        for ride in replaced[:given_up]:
            seat(ride, ledger)
        cut_back(ledger, old_end)


@register_jitable(forceinline=True)
def _ruin(trip: int, state: Annealing, terms: Terms) -> tuple[int, int, int]:
    """Takes out a string of trips from this one on, then one from a partner of its last, and so on.

    Returns the gain, which is seldom above 0, and how many trips are `removed` and rides `replaced`.
    """
    ledger, old_end, wanted = state.ledger, end_of(state.ledger), 1 + _below(MOST_REMOVED, state)
    gain = taken = given_up = 0
    for _ in range(2 * wanted):
        ride = ledger.seats[trip].ride
        if NONE < ride < old_end:
            count, place = ledger.rides[ride].stops, 0
            while ledger.stops[ride + place].trip != trip:
                place += 1
            end = min(taken + 1 + _below(LONGEST_STRING, state), taken + count // 2, wanted)
            way = 1 if _random(state) < 0.5 else count - 1
            while taken < end:
                member, place = ledger.stops[ride + place].trip, place + way - count * (place + way >= count)
                if ledger.seats[member].ride != NONE:
                    ledger.seats[member].ride, state.removed[taken], taken = NONE, member, taken + 1
            gain += _add_what_remains(ride, ledger, terms) - ledger.rides[ride].value
            state.replaced[given_up], given_up = ride, given_up + 1
        last = state.removed[taken - 1]
        if taken == wanted or not state.partners.counts[last]:
            break
        trip = as_int(
            state.partners.ranked[last, int(state.partners.counts[last] * _random(state) ** 3)].trip
        )
    return gain, taken, given_up


@register_jitable(forceinline=True)
def _add_what_remains(ride: int, ledger: Ledger, terms: Terms) -> int:
    """As several rides, if the vehicle would now run empty. Returns their value."""
    value = count = aboard = 0
    for stop in ledger.stops[ride : ride + ledger.rides[ride].stops]:
        if ledger.seats[stop.trip].ride != NONE:
            copy = ledger.stops[end_of(ledger) + count]
            copy.trip, copy.pickup = stop.trip, stop.pickup
            count, aboard = count + 1, aboard + 2 * stop.pickup - 1
            if not aboard:
                value, count = value + add(count, ledger, terms), 0
    return value


@register_jitable(forceinline=True)
def _put_back(trip: int, host: int, then: int, first: int, last: int, ledger: Ledger, terms: Terms) -> int:
    """As `best_host` says. Returns the gain."""
    value = count = 0
    if host != NONE:
        value, count = ledger.rides[host].value, ledger.rides[host].stops
    if then != NONE:
        value, spare = value + ledger.rides[then].value, end_of(ledger) + count + ledger.rides[then].stops + 2
        host, count = spare, write_in_a_row(host, then, spare, ledger)
    copy_with(trip, first, last, ledger.stops[max(host, 0) :], count, ledger.stops[end_of(ledger) :])
    return add(count + 2, ledger, terms) - value


@register_jitable(forceinline=True)
def _all_feasible(ride: int, ledger: Ledger) -> bool:
    """Of the rides from this one on. The vehicle never waits, so one that lost a trip can come too early."""
    while ride < end_of(ledger):
        if not ledger.rides[ride].feasible and is_current(ride, ledger):
            return False
        ride += ledger.rides[ride].stops
    return True


@register_jitable(forceinline=True)
def _hope(trip: int, terms: Terms) -> int:
    return int(HOPE * (terms.riders[terms.slice_of[trip], trip].direct_s + terms.trip_value_s))


@register_jitable(forceinline=True)
def _below(count: int, state: Annealing) -> int:
    return int(count * _random(state))


@register_jitable(forceinline=True)
def _random(state: Annealing) -> float:
    """From 0 to 1, by a linear congruential generator, so that every machine draws the same."""
    state.dice[0] = state.dice[0] * 6_364_136_223_846_793_005 + 1_442_695_040_888_963_407
    return float((state.dice[0] >> 32 & 0xFFFFFFFF) / 2**32)
