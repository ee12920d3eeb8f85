"""From a seed, which is an anchor and one of its partners, to the linked triples that hold both.

Here the anchor is `a`, its partner `b` and the third trip `c`, whichever of the two starts first.
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from shareability.plumbing.jit import helper, lean_kernel
from shareability.triples.partners import SLACK_S, allowed_delay
from shareability.triples.routes import (
    AT_MOST_TWO_ON_BOARD,
    ROUTES,
    ROUTES_AB,
    ROUTES_AC,
    ROUTES_BC,
    STOPS,
    SWAPPED,
    XXYY,
    YYXX,
)
from shareability.vocabulary.arrays import Array

SEED = np.dtype([("anchor", np.int32), ("partner", np.int32), ("orders", np.int32)])

ROW = np.dtype(
    [(name, np.int32) for name in ("a", "b", "c", "route", "min_delay_s", "start_gap_s", "saved_s")]
)

GROUP = np.dtype(
    [
        ("leg", np.int32, (6, 6)),  # seconds from stop to stop
        ("due", np.int32, (6,)),  # each stop's start or arrival
        ("delay", np.int32, (len(ROUTES),)),  # of the routes that are feasible and save time
        ("saved", np.int32, (len(ROUTES),)),
        ("route", np.int32, (len(ROUTES),)),
    ]
)
"""Scratch space for the triple in hand."""

NEVER = 2**30

Constant = np.int64
"""A helper is compiled again for each plain literal that it is passed, but only once for this type."""


@helper
def _orders_in_turn(x: np.void, y: np.void, outward: Array, inward: Array, delay: int) -> int:
    """Whether one of two trips can be dropped off before the other is picked up."""
    x_to_y = outward[x["destination_row"], y["origin_column"]]
    y_to_x = inward[x["origin_row"], y["destination_column"]]
    x_first = x["start"] + x["solo"] + x_to_y <= y["start"] + delay
    y_first = y["start"] + y["solo"] + y_to_x <= x["start"] + delay
    return int(x_first * XXYY + y_first * YYXX)


@helper
def _set_trip(group: np.void, stop: Constant, trip: np.void) -> None:
    group["due"][stop], group["due"][stop + 1] = trip["start"], trip["arrival"]
    group["leg"][stop, stop + 1] = trip["solo"]


@helper
def _set_legs(
    group: np.void, x_stop: Constant, y_stop: Constant, x: np.void, y: np.void, outward: Array, inward: Array
) -> None:
    leg = group["leg"]
    for x_end in range(2):
        row = x["destination_row"] if x_end else x["origin_row"]
        for y_end in range(2):
            column = y["destination_column"] if y_end else y["origin_column"]
            leg[x_stop + x_end, y_stop + y_end] = outward[row, column]
            leg[y_stop + y_end, x_stop + x_end] = inward[row, column]


@helper
def _drive(group: np.void, routes: int, solo: int, max_delay: int, swapped: bool) -> int:
    """Keep in `group` those of the `routes` that are feasible and save time, and return their number."""
    kept = 0
    while routes:
        route: int = trailing_zeros(routes)  # type: ignore[call-arg]
        routes &= routes - 1
        stop = STOPS[route, 0]
        begin = group["due"][stop]
        elapsed, late = 0, -begin
        for place in range(1, 6):
            elapsed += group["leg"][stop, STOPS[route, place]]
            stop = STOPS[route, place]
            late = max(late, elapsed - group["due"][stop])
            begin = max(begin, group["due"][stop] - elapsed - (stop & 1) * NEVER)
        group["delay"][kept], group["saved"][kept] = begin + late, solo - elapsed
        group["route"][kept] = SWAPPED[route] if swapped else route
        kept += (begin + late <= max_delay) & (elapsed < solo)
    return kept


@helper
def _next_unbeaten(group: np.void, kept: int, saved: Constant) -> int:
    """The kept route of least delay that saves more than `saved`, or -1. Saving, then index, breaks ties."""
    best, best_key = -1, 2**62
    for index in range(kept):
        key = (group["delay"][index] << 30) - (group["saved"][index] << 6) + group["route"][index]
        if group["saved"][index] > saved and key < best_key:
            best, best_key = index, key
    return best


@helper
def _write_unbeaten(
    group: np.void, kept: int, a: int, b: int, c: int, gap: int, rows: Array, count: int
) -> int:
    best = _next_unbeaten(group, kept, Constant(0))
    while best >= 0:
        row = rows[count]
        row["a"], row["b"], row["c"] = a, min(b, c), max(b, c)
        row["route"], row["start_gap_s"] = group["route"][best], gap
        row["min_delay_s"], row["saved_s"] = group["delay"][best], group["saved"][best]
        count += 1
        best = _next_unbeaten(group, kept, Constant(row["saved_s"]))
    return count


@helper
def _mark(marks: Array, partners: Array, first: int, last: int, on: Constant) -> None:
    for index in range(first, last):
        marks[partners[index]["trip"]] = partners[index]["orders"] * on


@lean_kernel
def join_seeds(
    trips: Array,
    outward: Array,
    inward: Array,
    reaches: Array,
    seats: int,
    first: Array,
    last: Array,
    partners: Array,
    with_a: Array,
    with_b: Array,
    scratch: Array,
    seeds: Array,
    rows: Array,
) -> tuple[int, int]:
    """Write the rows of each seed's triples. Trip `t` has the partners `partners[first[t]:last[t]]`.

    `with_a` and `with_b` come as zeros, one per trip, and hold the orders of the seed's partners.
    Returns how many seeds were done before `rows` filled up, and their number of rows.
    """
    group = scratch[0]
    count = 0
    loose_delay = allowed_delay(reaches, 0) + SLACK_S
    for seed in range(len(seeds)):
        a, b = seeds[seed]["anchor"], seeds[seed]["partner"]
        trip_a, trip_b = trips[a], trips[b]
        count_before = count
        orders_ab = seeds[seed]["orders"] | _orders_in_turn(trip_a, trip_b, outward, inward, loose_delay)
        _set_trip(group, Constant(0), trip_a)
        _set_trip(group, Constant(2), trip_b)
        _set_legs(group, Constant(0), Constant(2), trip_a, trip_b, outward, inward)
        _mark(with_a, partners, first[a], last[a], Constant(1))
        _mark(with_b, partners, first[b], last[b], Constant(1))
        of_b = last[b] - first[b]
        for place in range(of_b + last[a] - first[a]):
            c = partners[first[b] + place if place < of_b else first[a] + place - of_b]["trip"]
            # Two partners of `a` belong to the seed of the earlier. Those of both `a` and `b` come twice.
            if c <= (b if with_a[c] else a) or (place >= of_b and with_b[c]):
                continue
            trip_c = trips[c]
            orders_ac = with_a[c] | _orders_in_turn(trip_a, trip_c, outward, inward, loose_delay)
            orders_bc = with_b[c] | _orders_in_turn(trip_b, trip_c, outward, inward, loose_delay)
            routes = ROUTES_AB[orders_ab] & ROUTES_AC[orders_ac] & ROUTES_BC[orders_bc]
            if trip_a["passengers"] + trip_b["passengers"] + trip_c["passengers"] > seats:
                routes &= AT_MOST_TWO_ON_BOARD
            if not routes:
                continue
            gap = max(trip_b["start"], trip_c["start"]) - trip_a["start"]
            _set_trip(group, Constant(4), trip_c)
            _set_legs(group, Constant(0), Constant(4), trip_a, trip_c, outward, inward)
            _set_legs(group, Constant(2), Constant(4), trip_b, trip_c, outward, inward)
            solo = trip_a["solo"] + trip_b["solo"] + trip_c["solo"]
            kept = _drive(group, routes, solo, allowed_delay(reaches, gap), c < b)
            if count + kept > len(rows):
                return seed, count_before
            if kept:
                count = _write_unbeaten(group, kept, a, b, c, gap, rows, count)
        _mark(with_a, partners, first[a], last[a], Constant(0))
        _mark(with_b, partners, first[b], last[b], Constant(0))
    return len(seeds), count
