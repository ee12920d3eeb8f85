"""The routes of a pair, and the closed form of a route's delay and saving.

A route is spelled by its stops: a letter's first occurrence is that trip's pickup, the second its
drop-off. Trip `a` starts first. Times here count from its start, so `b` starts at `gap`.
"""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shareability.plumbing.jit import helper
from shareability.vocabulary.arrays import Int64s, Ints, UInt32s

PAIR_ROUTES = ("abab", "abba", "baab", "baba")

LETTERS = "abcdef"
PLACE_VALUES = len(LETTERS) ** np.arange(2 * len(LETTERS) - 1, -1, -1, dtype=np.int64)
"""A route's code has a digit in base 6 for each stop, padded with zeros, so codes sort as spellings do."""

Four = tuple[int, int, int, int]


def encode(names: Sequence[str]) -> UInt32s:
    """The codes of routes such as "abcbac"."""
    digits = ("".join(str(LETTERS.index(letter)) for letter in name) for name in names)
    return np.array([int(each.ljust(len(PLACE_VALUES), "0"), len(LETTERS)) for each in digits], np.uint32)


def spell(codes: Ints) -> pa.DictionaryArray:
    """The routes with these codes, as text."""
    distinct = pc.dictionary_encode(pa.array(codes, pa.uint32()))
    stops = members_by_stop(distinct.dictionary.to_numpy(), len(LETTERS))
    letters = (stops + ord(LETTERS[0])).astype(np.uint8)
    letters[np.arange(len(PLACE_VALUES)) >= 2 * (stops.max(axis=1, keepdims=True) + 1)] = 0
    names = letters.view(f"S{len(PLACE_VALUES)}").ravel().astype(str)
    return pa.DictionaryArray.from_arrays(distinct.indices, pa.array(names, pa.string()))


def members_by_stop(codes: Ints, size: int) -> Int64s:
    """`[route, stop]`: whose stop it is in routes of `size` trips, with 0 for `a`."""
    return codes.astype(np.int64)[:, None] // PLACE_VALUES[: 2 * size] % len(LETTERS)


@helper
def pair_delays(gap: int, solo_a: int, solo_b: int, due_a: int, due_b: int, legs: tuple[int, ...]) -> Four:
    """The smallest feasible Δ of each of `PAIR_ROUTES`: begin as early as both pickups allow.

    `due_x` is x's arrival, counted from a's start. With A, B the origins and A', B' the destinations,
    `legs` holds the times of AB, BA, BA', AB', A'B' and B'A'.
    """
    ab, ba, b_a2, a_b2, a2_b2, b2_a2 = legs
    both = max(ab, gap)  # When the second rider boards, if a boards first.
    wait = abs(ab - gap)
    abab = max(wait, both + b_a2 - due_a, both + b_a2 + a2_b2 - due_b)
    abba = max(wait, both + solo_b - due_b, both + solo_b + b2_a2 - due_a)
    both = gap + ba  # If b boards first, this is also a's wait.
    baab = max(both, both + solo_a - due_a, both + solo_a + a2_b2 - due_b)
    baba = max(both, both + a_b2 - due_b, both + a_b2 + b2_a2 - due_a)
    return abab, abba, baab, baba


@helper
def pair_savings(solo_a: int, solo_b: int, legs: tuple[int, ...]) -> Four:
    """The saving of each of `PAIR_ROUTES`, with `legs` as in `pair_delays`."""
    ab, ba, b_a2, a_b2, a2_b2, b2_a2 = legs
    solo = solo_a + solo_b
    return solo - ab - b_a2 - a2_b2, solo_a - ab - b2_a2, solo_b - ba - a2_b2, solo - ba - a_b2 - b2_a2
