"""Delta tables: staged files become a version in one commit, through the `deltalake` package."""

import json
import re
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import quote, unquote

import pyarrow as pa
import pyarrow.parquet as pq
from deltalake import DeltaTable, Schema
from deltalake.transaction import AddAction, RemoveAction, create_table_with_add_actions

from shareability.plumbing.files import Location, write_atomically
from shareability.store.change import Change
from shareability.store.layout import TableFile, partition_of, place
from shareability.vocabulary.errors import InputError, RetryableError
from shareability.vocabulary.schemas import TABLES, Table

_LOG = "_delta_log"
_HARMLESS = frozenset(
    {
        *("appendOnly", "invariants", "checkConstraints", "changeDataFeed", "generatedColumns"),
        *("domainMetadata", "timestampNtz", "v2Checkpoint", "vacuumProtocolCheck", "variantType"),
    }
)
"""Writer features that `deltalake` accepts, and that a commit of whole files honours."""

_MISREAD = re.compile(r"%[0-9a-fA-F]{2}|[\\\x00-\x1f\x7f]")
"""What `deltalake` cannot take in a table's path: it decodes escapes twice, and so opens another folder."""


def list_files(root: Location) -> list[TableFile]:
    with _opened(root) as log:
        return _files(root, log)


def obstacle(root: Location, removed: list[TableFile]) -> str | None:
    """Why a commit that removes these files would fail or break the table's rules."""
    with _opened(root) as log:
        if log is None:
            return None
        if feature := _unwritable(log):
            return f"{root} has {feature}, which cannot be written here"
        if removed and log.metadata().configuration.get("delta.appendOnly", "").lower() == "true":
            return f"{root} is set to delta.appendOnly"
        # A removal must spell a path as the log does, and `deltalake` knows one spelling.
        logged = set(_actions(log)["path"].to_pylist()) if removed else set()
        odd = next((file for file in removed if quote(file.path, safe="/=") not in logged), None)
        return f"the log of {root} spells {odd.path} in a way that cannot be written here" if odd else None


def publish(table: Table, root: Location, staged: Location, change: Change) -> None:
    """Removed files stay on disk for time travel, until the table is vacuumed."""
    schema, partitions = Schema.from_arrow(table.schema), list(table.partitions)
    with _reached(root, writing=True) as (uri, options):
        log = DeltaTable(uri, storage_options=options) if _exists(root) else None
        if log is not None and not _unwritable(log):
            known = {column.name for column in log.schema().fields}
            if gained := [column for column in schema.fields if column.name not in known]:
                log.alter.add_columns(gained)
        add, remove = change.steps(_files(root, log))
        with ThreadPoolExecutor(8) as pool:
            added = list(pool.map(lambda file: _add(staged, file), add))
        if log is None and added:
            create_table_with_add_actions(
                uri, schema, added, partition_by=partitions, storage_options=options
            )
        elif log is not None and (add or remove):
            log.create_write_transaction([*map(_remove, remove), *added], "append", schema, partitions)


def storage_options(location: Location) -> dict[str, str]:
    """Hadoop's S3 settings under the names that `deltalake` gives them."""
    if not location.is_s3:
        return {}
    hadoop = dict(location.hadoop)
    options = {
        "AWS_ACCESS_KEY_ID": hadoop.get("fs.s3a.access.key"),
        "AWS_SECRET_ACCESS_KEY": hadoop.get("fs.s3a.secret.key"),
        "AWS_SESSION_TOKEN": hadoop.get("fs.s3a.session.token"),
        "AWS_REGION": hadoop.get("fs.s3a.endpoint.region"),
        "AWS_ENDPOINT_URL": location.endpoint,
        "AWS_ALLOW_HTTP": "true" if location.endpoint.startswith("http:") else None,
    }
    return {name: value for name, value in options.items() if value}


