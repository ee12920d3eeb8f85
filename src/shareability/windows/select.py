"""The compiled filter that turns stored rows into a scenario's groups."""

import numpy as np

from shareability.plumbing.jit import helper, kernel
from shareability.vocabulary.arrays import Array
from shareability.vocabulary.trips import IDS_PER_SECOND

MISSING_TRIP = -1


@kernel
def select_rows(
    ids: tuple[Array, Array, Array],
    figures: tuple[Array, Array, Array, Array],
    limits: tuple[int, int, int],
    span: tuple[int, int, int, int],
    trip_id: Array,
    load: Array,
    out: Array,
    routes: Array,
    count: int,
) -> int:
    """Append each admitted group, with its best route, from column `count` of `out`. Returns the new count.

    `ids` are the members' trip ids, the third empty for pairs. `figures` are route, delay, gap and saving.
    `limits` are Δ, δ and the most `load` of a group. `span` bounds the ids of the first and last member.
    A group's rows are adjacent and rise in delay and saving, so its last admitted row is its best.
    `out` has a row for each member's position, then one for the saving.
    """
    first_id, second_id, third_id = ids
    route, delay, gap, saved = figures
    max_delay, max_gap, max_load = limits
    triples = len(third_id) > 0
    last_id = third_id if triples else second_id
    base = first_id.min() // IDS_PER_SECOND
    index = _index_by_second(trip_id, base, last_id.max() // IDS_PER_SECOND)
    for row in range(len(first_id)):
        if delay[row] > max_delay or gap[row] > max_gap:
            continue
        if not (span[0] <= first_id[row] < span[1] and span[2] <= last_id[row] < span[3]):
            continue
        a = _position(trip_id, index, base, first_id[row])
        b = _position(trip_id, index, base, second_id[row])
        c = _position(trip_id, index, base, last_id[row]) if triples else b
        if min(a, b, c) < 0:
            return MISSING_TRIP
        if load[a] + load[b] + (load[c] if triples else 0) > max_load:
            continue
        last = len(out) - 2
        if count > 0 and out[0, count - 1] == a and out[1, count - 1] == b and out[last, count - 1] == c:
            count -= 1
        out[0, count], out[1, count], out[last, count] = a, b, c
        out[last + 1, count], routes[count] = saved[row], route[row]
        count += 1
    return count


@helper
def _index_by_second(trip_id: Array, first_second: int, last_second: int) -> Array:
    """The position of the first trip at or after each second, and at the end that of the one after."""
    index = np.empty(last_second - first_second + 2, np.int64)
    position, high = 0, len(trip_id)
    while position < high:
        middle = (position + high) >> 1
        if trip_id[middle] < first_second * IDS_PER_SECOND:
            position = middle + 1
        else:
            high = middle
    for second in range(len(index)):
        while position < len(trip_id) and trip_id[position] < (first_second + second) * IDS_PER_SECOND:
            position += 1
        index[second] = position
    return index


@helper
def _position(trip_id: Array, index: Array, base: int, wanted: int) -> int:
    """A second's trips are ranked from 0, so the rank usually gives the position at once."""
    second = wanted // IDS_PER_SECOND
    if not 0 <= second - base < len(index) - 1:
        return MISSING_TRIP
    first, end = index[second - base], index[second - base + 1]
    position = min(first + wanted - second * IDS_PER_SECOND, end - 1)
    while position >= first and trip_id[position] != wanted:
        position -= 1
    return position if position >= first else MISSING_TRIP


def warm_up() -> None:
    """Compile the filter, or load it from the cache."""
    ids, figure = np.zeros(1, np.int64), np.zeros(1, np.int32)
    shared_ids, shared_figure = read_only(ids), read_only(figure)
    out, routes = np.zeros((3, 1), np.int32), np.zeros(1, np.int8)
    select_rows((shared_ids,) * 3, (shared_figure,) * 4, (0, 0, 0), (0, 0, 0, 0), ids, ids, out, routes, 0)


def read_only(values: Array) -> Array:
    """A view like Arrow's own, so that one compiled version serves with no copy."""
    view = values.view()
    view.flags.writeable = False
    return view
