"""Every linked triple of a time bucket, or a quick estimate of their number."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING

import numpy as np

from shareability.plumbing.jit import as_array
from shareability.triples.join import ROW, SEED
from shareability.triples.search import Search
from shareability.vocabulary.arrays import Array
from shareability.vocabulary.rules import UNLIMITED, Reach
from shareability.vocabulary.trips import Trips

if TYPE_CHECKING:
    from shareability.routing import TravelTimes


@dataclass(frozen=True)
class Triples:
    """One row per triple and unbeaten route, as int32 columns.

    Rows ascend by `a`. Those of one triple are adjacent, with rising delay and rising saving.
    """

    a: Array  # positions among the trips, a < b < c
    b: Array
    c: Array
    route: Array  # index into ROUTES
    min_delay_s: Array
    start_gap_s: Array  # the start of c less that of a
    saved_s: Array

    def __len__(self) -> int:
        return len(self.a)


def find_triples(
    trips: Trips,
    anchors: Array,
    times: "TravelTimes",
    reaches: Sequence[Reach],
    recorded_arrival: bool,
    seats: int = UNLIMITED,
) -> Triples:
    """The linked triples whose earliest trip is one of `anchors`, with each route that a reach admits
    and that no other beats on both delay and saving.

    `anchors` are ascending positions in `trips`, which must go on for as long as a member can start:
    to the largest gap or, if that is unlimited, to the delayed arrival of any trip that starts
    before an anchor's delayed arrival.
    """
    pieces = [np.empty(0, dtype=ROW)]
    if len(anchors) and reaches:
        search = Search(trips, times, reaches, recorded_arrival, seats)
        for seeds in search.seeds(as_array(anchors, np.int32)):
            pieces.extend(search.rows(seeds))
    return Triples(*(np.concatenate([rows[column.name] for rows in pieces]) for column in fields(Triples)))


def estimate_triples(
    trips: Trips,
    anchors: Array,
    times: "TravelTimes",
    reaches: Sequence[Reach],
    recorded_arrival: bool,
    seats: int = UNLIMITED,
    samples: int = 512,
) -> int:
    """About how many rows `find_triples` would return, at a cost that does not grow with the answer.

    It follows at most `samples` anchors, and at most `samples` of the pairs that they begin. The
    sample is random, so the estimate is unbiased, and seeded, so it is the same on every call.
    """
    if not len(anchors) or not reaches:
        return 0
    random = np.random.default_rng(len(anchors))
    search = Search(trips, times, reaches, recorded_arrival, seats)
    some_anchors, anchor_scale = _sample(as_array(anchors, np.int32), samples, random)
    seeds = np.concatenate(list(search.seeds(some_anchors)), dtype=SEED)
    some_seeds, seed_scale = _sample(seeds, samples, random)
    return round(sum(map(len, search.rows(some_seeds))) * anchor_scale * seed_scale)


def _sample(items: Array, size: int, random: np.random.Generator) -> tuple[Array, float]:
    """At most `size` of the items, in order, and how many items each stands for."""
    if len(items) <= size:
        return items, 1.0
    return items[np.sort(random.choice(len(items), size, replace=False))], len(items) / size
