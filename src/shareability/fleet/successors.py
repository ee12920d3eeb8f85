"""Which ride may follow which: a graph of hundreds of millions of edges, held as one bit a candidate."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from shareability.fleet.edges import NODE_BITS
from shareability.plumbing.jit import as_array, lean_kernel
from shareability.routing import router_for
from shareability.streets.graph import StreetGraph, StreetTimes
from shareability.vocabulary.arrays import Int32s, Int64s, UInt16s, UInt32s, UInt64s
from shareability.vocabulary.errors import InputError

LONGEST_GAP_S = 65_534  # travel-time tables saturate one second later
BLOCK_CELLS = 2**23
MAX_BITSET_BYTES = 2**31
KEPT_BYTES = 2**30


@dataclass(frozen=True)
class Workload:
    """What the vehicles must drive, pooled or solo, in order of (start, end)."""

    start: Int64s  # seconds
    end: Int64s
    origin: Int32s  # positions in the street graph
    destination: Int32s
    time_slice: Int32s

    def __len__(self) -> int:
        return len(self.start)


class Successors:
    """For each ride, the later rides that its vehicle can reach in time.

    Ride i's row is `bits[offsets[i]:offsets[i + 1]]`. Bit k of the row stands for ride
    `64 * first_word[i] + k`, so rows line up, word by word, with any bitset over all rides.
    """

    def __init__(self, rides: Workload, graph: StreetGraph, times: StreetTimes, max_gap_s: int) -> None:
        if not 0 <= max_gap_s <= LONGEST_GAP_S:
            raise InputError(f"The gap between rides is {max_gap_s} s. Choose 0 to {LONGEST_GAP_S} s.")
        self._rides, self._router, self._times = rides, router_for(graph), times
        # Only a later position may follow, or two rides of no duration could follow each other.
        self._first = np.maximum(np.searchsorted(rides.start, rides.end), np.arange(len(rides)) + 1)
        self._last = np.maximum(np.searchsorted(rides.start, rides.end + max_gap_s, "right"), self._first)
        self.first_word = self._first // 64
        self.offsets = np.append(0, np.cumsum((self._last + 63) // 64 - self.first_word))
        if 2 * len(rides) >= 2**NODE_BITS:
            raise InputError(
                f"A fleet for {len(rides):,} rides in a day is too large. Lower --participation."
            )
        if self.offsets[-1] * 8 > MAX_BITSET_BYTES:
            raise InputError(
                f"A fleet for {len(rides):,} rides with gaps of up to {max_gap_s} s needs "
                f"{self.offsets[-1] * 8 / 2**30:.1f} GB for one day. Choose a shorter --fleet-gap."
            )
        self.bits = np.zeros(self.offsets[-1], np.uint64)
        self._blocks: list[tuple[Int64s, UInt16s | None]] = []
        self.edge_count = 0
        for block in self._cut_blocks():
            empty_s = self._connect(block)
            self.edge_count += len(empty_s)
            self._blocks.append((block, empty_s if 2 * self.edge_count <= KEPT_BYTES else None))

    def __len__(self) -> int:
        return len(self._rides)

    def empty_times(self) -> Iterator[tuple[Int64s, UInt16s]]:
        """Blocks of rides, each with the uint16 empty seconds of its rows' set bits, in order.

        Blocks that did not fit in `KEPT_BYTES` are routed again.
        """
        for block, empty_s in self._blocks:
            yield block, self._connect(block) if empty_s is None else empty_s

    def _cut_blocks(self) -> Iterator[Int64s]:
        """Rides of one slice, few enough for one travel-time table. Rides that end alike share its rows."""
        for time_slice in np.unique(self._rides.time_slice):
            rows = np.flatnonzero((self._rides.time_slice == time_slice) & (self._last > self._first))
            if len(rows):
                rows = rows[np.argsort(self._rides.destination[rows], kind="stable")]
                origins = np.unique(self._rides.origin[self._first[rows].min() : self._last[rows].max()])
                size = max(1, BLOCK_CELLS // max(len(origins), (self._last - self._first)[rows].max()))
                yield from np.split(rows, range(size, len(rows), size))

    def _connect(self, block: Int64s) -> UInt16s:
        """Set the bits of a block's rows, and return the empty seconds of each."""
        rides, first, last = self._rides, self._first[block], self._last[block]
        low, high = first.min(), last.max()
        ends, row = np.unique(rides.destination[block], return_inverse=True)
        origins, column = np.unique(rides.origin[low:high], return_inverse=True)
        travel = self._router.with_times(self._times.seconds[rides.time_slice[block[0]]])
        empty_s = np.empty((last - first).sum(), np.uint16)
        count = _set_bits(
            as_array(travel.table(ends, origins), np.uint16),
            row,
            as_array(column, np.uint32),
            rides.start[low:high].copy(),
            low,
            first,
            last,
            rides.end[block],
            self.offsets[block],
            self.bits,
            empty_s,
        )
        return empty_s[:count].copy()


@lean_kernel
def _set_bits(
    table: UInt16s,
    row: Int64s,
    column: UInt32s,
    start: Int64s,
    low: int,
    first: Int64s,
    last: Int64s,
    end: Int64s,
    offsets: Int64s,
    bits: UInt64s,
    empty_s: UInt16s,
) -> int:
    """`column` and `start` describe the candidates from position `low` on; the rest describe the block."""
    count = np.uint64(0)
    for i in range(len(row)):
        seconds_to, free_at = table[row[i]], end[i]
        first_word = first[i] // 64
        for w in range(first_word, (last[i] + 63) // 64):
            begin = max(first[i], 64 * w)
            word, bit = np.uint64(0), np.uint64(begin - 64 * w)
            for j in range(begin - low, min(last[i], 64 * w + 64) - low):
                # No branch here: about a third of the candidates pass, in no pattern.
                seconds = seconds_to[column[np.uint64(j)]]
                in_time = np.uint64(free_at + np.int64(seconds) <= start[np.uint64(j)])
                empty_s[count] = seconds
                count += in_time
                word |= in_time << bit
                bit += np.uint64(1)
            bits[offsets[i] + w - first_word] = word
    return int(count)
