"""Find the linked pairs of some anchors."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from shareability.plumbing.jit import as_array
from shareability.routing.timed_streets import WholeTables
from shareability.sharing.pair_kernel import ROW_WIDTH, SCRATCH_ROWS, scan_anchors
from shareability.sharing.search import Search, smallest_search
from shareability.vocabulary.arrays import Int32s, Ints
from shareability.vocabulary.rules import Reach, Rules
from shareability.vocabulary.trips import Trips

if TYPE_CHECKING:
    from shareability.routing import TravelTimes

BATCH_ROWS = 1 << 20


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
    riders, anchors = search.riders, search.anchors
    clock = as_array([search.start, riders["direct_s"], search.start + riders["due_s"]], np.int32)
    terms = riders, clock, search.reaches, search.seats
    for tables in search.tables(anchors, anchors, search.boarders_end(anchors)):
        width = max(len(riders), tables.outward.shape[1]) + 1
        counting, few = np.arange(width, dtype=np.uint32), np.empty((3, width), np.uint16)
        scratch = np.empty((SCRATCH_ROWS, width), np.int32)
        done = 0
        while done < len(tables.subjects):
            out = np.empty((ROW_WIDTH, BATCH_ROWS + 4 * len(riders)), np.int32)
            done, count = scan_anchors(done, *tables, *terms, counting, few, scratch, out)
            yield Pairs(*out[:, :count])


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
