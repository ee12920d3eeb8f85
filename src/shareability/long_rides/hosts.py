"""Find the ride that gains most by a trip which a step has taken out.

Three kinds are tried: the rides that the step has changed, those of the trip's partners, and any two of the
first kind in a row, with the trip on board between them.
"""

import numpy as np
from numba.extending import register_jitable

from shareability.long_rides.insertion import NONE, as_int, best_insertion, drive, may_take, record
from shareability.long_rides.ledger import Ledger, end_of, is_current, write_in_a_row
from shareability.long_rides.terms import Terms
from shareability.vocabulary.arrays import Structs
from shareability.vocabulary.rules import UNLIMITED

HOST = record("", "ride then rank most_gain")
"""A ride to try, and any that `then` follows it. `rank` is that of the partner who is in it, or NONE."""


@register_jitable(forceinline=True)
def best_host(
    trip: int, least_gain: int, old_end: int, ledger: Ledger, terms: Terms, partners: Structs, hosts: Structs
) -> tuple[int, int, int, int]:
    """The ride or NONE, any that follows it, and the trip's places among their stops.

    The step's own rides are those from `old_end` on.
    """
    rides, stops, end = ledger.rides, ledger.stops, end_of(ledger)
    changed = _list_changed(old_end, ledger, hosts)
    count = _list_partners(changed, least_gain, old_end, ledger, partners, hosts)
    count = _list_joined(count, changed, trip, least_gain, ledger, terms, hosts)

    best_gain, best = least_gain - 1, (NONE, NONE, 0, 0)
    own_slice = terms.slice_of[trip]
    start = terms.riders[own_slice, trip].start
    for host in hosts[:count]:
        if host.most_gain <= best_gain:
            continue
        ride, value, size, gap = as_int(host.ride), rides[host.ride].value, rides[host.ride].stops, 0
        if host.then != NONE:
            value, size, gap = value + rides[host.then].value, size + rides[host.then].stops, size
        spare = end + size + 2  # after the room for a trial
        if host.then != NONE:
            ride, rides[spare].stops = spare, write_in_a_row(host.ride, host.then, spare, ledger)
            drive(rides[spare], stops[spare:], terms, as_int(NONE))
        if start < rides[ride].first_start and own_slice != rides[ride].time_slice:
            ride, rides[spare].stops = spare, write_in_a_row(host.ride, host.then, spare, ledger)
            drive(rides[spare], stops[spare:], terms, as_int(own_slice))
        # What is noted for a partner serves later steps too, whose best gain may be lower.
        is_noted = host.rank != NONE and host.most_gain == UNLIMITED
        found, first, last = value + (min(best_gain, 0) if is_noted else best_gain), NONE, NONE
        if may_take(rides[ride], start, terms):
            found, first, last = best_insertion(
                trip, rides[ride], stops[ride:], gap, found, rides[end], stops[end:], terms
            )
        if host.rank != NONE:
            partners[host.rank].serial, partners[host.rank].gain = rides[host.ride].serial, found - value
        if found - value > best_gain:
            best_gain, best = found - value, (as_int(host.ride), as_int(host.then), first, last)
    return best


@register_jitable(forceinline=True)
def _list_changed(ride: int, ledger: Ledger, hosts: Structs) -> int:
    count = 0
    while ride < end_of(ledger):
        _enter(hosts, count, ride, NONE, NONE, UNLIMITED)
        count, ride = count + is_current(ride, ledger), ride + ledger.rides[ride].stops
    return count


@register_jitable(forceinline=True)
def _list_partners(
    count: int, least_gain: int, old_end: int, ledger: Ledger, partners: Structs, hosts: Structs
) -> int:
    """Most are in the same ride as when they were last tried, and it is known to gain too little."""
    for rank, partner in enumerate(partners):
        seat = ledger.seats[partner.trip]
        most_gain = partner.gain if seat.serial == partner.serial else UNLIMITED
        if (most_gain >= least_gain) & (seat.ride != NONE) & (seat.ride < old_end):
            _enter(hosts, count, seat.ride, NONE, rank, most_gain)
            count += 1
    return count


@register_jitable(forceinline=True)
def _list_joined(
    count: int, changed: int, trip: int, least_gain: int, ledger: Ledger, terms: Terms, hosts: Structs
) -> int:
    time_slice = terms.slice_of[trip]
    rider, window = terms.riders[time_slice, trip], terms.windows[time_slice, trip]
    for one in hosts[:changed]:
        last = ledger.stops[one.ride + ledger.rides[one.ride].stops - 1]
        ended = last.opens_before + last.reached_s
        if ended > window.last_dropoff or last.closes_before + last.reached_s < window.first_pickup:
            continue
        for other in hosts[:changed]:
            first = ledger.stops[other.ride]
            if (
                (first.closes_after < ended)
                | (first.opens_after > window.last_dropoff)
                | (other.ride == one.ride)
            ):
                continue
            between_s = terms.outward[time_slice, last.node, first.node]
            most_gain = rider.direct_s - between_s + 2 * terms.trip_value_s
            in_time = ended + between_s <= min(first.closes_after, window.last_dropoff)
            if in_time and most_gain >= least_gain and count < len(hosts):
                _enter(hosts, count, one.ride, other.ride, NONE, most_gain)
                count += 1
    return count


@register_jitable(forceinline=True)
def _enter(hosts: Structs, index: int, ride: int, then: int, rank: int, most_gain: int) -> None:
    host = hosts[np.uint32(index)]
    host.ride, host.then, host.rank, host.most_gain = ride, then, rank, most_gain
