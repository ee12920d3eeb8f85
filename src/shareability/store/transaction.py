"""A run's changes to an output folder: staged out of sight, then committed together."""

import copy
import uuid
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from typing import Any

import pyarrow as pa

from shareability.plumbing.files import Location
from shareability.store import journal, lock
from shareability.store.folder import OutputFolder, read_manifest
from shareability.store.layout import JOURNAL, STAGING, Staging, TableFile, partition_path, remove
from shareability.store.manifest import Manifest
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.schemas import TABLES, Table


class Transaction:
    """`stored` is the folder as it was. `manifest` and `files` show it as it will be."""

    def __init__(self, stored: OutputFolder, check_lock: lock.Check) -> None:
        self.run_id = f"{datetime.now(UTC):%Y%m%dT%H%M%S}-{uuid.uuid4().hex[:8]}"
        self.location = stored.location
        self.staging = Staging(stored.location / STAGING / self.run_id)
        self.manifest = copy.deepcopy(stored.manifest)
        self._check_lock = check_lock
        self._start_from(stored)

    def _start_from(self, stored: OutputFolder) -> None:
        self.stored = stored
        self._changed: dict[str, dict[str, list[TableFile]]] = {}

    def _by_folder(self, name: str) -> dict[str, list[TableFile]]:
        if name not in self._changed:
            self._changed[name] = defaultdict(list)
            self.add(self.stored.files(name))
        return self._changed[name]

    def _folders(self, table: Table, partition: Mapping[str, Any]) -> list[list[TableFile]]:
        folders, prefix = self._by_folder(table.name), partition_path(table, partition)
        if len(partition) == len(table.partitions):
            return [folders.get(prefix.rstrip("/"), [])]
        return [folders[folder] for folder in sorted(name for name in folders if name.startswith(prefix))]

    def files(self, table: Table, tag: str = "", **partition: Any) -> list[TableFile]:
        """A table's files or those of some partitions; with `tag`, only those written under it."""
        folders = self._folders(table, partition)
        return [file for files in folders for file in files if file.name.startswith(tag)]

    def drop(self, table: Table, tag: str = "", **partition: Any) -> None:
        """Drop what `files` would list."""
        for files in self._folders(table, partition):
            files[:] = [file for file in files if not file.name.startswith(tag)]

    def preview(self) -> OutputFolder:
        """The folder as it will be."""
        changed = {name: self.files(TABLES[name]) for name in self._changed}
        return OutputFolder(self.location, self.manifest, changed)

    def add(self, files: Iterable[TableFile]) -> None:
        for file in files:
            self._by_folder(file.root.name)[file.path.rpartition("/")[0]].append(file)

    def replace(self, table: Table, rows: pa.Table) -> None:
        """Give a small, unpartitioned table new content."""
        self.drop(table)
        self.add([self.staging.write(table, rows)])

    def commit(self) -> None:
        changes = {}
        for name in self._changed:
            before, after = set(self.stored.files(name)), set(self.files(TABLES[name]))
            if before != after:
                paths = (sorted(file.path for file in files) for files in (after - before, before - after))
                changes[name] = dict(zip(("add", "remove"), paths, strict=True))
        self._check_lock()
        journal.commit(self.location, self.run_id, changes, self.manifest.to_json())
        self._start_from(OutputFolder(self.location, copy.deepcopy(self.manifest)))


@contextmanager
def transaction(location: Location, table_format: str | None) -> Iterator[Transaction]:
    """Lock a folder and clear up after any run that died. What is not committed is discarded."""
    if location.exists() and not location.is_folder():
        raise InputError(f"{location} is a file.\nPass a folder as --out.")
    with lock.hold(location) as check_lock:
        journal.replay(location)
        remove(location / STAGING)
        manifest = read_manifest(location) or _new_manifest(location, table_format or "delta")
        if table_format not in (None, manifest.table_format):
            raise InputError(
                f"{location} holds {manifest.table_format} tables, and --table-format is {table_format}.\n"
                "Leave the option out, or run into a new folder."
            )
        changes = Transaction(OutputFolder(location, manifest), check_lock)
        try:
            yield changes
        finally:
            with suppress(OSError):
                if not (location / JOURNAL).exists():
                    remove(changes.staging.root)


def _new_manifest(location: Location, table_format: str) -> Manifest:
    if taken := [entry.name for entry, _ in location.listing() if entry.name in {*TABLES, "report.html"}]:
        raise InputError(
            f"{location} holds {', '.join(taken)}, which no run wrote and this one could overwrite.\n"
            "Pass a new or empty folder as --out."
        )
    return Manifest(table_format)
