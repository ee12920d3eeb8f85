"""Files that are parsed whole, and may hold several tables: workbooks, JSON, GIS layers and OMX.

Each table becomes a `Source` of its own, and is then read as text or as an Arrow table is.
"""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import lru_cache

import pyarrow as pa

from shareability.records.columns import printable
from shareability.records.containers import documents, layers, omx, workbooks
from shareability.records.kept import positions_of
from shareability.records.sources import Source
from shareability.vocabulary.errors import InputError

MAX_BYTES = 1 << 28
WORKBOOK, JSON, LAYER, OMX = "workbook", "JSON", "layer", "OMX"
SUFFIXES = (
    ".xlsx",
    ".xlsm",
    ".xlsb",
    ".xls",
    ".ods",
    ".json",
    ".jsonl",
    ".ndjson",
    ".geojson",
    ".geojsonl",
    ".omx",
    *layers.SUFFIX_OF.values(),
)

_READERS: dict[str, Callable[[str, dict[str, bytes]], Mapping[str, pa.Table | bytes]]] = {
    WORKBOOK: workbooks.sheets_of,
    JSON: documents.tables_of,
    LAYER: layers.layers_of,
    OMX: omx.Matrices,
}


def container_of(head: bytes) -> str:
    """By a file's first bytes; empty for any other file. A workbook that is a zip file does not show so."""
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        return WORKBOOK
    if head.startswith(tuple(layers.SUFFIX_OF)):
        return LAYER
    if head.startswith(omx.MAGIC):
        return OMX
    return JSON if documents.begins_json(head) else ""


def tables_in(file: Source, matrix: str | None = None) -> list[Source]:
    """A source for each table of a file whose `container` is known. An only table has no name.

    Of an OMX file, only the named `matrix` counts.
    """
    digest = hashlib.sha256()
    for part in _parts_of(file).values():
        digest.update(part)
    file = replace(file, digest=digest.hexdigest()[:32])
    names = list(_parsed(file))
    if file.container == OMX:
        if not (found := positions_of(matrix or "", names)):
            fault = f"has no matrix {matrix!r}" if matrix else "holds matrices"
            raise InputError(
                f"{file.name} {fault}.\nName that of the trips with --count: "
                f"{', '.join(map(printable, names[:60]))}."
            )
        return [replace(file, sheet=matrix if matrix in names else names[found[0]])]
    return [replace(file, sheet=name) for name in names] if names[1:] else [file]


def content_of(source: Source) -> pa.Table | bytes:
    """A workbook's sheet is CSV, so that it may have all the quirks of a text file."""
    tables = _parsed(replace(source, sheet=""))
    return tables[source.sheet] if source.sheet else next(iter(tables.values()))


@lru_cache(maxsize=4)
def _parsed(file: Source) -> Mapping[str, pa.Table | bytes]:
    if not (tables := _READERS[file.container](file.name, _parts_of(file))):
        raise InputError(f"{file.name} holds no records.\nGive a table with a row for each trip.")
    return tables


def _parts_of(file: Source) -> dict[str, bytes]:
    """The file's content under "", and that of its sidecars by suffix."""
    parts = {}
    for suffix, source in (("", file), *((each.suffix, each) for each in file.sidecars)):
        with source.open() as stream:
            content = bytearray()
            while block := stream.read(1 << 22):
                content += block
                if len(content) > MAX_BYTES:
                    raise InputError(
                        f"{source.name} holds more than {MAX_BYTES:,} bytes, the limit for its format.\n"
                        "Split it into several files, or convert it to CSV or Parquet."
                    )
        parts[suffix] = bytes(content)
    return parts
