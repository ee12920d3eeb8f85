"""The records of a Parquet file or an Arrow table, with each column in one of a few plain types."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from shareability.records import containers, values
from shareability.records.rows import BATCH_FIELDS, Part, Rows, Share
from shareability.records.sources import Source, packing_of

MAGIC = b"PAR1"
BATCH_ROWS = 1 << 16
_PERIOD_UNITS = {"D": "D", "H": "h", "T": "m", "min": "m", "S": "s", "L": "ms", "U": "us", "N": "ns"}


def table_of(source: Source) -> pa.Table | None:
    """The records, if they are held in memory."""
    if source.container in (containers.JSON, containers.LAYER, containers.OMX):
        return containers.content_of(source)
    return source.table


def read_columns(source: Source) -> tuple[list[tuple[str, str]], tuple[tuple[str, str], ...]]:
    """Each column's name and type, and the coordinate systems that are stated."""
    if (table := table_of(source)) is not None:
        schema, instants = table.schema, set[str]()
    else:
        with _opened(source) as file:
            schema, instants = file.schema_arrow, _instants_in(file)
    stored = [(field.name, "INT96" if field.name in instants else str(field.type)) for field in schema]
    types = dict(stored)
    return [(name, types.get(physical, "null")) for physical, name in source.columns] or stored, _systems_in(
        schema
    )


def _systems_in(schema: pa.Schema) -> tuple[tuple[str, str], ...]:
    """As GeoParquet states them for a file, or GeoArrow for a field."""
    stated = {}
    with suppress(ValueError, LookupError, TypeError, AttributeError):  # Unsound metadata states nothing.
        for field in schema:
            if about := (field.metadata or {}).get(b"ARROW:extension:metadata"):
                stated[field.name] = json.loads(about).get("crs")
        stated |= {
            name: each.get("crs") for name, each in json.loads(schema.metadata[b"geo"])["columns"].items()
        }
    return tuple(
        (name, crs if isinstance(crs, str) else json.dumps(crs)) for name, crs in stated.items() if crs
    )


def read_parts(source: Source, share: Share, batch_rows: int) -> Iterator[Part]:
    deleted = np.flatnonzero(np.unpackbits(np.frombuffer(source.deleted, np.uint8))) + 1

    def split(first: int, batch: pa.RecordBatch, instants: set[str]) -> Iterator[Rows]:
        columns = [_plain(column, name in instants) for name, column in _columns_of(source, batch)]
        rows = Rows(columns, first + np.arange(len(batch)), np.full(len(batch), len(columns)))
        yield rows.where(~np.isin(rows.numbers, deleted)) if len(deleted) else rows

    def most_rows(width: int) -> int:
        return min(batch_rows, BATCH_FIELDS // (width + 1) + 1)

    if (table := table_of(source)) is not None:
        for number, first in enumerate(range(0, len(table), count := most_rows(table.num_columns))):
            if share.takes(number):
                for batch in table.slice(first, count).combine_chunks().to_batches():
                    yield Part(first + 1, len(batch), partial(split, first + 1, batch, set()))
                    first += len(batch)
        return
    with _opened(source) as file:
        first, instants = 1, _instants_in(file)
        for group in range(file.num_row_groups):
            if not share.takes(group):
                first += file.metadata.row_group(group).num_rows
                continue
            for batch in file.iter_batches(most_rows(len(file.schema)), [group], use_threads=False):
                yield Part(first, len(batch), partial(split, first, batch, instants))
                first += len(batch)


def _instants_in(file: pq.ParquetFile) -> set[str]:
    """Spark's INT96 times are instants, though they are not marked so."""
    return {column.path for column in file.schema if column.physical_type == "INT96"}


def _columns_of(source: Source, batch: pa.RecordBatch) -> list[tuple[str, pa.Array]]:
    stored = [(field.name, _undo_periods(field, batch[at])) for at, field in enumerate(batch.schema)]
    found = dict(stored)
    return [
        (name, found[name] if name in found else pa.nulls(len(batch))) for name, _ in source.columns
    ] or stored


def _undo_periods(field: pa.Field, column: pa.Array) -> pa.Array:
    """pandas stores periods as counts of their unit on the local clock, which would pass for epoch times."""
    about = (field.metadata or {}).get(b"ARROW:extension:metadata", b"")
    if getattr(field.type, "extension_name", "") == "pandas.period":
        about, column = field.type.__arrow_ext_serialize__(), column.storage
    if not (found := re.search(rb'"freq": "\d*(\w+)', about)):
        return column
    unit = _PERIOD_UNITS.get(found[1].decode(), found[1].decode())
    if unit not in _PERIOD_UNITS.values():
        return values.as_text(column)
    counts = np.asarray(column.fill_null(0)).astype(f"datetime64[{unit}]")
    times = counts if unit == "D" else counts.astype("datetime64[us]")
    return pa.array(times, mask=np.asarray(column.is_null()))


@contextmanager
def _opened(source: Source) -> Iterator[pq.ParquetFile]:
    with source.blamed(), source.raw() as stream:
        if packing_of(stream):  # Parquet is read out of order, which a packed stream does badly.
            with source.open() as unpacked:
                stream = pa.BufferReader(unpacked.read())
        yield pq.ParquetFile(stream, coerce_int96_timestamp_unit="us", buffer_size=1 << 20, pre_buffer=False)


def _plain(column: pa.Array, is_instant: bool) -> pa.Array:
    """Numbers, times, durations or text."""
    if isinstance(column, pa.ExtensionArray):
        return _plain(column.storage, is_instant)
    if pa.types.is_dictionary(column.type):
        return _plain(column.dictionary, is_instant).take(column.indices)
    if pa.types.is_timestamp(column.type):
        return column.cast(pa.timestamp("us", "UTC")) if is_instant else column
    if pa.types.is_float16(column.type):
        return column.cast(pa.float32())
    if values.is_number(column) or pa.types.is_duration(column.type):
        return column
    text = values.as_text(column).cast(pa.string())
    text.validate(full=True)
    return text
