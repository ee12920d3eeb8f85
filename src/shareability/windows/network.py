"""A scenario's network over some days, read from the links that all scenarios share, a span at a time."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shareability.plumbing.jit import as_array
from shareability.sharing import links
from shareability.sharing.participation import takes_part
from shareability.sharing.routes import encode
from shareability.vocabulary.arrays import Bools, Int32s, Int64s, Ints, UInt32s
from shareability.vocabulary.errors import ProofError
from shareability.vocabulary.rules import MAX_RIDE_SIZE, limit
from shareability.vocabulary.scenarios import Scenario
from shareability.vocabulary.schemas import FIGURES, MEMBERS
from shareability.vocabulary.trips import IDS_PER_SECOND
from shareability.windows.select import ABSENT, MISSING_TRIP, index_by_second, read_only, select_rows

TRIP_COLUMNS = ["trip_id", "passengers", "vehicle_id"]
ROWS_A_PIECE = 1_000_000


def trip_columns(scenario: Scenario) -> list[str]:
    """The columns of `trips` that choosing a scenario's rides reads. `live` and a search drive routes too."""
    searched = links.trip_columns(scenario) if scenario.model == "live" or scenario.searches else []
    return list(dict.fromkeys([*TRIP_COLUMNS, *searched]))


class Groups(NamedTuple):
    """Linked groups of one size in order of members, each with its best route."""

    members: Int32s  # [size, groups]: positions among the trips, ascending down each column
    saved_s: Int32s
    route: UInt32s

    def where(self, keep: Bools | Ints) -> "Groups":
        return Groups(np.ascontiguousarray(self.members[:, keep]), self.saved_s[keep], self.route[keep])

    def joined(self, other: "Groups") -> "Groups":
        return Groups(*(np.concatenate(both, axis=-1) for both in zip(self, other, strict=True)))


class Span(NamedTuple):
    """The groups whose first member is in `firsts` and whose last is in `lasts`: ranges of positions."""

    firsts: range
    lasts: range

    @classmethod
    def within(cls, first: int, end: int) -> "Span":
        return cls(range(first, end), range(first, end))


class Block(NamedTuple):
    """At most so many `rows` of one kind of group, in any order, whose first members' ids lie between two."""

    rows: int
    lowest_id: int
    highest_id: int
    read: Callable[[], pa.Table]

    @classmethod
    def of(cls, rows: pa.Table) -> "Block":
        """Rows that are in memory, and in order."""
        return cls(len(rows), rows[MEMBERS[0]][0].as_py(), rows[MEMBERS[0]][-1].as_py(), lambda: rows)

    def among(self, trip_id: pa.ChunkedArray) -> "Block":
        """Without the groups that have a member who is none of these."""

        def read() -> pa.Table:
            rows = self.read()
            for name in set(MEMBERS).intersection(rows.column_names):
                rows = rows.filter(pc.is_in(rows[name], trip_id))
            return rows

        return self._replace(read=read)


