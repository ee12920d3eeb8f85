"""Find the linked groups among rows of `trips`."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from shareability.routing.timed_streets import TimedStreets
from shareability.sharing.pairs import find_pairs
from shareability.sharing.riders import trips_of
from shareability.sharing.routes import PAIR_ROUTES, encode
from shareability.triples import ROUTES, estimate_triples, find_triples
from shareability.vocabulary.arrays import Int32s, UInt32s
from shareability.vocabulary.rules import Reach, Rules, limit
from shareability.vocabulary.trips import MAX_SOLO_S

__all__ = ["OWN_COLUMNS", "TRIP_COLUMNS", "Found", "estimate_groups", "find_groups", "horizon_s", "trips_of"]

TRIP_COLUMNS = [
    *("trip_id", "day", "hour", "pickup_time", "dropoff_time", "origin", "destination"),
    *("passengers", "fare", "solo_m"),
]
OWN_COLUMNS = ["max_wait_s", "max_delay_s", "value_of_time", "discomfort"]
"""A rider's own limits. These columns may be absent, or null."""

_SPOTS, _ANCHORS = 16, 32
"""An estimate's sample is so many runs of so many consecutive trips, evenly spread over the day."""


class Found(NamedTuple):
    """A row for each group and unbeaten route, in order of members and then of delay."""

    members: Int32s  # [size, rows]: positions among the trips, ascending down a column
    route: UInt32s
    min_delay_s: Int32s
    start_gap_s: Int32s
    saved_s: Int32s


def find_groups(
    trips: pa.Table, anchors: int, streets: TimedStreets, rules: Rules, reaches: Sequence[Reach], size: int
) -> Iterator[Found]:
    """The linked groups of `size` trips whose first is among the first `anchors`, which are of one slice."""
    if not anchors:
        return
    time_slice = int(streets.slices_of(trips.slice(0, 1))[0])
    search = trips_of(trips, streets.graph), np.arange(anchors), streets.in_slice(time_slice), reaches
    if size == 2:
        whole = streets.whole_tables(time_slice, anchors)
        for a, b, route, *figures in find_pairs(*search, rules.arrival == "recorded", whole):
            yield Found(np.stack([a, b]), encode(PAIR_ROUTES)[route], *figures)
        return
    if size > 3:
        raise NotImplementedError
    found = find_triples(*search, rules.arrival == "recorded", limit(rules.seats))
    order = np.lexsort([found.c, found.b, found.a])
    members = np.stack([found.a[order], found.b[order], found.c[order]])
    route = encode(ROUTES)[found.route[order]]
    yield Found(members, route, found.min_delay_s[order], found.start_gap_s[order], found.saved_s[order])


def horizon_s(rules: Rules, reaches: Sequence[Reach], size: int, longest_s: int) -> int:
    """How long after a group's first trip another can start, if that trip is due within `longest_s`."""
    hops = longest_s + (size - 2) * MAX_SOLO_S
    each = rules.max_early_s + rules.stop_time_s
    return max(min(reach.max_gap_s, hops + (size - 1) * (reach.max_delay_s + each)) for reach in reaches)


def estimate_groups(
    trips: pa.Table, streets: TimedStreets, rules: Rules, reaches: Sequence[Reach], size: int, horizon_s: int
) -> float:
    """About how many rows `find_groups` would give for a day's trips."""
    every, slices = trips_of(trips, streets.graph), streets.slices_of(trips)
    recorded, total = rules.arrival == "recorded", 0.0
    for stratum in np.array_split(np.arange(len(every)), min(_SPOTS, len(every))) if len(every) else ():
        count = min(_ANCHORS, len(stratum))
        first = stratum[(len(stratum) - count) // 2]
        end = np.searchsorted(every.start, every.start[first + count - 1] + horizon_s, side="right")
        search = every[first:end], np.arange(count), streets.in_slice(slices[first]), reaches, recorded
        if size == 2:
            found = sum(len(pairs.a) for pairs in find_pairs(*search))
        else:
            found = estimate_triples(*search, limit(rules.seats), samples=4 * _ANCHORS)
        total += found * len(stratum) / count
    return total
