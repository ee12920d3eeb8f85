"""The files of a Delta table's latest version, found with `deltalake` and so without a jar."""

import json
import re
from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
import pyarrow as pa

from shareability.plumbing.files import Location
from shareability.records.sources import Source
from shareability.vocabulary.errors import InputError

_PHYSICAL_NAME = "delta.columnMapping.physicalName"


def delta_sources(table: Location) -> list[Source]:
    """Each file with its partition values, its columns' present names and its deleted rows."""
    from deltalake import DeltaTable
    from deltalake.exceptions import DeltaError

    from shareability.store.delta import storage_options

    try:
        log = DeltaTable(_uri(table), storage_options=storage_options(table))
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
        location = Location.parse(path, dict(table.hadoop)) if ":/" in path else table / path
        constants = tuple((name, _text(given.get(name, given.get(stored[name])))) for name in partitions)
        source = Source(location, file["size_bytes"], file["modification_time"] / 1000, constants=constants)
        sources.append(replace(source, columns=columns, deleted=deleted.get(location.path, b"")))
    return sources


def _uri(table: Location) -> str:
    return Path(table.path).as_uri() if table.is_local else re.sub("^s3[an]:", "s3:", table.uri)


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
    return {
        Location.parse(unquote(uri.as_py())).path: np.packbits(~np.asarray(kept.values, bool)).tobytes()
        for batch in pa.RecordBatchReader.from_stream(log.deletion_vectors())
        for uri, kept in zip(batch["filepath"], batch["selection_vector"], strict=True)
    }
