"""A scenario's network over some days, read from the stored links a stretch at a time."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from shareability.plumbing.files import Location
from shareability.plumbing.jit import as_array
from shareability.sharing.participation import takes_part
from shareability.sharing.routes import PAIR_ROUTES
from shareability.triples.routes import ROUTES
from shareability.vocabulary.arrays import Array
from shareability.vocabulary.errors import ProofError
from shareability.vocabulary.rules import UNLIMITED
from shareability.vocabulary.scenarios import Scenario
from shareability.vocabulary.trips import IDS_PER_SECOND
from shareability.windows.select import MISSING_TRIP, read_only, select_rows

TRIP_COLUMNS = ["trip_id", "passengers", "vehicle_id"]
MEMBERS = ("trip_a", "trip_b", "trip_c")
ROUTES_BY_SIZE = {2: PAIR_ROUTES, 3: ROUTES}
_FIGURES = ("min_delay_s", "start_gap_s", "saved_s")
_ABSENT = 2**40  # The load of a trip that does not take part.


class Groups(NamedTuple):
    """Linked groups of one size, each with its best route."""

    members: Array  # int32 [size, groups]: positions among the trips, ascending down each column
    saved_s: Array
    route: Array

    def where(self, keep: Array) -> "Groups":
        return Groups(np.ascontiguousarray(self.members[:, keep]), self.saved_s[keep], self.route[keep])


class Span(NamedTuple):
    """The groups whose first member is in `firsts` and whose last is in `lasts`: ranges of positions."""

    firsts: range
    lasts: range

    @classmethod
    def within(cls, first: int, end: int) -> "Span":
        return cls(range(first, end), range(first, end))


@dataclass(frozen=True)
class _Block:
    """A row group of a file."""

    file: Location
    index: int
    rows: int
    lowest_id: int  # of its first members
    highest_id: int


class Network:
    """`trips` ascend by id. `files` holds the links by group size, each list in order of time."""

    def __init__(self, scenario: Scenario, trips: pa.Table, files: Mapping[int, Sequence[Location]]) -> None:
        self.scenario = scenario
        self.trip_id = as_array(trips["trip_id"], np.int64)
        self.start = self.trip_id // IDS_PER_SECOND
        taking_part = takes_part(trips["trip_id"], trips["vehicle_id"], scenario.participation, scenario.seed)
        party = np.asarray(trips["passengers"], np.int64)
        # Both riders of a pair are on board at once. Triples were stored for these very seats.
        self._load = {2: np.where(taking_part, party, _ABSENT), 3: np.where(taking_part, 0, _ABSENT)}
        self._max_load = scenario.seats or 2 * UNLIMITED * 4
        self._blocks = {size: [block for file in files[size] for block in _blocks(file)] for size in files}

    def __len__(self) -> int:
        return len(self.trip_id)

    def read(self, span: Span) -> list[Groups]:
        """The pairs, then the triples if the scenario has them."""
        return [self._select(size, self._touching(size, span), span) for size in self._blocks]

    def stored_rows(self, span: Span) -> int:
        """No fewer than the groups of `span`, known without reading them."""
        return sum(block.rows for size in self._blocks for block in self._touching(size, span))

    def groups_by_trip(self, span: Span) -> Array:
        """How many groups of `span` each trip is the first member of, with one block in memory at a time."""
        counts = np.zeros(len(self), np.int64)
        for size in self._blocks:
            for block in self._touching(size, span):
                counts += np.bincount(self._select(size, [block], span).members[0], minlength=len(self))
        return counts

    def _ids(self, positions: range) -> tuple[int, int]:
        return (
            (int(self.trip_id[positions[0]]), int(self.trip_id[positions[-1]]) + 1) if positions else (0, 0)
        )

    def _touching(self, size: int, span: Span) -> list[_Block]:
        low, end = self._ids(span.firsts)
        return [block for block in self._blocks[size] if block.highest_id >= low and block.lowest_id < end]

    def _select(self, size: int, blocks: list[_Block], span: Span) -> Groups:
        capacity, count = sum(block.rows for block in blocks), 0  # Pages that stay unused take no memory.
        out, routes = np.empty((size + 1, capacity), np.int32), np.empty(capacity, np.int8)
        limits = self.scenario.reach.max_delay_s, self.scenario.reach.max_gap_s, self._max_load
        bounds = *self._ids(span.firsts), *self._ids(span.lasts)
        for block in blocks:
            ids, figures = _columns(block, size)
            count = select_rows(
                ids, figures, limits, bounds, self.trip_id, self._load[size], out, routes, count
            )
            if count == MISSING_TRIP:
                raise ProofError(
                    f"{block.file} links a trip that `trips` does not hold.\n"
                    "The tables were changed by hand: run into a new folder."
                )
        return Groups(out[:size, :count], out[size, :count], routes[:count])


def _blocks(file: Location) -> Iterator[_Block]:
    with file.open() as source:
        metadata = pq.read_metadata(source)
    for index in range(metadata.num_row_groups):
        if (group := metadata.row_group(index)).num_rows:
            first_ids = group.column(0).statistics
            yield _Block(file, index, group.num_rows, first_ids.min, first_ids.max)


def _columns(
    block: _Block, size: int
) -> tuple[tuple[Array, Array, Array], tuple[Array, Array, Array, Array]]:
    with block.file.open() as source:
        reader = pq.ParquetFile(source, read_dictionary=["route"])
        rows = reader.read_row_group(block.index, [*MEMBERS[:size], "route", *_FIGURES], use_threads=False)
    named = rows["route"].combine_chunks()
    numbers = np.array([ROUTES_BY_SIZE[size].index(name) for name in named.dictionary.to_pylist()], np.int32)
    a, b, *c = (read_only(rows[name].to_numpy()) for name in MEMBERS[:size])
    delay, gap, saved = (read_only(rows[name].to_numpy()) for name in _FIGURES)
    return (a, b, c[0] if c else b[:0]), (read_only(numbers[named.indices.to_numpy()]), delay, gap, saved)
