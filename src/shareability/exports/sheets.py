"""Tables for a spreadsheet: a workbook, or a CSV file. Ids are text, since Excel keeps only 15 digits."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from shareability.plumbing.formulas import FORMULA
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.schemas import TEXT

MAX_SHEET_ROWS = 1_048_575
_ID = re.compile(r".+_id|(trip|origin|destination)_[a-f]")
_WIDEST_COLUMN = 100
_LONGEST_TEXT, _CUT = 32_767, " [cut: too long for a cell]"


def ids_as_text(rows: pa.Table) -> pa.Table:
    """A list of them is one text too, with spaces between."""
    for at, column in enumerate(rows.schema):
        if pa.types.is_list(column.type):
            rows = rows.set_column(at, column.name, pc.binary_join(rows[at].cast(pa.list_(TEXT)), " "))
        elif _ID.fullmatch(column.name):
            rows = rows.set_column(at, column.name, rows[at].cast(TEXT))
    return rows


def write_csv(parts: Iterable[pa.Table], path: Path, timezone: str) -> int:
    """Returns the number of rows. All text is in quotes."""
    count = 0
    with path.open("wb") as file:
        for number, rows in enumerate(parts):
            for at, column in enumerate(rows.schema):
                if column.type == TEXT:
                    rows = rows.set_column(at, column, pc.replace_substring_regex(rows[at], FORMULA, r"'\1"))
            csv.write_csv(_plain(rows, timezone), file, csv.WriteOptions(include_header=not number))
            count += len(rows)
    return count


def write_workbook(sheets: Mapping[str, Iterable[pa.Table]], path: Path, timezone: str) -> None:
    from openpyxl import Workbook

    tables = {name: _plain(_within_a_sheet(name, parts), timezone) for name, parts in sheets.items()}
    book = Workbook(write_only=True)
    for name, rows in tables.items():
        _fill(book.create_sheet(name), rows)
    book.save(path)


def _within_a_sheet(name: str, parts: Iterable[pa.Table]) -> pa.Table:
    taken = []
    for part in parts:
        taken.append(part)
        if sum(map(len, taken)) > MAX_SHEET_ROWS:
            raise InputError(
                f"A sheet holds {MAX_SHEET_ROWS:,} rows, and {name} has more.\n"
                f"Choose fewer with --scenario, --day or --hour, or write --table {name} to a .csv file."
            )
    return pa.concat_tables(taken)


def _fill(sheet: Any, rows: pa.Table) -> None:
    """Text is never a formula, and shares are shown as percentages."""
    from openpyxl.cell.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    def cell(name: str, value: object) -> object:
        if isinstance(value, str):
            if len(value) > _LONGEST_TEXT:
                value = value[: _LONGEST_TEXT - len(_CUT)] + _CUT
            made = WriteOnlyCell(sheet, re.sub("[\0-\b\v\f\x0e-\x1f\ufffe\uffff]", "\ufffd", value))
            made.data_type = "s"
        elif name.endswith("_share"):
            made = WriteOnlyCell(sheet, value)
            made.number_format = "0.0%"
        else:
            return value
        return made

    sheet.freeze_panes = "A2"
    for at, column in enumerate(rows.schema):
        longest = pc.max(pc.utf8_length(rows[at])).as_py() if column.type == TEXT else 11
        width = min(max(longest or 0, len(column.name)) + 2, _WIDEST_COLUMN)
        sheet.column_dimensions[get_column_letter(at + 1)].width = width
    sheet.append(rows.column_names)
    for some in rows.to_batches(10_000):
        for row in some.to_pylist():
            sheet.append([cell(name, value) for name, value in row.items()])


def _plain(rows: pa.Table, timezone: str) -> pa.Table:
    """Instants are ISO text on the city's clock, since a spreadsheet knows no time zones."""
    for at, column in enumerate(rows.schema):
        if pa.types.is_timestamp(column.type):
            local = rows[at].cast(pa.timestamp("s", timezone))
            rows = rows.set_column(at, column.name, pc.strftime(local, "%Y-%m-%dT%H:%M:%S%Ez"))
    return ids_as_text(rows)
