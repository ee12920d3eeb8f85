"""The commit of a run. Once its journal is written it will happen, if need be in a later process."""

import json
import time
from types import ModuleType
from typing import Any

from shareability.plumbing.files import Location
from shareability.store import delta, lock, plain
from shareability.store.layout import JOURNAL, MANIFEST, STAGING, remove, write_atomically
from shareability.vocabulary.schemas import TABLES, Table

PATIENCE_S = 600
RESERVE_BYTES, RESERVE_PER_JOURNAL_BYTE = 1 << 20, 64


def format_of(table: Table, table_format: str) -> ModuleType:
    return plain if table.plain or table_format == "parquet" else delta


def commit(
    folder: Location, run_id: str, changes: dict[str, dict[str, list[str]]], manifest: dict[str, Any]
) -> None:
    """`changes` gives, by table, the staged paths to `add` and the stored ones to `remove`."""
    entry = {"run_id": run_id, "changes": changes, "manifest": manifest}
    content, reserve = json.dumps(entry).encode(), folder / STAGING / run_id / "reserve"
    if folder.is_local:  # A disk that is nearly full must fail the run here, and not halfway through.
        write_atomically(reserve, bytes(RESERVE_BYTES + RESERVE_PER_JOURNAL_BYTE * len(content)))
    write_atomically(folder / JOURNAL, content)
    replay(folder)


def replay(folder: Location) -> None:
    """Carry out the journal, if there is one. The caller holds the lock."""
    if not (folder / JOURNAL).exists():
        return
    entry = json.loads((folder / JOURNAL).read_bytes())
    staging = folder / STAGING / entry["run_id"]
    remove(staging / "reserve")
    # `results` goes last: whoever sees a new result finds its rides and trips.
    for name in sorted(entry["changes"], key=lambda name: name == "results"):
        table = TABLES[name]
        publisher = format_of(table, entry["manifest"]["table_format"])
        publisher.publish(table, folder / name, staging / name, **entry["changes"][name])
    write_atomically(folder / MANIFEST, json.dumps(entry["manifest"]).encode())
    remove(folder / JOURNAL)
    remove(staging)


def settle(folder: Location) -> None:
    """Wait for a commit that is under way, or finish one whose process died."""
    deadline = time.monotonic() + PATIENCE_S
    while (folder / JOURNAL).exists():
        try:
            with lock.hold(folder):
                replay(folder)
        except lock.FolderBusyError:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.2)
