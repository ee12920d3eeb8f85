"""Where everything lives in an output folder, and how a table's files are named and written."""

import uuid
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from shareability.plumbing.files import Location
from shareability.vocabulary.schemas import Table

PRIVATE = "_shareability"
MANIFEST = f"{PRIVATE}/manifest.json"
JOURNAL = f"{PRIVATE}/journal.json"
STAGING = f"{PRIVATE}/staging"
SOLUTIONS = f"{PRIVATE}/solutions"
LOGS = f"{PRIVATE}/logs"
NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"


@dataclass(frozen=True)
class TableFile:
    """A Parquet file, at `path` below a table's folder or its staged twin."""

    root: Location
    path: str

    @property
    def location(self) -> Location:
        return self.root / self.path

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2]

    @property
    def partition(self) -> dict[str, str | None]:
        levels = (level.split("=", 1) for level in self.path.split("/")[:-1])
        return {column: None if value == NULL_PARTITION else value for column, value in levels}


def partition_path(table: Table, values: Mapping[str, Any]) -> str:
    """The folder of a partition, or of all below its leading columns, with a closing slash."""
    named = [column for column in table.partitions if column in values]
    if named != list(table.partitions[: len(values)]):
        raise ValueError(f"{table.name} is partitioned by {table.partitions}, not by {tuple(values)}")
    return "".join(
        f"{column}={NULL_PARTITION if values[column] is None else values[column]}/" for column in named
    )


@dataclass(frozen=True)
class Staging:
    """Where tasks write. Every attempt gets a name of its own, and only the names that successful
    tasks report are committed, so a retried or speculative task doubles nothing."""

    root: Location

    def new_file(self, table: Table, tag: str = "part", **partition: Any) -> TableFile:
        name = f"{tag}-{uuid.uuid4().hex}.parquet"
        return TableFile(self.root / table.name, partition_path(table, partition) + name)

    def write(self, table: Table, rows: pa.Table, tag: str = "part", **partition: Any) -> TableFile:
        schema = table.file_schema
        file = self.new_file(table, tag, **partition)
        few_values = [column.name for column in schema if pa.types.is_string(column.type)]
        with file.location.create() as sink:
            pq.write_table(
                rows.select(schema.names).cast(schema), sink, compression="zstd", use_dictionary=few_values
            )
        return file


def read_file(location: Location, columns: list[str] | None = None) -> pa.Table:
    with location.open() as source:
        return pq.ParquetFile(source).read(columns, use_threads=False)


def write_atomically(location: Location, content: bytes | pa.Buffer) -> None:
    """Readers see the old content or the new, whenever the writer dies."""
    target = location if location.is_object_store else location.parent / f".{uuid.uuid4().hex}.tmp"
    try:
        with target.create() as sink:
            sink.write(content)
    except OSError:
        if target != location:
            remove(target)
        raise
    if target != location:
        location.filesystem.move(target.key, location.key)


def remove(location: Location) -> None:
    """Delete a file or a folder, if it is there."""
    if location.is_folder():
        location.filesystem.delete_dir(location.key)
    elif location.exists():
        location.filesystem.delete_file(location.key)


def place(source: Location, target: Location) -> None:
    """Move a staged file into a table, unless an interrupted commit already has."""
    if not source.exists() and target.exists():
        return
    target.parent.make_folder()
    source.filesystem.move(source.key, target.key)
