"""Routes as text and as numbers.

A route is spelled by its stops: a letter's first occurrence is that trip's pickup, the second its
drop-off. The letters go to the trips in order of start.
"""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shareability.vocabulary.arrays import Int64s, Ints, UInt32s

PAIR_ROUTES = ("abab", "abba", "baab", "baba")

LETTERS = "abcdef"
PLACE_VALUES = len(LETTERS) ** np.arange(2 * len(LETTERS) - 1, -1, -1, dtype=np.int64)
"""A route's code has a digit in base 6 for each stop, padded with zeros, so codes sort as spellings do."""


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
