"""Find the linked pairs of some anchors."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from shareability.plumbing.jit import as_array
from shareability.routing.timed_streets import WholeTables
from shareability.sharing.pair_kernel import ROW_WIDTH, SCRATCH_ROWS, scan_anchors
from shareability.sharing.search import Search, Tables, smallest_search
from shareability.vocabulary.arrays import Int32s, Ints
from shareability.vocabulary.rules import Reach, Rules
from shareability.vocabulary.trips import Trips

if TYPE_CHECKING:
    from shareability.routing import TravelTimes

BATCH_ROWS = 1 << 20
_FEW_CANDIDATES = 10_000_000


class Pairs(NamedTuple):
    """One row per pair and unbeaten route, ordered by a, then b, then rising delay."""

    a: Int32s  # positions, a < b
    b: Int32s
    route: Int32s  # index into PAIR_ROUTES
    min_delay_s: Int32s
    start_gap_s: Int32s
    saved_s: Int32s


def pairs_of(search: Search) -> Iterator[Pairs]:
    """Every link that some reach admits and whose earlier trip is an anchor, in batches."""
    anchors, ends = search.anchors, search.boarders_end(search.anchors)
    for tables in search.tables(anchors, anchors, ends):
        if (ends - anchors).sum() > _FEW_CANDIDATES:
            yield from (Pairs(*rows) for rows in _scan(search, tables))
            continue
        # With few candidates, the time goes to fetching an anchor's times. One origin's anchors share them.
        order = np.argsort(tables.row_of[0], kind="stable")
        row_of = as_array(tables.row_of[:, order], np.uint32)
        rows = np.hstack(list(_scan(search, tables._replace(subjects=tables.subjects[order], row_of=row_of))))
        yield Pairs(*rows.take(np.argsort(rows[0], kind="stable"), axis=1))


def _scan(search: Search, tables: Tables) -> Iterator[Int32s]:
    riders = search.riders
    clock = as_array([search.start, riders["direct_s"], search.start + riders["due_s"]], np.int32)
    width = max(len(riders), tables.outward.shape[1]) + 1
    counting, few = np.arange(width, dtype=np.uint32), np.empty((3, width), np.uint16)
    scratch, done = np.empty((SCRATCH_ROWS, width), np.int32), 0
    while done < len(tables.subjects):
        out = np.empty((ROW_WIDTH, BATCH_ROWS + 4 * len(riders)), np.int32)
        terms = riders, clock, search.reaches, search.seats, counting, few, scratch, out
        done, count = scan_anchors(done, *tables, *terms)
        yield out[:, :count]


def find_pairs(
    trips: Trips,
    anchors: Ints,
    times: "TravelTimes",
    reaches: Sequence[Reach],
    recorded_arrival: bool,
    whole: WholeTables | None = None,
) -> Iterator[Pairs]:
    """`pairs_of` where Δ and δ are the only limits. `anchors` are ascending positions in `trips`."""
    if len(anchors):
        rules = Rules(arrival="recorded" if recorded_arrival else "modelled")
        yield from pairs_of(Search(trips, anchors, times, rules, reaches, 2, whole))


def warm_up() -> None:
    """Compile the pair kernel, or load it from the cache."""
    list(pairs_of(smallest_search(2)))
