"""Rides under search: their timing, and the best place in one for one more trip.

Each stop has a window, which serves to discard insertions quickly. Only the sharing rule accepts a ride, in
`drive`.
"""

from collections.abc import Callable
from typing import cast

import numpy as np
from numba.extending import register_jitable

from shareability.long_rides.terms import Terms
from shareability.plumbing.jit import helper
from shareability.sharing.rule import beginnings, fit, least_delay, may_ride_together
from shareability.vocabulary.arrays import Struct, Structs
from shareability.vocabulary.rules import UNLIMITED

NONE = -1
as_int = cast(Callable[[int], int], np.int64)
"""Numba compiles a function anew for each width of integer that it is given, and for each constant."""


def record(unsigned: str, signed: str) -> np.dtype[np.void]:
    """Of 32-bit fields. Numba indexes faster by one that is unsigned."""
    return np.dtype([(name, "u4") for name in unsigned.split()] + [(name, "i4") for name in signed.split()])


STOP = record(
    # The stop is reached `reached_s` after the beginning, and left with `passengers`. Its window allows the
    # beginnings from `opens` to `closes`. Those `_before` are what it and the earlier stops allow together,
    # and those `_after` what it and the later ones do.
    "trip node",
    "pickup reached_s passengers opens closes opens_before closes_before opens_after closes_after",
)
RIDE = record("time_slice", "first_start last_start stops saved_s value feasible serial")
"""`value` is what the objective counts. No two rides of a search have the same `serial`."""


