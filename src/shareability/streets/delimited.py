"""A map's CSV file as columns of text, however it was saved."""

import csv
import json
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.csv

from shareability.plumbing.files import Location
from shareability.vocabulary.arrays import Array
from shareability.vocabulary.errors import InputError

MAX_TITLE_LINES = 100
MAX_COLUMNS = 2_000
MAX_LINE_BYTES = 1 << 20
_DELIMITERS = ",;\t|"
_BLANK = " \t\xa0\x00\x1a\"'"


class Text(NamedTuple):
    table: pa.Table  # under the header's names, which may repeat
    lines: Array  # of each row, from 1
    delimiter: str


def read_text(content: bytes, location: Location, score: Callable[[list[str]], int]) -> Text:
    """The header is the first line, split at whichever delimiter, that `score` likes best."""
    content = _as_utf8(content)
    ends = np.flatnonzero(np.frombuffer(content, np.uint8) == ord("\n"))
    if np.diff(ends, prepend=0).max() > MAX_LINE_BYTES:
        raise InputError(f"{location} has a line of over {MAX_LINE_BYTES:,} bytes.\nPut each row on a line.")
    top = content[: ends[:MAX_TITLE_LINES][-1]].decode().split("\n")
    choices = [(line, delimiter) for line in range(len(top)) for delimiter in _DELIMITERS]
    line, delimiter = max(choices, key=lambda choice: _rank(_split(top[choice[0]], choice[1]), score))
    header = _split(top[line], delimiter)
    if len(header) > MAX_COLUMNS:
        raise InputError(f"{location} has over {MAX_COLUMNS:,} columns.\nRemove those that are not needed.")
    body, lines = content[ends[line] + 1 :], np.arange(line + 2, len(ends) + 1)
    if not (len(lines) and score(header)):
        return Text(pa.table([pa.array([], pa.string())] * len(header), header), lines[:0], delimiter)
    return Text(
        _parse(body, lines, delimiter, len(header), location).rename_columns(header), lines, delimiter
    )


def _as_utf8(content: bytes) -> bytes:
    """Whole lines that end in a line feed. A legacy code page garbles only names, which are not used."""
    text = content.decode(json.detect_encoding(content), "replace").replace("\ufeff", "")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip(" \n\x00\x1a").encode() + b"\n"


def _rank(fields: list[str], score: Callable[[list[str]], int]) -> tuple[int, bool]:
    return score(fields[: MAX_COLUMNS + 1]), len(fields) > 1


def _split(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), None) or [""]
    except csv.Error:
        return line.split(delimiter)


def _parse(body: bytes, lines: Array, delimiter: str, width: int, location: Location) -> pa.Table:
    """A row for every line. Arrow parses those of the header's width, and the rest are fitted to it."""
    odd: dict[int, str] = {}

    def set_aside(row: pyarrow.csv.InvalidRow) -> str:
        odd[row.number - 1] = row.text
        return "skip"

    names = [str(position) for position in range(width)]
    table = pyarrow.csv.read_csv(
        pa.py_buffer(body),
        pyarrow.csv.ReadOptions(use_threads=False, block_size=4 * MAX_LINE_BYTES, column_names=names),
        pyarrow.csv.ParseOptions(
            delimiter=delimiter, ignore_empty_lines=False, invalid_row_handler=set_aside
        ),
        pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
    )
    if table.num_rows + len(odd) != len(lines):
        quoted = re.search(rb'(?m)^(?:[^"\n]*+"[^"\n]*+")*+[^"\n]*+"', body)
        line = lines[body.count(b"\n", 0, quoted.start() if quoted else 0)]
        raise InputError(f"{location}, line {line}: a quote is not closed.\nPut each row on one line.")
    if not odd:
        return table
    fitted = [
        _fit(_split(text, delimiter), width, f"{location}, line {lines[row]}") for row, text in odd.items()
    ]
    rest = pa.table([pa.array(column, pa.string()) for column in zip(*fitted, strict=True)], names)
    rows = np.append(np.delete(np.arange(len(lines)), list(odd)), list(odd))
    return pa.concat_tables([table, rest]).take(np.argsort(rows))


def _fit(fields: list[str], width: int, place: str) -> list[str]:
    if fields[0].startswith("#"):
        return [""] * width
    if any(field.strip(_BLANK) for field in fields[width:]):
        raise InputError(
            f"{place}: there are {len(fields)} fields, but the header has {width}.\n"
            "Write numbers with a decimal point, or put such fields in quotes."
        )
    return (fields + [""] * width)[:width]
