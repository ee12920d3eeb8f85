"""Where everything lives in an output folder, and how a table's files are named."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from urllib.parse import quote, unquote

import pyarrow.parquet as pq

from shareability.plumbing.files import Location, move
from shareability.vocabulary.schemas import Table

PRIVATE = "_shareability"
MANIFEST = f"{PRIVATE}/manifest.json"
JOURNAL = f"{PRIVATE}/journal.json"
PROGRESS = f"{PRIVATE}/progress"
STAGING = f"{PRIVATE}/staging"
SOLUTIONS = f"{PRIVATE}/solutions"
LOGS = f"{PRIVATE}/logs"
NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"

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
        """Whether it has a name that the driver gives, as releases that kept no log of plain tables did."""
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


def read_footer(location: Location) -> pq.FileMetaData:
    with location.open() as source:
        return pq.read_metadata(source)


def place(source: Location, target: Location) -> None:
    """Move a file, unless an interrupted commit already has."""
    if not source.exists() and target.exists():
        return
    target.parent.make_folder()
    move(source, target)
