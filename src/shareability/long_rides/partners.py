"""Each trip's partners: the trips whose rides the search tries for it.

Links would not do, since two trips that save nothing as a pair can be on board together in a longer ride.
"""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from shareability.long_rides.insertion import record
from shareability.long_rides.terms import Terms
from shareability.plumbing.jit import lean_kernel
from shareability.sharing.rule import fit, may_ride_together
from shareability.vocabulary.arrays import Int32s, Struct, Structs
from shareability.vocabulary.rules import UNLIMITED

MOST_PARTNERS = 48

PARTNER = record("trip", "saved_s serial gain")
"""A search notes here the most that the trip adds to the partner's ride, and which ride that was."""


class Partners(NamedTuple):
    """Those with which each trip saves most as a pair, or loses least, if the vehicle may wait."""

    ranked: Structs  # [trip, rank]
    counts: Int32s

    @classmethod
    def of(cls, terms: Terms) -> "Partners":
        ranked = np.zeros((len(terms.slice_of), MOST_PARTNERS), PARTNER)
        ranked["saved_s"] = -UNLIMITED
        _keep_best(terms, ranked, np.full(len(ranked), -UNLIMITED, np.int32))
        return cls(ranked, (ranked["saved_s"] > -UNLIMITED).sum(axis=1, dtype=np.int32))


@lean_kernel
def _keep_best(terms: Terms, partners: Structs, least_s: Int32s) -> None:
    early_s = terms.riders[0, 0].max_early_s
    for one, time_slice in enumerate(terms.slice_of):
        riders, windows = terms.riders[time_slice], terms.windows[time_slice]
        outward, inward, x = terms.outward[time_slice], terms.inward[time_slice], riders[one]
        last_start = min(windows[one].last_dropoff + early_s, x.start + terms.max_gap_s)
        for other in range(one + 1, len(riders)):
            y, x_window, y_window = riders[np.uint32(other)], windows[one], windows[np.uint32(other)]
            if y.start > last_start:
                break
            between, to_x = outward[x.origin, y.origin], inward[x.destination, y.origin]
            may_lead = y_window.first_pickup + inward[x.origin, y.origin] <= x_window.last_pickup
            may_follow = x_window.first_pickup + between <= y_window.last_pickup
            if not may_lead | may_follow & (y_window.first_pickup + to_x <= x_window.last_dropoff):
                continue
            x_to_y, y_to_x = outward[x.destination, y.destination], inward[x.destination, y.destination]
            legs = between, to_x, x_to_y, y_to_x
            saved_s = _saving(x, y, x_window, y_window, legs)
            if may_lead:
                legs = inward[x.origin, y.origin], outward[x.origin, y.destination], y_to_x, x_to_y
                saved_s = max(saved_s, _saving(y, x, y_window, x_window, legs))
            is_wanted = saved_s > min(least_s[one], least_s[np.uint32(other)])
            if is_wanted and may_ride_together(x, y) and fit(x.passengers + y.passengers, terms.seats):
                for trip, partner in (one, other), (other, one):
                    if saved_s > least_s[trip]:
                        least_s[trip] = _enter(partners[trip], partner, saved_s)


@register_jitable(forceinline=True)
def _saving(x: Struct, y: Struct, x_window: Struct, y_window: Struct, legs: tuple[int, int, int, int]) -> int:
    """If `y` boards after `x`, or -UNLIMITED. `legs` are as in `bounds.may_join`."""
    between, to_x, onward, back = legs
    stop_s = x.stop_time_s
    boarded = max(x_window.first_pickup + stop_s + between, y_window.first_pickup)
    boards, x_off = boarded <= y_window.last_pickup, boarded + stop_s + to_x
    x_first = boards & (x_off <= x_window.last_dropoff) & (x_off + stop_s + onward <= y_window.last_dropoff)
    y_first = boards & (boarded + 2 * stop_s + y.direct_s + back <= x_window.last_dropoff)
    x_first_s, y_first_s = x.direct_s + y.direct_s - between - to_x - onward, x.direct_s - between - back
    return int(max(x_first * (x_first_s + UNLIMITED), y_first * (y_first_s + UNLIMITED)) - UNLIMITED)


@register_jitable(forceinline=True)
def _enter(partners: Structs, trip: int, saved_s: int) -> int:
    """In place of the worst, and in order. Returns the saving of the one that is now the worst."""
    rank = len(partners) - 1
    while rank and partners[rank - 1].saved_s < saved_s:
        partners[rank].trip, partners[rank].saved_s = partners[rank - 1].trip, partners[rank - 1].saved_s
        rank -= 1
    partners[rank].trip, partners[rank].saved_s = trip, saved_s
    return int(partners[-1].saved_s)
