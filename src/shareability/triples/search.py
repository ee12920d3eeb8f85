"""One bucket's search, cut into chunks whose travel-time tables and partner lists have a bounded size."""

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from shareability.plumbing.jit import as_array
from shareability.triples.join import GROUP, ROW, SEED, join_seeds
from shareability.triples.partners import PARTNER, SLACK_S, TRIP, list_partners
from shareability.vocabulary.arrays import Array
from shareability.vocabulary.rules import UNLIMITED, Reach
from shareability.vocabulary.trips import Trips

if TYPE_CHECKING:
    from shareability.routing import TravelTimes

MOST_TABLE_CELLS = 2**25
MOST_PAIRS_TESTED = 2**27
FIRST_BUFFER = 2**18


class Search:
    """Finds the seeds of anchors, then the rows of seeds. Each triple comes from exactly one seed."""

    def __init__(
        self, trips: Trips, times: "TravelTimes", reaches: Sequence[Reach], recorded_arrival: bool, seats: int
    ) -> None:
        self._source, self._times, self._recorded_arrival = trips, times, recorded_arrival
        self._seats = int(seats)
        limits = [(reach.max_delay_s, reach.max_gap_s) for reach in reaches]
        self._reaches = as_array(np.minimum(limits, UNLIMITED), np.int64)
        self._start = as_array(trips.start - trips.start[0], np.int64)
        self._timed = np.zeros(len(trips), dtype=bool)
        self._trips = np.zeros(len(trips), dtype=TRIP)
        self._trips["start"] = self._start
        self._trips["passengers"] = trips.passengers

    def seeds(self, anchors: Array) -> Iterator[Array]:
        """Each anchor with each of its later partners, in order."""
        low, high = anchors.astype(np.int64) + 1, self._horizon(anchors)
        tables = self._tables(anchors, low, high, must=len(anchors) == 1)
        if tables is None:
            for half in np.array_split(anchors, 2):
                yield from self.seeds(half)
            return
        counts, partners = self._partners(tables, anchors, low, high)
        del tables
        seeds = np.empty(len(partners), dtype=SEED)
        seeds["anchor"] = np.repeat(anchors, counts)
        seeds["partner"], seeds["orders"] = partners["trip"], partners["orders"]
        yield seeds

    def rows(self, seeds: Array) -> Iterator[Array]:
        """The rows of the seeds' triples, in the seeds' order."""
        if not len(seeds):
            return
        subjects, low = self._subjects(seeds)
        high = self._horizon(subjects)
        tables = self._tables(subjects, low, high, must=len(seeds) == 1)
        if tables is None:
            for half in np.array_split(seeds, 2):
                yield from self.rows(half)
            return
        counts, partners = self._partners(tables, subjects, low, high)
        first, last = np.zeros((2, len(self._trips)), dtype=np.int64)
        last[subjects] = np.cumsum(counts)
        first[subjects] = last[subjects] - counts
        city = (self._trips, *tables, self._reaches, self._seats)

        def fill(done: int, rows: Array) -> tuple[int, int]:
            with_a, with_b = np.zeros((2, len(self._trips)), dtype=np.uint8)
            scratch = np.zeros(1, dtype=GROUP)
            return join_seeds(*city, first, last, partners, with_a, with_b, scratch, seeds[done:], rows)

        yield from _in_buffers(fill, len(seeds), ROW)

    def _subjects(self, seeds: Array) -> tuple[Array, Array]:
        """The seeds' trips, and for each the first trip that comes after one of its seeds' anchors."""
        earliest = np.full(len(self._trips), len(self._trips), dtype=np.int32)
        earliest[seeds["anchor"]] = seeds["anchor"]
        np.minimum.at(earliest, seeds["partner"], seeds["anchor"])
        subjects = as_array(np.flatnonzero(earliest < len(self._trips)), np.int32)
        return subjects, earliest[subjects].astype(np.int64) + 1

    def _horizon(self, subjects: Array) -> Array:
        """For each subject, the first trip that starts too late to be on board with it."""
        self._time(subjects)
        delay, gap = self._reaches.max(axis=0)
        start = self._start[subjects]
        dropped = self._trips["arrival"][subjects].astype(np.int64) + delay + SLACK_S
        latest = np.clip(dropped, start, start + gap)
        return as_array(np.searchsorted(self._start, latest, side="right"), np.int64)

    def _time(self, positions: Array) -> None:
        """Give these trips their direct times and arrivals. A few anchors meet only a few trips."""
        new = positions[~self._timed[positions]]
        trips = self._source[new]
        solo = self._times.between(trips.origin, trips.destination)
        self._trips["solo"][new] = solo
        duration = trips.dropoff - trips.start if self._recorded_arrival else solo
        self._trips["arrival"][new] = self._start[new] + duration
        self._timed[new] = True

    def _tables(self, subjects: Array, low: Array, high: Array, must: bool) -> tuple[Array, Array] | None:
        """Times from and to the subjects' ends, for every trip in their ranges; None if that is too much."""
        size = len(self._trips) + 1
        depth = np.cumsum(np.bincount(low, minlength=size) - np.bincount(high, minlength=size))
        others = np.flatnonzero(depth)
        rows, columns = self._place(subjects, "row"), self._place(others, "column")
        too_much = len(rows) * len(columns) > MOST_TABLE_CELLS or (high - low).sum() > MOST_PAIRS_TESTED
        if too_much and not must:
            return None
        self._time(others)
        outward, inward = self._times.table(rows, columns), self._times.table_to(rows, columns)
        return as_array(outward, np.uint16), as_array(inward, np.uint16)

    def _place(self, positions: Array, axis: str) -> Array:
        """The distinct ends of these trips. Each trip learns where its own stand among them."""
        ends = np.concatenate([self._source.origin[positions], self._source.destination[positions]])
        nodes, places = np.unique(ends, return_inverse=True)
        self._trips[f"origin_{axis}"][positions] = places[: len(positions)]
        self._trips[f"destination_{axis}"][positions] = places[len(positions) :]
        return as_array(nodes, np.int32)

    def _partners(
        self, tables: tuple[Array, Array], subjects: Array, low: Array, high: Array
    ) -> tuple[Array, Array]:
        """How many partners each subject has, and all of them in turn."""
        counts = np.zeros(len(subjects), dtype=np.int64)
        city = (self._trips, *tables, self._reaches, self._seats)

        def fill(done: int, partners: Array) -> tuple[int, int]:
            return list_partners(*city, subjects[done:], low[done:], high[done:], counts[done:], partners)

        partners = np.concatenate(list(_in_buffers(fill, len(subjects), PARTNER)))
        return counts, partners


def _in_buffers(fill: Callable[[int, Array], tuple[int, int]], jobs: int, dtype: np.dtype) -> Iterator[Array]:
    """Run a kernel that stops when its buffer is full, until it has done all its jobs."""
    done, size = 0, FIRST_BUFFER
    while done < jobs:
        buffer = np.empty(size, dtype=dtype)
        more, written = fill(done, buffer)
        done += more
        if more:
            yield buffer[:written]
        else:
            size *= 4