@helper
def drive(ride: Struct, stops: Structs, terms: Terms, time_slice: int) -> None:
    """Works out all else from the stops' trips, and whether the rule allows the ride.

    With a `time_slice` of NONE, its times are those of its earliest trip.
    """
    count, stop_s = ride.stops, terms.stop_time_s
    first_trip = last_trip = stops[0].trip
    for stop in stops[1:count]:
        first_trip, last_trip = min(first_trip, stop.trip), max(last_trip, stop.trip)
    ride.time_slice = terms.slice_of[first_trip] if time_slice == NONE else time_slice
    riders, windows = terms.riders[ride.time_slice], terms.windows[ride.time_slice]
    ride.first_start, ride.last_start = riders[first_trip].start, riders[last_trip].start

    reached_s, passengers, direct_s, allowed = -stop_s, 0, 0, True
    opens, closes, node = -UNLIMITED, UNLIMITED, riders[stops[0].trip].origin
    earliest, latest, punctual = -UNLIMITED, UNLIMITED, UNLIMITED
    for stop in stops[:count]:
        rider, window = riders[stop.trip], windows[stop.trip]
        stop.node = rider.origin if stop.pickup else rider.destination
        reached_s, node = reached_s + stop_s + terms.outward[ride.time_slice, node, stop.node], stop.node
        if stop.pickup:
            passengers += rider.passengers
            allowed &= fit(passengers, terms.seats) & may_ride_together(rider, riders[first_trip])
            stop.opens, stop.closes = window.first_pickup - reached_s, window.last_pickup - reached_s
            terms.boarded_s[stop.trip] = reached_s
        else:
            passengers -= rider.passengers
            direct_s += rider.direct_s
            stop.opens, stop.closes = -UNLIMITED, window.last_dropoff - reached_s
            own = beginnings(rider, terms.boarded_s[stop.trip], reached_s)
            earliest, latest, punctual = max(earliest, own[0]), min(latest, own[1]), min(punctual, own[2])
        opens, closes = max(opens, stop.opens), min(closes, stop.closes)
        stop.reached_s, stop.passengers = reached_s, passengers
        stop.opens_before, stop.closes_before = opens, closes
    opens, closes = -UNLIMITED, UNLIMITED
    for place in range(count - 1, -1, -1):
        stop = stops[np.uint32(place)]
        opens, closes = max(opens, stop.opens), min(closes, stop.closes)
        stop.opens_after, stop.closes_after = opens, closes

    ride.feasible = count == 2 or (allowed and least_delay(earliest, latest, punctual) <= terms.max_delay_s)
    ride.saved_s = direct_s - reached_s + (count - 1) * stop_s
    ride.value = ride.saved_s + (ride.saved_s > 0) * (count // 2 - 1) * terms.trip_value_s


@register_jitable(forceinline=True)
def may_take(ride: Struct, start: int, terms: Terms) -> bool:
    """Whether the ride's size and the request window leave room for a trip with this start."""
    gap_s = max(ride.last_start, start) - min(ride.first_start, start)
    return bool(ride.stops < 2 * terms.ride_size and gap_s <= terms.max_gap_s)


@register_jitable(forceinline=True)
def copy_with(trip: int, first: int, last: int, source: Structs, count: int, target: Structs) -> None:
    """The trip's pickup goes before stop `first`, and its drop-off before stop `last`."""
    for place in range(count):
        moved = target[np.uint32(place + (place >= first) + (place >= last))]
        moved.trip, moved.pickup = source[place].trip, source[place].pickup
    target[first].trip, target[first].pickup = trip, True
    target[last + 1].trip, target[last + 1].pickup = trip, False


@register_jitable(forceinline=True)
def best_insertion(
    trip: int,
    ride: Struct,
    stops: Structs,
    gap: int,
    value: int,
    trial: Struct,
    trial_stops: Structs,
    terms: Terms,
) -> tuple[int, int, int]:
    """The highest value above `value` that the ride can have with the trip, and the places for `copy_with`.

    They are NONE if there is no such. The ride must be driven in the slice that it would then have.
    With a `gap`, the vehicle runs empty before that stop, and so the trip must be on board there.
    """
    time_slice, count, stop_s = ride.time_slice, ride.stops, terms.stop_time_s
    rider, window = terms.riders[time_slice, trip], terms.windows[time_slice, trip]
    room = terms.seats - rider.passengers
    # The value is at most this, less the time by which the ride's last stop is put off.
    ceiling = ride.saved_s + rider.direct_s + 2 * stop_s + count // 2 * terms.trip_value_s
    best_first = best_last = NONE
    for first in range(gap or count):
        pickup_s, opens, closes = 0, window.first_pickup, window.last_pickup
        after = stops[np.uint32(first)]
        if after.closes_after + after.reached_s < window.first_pickup:
            continue
        if first:
            before = stops[np.uint32(first - 1)]
            if before.opens_before + before.reached_s > window.last_pickup:
                break
            if before.passengers > room:
                continue
            pickup_s = before.reached_s + stop_s + terms.inward[time_slice, rider.origin, before.node]
            opens = max(before.opens_before, opens - pickup_s)
            closes = min(before.closes_before, closes - pickup_s)
        shift = pickup_s + stop_s + terms.outward[time_slice, rider.origin, after.node] - after.reached_s
        if (opens > min(closes, after.closes_after - shift)) | (ceiling - shift - stop_s <= value):
            continue
        dropoff_s = pickup_s + stop_s + rider.direct_s
        for last in range(first, count + 1):
            if opens > window.last_dropoff - dropoff_s:
                break
            lowest, highest = opens, min(closes, window.last_dropoff - dropoff_s)
            if last < count:
                after = stops[np.uint32(last)]
                onward_s = terms.outward[time_slice, rider.destination, after.node]
                push = dropoff_s + stop_s + onward_s - after.reached_s
                lowest, highest = (
                    max(lowest, after.opens_after - push),
                    min(highest, after.closes_after - push),
                )
            else:
                push = dropoff_s - after.reached_s
            if (ceiling - push > value) & (lowest <= highest) & (last > gap):
                trial.feasible, trial.value, trial.stops = True, ceiling - push, count + 2
                if not terms.windows_suffice:
                    copy_with(trip, first, last, stops, count, trial_stops)
                    drive(trial, trial_stops, terms, as_int(time_slice))
                if trial.feasible and trial.value > value:
                    value, best_first, best_last = trial.value, first, last
            opens, closes = max(opens, after.opens - shift), min(closes, after.closes - shift)
            if (after.passengers > room) | (opens > closes):
                break
            dropoff_s = (
                after.reached_s + shift + stop_s + terms.inward[time_slice, rider.destination, after.node]
            )
    return value, best_first, best_last
