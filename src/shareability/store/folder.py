"""Read an output folder, without Spark."""

import os
from collections.abc import Mapping
from datetime import date

import pyarrow.dataset as ds

from shareability.plumbing.files import Location
from shareability.store import delta, journal, logged
from shareability.store.layout import MANIFEST, TableFile, partition_of
from shareability.store.manifest import Manifest, stored_table
from shareability.store.rows import blocks_in, dataset_of
from shareability.studies.output import Output
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.scenarios import Scenario
from shareability.vocabulary.schemas import TABLES, Table
from shareability.windows.group_kinds import GroupKind
from shareability.windows.network import Block

__all__ = ["OutputFolder"]


class OutputFolder(Output):
    """The tables of a run's folder, for PyArrow. Each is listed once, when it is first used."""

    def __init__(
        self, location: Location, manifest: Manifest, listed: Mapping[str, list[TableFile]] = {}
    ) -> None:
        self.location = location
        self.manifest = manifest
        self.timezone = manifest.timezone or "UTC"
        self.has_given_times = manifest.times_source == "given"
        self.demand = manifest.demand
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

    def __str__(self) -> str:
        return str(self.location)

    def has(self, name: str) -> bool:
        return name in TABLES and bool(self.files(name))

    def table(self, name: str) -> Table:
        return stored_table(super().table(name).name, self.manifest.kept)

    def kept_as(self, name: str) -> journal.Format:
        return journal.format_of(self.location / self.table(name).name, self.manifest.table_format)

    def format_of(self, name: str) -> str:
        """How another program must read a table: as `delta` or as `parquet`."""
        kept_as = self.kept_as(name)
        is_delta = kept_as is delta or (kept_as is logged and delta.has_log(self.location / name))
        return "delta" if is_delta else "parquet"

    def lagging(self) -> list[str]:
        """The plain tables whose Delta log is yet to be written or brought up to date."""
        names = (name for name in TABLES if self.kept_as(name) is logged)
        return [name for name in names if logged.lags(self.location / name, self.files(name))]

    def files(self, name: str, **partition: object) -> list[TableFile]:
        """A table's files, or those of the partitions given by its leading partition columns."""
        table = self.table(name)
        if name not in self._listed:
            self._listed[name] = self.kept_as(name).list_files(self.location / name)
        wanted = partition_of(table, partition).items()
        return [file for file in self._listed[name] if wanted <= file.partition.items()]

    def dataset(self, name: str) -> ds.Dataset:
        return dataset_of(self.table(name), self.files(name))

    def days_by_scenario(self) -> dict[Scenario, list[date]]:
        days: dict[Scenario, list[date]] = {}
        for name, day in sorted(self.manifest.days.items()):
            for scenario in {
                self.manifest.scenarios[each].scenario for each, key in day.outcomes.items() if key
            }:
                days.setdefault(scenario, []).append(date.fromisoformat(name))
        return days

    def blocks(self, kind: GroupKind, day: date) -> list[Block]:
        return list(blocks_in(self.files(kind.table.name, day=day), kind))


def read_manifest(location: Location) -> Manifest | None:
    file = location / MANIFEST
    return Manifest.parse(file.read_bytes(), str(file)) if file.exists() else None
