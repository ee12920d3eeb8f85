"""Commits that meet a compaction, a missing file or a table that cannot be written."""

import shutil
from itertools import count

import pytest
from deltalake import DeltaTable
from support.stores import (
    Killed,
    add_to_log,
    as_version_1,
    commit,
    compact,
    enable,
    killed_at,
    killed_before,
    marks,
)

from shareability import InputError, RetryableError
from shareability.plumbing.failures import explained
from shareability.store import delta
from shareability.store.layout import JOURNAL, STAGING

FORMATS = ("delta", "parquet")


@pytest.fixture
def out(tmp_path):
    commit(tmp_path / "out", 0)
    commit(tmp_path / "out", 1)
    return tmp_path / "out"


def cut_short(out, before, table_format="delta", is_old=False):
    """Leave the journal of commit 2, whose process died before it published the table `before`."""
    with killed_before(before), pytest.raises(Killed):
        commit(out, 2, table_format)
    if is_old:
        as_version_1(out)


def lose_staged(out, table):
    next(out.glob(f"{STAGING}/*/{table}/**/*.parquet")).unlink()


def test_a_compaction_during_a_run_doubles_nothing(out):
    commit(out, 2, meanwhile=lambda changes: compact(out))
    assert marks(out) == [0, 1, 2]


def test_a_compaction_in_the_middle_of_the_commit_doubles_nothing(out, monkeypatch):
    now_ms, pending = delta._now_ms, [lambda: DeltaTable(out / "trips").optimize.compact()]

    def after_a_compaction():
        while pending:
            pending.pop()()
        return now_ms()

    monkeypatch.setattr(delta, "_now_ms", after_a_compaction)
    monkeypatch.setattr(delta, "ThreadPoolExecutor", lambda _, pool=delta.ThreadPoolExecutor: pool(1))
    with pytest.raises(RetryableError, match="Another writer"), explained(out):
        commit(out, 2)
    assert marks(out) == [0, 1, 2]


@pytest.mark.parametrize("before", ["trips", "runs", "results"])
def test_a_compaction_after_a_kill_doubles_nothing(out, before):
    cut_short(out, before)
    if before == "runs":  # The table under way may lose no files, since nobody can tell its state then.
        DeltaTable(out / "runs").optimize.compact()
    else:
        compact(out)
    assert marks(out) == [0, 1, 2]


def test_a_missing_staged_file_stops_the_commit_before_its_journal(out):
    with pytest.raises(InputError, match=r"links/day=.* is missing"):
        commit(out, 2, meanwhile=lambda changes: lose_staged(out, "links"))
    assert DeltaTable(out / "trips").version() == 1
    assert marks(out) == [0, 1]


def spell_oddly(root):
    last = sorted(root.glob("_delta_log/*.json"))[-1]
    lines = [
        line.replace('"path":"day=', '"path":"day%3D') if line.startswith('{"add"') else line
        for line in last.read_text().splitlines()
    ]
    last.write_text("\n".join(lines))


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda root: enable(root, "rowTracking"), "rowTracking"),
        (lambda root: add_to_log(root, {"protocol": {"minReaderVersion": 1, "minWriterVersion": 6}}), "6"),
        (
            lambda root: DeltaTable(root).alter.set_table_properties({"delta.appendOnly": "true"}),
            "appendOnly",
        ),
        (lambda root: DeltaTable(root).alter.add_constraint({"early": "trip_id < 2"}), "CHECK"),
        (spell_oddly, "spells"),
    ],
)
def test_a_table_that_cannot_be_written_stops_the_commit_before_its_journal(out, change, said):
    change(out / "trips")
    with killed_at(1) as died, pytest.raises(InputError, match=f"trips .*{said}"):
        commit(out, 2)
    assert not died
    assert marks(out) == [0, 1]


def test_a_fault_that_no_check_foresaw_undoes_the_commit(out):
    def damage(changes):
        next(out.glob(f"{STAGING}/*/results/*.parquet")).write_text("not Parquet")

    with pytest.raises(InputError, match="as they were"):
        commit(out, 2, meanwhile=damage)
    assert not (out / JOURNAL).exists()
    assert marks(out) == [0, 1]


@pytest.mark.parametrize("is_old", [False, True])
@pytest.mark.parametrize("table_format", FORMATS)
@pytest.mark.parametrize("lost", [None, "results"])
def test_a_journal_is_finished_if_it_can_be_and_else_undone(tmp_path, caplog, table_format, lost, is_old):
    commit(tmp_path, 1, table_format)
    cut_short(tmp_path, "results", table_format, is_old)
    if lost:
        lose_staged(tmp_path, lost)
    assert marks(tmp_path) == ([1] if lost else [1, 2])
    assert ("has been undone" in caplog.text) == bool(lost)
    commit(tmp_path, 3, table_format)
    assert marks(tmp_path)[-1] == 3


def test_an_old_journal_that_row_tracking_blocks_is_undone(out):
    cut_short(out, "results", is_old=True)
    enable(out / "results", "rowTracking")
    assert marks(out) == [0, 1]


def test_a_first_run_that_is_undone_leaves_room_for_the_next(tmp_path):
    cut_short(tmp_path, "results")
    shutil.rmtree(tmp_path / STAGING)
    commit(tmp_path, 3)
    assert marks(tmp_path) == [3]


@pytest.mark.parametrize("table_format", FORMATS)
def test_an_undoing_may_itself_be_killed_at_any_step(tmp_path, table_format):
    for step in count(1):
        out = tmp_path / str(step)
        commit(out, 1, table_format)
        cut_short(out, "results", table_format)
        lose_staged(out, "results")
        with killed_at(step) as died:
            marks(out)
        assert marks(out) == [1]
        if not died:
            break
    assert step > 5


def test_a_journal_that_can_go_neither_way_names_the_cure(out):
    cut_short(out, "results")
    shutil.rmtree(out / STAGING)
    with pytest.raises(InputError, match="shareability repair"):
        marks(out)