class Network:
    """`trips` ascend by id. `blocks` holds the links, and any larger groups, by size."""

    def __init__(self, scenario: Scenario, trips: pa.Table, blocks: Mapping[int, Sequence[Block]]) -> None:
        self.scenario = scenario
        self.trip_id = as_array(trips["trip_id"], np.int64)
        self.start = self.trip_id // IDS_PER_SECOND
        self.takes_part = takes_part(
            trips["trip_id"], trips["vehicle_id"], scenario.participation, scenario.seed
        )
        self._passengers = np.where(self.takes_part, np.asarray(trips["passengers"], np.int64), ABSENT)
        self._first_of_second = index_by_second(self.trip_id)
        self._blocks = {
            size: sorted(blocks[size], key=lambda block: block.lowest_id) for size in sorted(blocks)
        }

    def __len__(self) -> int:
        return len(self.trip_id)

    def read(self, span: Span) -> list[Groups]:
        """The pairs, then each larger size that the scenario has."""
        return [self._select(size, span) for size in self._blocks]

    def by_hour(self, span: Span) -> Iterator[list[Groups]]:
        """What `read` gives, in pieces: the groups that begin in one hour, or in a part of a crowded one."""
        firsts, rows = span.firsts, np.zeros(len(self) + 1)
        for block in (block for size in self._blocks for block in self._touching(size, span)):
            low, end = np.searchsorted(self.trip_id, [block.lowest_id, block.highest_id + 1])
            rows[low:end] += block.rows / max(end - low, 1)
        hour = self.start[firsts.start : firsts.stop] // 3_600
        piece = hour + np.cumsum(rows[firsts.start : firsts.stop]) // ROWS_A_PIECE
        cuts = firsts.start + np.flatnonzero(np.diff(piece, prepend=-np.inf, append=np.inf))
        for first, end in pairwise(cuts.tolist()):
            yield self.read(Span(range(first, end), span.lasts))

    def stored_rows(self, span: Span) -> int:
        """No fewer than the groups of `span`, known without reading them."""
        return sum(block.rows for size in self._blocks for block in self._touching(size, span))

    def groups_by_trip(self, span: Span) -> Int64s:
        """How many groups of `span` each trip is the first member of."""
        return np.asarray(self.groups_by_end(span)[0])

    def groups_by_end(self, span: Span) -> Int64s:
        """`[first or last, trip]`: how many groups of `span` each trip is that member of."""
        counts = np.zeros((2, len(self)), np.int64)
        for sizes in self.by_hour(span):
            for groups in sizes:
                for end in 0, -1:
                    counts[end] += np.bincount(groups.members[end], minlength=len(self))
        return counts

    def _ids(self, positions: range) -> tuple[int, int]:
        return (
            (int(self.trip_id[positions[0]]), int(self.trip_id[positions[-1]]) + 1) if positions else (0, 0)
        )

    def _touching(self, size: int, span: Span) -> list[Block]:
        low, end = self._ids(span.firsts)
        low = max(low, self._ids(span.lasts)[0] - (self.scenario.time_limit.max_gap_s + 1) * IDS_PER_SECOND)
        return [block for block in self._blocks[size] if block.highest_id >= low and block.lowest_id < end]

    def _select(self, size: int, span: Span) -> Groups:
        blocks, time_limit = self._touching(size, span), self.scenario.time_limit
        limits = time_limit.max_delay_s, time_limit.max_gap_s, limit(self.scenario.seats)
        bounds = *self._ids(span.firsts), *self._ids(span.lasts)
        # Pages that stay unused take no memory.
        out, count, in_order = np.empty((size + 2, sum(block.rows for block in blocks)), np.int32), 0, True
        for block in blocks:
            ids, figures = _columns(block.read(), size)
            count, ascending = select_rows(
                ids,
                figures,
                limits,
                bounds,
                self.trip_id,
                self._first_of_second,
                self._passengers,
                out,
                count,
            )
            if count == MISSING_TRIP:
                raise ProofError(
                    "The stored network links a trip that `trips` does not hold.\n"
                    "The tables were changed by hand: run into a new folder."
                )
            in_order &= ascending
        groups = Groups(out[:size, :count], out[size, :count], out[size + 1, :count].view(np.uint32))
        return groups if in_order else _best_in_order(groups)


def _columns(rows: pa.Table, size: int) -> tuple[tuple[Int64s, ...], tuple[Int32s, Int32s, Int32s, Int32s]]:
    named = rows["route"].dictionary_encode().unify_dictionaries().combine_chunks()
    route = encode(named.dictionary.to_pylist())[named.indices.to_numpy()].view(np.int32)
    ids = [read_only(rows[name].to_numpy()) for name in MEMBERS[:size]]
    delay, gap, saved = (read_only(rows[name].to_numpy()) for name in FIGURES)
    return (*ids, *ids[:1] * (MAX_RIDE_SIZE - size)), (delay, gap, saved, read_only(route))


def _best_in_order(groups: Groups) -> Groups:
    """For a table that was compacted or sorted anew, so that a group's rows may lie apart."""
    order = np.lexsort([-groups.saved_s, *groups.members[::-1]])
    return groups.where(order[np.diff(groups.members[:, order], prepend=-1).any(axis=0)])
