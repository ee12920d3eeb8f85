"""The rows of a table's files, whoever wrote them: this release, an older one, or a compaction."""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from shareability.store.layout import TableFile
from shareability.vocabulary.schemas import TRIPS, Table, conform


def partition_values(table: Table, file: TableFile) -> dict[str, pa.Scalar]:
    return {
        name: pa.scalar(text, pa.string()).cast(table.schema.field(name).type)
        for name, text in file.partition.items()
    }


def read_rows(table: Table, files: Iterable[TableFile], columns: list[str] | None = None) -> pa.Table:
    """In no particular order. A column that a file lacks is null."""
    schema = pa.schema([table.schema.field(name) for name in columns or table.schema.names])
    parts = [schema.empty_table()]
    for file in files:
        with file.location.open() as source:
            reader = pq.ParquetFile(source, coerce_int96_timestamp_unit="us")
            held = set(reader.schema_arrow.names) - set(table.partitions)
            rows = reader.read([name for name in schema.names if name in held], use_threads=False)
        for name, value in partition_values(table, file).items():
            rows = rows.append_column(name, pa.repeat(value, len(rows)))
        parts.append(conform(rows, schema))
    return pa.concat_tables(parts).combine_chunks()


def read_trips(files: Iterable[TableFile], columns: list[str] | None = None) -> pa.Table:
    """Rows of `trips` in order of id. A flag that is not stored is false."""
    rows = read_rows(TRIPS, files, columns)
    rows = pa.table(
        [each.fill_null(False) if each.type == pa.bool_() else each for each in rows.columns],
        schema=rows.schema,
    )
    return rows.sort_by("trip_id") if (np.diff(rows["trip_id"]) < 0).any() else rows
