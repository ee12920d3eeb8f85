"""Where everything lives in an output folder, and how a table's files are named and written."""

import re
import uuid
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from urllib.parse import quote, unquote

import pyarrow as pa
import pyarrow.parquet as pq

from shareability.plumbing.files import Location, move
from shareability.vocabulary.schemas import TRIPS, Table

PRIVATE = "_shareability"
MANIFEST = f"{PRIVATE}/manifest.json"
JOURNAL = f"{PRIVATE}/journal.json"
PROGRESS = f"{PRIVATE}/progress"
STAGING = f"{PRIVATE}/staging"
SOLUTIONS = f"{PRIVATE}/solutions"
LOGS = f"{PRIVATE}/logs"
NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"
_TRIPS_PER_GROUP = 16_384  # So that an hour can be read without the rest of its day.

Partition = dict[str, str | None]
"""The values of a table's partition columns, in their order and as text."""


@dataclass(frozen=True)
class TableFile:
    """A Parquet file, at `path` below a table's folder or its staged twin. In a Delta table the path
    need not tell the partition."""

    root: Location
    path: str
    partition: Partition = field(compare=False)

    @classmethod
    def by_path(cls, root: Location, path: str) -> "TableFile":
        """A file in folders such as `day=2015-12-01/`, which name its partition."""
        levels = (level.partition("=") for level in path.split("/")[:-1])
        values = {column: None if text == NULL_PARTITION else unquote(text) for column, _, text in levels}
        return cls(root, path, values)

    @property
    def location(self) -> Location:
        return self.root / self.path

    @property
    def key(self) -> tuple[str | None, ...]:
        """What the files of one partition have in common."""
        return tuple(self.partition.values())

    @property
    def is_own(self) -> bool:
        """Whether it has a name that `Staging` gives, and not that of another tool."""
        return bool(re.search(r"(^|/)part-[0-9a-f]{32}\.parquet$", self.path))

    @property
    def path_tells_partition(self) -> bool:
        return self.by_path(self.root, self.path).key == self.key


def partition_of(table: Table, values: Mapping[str, object]) -> Partition:
    """Values of a table's leading partition columns, as a file has them."""
    named = table.partitions[: len(values)]
    if set(named) != set(values):
        raise ValueError(f"{table.name} is partitioned by {table.partitions}, not by {tuple(values)}")
    return {column: None if values[column] is None else str(values[column]) for column in named}


def partition_path(table: Table, values: Mapping[str, object]) -> str:
    """The folder of a partition, or of all below its leading columns, with a closing slash."""
    return "".join(
        f"{column}={NULL_PARTITION if text is None else quote(text, safe='')}/"
        for column, text in partition_of(table, values).items()
    )


@dataclass(frozen=True)
class Staging:
    """Where tasks write. Every attempt gets a name of its own, and only the names that successful
    tasks report are committed, so a retried or speculative task doubles nothing."""

    root: Location

    def new_file(self, table: Table, **partition: object) -> TableFile:
        name = f"part-{uuid.uuid4().hex}.parquet"
        return TableFile.by_path(self.root / table.name, partition_path(table, partition) + name)

    def scratch_file(self) -> Location:
        """For what tasks hand to one another. It ends with the run."""
        return self.root / "_scratch" / uuid.uuid4().hex

    def write(self, table: Table, rows: pa.Table, **partition: object) -> TableFile:
        schema = table.file_schema
        file = self.new_file(table, **partition)
        few_values = [column.name for column in schema if pa.types.is_string(column.type)]
        with file.location.create() as sink:
            pq.write_table(
                rows.select(schema.names).cast(schema),
                sink,
                _TRIPS_PER_GROUP if table is TRIPS else None,
                compression="snappy",
                use_dictionary=few_values,
                column_encoding=dict.fromkeys(_whole_numbers(schema), "DELTA_BINARY_PACKED"),
            )
        return file


def _whole_numbers(schema: pa.Schema) -> Iterator[str]:
    """Parquet's paths of the columns that pack well as differences, at half the cost of zstd."""
    for column in schema:
        is_list = pa.types.is_list(column.type)
        kind = column.type.value_type if is_list else column.type
        if pa.types.is_integer(kind) or pa.types.is_timestamp(kind):
            yield column.name + ".list.element" * is_list


def read_file(location: Location, columns: list[str] | None = None) -> pa.Table:
    with location.open() as source:
        return pq.ParquetFile(source).read(columns, use_threads=False)


def place(source: Location, target: Location) -> None:
    """Move a file, unless an interrupted commit already has."""
    if not source.exists() and target.exists():
        return
    target.parent.make_folder()
    move(source, target)