def _files(root: Location, log: DeltaTable | None) -> list[TableFile]:
    if log is None:
        return []
    table, metadata, actions = TABLES[root.name], log.metadata(), _actions(log)
    paths = [unquote(path) for path in actions["path"].to_pylist()]
    unreadable = {
        "deletion vectors": "deletionVectors" in (log.protocol().reader_features or ()),
        "column mapping": metadata.configuration.get("delta.columnMapping.mode", "none") != "none",
        "other partition columns than it was given": set(metadata.partition_columns) != {*table.partitions},
        "files outside its folder": any(re.match(r"/|\w+:/", path) for path in paths),
    }
    if found := [what for what, holds in unreadable.items() if holds]:
        raise InputError(
            f"{root} has {' and '.join(found)}, which cannot be read here.\n"
            "Undo that (RESTORE TABLE, or ALTER TABLE ... DROP FEATURE), or run into a new folder."
        )
    values = actions["partition"].to_pylist() if table.partitions and paths else [{}] * len(paths)
    files = (TableFile(root, path, partition_of(table, own)) for path, own in zip(paths, values, strict=True))
    return sorted(files, key=lambda file: (str(file.key), file.path))


def _actions(log: DeltaTable) -> pa.Table:
    return pa.table(log.get_add_actions())


def _unwritable(log: DeltaTable) -> str | None:
    protocol = log.protocol()
    if features := sorted(set(protocol.writer_features or ()) - _HARMLESS):
        return f"the Delta feature {', '.join(features)}"
    if protocol.min_writer_version == 6:
        return "Delta's writer version 6"
    constrained = any(name.startswith("delta.constraints.") for name in log.metadata().configuration)
    return "a CHECK constraint" if constrained else None


def _exists(root: Location) -> bool:
    return any(re.match(r"\d{20}\.", file.name) for file, _ in (root / _LOG).listing())


@contextmanager
def _opened(root: Location) -> Iterator[DeltaTable | None]:
    if not _exists(root):
        yield None
        return
    with _reached(root) as (uri, options):
        yield DeltaTable(uri, storage_options=options)


@contextmanager
def _reached(root: Location, writing: bool = False) -> Iterator[tuple[str, dict[str, str]]]:
    """The URI and options by which `deltalake` reaches a table's log, which is all that it touches.
    For a path that it would misread, that is a stand-in: a link to the log, or else a copy."""
    path = Path(root.path).resolve().as_posix() if root.is_local else root.path
    if not _MISREAD.search(path):
        remote = f"{'s3' if root.is_s3 else root.scheme}://{root.authority}{quote(path)}"
        yield Path(path).as_uri() if root.is_local else remote, storage_options(root)
        return
    with TemporaryDirectory() as scratch:
        log, stand_in = root / _LOG, Path(scratch, _LOG)
        if root.is_local:
            if writing:
                log.make_folder()
            stand_in.symlink_to(log.path, target_is_directory=True)
            yield Path(scratch).as_uri(), {}
            return
        copied = {
            file.path[len(log.path) + 1 :] for file, info in log.listing(recursive=True) if info.is_file
        }
        for name in copied:
            write_atomically(Location.parse(stand_in / name), (log / name).read_bytes())
        yield Path(scratch).as_uri(), {}
        for new in sorted(file for file in stand_in.glob("[0-9]*") if file.name not in copied):
            if (log / new.name).exists():
                raise RetryableError(f"Another writer changed {root} just now.\nRun again.")
            write_atomically(log / new.name, new.read_bytes())


def _add(staged: Location, file: TableFile) -> AddAction:
    place(staged / file.path, file.location)
    with file.location.open() as source:
        size, statistics = source.size(), {"numRecords": pq.read_metadata(source).num_rows}
    return AddAction(file.path, size, file.partition, _now_ms(), True, json.dumps(statistics))


def _remove(file: TableFile) -> RemoveAction:
    return RemoveAction(
        file.path, data_change=True, deletion_timestamp=_now_ms(), partition_values=file.partition
    )


def _now_ms() -> int:
    return time.time_ns() // 1_000_000
