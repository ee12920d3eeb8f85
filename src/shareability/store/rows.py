"""The rows of a table's files, whoever wrote them: this release, an older one, or a compaction."""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from shareability.store.layout import TableFile
from shareability.vocabulary.schemas import TRIPS, Table, conform
from shareability.vocabulary.trips import IDS_PER_SECOND


def partition_values(table: Table, file: TableFile) -> dict[str, pa.Scalar]:
    return {
        name: pa.scalar(text, pa.string()).cast(table.schema.field(name).type)
        for name, text in file.partition.items()
    }


def read_rows(
    table: Table, files: Iterable[TableFile], columns: list[str] | None = None, ids: range | None = None
) -> pa.Table:
    """In no particular order. A column that a file lacks is null. Only row groups with `ids` are read."""
    schema = pa.schema([table.schema.field(name) for name in columns or table.schema.names])
    parts = [schema.empty_table()]
    for file in files:
        with file.location.open() as source:
            reader = pq.ParquetFile(source, coerce_int96_timestamp_unit="us")
            held = set(reader.schema_arrow.names) - set(table.partitions)
            groups = range(reader.num_row_groups) if ids is None else _groups_with(reader, ids)
            if not groups:
                continue
            rows = reader.read_row_groups(groups, [name for name in schema.names if name in held], False)
        for name, value in partition_values(table, file).items():
            rows = rows.append_column(name, pa.repeat(value, len(rows)))
        parts.append(conform(rows, schema))
    return pa.concat_tables(parts).combine_chunks()


def read_trips(
    files: Iterable[TableFile], columns: list[str] | None = None, starts: tuple[int, int] | None = None
) -> pa.Table:
    """Rows of `trips` in order of id, from the first to the last of `starts`, in seconds since 1970.

    A flag that is not stored is false.
    """
    ids = starts and range(starts[0] * IDS_PER_SECOND, (starts[1] + 1) * IDS_PER_SECOND)
    rows = read_rows(TRIPS, files, columns, ids)
    rows = pa.table(
        [each.fill_null(False) if each.type == pa.bool_() else each for each in rows.columns],
        schema=rows.schema,
    )
    rows = rows.sort_by("trip_id") if (np.diff(rows["trip_id"]) < 0).any() else rows
    return rows if ids is None else rows[slice(*np.searchsorted(rows["trip_id"], [ids.start, ids.stop]))]


def _groups_with(file: pq.ParquetFile, ids: range) -> list[int]:
    column, metadata = file.schema.names.index("trip_id"), file.metadata
    told = (metadata.row_group(group).column(column).statistics for group in range(file.num_row_groups))
    return [
        group
        for group, each in enumerate(told)
        if not (each and each.has_min_max) or (each.min < ids.stop and each.max >= ids.start)
    ]
