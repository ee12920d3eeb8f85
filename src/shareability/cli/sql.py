"""Run a Spark SQL query, with every table and view of an output folder registered by name."""

import argparse
import csv
import json
import math
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from itertools import chain, islice
from typing import TYPE_CHECKING

from shareability.plumbing.failures import spark_names
from shareability.plumbing.files import Location
from shareability.plumbing.formulas import FORMULA
from shareability.plumbing.printing import aligned
from shareability.vocabulary.errors import InputError

if TYPE_CHECKING:
    import pyarrow as pa
    from pyspark.sql import DataFrame

Rows = Iterable[Iterable[object]]

_TABLE_ROWS = 1_000
_SMALL = ("totals", "results", "hourly_results", "seed_results", "week_results", "fleet", "dispatch_results")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("query", help="the query, or - to read it from standard input")
    parser.add_argument("--out", required=True, metavar="DIR", help="the folder of a run")
    parser.add_argument("--format", choices=("table", "csv", "json"), default="table")


def run(arguments: argparse.Namespace) -> int:
    from shareability.plumbing.lookups import look_up
    from shareability.store.folder import OutputFolder
    from shareability.vocabulary.views import VIEWS

    query = sys.stdin.read() if arguments.query == "-" else arguments.query
    show, place = _PRINTERS[arguments.format], Location.parse(arguments.out)

    def rows_of(name: str) -> "pa.Table":
        folder = OutputFolder.open(place)
        return folder.view(name) if name in VIEWS else folder.read(name)

    # On any other store, a session that is provided has a say in how the folder is reached.
    if place.is_local and (found := look_up(query, _SMALL, rows_of)) is not None:
        show(found.column_names, zip(*(column.to_pylist() for column in found.columns), strict=True))
    else:
        _ask_spark(arguments, query)
    return 0


def _ask_spark(arguments: argparse.Namespace, query: str) -> None:
    from py4j.protocol import Py4JJavaError
    from pyspark.errors import PySparkException, UnknownException
    from pyspark.logger import PySparkLogger

    from shareability.stages.frames import jars_for, sql_apart
    from shareability.stages.session import get_spark, running_spark
    from shareability.stages.storage import store_options
    from shareability.store.folder import OutputFolder
    from shareability.vocabulary.views import VIEWS

    spark = running_spark()
    folder = OutputFolder.open(arguments.out, store_options(spark, [arguments.out]))
    spark = spark or get_spark([*jars_for(folder.location), *["delta"] * ("delta" in query.lower())])
    for name in ("SQLQueryContextLogger", "DataFrameQueryContextLogger"):  # They print stack traces.
        PySparkLogger.getLogger(name).disabled = True
    try:
        frame = _with_iso_times(sql_apart(folder, spark, query))
        rows = frame.take(_TABLE_ROWS + 1) if arguments.format == "table" else frame.toLocalIterator()
        _PRINTERS[arguments.format](frame.columns, rows)
    except (PySparkException, Py4JJavaError) as error:
        names = spark_names(error)
        named = [told for name, told in names.items() if name.isupper() and name[0] != "_"]
        if "INTERNAL_ERROR" in names or (not named and isinstance(error, Py4JJavaError | UnknownException)):
            raise
        cause = [*named, *names.values()][0].partition(" SQLSTATE")[0][:1_000]
        raise InputError(
            f"The query failed: {cause}\nThe tables are {', '.join([*folder.names(), *VIEWS])}."
        ) from error


def _with_iso_times(frame: "DataFrame") -> "DataFrame":
    """Python would show instants on this machine's clock. They are shown on the city's, with the offset."""
    from pyspark.sql import functions as F
    from pyspark.sql.types import TimestampType

    numbered = frame.toDF(*map(str, range(len(frame.columns))))
    columns = [
        F.date_format(column.name, "yyyy-MM-dd'T'HH:mm:ssxxx")
        if isinstance(column.dataType, TimestampType)
        else F.col(column.name)
        for column in numbered.schema
    ]
    return numbered.select(columns).toDF(*frame.columns)


def _rows(found: Rows) -> Iterator[list[object]]:
    return ([_plain(value) for value in row] for row in found)


def _plain(value: object) -> object:
    """A value as JSON can hold it."""
    value = value.asDict() if hasattr(value, "asDict") else value
    if isinstance(value, dict):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_plain(each) for each in value]
    if isinstance(value, Decimal):
        return int(value) if value == int(value) else float(value)
    if isinstance(value, date | datetime):
        return value.isoformat()
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    return value if value is None or isinstance(value, int | str) else str(value)


def _text(value: object) -> str:
    return value if isinstance(value, str) else "" if value is None else json.dumps(value)


def _print_table(columns: list[str], found: Rows) -> None:
    rows = list(_rows(found))
    numeric = [any(isinstance(row[column], int | float) for row in rows) for column in range(len(columns))]
    print(aligned(columns, [list(map(_text, row)) for row in islice(rows, _TABLE_ROWS)], numeric))
    if len(rows) > _TABLE_ROWS:
        print(f"These are the first {_TABLE_ROWS:,} rows. --format csv gives them all.", file=sys.stderr)


def _print_csv(columns: list[str], found: Rows) -> None:
    def cells(row: Sequence[object]) -> list[str]:
        return [re.sub(FORMULA, r"'\1", value) if isinstance(value, str) else _text(value) for value in row]

    writer = csv.writer(sys.stdout, lineterminator="\n")
    rows = _rows(found)
    first = list(islice(rows, 1))  # A query that fails at once prints nothing.
    writer.writerow(cells(columns))
    writer.writerows(map(cells, chain(first, rows)))


def _print_json(columns: list[str], found: Rows) -> None:
    if len(set(columns)) < len(columns):
        raise InputError(
            "Two columns of the result have one name, which JSON cannot hold.\nRename one with AS."
        )
    opening = "["
    for row in _rows(found):
        print(opening, json.dumps(dict(zip(columns, row, strict=True))), end="")
        opening = ",\n "
    print("[]" if opening == "[" else " ]")


_PRINTERS = {"table": _print_table, "csv": _print_csv, "json": _print_json}
