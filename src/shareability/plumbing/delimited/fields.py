"""Splitting lines into columns of text."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from shareability.plumbing.delimited.lines import MAX_LINE_BYTES, block_of, line_too_long, lines_of
from shareability.plumbing.delimited.quotes import sound_blocks
from shareability.vocabulary.arrays import Bools, Int64s

DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
MAX_COLUMNS = 2000
MAX_TITLE_LINES = 100
BATCH_FIELDS = 1 << 22  # Bounds the memory of a batch, however wide the table.


@dataclass(frozen=True)
class Rows:
    """A batch of rows, with their lines or rows in the file (from 1) and their counts of fields."""

    columns: list[pa.Array]
    numbers: Int64s
    widths: Int64s

    def __len__(self) -> int:
        return len(self.numbers)

    def where(self, keep: Bools) -> "Rows":
        mask = pa.array(keep)
        return Rows([column.filter(mask) for column in self.columns], self.numbers[keep], self.widths[keep])

    @classmethod
    def joined(cls, batches: Sequence["Rows"]) -> "Rows":
        if len(batches) == 1:
            return batches[0]
        return cls(
            [pa.concat_arrays(parts) for parts in zip(*(rows.columns for rows in batches), strict=True)],
            np.concatenate([rows.numbers for rows in batches]),
            np.concatenate([rows.widths for rows in batches]),
        )


@dataclass(frozen=True)
class Part:
    """`count` lines or rows from number `first`, read from their file. Any thread may `split` them."""

    first: int
    count: int
    split: Callable[[], Iterable[Rows]]


def parts_of(blocks: Iterator[bytes], delimiter: str, width: int, name: str, skip: int) -> Iterator[Part]:
    """The lines after line `skip`, as `width` columns of text. An empty or absent field is null."""
    first = skip + 1
    for block in sound_blocks(_after(blocks, skip), delimiter, width):
        count = int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))
        yield Part(first, count, partial(_split, block, delimiter, width, first, name))
        first += count


def _after(blocks: Iterator[bytes], skip: int) -> Iterator[bytes]:
    for block in blocks:
        while block and skip:
            block, skip = block[block.index(b"\n") + 1 :], skip - 1
        yield block


def _split(block: bytes, delimiter: str, width: int, first: int, name: str) -> Iterator[Rows]:
    lines = lines_of(block)
    if pc.max(pc.binary_length(lines)).as_py() > MAX_LINE_BYTES + 1:
        raise line_too_long(name)
    is_blank = pc.match_substring_regex(lines, rf'^[\s"\x00\x1a\x{{a0}}{delimiter}]*$')
    kept, most_lines = np.flatnonzero(~np.asarray(is_blank)), BATCH_FIELDS // width
    for start in range(0, len(kept), most_lines):
        batch = kept[start : start + most_lines]
        chosen = lines if len(batch) == len(lines) else lines.take(batch)
        table, widths = _columns(chosen, delimiter, width)
        yield Rows([column.combine_chunks() for column in table.columns], batch + first, widths)


def _columns(lines: pa.Array, delimiter: str, width: int) -> tuple[pa.Table, Int64s]:
    """Arrow wants every line to have as many fields as the first, so it gets each width on its own."""
    with suppress(pa.ArrowInvalid):
        return _parse(lines, delimiter, width), np.repeat(_widths(lines[:1], delimiter), len(lines))
    widths = _widths(lines, delimiter)
    tables = [_parse(lines.filter(widths == each), delimiter, width) for each in np.unique(widths)]
    return pa.concat_tables(tables).take(np.argsort(np.argsort(widths, kind="stable"))), widths


def _widths(lines: pa.Array, delimiter: str) -> Int64s:
    unquoted = pc.replace_substring_regex(lines, '"[^"]*"', "")
    return np.asarray(pc.count_substring(unquoted, delimiter), np.int64) + 1


def _parse(lines: pa.Array, delimiter: str, width: int) -> pa.Table:
    block, names = block_of(lines), [f"f{position}" for position in range(width)]
    return csv.read_csv(
        pa.py_buffer(block),
        csv.ReadOptions(use_threads=False, block_size=len(block) + 1, autogenerate_column_names=True),
        csv.ParseOptions(delimiter=delimiter),
        csv.ConvertOptions(
            check_utf8=False,
            column_types=dict.fromkeys(names, pa.string()),
            null_values=[""],
            strings_can_be_null=True,
            include_columns=names,
            include_missing_columns=True,
        ),
    )
