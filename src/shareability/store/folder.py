"""Read an output folder, without Spark."""

import os
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds

from shareability.plumbing.files import Location
from shareability.store import journal
from shareability.store.layout import MANIFEST, TableFile, partition_path
from shareability.store.manifest import Manifest
from shareability.streets.graph import DAY_TYPES, HOURS, StreetGraph, StreetTimes
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.schemas import TABLES, Table


class OutputFolder:
    """The tables of a folder. Each is listed once, when it is first used."""

    def __init__(
        self, location: Location, manifest: Manifest, listed: Mapping[str, list[TableFile]] = {}
    ) -> None:
        self.location = location
        self.manifest = manifest
        self._listed = dict(listed)

    @classmethod
    def open(cls, path: str | os.PathLike[str] | Location, hadoop: Mapping[str, str] = {}) -> "OutputFolder":
        """Open a folder that a run has written, after any commit that is under way or was cut short."""
        location = Location.parse(path, hadoop)
        journal.settle(location)
        manifest = read_manifest(location)
        if manifest is None:
            raise InputError(
                f"{location} holds no results.\n"
                "Pass the --out folder of a finished `shareability run` or `demo`."
            )
        return cls(location, manifest)

    def names(self) -> list[str]:
        """The tables that are there."""
        return [name for name in TABLES if self.has(name)]

    def has(self, name: str) -> bool:
        return name in TABLES and bool(self.files(name))

    def files(self, name: str, **partition: Any) -> list[TableFile]:
        """A table's files, or those of the partitions given by its leading partition columns."""
        table = self.table(name)
        if name not in self._listed:
            self._listed[name] = journal.format_of(table, self.manifest.table_format).list_files(
                self.location / name
            )
        prefix = partition_path(table, partition)
        return [file for file in self._listed[name] if file.path.startswith(prefix)]

    def table(self, name: str) -> Table:
        if name not in TABLES:
            raise InputError(
                f"There is no table named {name!r}.\n{self.location} has {', '.join(self.names())}."
            )
        return TABLES[name]

    def dataset(self, name: str) -> ds.Dataset:
        table = self.table(name)
        columns = pa.schema([table.schema.field(column) for column in table.partitions])
        return ds.dataset(
            [file.location.key for file in self.files(name)],
            schema=table.schema,
            format="parquet",
            filesystem=self.location.filesystem,
            partitioning=ds.partitioning(columns, flavor="hive"),
            partition_base_dir=self.location.key,
        )

    def read(self, name: str, columns: list[str] | None = None, **equal: Any) -> pa.Table:
        """The rows of a table whose columns have the given values; a day may be a date or ISO text."""
        dataset, wanted = self.dataset(name), ds.scalar(True)
        for column, value in equal.items():
            wanted &= ds.field(column) == pa.scalar(value).cast(dataset.schema.field(column).type)
        return dataset.to_table(columns=columns, filter=wanted)

    def graph(self) -> StreetGraph:
        return self._graph

    def street_times(self) -> StreetTimes:
        rows = self.read("street_times").sort_by([("source", "ascending"), ("target", "ascending")])
        day_type = pc.index_in(rows["day_type"], pa.array(DAY_TYPES)).fill_null(0).to_numpy()
        order = np.argsort(day_type * HOURS + rows["hour"].to_numpy(), kind="stable")
        return StreetTimes(rows["seconds"].to_numpy()[order].reshape(-1, self.graph().street_count))

    @cached_property
    def _graph(self) -> StreetGraph:
        nodes = self.read("nodes").sort_by("node_id")
        streets = self.read("streets").sort_by([("source", "ascending"), ("target", "ascending")])
        node_id, lat, lon = (np.array(column) for column in nodes.columns)
        source, target = (
            np.searchsorted(node_id, streets[end]).astype(np.int32) for end in ("source", "target")
        )
        return StreetGraph(node_id, lat, lon, source, target, np.array(streets["length_m"]))


def read_manifest(location: Location) -> Manifest | None:
    file = location / MANIFEST
    return Manifest.parse(file.read_bytes(), str(file)) if file.exists() else None
