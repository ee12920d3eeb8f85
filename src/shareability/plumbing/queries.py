"""Spark SQL on Arrow tables, with no JVM: sqlglot translates it, and DuckDB runs it."""

from collections.abc import Callable, Mapping

import duckdb
import pyarrow as pa
import pyarrow.dataset as ds
import sqlglot
from sqlglot import exp

TableNamed = Callable[[str], pa.Table | ds.Dataset]

_SEALED: dict[str, str | bool | int | float | list[str]] = {
    "enable_external_access": False,
    "autoinstall_known_extensions": False,
    "python_enable_replacements": False,
}


def run_query(query: str | exp.Query, table_named: TableNamed) -> pa.Table:
    """The query's rows, with instants in UTC. It sees the tables of `table_named`, and no file.

    The translation is not faithful to all of Spark SQL. An index in brackets that is no literal stays as
    it is, though DuckDB counts from 1, and `array_distinct` loses its order.
    """
    return run_queries({"": query}, table_named)[""]


def run_queries(queries: Mapping[str, str | exp.Query], table_named: TableNamed) -> dict[str, pa.Table]:
    """Each query's rows, under its key. They share one database, which takes longer to open than to ask."""
    answers: dict[str, pa.Table] = {}
    with duckdb.connect(config=_SEALED) as database:
        database.execute("SET TimeZone = 'UTC'")
        for name, query in queries.items():
            tree = sqlglot.parse_one(query, "spark") if isinstance(query, str) else query
            named = {table.name.lower() for table in tree.find_all(exp.Table)}
            for table in named - {each.alias.lower() for each in tree.find_all(exp.CTE)}:
                database.register(table, table_named(table))
            answers[name] = _rows(
                database.sql(tree.sql("duckdb", unsupported_level=sqlglot.ErrorLevel.RAISE))
            )
    return answers


def _rows(answer: duckdb.DuckDBPyRelation) -> pa.Table:
    """DuckDB sums whole numbers in 128 bits, and Spark in 64."""
    rows = pa.table(answer)
    kinds = zip(rows.columns, map(str, answer.types), strict=True)
    columns = [column.cast(pa.int64()) if kind == "HUGEINT" else column for column, kind in kinds]
    return pa.table(columns, rows.column_names)
