"""Small commits that need no run, what other tools do to tables, and an S3 server on loopback."""

import json
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from deltalake import DeltaTable

from shareability.plumbing.delta_logs import reached
from shareability.plumbing.files import Location
from shareability.store import delta, journal, plain
from shareability.store.folder import OutputFolder
from shareability.store.layout import JOURNAL, PROGRESS
from shareability.store.transaction import transaction
from shareability.vocabulary.schemas import LINKS, RESULTS, RUNS, TRIPS

DAYS = ("2024-03-05", "2024-03-06")
MARKED = {"trips": "trip_id", "links": "trip_a", "runs": "run_id", "results": "trips"}


def stage(changes, mark):
    """Replace two days of `trips` and `links`, add to `runs` and replace `results`, with marked rows."""

    def write(table, value=mark, **partition):
        rows = pa.Table.from_pylist([{MARKED[table.name]: value}], table.file_schema)
        changes.add([changes.staging.write(table, rows, **partition)])

    for table, further in ((TRIPS, {}), (LINKS, {"hour": 1})):
        changes.drop(table)
        for day in DAYS * 2:
            write(table, day=day, **further)
    write(RUNS, str(mark))
    changes.drop(RESULTS)
    write(RESULTS)
    changes.manifest.timezone = f"Etc/GMT+{mark}"


def commit(out, mark, table_format="delta", meanwhile=lambda changes: None):
    with transaction(Location.parse(out), table_format) as changes:
        stage(changes, mark)
        meanwhile(changes)
        changes.commit()


def marks(out):
    """The marks of the commits that a folder holds, once it is clear that it holds the last one whole."""
    folder = OutputFolder.open(out)

    def values(file, column):
        return pq.ParquetFile(pa.BufferReader(file.location.read_bytes())).read()[column].to_pylist()

    found = {
        name: sorted(int(value) for file in folder.files(name) for value in values(file, column))
        for name, column in MARKED.items()
    }
    last = found["runs"][-1]
    assert (found["trips"], found["links"], found["results"]) == ([last] * 4, [last] * 4, [last])
    assert folder.manifest.timezone == f"Etc/GMT+{last}"
    assert {file.partition["day"] for file in folder.files("trips")} == set(DAYS)
    return found["runs"]


class Killed(BaseException):
    pass


@contextmanager
def killed_at(step):
    """End a commit before its `step`th change to the store, and let no clean-up run. Gives a list that
    is empty if the commit had fewer steps."""
    steps, died = count(1), []

    def counted(action):
        def run(*arguments):
            if died or next(steps) == step:
                died.append(step)
                raise Killed
            return action(*arguments)

        return run

    with pytest.MonkeyPatch.context() as patch:
        for module, names in ((journal, "write_atomically remove"), (delta, "publish"), (plain, "_swap_day")):
            for name in names.split():
                patch.setattr(module, name, counted(getattr(module, name)))
        with suppress(Killed):
            yield died


@contextmanager
def killed_before(table):
    publish = journal.Journal.publish

    def dying(self, name):
        if name == table:
            raise Killed
        publish(self, name)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(journal.Journal, "publish", dying)
        yield


def as_version_1(out):
    """Rewrite a folder's journal as the first release wrote it."""
    entry = json.loads((out / JOURNAL).read_text())
    for name, sides in entry["changes"].items():
        old, new = set(sides["before"]), set(sides["after"])
        entry["changes"][name] = {"add": sorted(new - old), "remove": sorted(old - new)}
    (out / JOURNAL).write_text(json.dumps(entry))
    (out / PROGRESS).unlink()


def compact(out):
    """Compact or Z-order every Delta table, then delete its old files and its old log."""
    for log in Path(out).glob("*/_delta_log"):
        table = DeltaTable(log.parent)
        free = [
            column.name
            for column in table.schema().fields
            if column.name not in table.metadata().partition_columns and column.type.type != "array"
        ]
        table.optimize.z_order(free[-2:])
        table.vacuum(0, dry_run=False, enforce_retention_duration=False)
        table.create_checkpoint()
        for old in log.glob("*.json"):
            if int(old.stem) < table.version():
                old.unlink()


def add_to_log(root, action):
    version = DeltaTable(root).version() + 1
    (root / "_delta_log" / f"{version:020}.json").write_text(json.dumps(action))


def enable(root, feature):
    add_to_log(
        root, {"protocol": {"minReaderVersion": 1, "minWriterVersion": 7, "writerFeatures": [feature]}}
    )


def links_by_log(out):
    """The marks of each day's links, as a reader of Delta finds them."""
    with reached(out / "links") as (uri, options):
        rows = DeltaTable(uri, storage_options=options).to_pyarrow_dataset().to_table(["day", "trip_a"])
    return _by_day(rows)


def links_by_listing(out):
    """The same for a reader of Parquet."""
    return _by_day(pq.read_table((out / "links").key, filesystem=out.filesystem, columns=["day", "trip_a"]))


def _by_day(rows):
    rows = rows.to_pylist()
    return [sorted(row["trip_a"] for row in rows if str(row["day"]) == day) for day in DAYS]


def s3_settings(port):
    values = {"endpoint.region": "us-east-1", "access.key": "a", "secret.key": "b"}
    return {
        f"fs.s3a.{name}": value for name, value in (values | {"endpoint": f"http://127.0.0.1:{port}"}).items()
    }


@contextmanager
def s3_server(around=lambda app: app):
    """The Hadoop settings of a server with the bucket `taxi`. `around` may wrap its WSGI application."""
    import boto3
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    server._server.app = around(server._server.app)
    try:
        settings = s3_settings(server.get_host_and_port()[1])
        keys = {"aws_access_key_id": "a", "aws_secret_access_key": "b"}
        client = boto3.client("s3", "us-east-1", endpoint_url=settings["fs.s3a.endpoint"], **keys)
        client.create_bucket(Bucket="taxi")
        yield settings
    finally:
        server.stop()
