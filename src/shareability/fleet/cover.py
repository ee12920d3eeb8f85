"""The fewest chains that cover all rides, with a proof.

A chain of k rides holds k - 1 handovers, so the fewest chains have the most handovers: a maximum matching
between the rides' ends and their starts (Vazifeh et al., Nature 2018). By König's theorem some set of as
many ends and starts touches every possible handover, which shows that no matching is larger.
"""

from dataclasses import dataclass

import numpy as np

from shareability.fleet.machine import lowest_bit
from shareability.fleet.successors import Successors
from shareability.plumbing.jit import helper, lean_kernel
from shareability.vocabulary.arrays import Bools, Int64s, UInt64s
from shareability.vocabulary.errors import ProofError


@dataclass(frozen=True)
class VertexCover:
    """Every possible handover leaves a ride marked in `ends` or joins a ride marked in `starts`."""

    ends: Bools  # by ride
    starts: Bools


def most_handovers(successors: Successors) -> tuple[Int64s, VertexCover]:
    """Each ride's next ride, or -1, in a maximum matching; and the cover that proves it."""
    count = len(successors)
    following, preceding = np.full(count, -1), np.full(count, -1)
    free = _pack(np.ones(count, bool))
    path, cursor = np.empty(count + 1, np.int64), np.empty(count + 1, np.int64)
    rows = successors.bits, successors.offsets, successors.first_word
    step = 1
    while True:
        unseen = _pack(np.ones(count, bool))
        roots = np.flatnonzero(following < 0)[::-1].copy()
        if not _augment(*rows, roots, step, following, preceding, free, unseen, path, cursor):
            break
        step = -step
    # The last search gained nothing, so it saw exactly what alternating paths reach from unmatched ends.
    starts = np.unpackbits(unseen.view(np.uint8), count=count, bitorder="little") == 0
    return following, VertexCover((following >= 0) & ~starts[following], starts)


def check_fewest(successors: Successors, following: Int64s, cover: VertexCover) -> None:
    """Raise unless `following` is a matching of possible handovers and `cover` proves it the largest."""
    before = np.flatnonzero(following >= 0)
    after = following[before]
    if len(np.unique(after)) < len(after):
        raise ProofError("The fleet failed its check: two vehicles drive the same ride.")
    word = successors.offsets[before] + after // 64 - successors.first_word[before]
    in_row = (successors.offsets[before] <= word) & (word < successors.offsets[before + 1])
    if not in_row.all() or not np.all(successors.bits[word] >> (after % 64).astype(np.uint64) & np.uint64(1)):
        raise ProofError("The fleet failed its check: a vehicle cannot reach its next ride.")
    if cover.ends.sum() + cover.starts.sum() != len(before):
        raise ProofError("The fleet failed its check: the cover and the matching differ in size.")
    rows = successors.bits, successors.offsets, successors.first_word
    if _any_edge(*rows, np.flatnonzero(~cover.ends), _pack(~cover.starts)):
        raise ProofError("The fleet failed its check: the cover misses a possible handover.")


def _pack(marks: Bools) -> UInt64s:
    padded = np.append(marks, np.zeros(64 - len(marks) % 64, bool))
    return np.packbits(padded, bitorder="little").view(np.uint64)


@lean_kernel
def _any_edge(bits: UInt64s, offsets: Int64s, first_word: Int64s, rides: Int64s, targets: UInt64s) -> bool:
    found = np.uint64(0)
    for i in rides:
        for at in range(offsets[i], offsets[i + 1]):
            found |= bits[at] & targets[at - offsets[i] + first_word[i]]
    return bool(found != 0)


@lean_kernel
def _augment(
    bits: UInt64s,
    offsets: Int64s,
    first_word: Int64s,
    roots: Int64s,
    step: int,
    following: Int64s,
    preceding: Int64s,
    free: UInt64s,
    unseen: UInt64s,
    path: Int64s,
    cursor: Int64s,
) -> int:
    """One phase of Pothen and Fan's algorithm: disjoint depth-first searches that look ahead for a free
    start. `step` is the direction in which rows are read; turning it each phase saves phases."""
    gained = 0
    for root in roots:
        depth, path[0], cursor[0] = 0, root, -1
        while depth >= 0:
            i = path[depth]
            low, high, shift = offsets[i], offsets[i + 1], first_word[i] - offsets[i]
            if cursor[depth] < 0:
                j = _take(bits, free, low, high, shift, low, np.int64(1))
                if j >= 0:
                    for level in range(depth, -1, -1):
                        i = path[level]
                        preceding[j] = i
                        following[i], j = j, following[i]
                    gained += 1
                    break
                cursor[depth] = low if step > 0 else high - 1
            j = _take(bits, unseen, low, high, shift, cursor[depth], step)
            if j < 0:
                depth -= 1
            else:
                cursor[depth] = j // 64 - shift
                depth += 1
                path[depth], cursor[depth] = preceding[j], -1
    return gained


@helper
def _take(
    bits: UInt64s, among: UInt64s, low: int, high: int, shift: int, at: int, step: int | np.int64
) -> int:
    """Remove from `among` the next ride that is also in a row, and return it; -1 if there is none."""
    while low <= at < high:
        word = bits[np.uint64(at)] & among[np.uint64(at + shift)]
        if word:
            bit = lowest_bit(word)
            among[at + shift] ^= np.uint64(1) << np.uint64(bit)
            return 64 * (at + shift) + int(np.int64(bit))
        at += int(step)
    return -1
