"""The files of a Delta table's latest version, found with `deltalake` and so without a jar."""

import json
from dataclasses import replace
from typing import Any
from urllib.parse import unquote

import numpy as np
import pyarrow as pa

from shareability.plumbing.delta_logs import reached
from shareability.plumbing.files import Location
from shareability.records.sources import Source
from shareability.vocabulary.errors import InputError

_PHYSICAL_NAME = "delta.columnMapping.physicalName"


def delta_sources(table: Location) -> list[Source]:
    """Each file with its partition values, its columns' present names and its deleted rows."""
    from deltalake import DeltaTable
    from deltalake.exceptions import DeltaError

    try:
        with reached(table) as (uri, options):
            log = DeltaTable(uri, storage_options=options)
            added = pa.table(log.get_add_actions())
            stored = {name: physical for physical, name in _columns(log)}
            partitions, deleted = log.metadata().partition_columns, _deleted_rows(table, log)
    except (DeltaError, OSError, pa.ArrowException) as error:
        raise InputError(
            f"{table} cannot be read as a Delta table: {str(error).strip()}\nCopy its records to Parquet."
        ) from None
    columns = tuple((physical, name) for name, physical in stored.items() if name not in partitions)
    wanted = [
        name
        for name in ("path", "size_bytes", "modification_time", "partition")
        if name in added.schema.names
    ]
    sources = []
    for file in added.select(wanted).to_pylist():
        path, given = unquote(file["path"]), file.get("partition") or {}
        location = _located(table, path)
        constants = tuple((name, _text(given.get(name, given.get(stored[name])))) for name in partitions)
        source = Source(location, file["size_bytes"], file["modification_time"] / 1000, constants=constants)
        sources.append(replace(source, columns=columns, deleted=deleted.get(location.path, b"")))
    return sources


def _columns(log: Any) -> list[tuple[str, str]]:
    fields = json.loads(log.schema().to_json())["fields"]
    return [(field["metadata"].get(_PHYSICAL_NAME, field["name"]), field["name"]) for field in fields]


def _text(value: object) -> str | None:
    return None if value is None else str(value)


def _deleted_rows(table: Location, log: Any) -> dict[str, bytes]:
    """For each file that has a deletion vector, one bit a row."""
    if "deletionVectors" not in (log.protocol().reader_features or ()):
        return {}
    if not hasattr(log, "deletion_vectors"):
        raise InputError(f"{table} has deletion vectors.\nUpgrade the deltalake package to read it.")
    root = unquote(log.table_uri).rstrip("/")  # It may be a stand-in, or have its links resolved.
    kept_rows = {
        unquote(uri.as_py()): np.asarray(kept.values, bool)
        for batch in pa.RecordBatchReader.from_stream(log.deletion_vectors())
        for uri, kept in zip(batch["filepath"], batch["selection_vector"], strict=True)
    }
    return {
        _located(table, uri.removeprefix(f"{root}/")).path: np.packbits(~kept).tobytes()
        for uri, kept in kept_rows.items()
    }


def _located(table: Location, path: str) -> Location:
    return Location.parse(path, dict(table.hadoop)) if ":/" in path else table / path
