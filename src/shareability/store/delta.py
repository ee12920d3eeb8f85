"""Delta tables: staged files become a version in one commit, through the `deltalake` package."""

import json
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.parquet as pq
from deltalake import DeltaTable, Schema
from deltalake.transaction import AddAction, RemoveAction, create_table_with_add_actions

from shareability.plumbing.files import Location
from shareability.store.layout import TableFile, place
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.schemas import Table


def list_files(root: Location) -> list[TableFile]:
    log = _open(root)
    if log is None:
        return []
    if features := set(log.protocol().reader_features or ()) & {"deletionVectors", "columnMapping"}:
        raise InputError(
            f"{root} has the Delta features {', '.join(sorted(features))}, which are not read here.\n"
            "Drop them with ALTER TABLE ... DROP FEATURE, or run into a new folder."
        )
    paths = pa.table(log.get_add_actions())["path"].to_pylist()
    return [TableFile(root, unquote(path)) for path in sorted(paths)]


def publish(table: Table, root: Location, staged: Location, add: list[str], remove: list[str]) -> None:
    """Safe to repeat. Removed files stay on disk for time travel, until the table is vacuumed."""
    present = {file.path for file in list_files(root)}
    with ThreadPoolExecutor(8) as pool:
        added = list(pool.map(lambda path: _add(staged, root, path), sorted(set(add) - present)))
    removed = [_remove(TableFile(root, path)) for path in remove if path in present]
    schema, partitions = Schema.from_arrow(table.schema), list(table.partitions)
    if (log := _open(root)) is None:
        root.make_folder()
        create_table_with_add_actions(
            _uri(root), schema, added, partition_by=partitions, storage_options=storage_options(root)
        )
    elif added or removed:
        log.create_write_transaction([*removed, *added], "append", schema, partitions)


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


def _uri(root: Location) -> str:
    if root.is_local:
        return Path(root.path).as_uri()
    return f"s3://{root.authority}{root.path}" if root.is_s3 else root.uri


def _open(root: Location) -> DeltaTable | None:
    if not any(file.name.endswith(".json") for file, _ in (root / "_delta_log").listing()):
        return None
    return DeltaTable(_uri(root), storage_options=storage_options(root))


def _add(staged: Location, root: Location, path: str) -> AddAction:
    file = TableFile(root, path)
    place(staged / path, file.location)
    with file.location.open() as source:
        size, statistics = source.size(), {"numRecords": pq.read_metadata(source).num_rows}
    return AddAction(path, size, file.partition, _now_ms(), True, json.dumps(statistics))


def _remove(file: TableFile) -> RemoveAction:
    return RemoveAction(
        file.path, data_change=True, deletion_timestamp=_now_ms(), partition_values=file.partition
    )


def _now_ms() -> int:
    return time.time_ns() // 1_000_000
