"""Choose all rides afresh, among variants of those that the search has had.

A step changes a few rides, and so misses the gains for which dozens must change at once. Prices find those,
as in column generation. The relaxed packing of the shelf gives each trip a price. The rides that do best at
those prices are varied by a trip, and the variants that do as well are shelved.
"""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from shareability.long_rides.insertion import (
    NONE,
    RIDE,
    STOP,
    as_int,
    best_insertion,
    copy_with,
    drive,
    may_take,
)
from shareability.long_rides.partners import Partners
from shareability.long_rides.shelf import MOST_TRIPS, Shelf, shelve
from shareability.long_rides.terms import Terms
from shareability.packing.chains import searched
from shareability.packing.relaxation import relax
from shareability.plumbing.jit import lean_kernel
from shareability.sharing.rides import Rides
from shareability.vocabulary.arrays import Floats, Int64s, Structs

VARIED_A_TRIP = 2
"""So many rides are varied in a generation."""


class Bench(NamedTuple):
    """Room for a ride, and after it for a variant."""

    rides: Structs
    stops: Structs
    met: Int64s  # for each trip, the last `turn` in which it was in the ride or was tried for it
    turn: Int64s  # one number


def recombined(rides: Rides, generations: int, shelf: Shelf, partners: Partners, terms: Terms) -> Rides:
    """Another choice for the trips of `rides`. It may be worse. Rides too long for the shelf stay."""
    trips, kept = len(terms.slice_of), rides.where(rides.sizes > MOST_TRIPS)
    bench = Bench(
        np.zeros(2, RIDE),
        np.zeros(4 * MOST_TRIPS + 2, STOP),
        np.zeros(trips, np.int64),
        np.zeros(1, np.int64),
    )
    _shelve_all(rides.stops, rides.offsets, shelf, bench, terms)
    is_taken = np.zeros(trips + 1, bool)  # The last entry takes the -1s.
    is_taken[kept.stops] = True
    for generation in range(generations + 1):
        rows, free = shelf.rows(trips), np.arange(shelf.filled[0])
        if len(kept):
            free = free[~is_taken[rows.members].any(axis=1)]
            rows = rows.take(free)
        if not len(free):
            return rides
        relaxation = relax(rows)
        if generation < generations:
            losses, prices = (
                -rows.less(relaxation.prices),
                np.where(is_taken[:-1], 2.0**24, relaxation.prices),
            )
            ranked, varied = np.argsort(losses, kind="stable"), min(VARIED_A_TRIP * trips, len(losses))
            entries, most_loss = shelf.entries[free[ranked[:varied]]], losses[ranked[varied - 1]]
            if shelf.filled[0] > len(shelf.values) // 2:
                best = shelf.rides(free[ranked[: len(shelf.values) // 4]])
                shelf.clear()
                _shelve_all(best.stops, best.offsets, shelf, bench, terms)
            _vary(entries, prices, most_loss, shelf, partners, bench, terms)
    chosen = searched(rows, relaxation.prices, rows.take(relaxation.support).mean_weight())
    return shelf.rides(free[chosen]).joined(kept).with_lone(np.arange(trips))


@lean_kernel
def _shelve_all(trips: Int64s, offsets: Int64s, shelf: Shelf, bench: Bench, terms: Terms) -> None:
    for ride in range(len(offsets) - 1):
        own = trips[offsets[ride] : offsets[ride + 1]]
        if len(own) <= 2 * MOST_TRIPS and _lay_out(own, NONE, bench, terms):
            shelve(bench.rides[0], bench.stops, shelf)


@lean_kernel
def _vary(
    entries: Structs,
    prices: Floats,
    most_loss: float,
    shelf: Shelf,
    partners: Partners,
    bench: Bench,
    terms: Terms,
) -> None:
    """Each ride with a trip more, a trip less, or one in another's place."""
    for entry in entries:
        trips = entry.trips[: entry.stops]
        for place in range(-1, len(trips)):
            left_out = NONE if place < 0 else as_int(trips[place])
            is_dropoff = False
            for trip in trips[: max(place, 0)]:
                is_dropoff |= trip == left_out
            if not is_dropoff and _lay_out(trips, left_out, bench, terms):
                _add_each_partner(prices, most_loss, shelf, partners, bench, terms)


@register_jitable(forceinline=True)
def _lay_out(trips: Int64s, left_out: int, bench: Bench, terms: Terms) -> bool:
    """Drives the stops of these trips, but for one. False if the vehicle would run empty."""
    bench.turn[0] += 1
    count = aboard = 0
    for trip in trips:
        if trip != left_out:
            if count and not aboard:
                return False
            stop = bench.stops[count]
            stop.trip, stop.pickup = trip, bench.met[trip] != bench.turn[0]
            count, aboard = count + 1, aboard + 2 * stop.pickup - 1
        bench.met[trip] = bench.turn[0]
    bench.rides[0].stops = count
    drive(bench.rides[0], bench.stops, terms, as_int(NONE))
    return True


@register_jitable(forceinline=True)
def _add_each_partner(
    prices: Floats, most_loss: float, shelf: Shelf, partners: Partners, bench: Bench, terms: Terms
) -> None:
    ride, variant, count = bench.rides[0], bench.rides[1], bench.rides[0].stops
    stops, new_stops, least_value = bench.stops[:count], bench.stops[count:], -most_loss
    for stop in stops:
        least_value += prices[stop.trip] * stop.pickup
    if ride.value >= least_value:
        shelve(ride, stops, shelf)
    for stop in stops if count < 2 * MOST_TRIPS else stops[:0]:
        for partner in partners.ranked[stop.trip, : partners.counts[stop.trip] * stop.pickup]:
            trip = as_int(partner.trip)
            if bench.met[trip] != bench.turn[0] and may_take(ride, terms.riders[0, trip].start, terms):
                needed = int(least_value + prices[trip])
                value, first, last = best_insertion(trip, ride, stops, 0, needed, variant, new_stops, terms)
                if first != NONE:
                    least_value += (
                        value - needed
                    ) / 2  # Or a ride that many trips suit would fill the shelf.
                    copy_with(trip, first, last, stops, count, new_stops)
                    variant.stops = count + 2
                    drive(variant, new_stops, terms, as_int(NONE))
                    shelve(variant, new_stops, shelf)
            bench.met[trip] = bench.turn[0]
