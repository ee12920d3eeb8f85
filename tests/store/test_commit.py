"""Commits that are cut short by a real kill, as readers with no knowledge of the journal see them."""

import subprocess
import sys
from itertools import count

import pyarrow.parquet as pq
import pytest
from deltalake import DeltaTable

from shareability import InputError
from shareability.plumbing.files import Location
from shareability.store.folder import OutputFolder
from shareability.store.transaction import transaction

# Replaces two days of two tables with rows that hold VERSION, and dies before the commit's step STEP.
COMMIT = """
import os, signal, sys
import pyarrow as pa
from shareability.plumbing.files import Location
from shareability.store import delta
from shareability.store import journal
from shareability.store import plain

from shareability.vocabulary.schemas import LINKS
from shareability.vocabulary.schemas import TRIPS
from shareability.store.transaction import transaction

out, version, steps_left = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
def counted(step):
    def run(*arguments):
        global steps_left
        steps_left -= 1
        if steps_left == 0:
            os.kill(os.getpid(), signal.SIGKILL)
        return step(*arguments)
    return run
journal.write_atomically, journal.remove = counted(journal.write_atomically), counted(journal.remove)
delta.place, plain._exchange = counted(delta.place), counted(plain._exchange)

with transaction(Location.parse(out), "delta") as changes:
    for table, partitions in ((LINKS, [{"hour": 1}, {"hour": 2}]), (TRIPS, [{}])):
        changes.drop(table)
        rows = pa.Table.from_pylist([{table.file_schema.names[0]: version}], table.file_schema)
        for day in ("2024-03-05", "2024-03-06"):
            changes.add(changes.staging.write(table, rows, day=day, **partition) for partition in partitions)
    changes.commit()
"""


def commit(out, version, fatal_step):
    return subprocess.run([sys.executable, "-c", COMMIT, out, str(version), str(fatal_step)]).returncode


def test_a_kill_at_any_step_shows_no_half_written_day(tmp_path):
    assert commit(tmp_path, 0, -1) == 0
    current, completed_by_readers = 0, 0
    for step in count(1):
        code = commit(tmp_path, step, step)
        for day in ("2024-03-05", "2024-03-06"):
            links = pq.read_table(tmp_path / "links" / f"day={day}")["trip_a"].to_pylist()
            assert links in ([current] * 2, [step] * 2)
        trips = DeltaTable(tmp_path / "trips").to_pyarrow_dataset().to_table()["trip_id"].to_pylist()
        assert trips in ([current] * 2, [step] * 2)

        folder = OutputFolder.open(tmp_path)
        (current,) = {
            *folder.read("links")["trip_a"].to_pylist(),
            *folder.read("trips")["trip_id"].to_pylist(),
        }
        if code == 0:
            break
        assert code == -9
        completed_by_readers += current == step
    assert current == step
    assert completed_by_readers >= 5


def test_a_folder_of_other_peoples_files_is_not_overwritten(tmp_path):
    (tmp_path / "trips").mkdir()
    with pytest.raises(InputError, match="which no run wrote"), transaction(Location.parse(tmp_path), None):
        pass
