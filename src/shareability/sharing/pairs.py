"""Find the linked pairs of one time bucket."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from shareability.plumbing.jit import as_array
from shareability.routing.timed_streets import TABLE_CELLS, WholeTables
from shareability.sharing.pair_kernel import ROW_WIDTH, SCRATCH_ROWS, scan_anchors
from shareability.vocabulary.arrays import Array
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.rules import Reach, widest
from shareability.vocabulary.trips import MAX_SOLO_S, Trips

if TYPE_CHECKING:
    from shareability.routing import TravelTimes

BATCH_ROWS = 1 << 20


class Pairs(NamedTuple):
    """One row per pair and unbeaten route, ordered by a, then b, then rising delay."""

    a: Array  # int32 positions, a < b
    b: Array
    route: Array  # index into PAIR_ROUTES
    min_delay_s: Array
    start_gap_s: Array
    saved_s: Array


def find_pairs(
    trips: Trips,
    anchors: Array,
    times: "TravelTimes",
    reaches: Sequence[Reach],
    recorded_arrival: bool,
    whole: "WholeTables | None" = None,
) -> Iterator[Pairs]:
    """Every link that some reach admits and whose earlier trip is one of `anchors`, in batches.

    `anchors` are ascending positions in `trips`, all in the slice that `times` belongs to. Without that
    slice's `whole` tables, only the times between the trips' own ends are computed.
    """
    if len(anchors) == 0:
        return
    ends_of = trips.origin, trips.destination
    solo_s = as_array(whole.outward[ends_of] if whole else times.between(*ends_of), np.int32)
    require_plausible(solo_s)
    start = as_array(trips.start - trips.start[0], np.int32)
    due = as_array(trips.dropoff - trips.start[0] if recorded_arrival else start + solo_s, np.int32)
    limits = as_array([(reach.max_delay_s, reach.max_gap_s) for reach in widest(reaches)], np.int32)

    # The later trip boards while the earlier one rides, or else before it: never after max(due) + Δ.
    riding_s = np.maximum(due[anchors] - start[anchors], 0)[:, None]
    horizon = start[anchors] + np.minimum(riding_s + limits[:, 0], limits[:, 1]).max(axis=1)
    ends = np.searchsorted(start, horizon, side="right")

    if whole:
        places = np.stack(ends_of)
        yield from _scan(anchors, places[:, anchors], places, (start, due, solo_s), whole, limits)
        return
    for chunk, end in _chunks(trips, anchors, ends):
        rows, row_of = np.unique([trips.origin[chunk], trips.destination[chunk]], return_inverse=True)
        columns, column_of = _distinct_ends(trips, chunk[0], end)
        tables = times.table(rows, columns), times.table_to(rows, columns)
        yield from _scan(chunk, row_of.reshape(2, -1), column_of, (start[:end], due, solo_s), tables, limits)


def require_plausible(solo_s: Array) -> None:
    if len(solo_s) and solo_s.max() > MAX_SOLO_S:
        raise InputError(
            f"On these street times a trip takes {solo_s.max():,} s, and the limit is {MAX_SOLO_S:,}.\n"
            "Check that the street times are in seconds."
        )


def _chunks(trips: Trips, anchors: Array, ends: Array) -> Iterator[tuple[Array, int]]:
    """Runs of anchors, each with the end of its candidates, whose tables stay within `TABLE_CELLS`."""
    end = int(ends.max())
    nodes = len(_distinct_ends(trips, anchors[0], end)[0])
    size = len(anchors) if nodes * nodes <= TABLE_CELLS else max(TABLE_CELLS // (2 * nodes), 1)
    for first in range(0, len(anchors), size):
        yield anchors[first : first + size], int(ends[first : first + size].max())


def _distinct_ends(trips: Trips, first: int, end: int) -> tuple[Array, Array]:
    """The intersections of `trips[first:end]`, and each trip's two places among them."""
    nodes, places = np.unique([trips.origin[first:end], trips.destination[first:end]], return_inverse=True)
    column_of = np.zeros((2, end), np.uint32)
    column_of[:, first:] = places.reshape(2, -1)
    return nodes, column_of


def _scan(
    anchors: Array,
    row_of: Array,
    column_of: Array,
    clock: tuple[Array, Array, Array],
    tables: tuple[Array, Array],
    limits: Array,
) -> Iterator[Pairs]:
    """`clock` holds the trips' start, due and solo times, and `tables` the outward and inward times."""
    places = as_array(anchors, np.int32), as_array(row_of, np.int32), as_array(column_of, np.uint32)
    candidates = len(clock[0])
    scratch = np.empty((SCRATCH_ROWS, max(candidates, tables[0].shape[1]) + 1), np.int32)
    done = 0
    while done < len(anchors):
        out = np.empty((ROW_WIDTH, BATCH_ROWS + 4 * candidates), np.int32)
        done, count = scan_anchors(done, *places, *clock, *tables, limits, scratch, out)
        yield Pairs(*out[:, :count])


def warm_up() -> None:
    """Compile the pair kernel, or load it from the cache."""
    two, table = np.zeros(2, np.int32), np.zeros((1, 1), np.uint16)
    places, limits = np.stack([two, two]), np.ones((1, 2), np.int32)
    list(_scan(two[:1], places, places, (two, two, two), (table, table), limits))
