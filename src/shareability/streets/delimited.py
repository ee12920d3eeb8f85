"""A map's CSV file as columns of text. A line that may be misread is refused: no street can be spared."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shareability.plumbing.delimited.fields import DELIMITERS, MAX_COLUMNS, MAX_TITLE_LINES, Rows, parts_of
from shareability.plumbing.delimited.lines import BLOCK_BYTES, encoding_of, line_blocks
from shareability.plumbing.delimited.quotes import split_line
from shareability.plumbing.files import Location
from shareability.vocabulary.arrays import Bools, Int64s
from shareability.vocabulary.errors import InputError


class Text(NamedTuple):
    table: pa.Table  # under the header's names, which may repeat
    lines: Int64s  # of each row, from 1
    delimiter: str


def read_text(content: bytes, location: Location, score: Callable[[list[str]], int]) -> Text:
    """The header is the first line, split at whichever delimiter, that `score` likes best."""
    chunks = (content[at : at + BLOCK_BYTES] for at in range(0, len(content), BLOCK_BYTES))
    blocks = list(line_blocks(chunks, encoding_of(content, None), str(location))) or [b"\n"]
    top = blocks[0].decode().split("\n", MAX_TITLE_LINES)[:-1]
    choices = (
        (split_line(text, mark), line, mark) for line, text in enumerate(top, 1) for mark in DELIMITERS
    )
    header, line, delimiter = max(
        choices, key=lambda each: (score(each[0][: MAX_COLUMNS + 1]), len(each[0]) > 1)
    )
    if (width := len(header)) > MAX_COLUMNS:
        raise InputError(f"{location} has over {MAX_COLUMNS:,} columns.\nRemove those that are not needed.")

    def split(width: int) -> Rows:
        parts = parts_of(iter(blocks if score(header) else []), delimiter, width, str(location), line)
        none = Rows([pa.array([], pa.string())] * width, np.zeros(0, np.int64), np.zeros(0, np.int64))
        return Rows.joined([none, *(rows for part in parts for rows in part.split())])

    rows = split(width)
    if (widest := min(int(rows.widths.max(initial=0)), MAX_COLUMNS + 1)) > width:
        rows = split(widest)
    rows = rows.where((rows.widths == width) | ~_any_match(rows, slice(1), "^#"))
    _refuse_doubtful(rows, width, location)
    return Text(
        pa.table([each.fill_null("") for each in rows.columns[:width]], header), rows.numbers, delimiter
    )


def _refuse_doubtful(rows: Rows, width: int, location: Location) -> None:
    for row in np.flatnonzero(_any_match(rows, slice(None), '^"[^"]*$'))[:1]:
        raise InputError(f"{location}, line {rows.numbers[row]}: a quote is not closed.\nClose or remove it.")
    for row in np.flatnonzero(_any_match(rows, slice(width, None), r"""[^\s\x{a0}\x00\x1a"']"""))[:1]:
        raise InputError(
            f"{location}, line {rows.numbers[row]}: there are {rows.widths[row]} fields, but the header has "
            f"{width}.\nWrite numbers with a decimal point, or put such fields in quotes."
        )


def _any_match(rows: Rows, columns: slice, pattern: str) -> Bools:
    found = np.zeros(len(rows), bool)
    for column in rows.columns[columns]:
        found |= np.asarray(pc.match_substring_regex(column, pattern).fill_null(False))
    return found
