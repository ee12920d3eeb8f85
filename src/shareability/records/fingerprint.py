"""A 64-bit hash of all of a record's fields, by which exact duplicates are known.

A field counts by its column's name and its value, so 2.50 in a CSV file equals 2.5 in Parquet, and the
order of the columns does not matter. An empty field counts as an absent one.
"""

from collections.abc import Iterable
from hashlib import blake2b
from zlib import crc32

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shareability.records import values
from shareability.records.times import parse_times
from shareability.vocabulary.arrays import Floats, Int64s, UInt64s

# Longer whole numbers would lose digits as floats, and ids with leading zeros are text.
_EXACT_NUMBER = r"^-?((0|[1-9]\d{0,14})([.,]\d*)?|[.,]\d+)$"
_LARGEST_EXACT = 10**15
_ISO_TIME = r"^\d{4}-\d\d-\d\d[T ]\d\d:"
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_FIRST_COPY = 1 << 32  # Beyond the numbers of a key's own draws.
_LOWER_HALF = np.uint64(2**32 - 1)

Fields = Iterable[tuple[str, UInt64s]]  # Each column's name and its codes, 0 for an empty field.


def combine(length: int, understood: Fields, others: Fields, is_coarse: bool) -> Int64s:
    """The fingerprints.

    The upper half seeds the draws, so it leaves out the `others`: a column of notes must not change a
    result. Where both times and places are coarse it takes them in, or look-alike records would draw alike.
    """
    trip = _sum_of(length, understood)
    whole = trip + _sum_of(length, others)
    return (whole if is_coarse else (trip & ~_LOWER_HALF) | (whole & _LOWER_HALF)).view(np.int64)


def mixed(*columns: Int64s) -> Int64s:
    """One hash of each row's numbers."""
    total = np.zeros(len(columns[0]), np.uint64)
    for column in columns:
        total = _mix(total + column.view(np.uint64) + _GOLDEN)
    return total.view(np.int64)


def export_of(names: Iterable[str]) -> int:
    """A number for a set of columns, larger for more of them."""
    ordered = sorted(set(names))
    return len(ordered) << 32 | crc32(ascii(ordered).encode())


def seeds_of(fingerprints: Int64s) -> Int64s:
    return fingerprints >> 32


def keys_of(fingerprints: Int64s, seed: int, purpose: int = 0) -> Int64s:
    """What a record's draws depend on: never the other records, nor the task that reads it."""
    stream = np.full(len(fingerprints), (4 * int(seed) + purpose) % 2**64, np.uint64)
    return mixed(stream.view(np.int64), seeds_of(fingerprints))


def copies_of(counts: Int64s, keys: Int64s) -> tuple[Int64s, Int64s]:
    """Each row as often as its count says, and a key for each copy."""
    rows = np.repeat(np.arange(len(counts)), counts)
    return rows, mixed(keys[rows], np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows] + _FIRST_COPY)


def uniform(keys: Int64s, draw: int) -> Floats:
    """Each key's draw of this number, from 0 up to 1."""
    return (mixed(keys, np.full(len(keys), draw)).view(np.uint64) >> np.uint64(11)) * 2.0**-53


def _sum_of(length: int, fields: Fields) -> UInt64s:
    total = np.zeros(length, np.uint64)
    for name, codes in fields:
        key = int.from_bytes(blake2b(name.encode(errors="replace"), digest_size=8).digest(), "little") | 1
        total += _mix((codes ^ (codes >> np.uint64(32))) * np.uint64(key))
    return total


def number_codes(numbers: Floats) -> UInt64s:
    return np.where(np.isnan(numbers), np.uint64(0), ~(numbers + 0.0).view(np.uint64))


def codes_of(column: pa.Array) -> UInt64s:
    return codes_by_name([("", column)])[0][1]


def codes_by_name(columns: list[tuple[str, pa.Array]]) -> list[tuple[str, UInt64s]]:
    """The distinct texts of all the columns are judged in one go, since each pass has a fixed cost."""
    typed = [(name, _typed_codes(column)) for name, column in columns]
    texts = [
        (name, *values.encoded(column))
        for (name, codes), (_, column) in zip(typed, columns, strict=True)
        if codes is None
    ]
    found = [(name, codes) for name, codes in typed if codes is not None]
    if texts:
        codes = _text_codes(values.trimmed(pa.concat_arrays([text for _, text, _ in texts])))
        parts = np.split(codes, np.cumsum([len(text) for _, text, _ in texts])[:-1])
        found += [(name, part[rows]) for (name, _, rows), part in zip(texts, parts, strict=True)]
    return found


def _typed_codes(column: pa.Array) -> UInt64s | None:
    if pa.types.is_timestamp(column.type):
        return parse_times(column, None).micros.view(np.uint64)
    if values.is_number(column):
        numbers = np.asarray(column.cast(pa.float64(), safe=False))
        if pa.types.is_floating(column.type) or not (np.abs(numbers) >= _LARGEST_EXACT).any():
            return number_codes(numbers)
    return None


def _text_codes(text: pa.Array) -> UInt64s:
    numeric, timed = values.matches(text, _EXACT_NUMBER), values.matches(text, _ISO_TIME)
    codes = _hash_bytes(values.only(text, ~numeric).fill_null(""))
    if numeric.any():
        numbers = pc.replace_substring(text.filter(numeric), ",", ".").cast(pa.float64())
        codes[numeric] = number_codes(np.asarray(numbers))
    if timed.any():
        times = parse_times(text.filter(timed), None)
        codes[timed] = np.where(times.valid, times.micros.view(np.uint64), codes[timed])
    return codes


def _hash_bytes(text: pa.Array) -> UInt64s:
    """The sum of each byte times a scrambled weight for its place."""
    lengths = np.asarray(pc.binary_length(text))
    codes, total = np.zeros(len(text), np.uint64), int(lengths.sum())
    if total:
        starts = np.cumsum(lengths, dtype=np.int32) - lengths
        first = int(np.frombuffer(text.buffers()[1], np.int32)[text.offset])
        weights = _mix(np.arange(1, lengths.max() + 1, dtype=np.uint64))
        terms = weights[np.arange(total, dtype=np.int32) - np.repeat(starts, lengths)]
        terms *= np.frombuffer(text.buffers()[2], np.uint8, total, first) + np.uint16(1)
        codes[lengths > 0] = np.add.reduceat(terms, starts[lengths > 0])
    return codes


def _mix(words: UInt64s) -> UInt64s:
    """The finaliser of SplitMix64 (Steele, Lea and Flood, 2014), in place. It keeps 0 at 0."""
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        words ^= words >> np.uint64(shift)
        words *= np.uint64(factor)
    words ^= words >> np.uint64(31)
    return words
