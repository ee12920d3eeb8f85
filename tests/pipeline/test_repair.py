"""`shareability repair`: the way out of a commit that can be neither finished nor undone."""

import shutil

import pyarrow.compute as pc
import pytest
from support.folders import DAYS, assert_same, contents
from support.stores import Killed, as_version_1, enable, killed_at, killed_before

import shareability
from shareability import InputError
from shareability.cli import main
from shareability.plumbing.files import Location
from shareability.store.layout import JOURNAL, STAGING
from shareability.store.rows import read_rows
from shareability.store.transaction import transaction
from shareability.vocabulary.schemas import TABLES

READ = ("nodes", "streets", "street_times", "fit_quality", "trips", "rejected_trips", "record_counts")


@pytest.fixture
def out(night_run, tmp_path):
    """A folder whose last day was being cut down to ten trips, by a process that died before `results`."""
    out = shutil.copytree(night_run, tmp_path / "out")
    with transaction(Location.parse(out), None) as changes:
        for name, partition in {"trips": {"day": DAYS[2]}, "links": {"day": DAYS[2], "hour": 0}}.items():
            table = TABLES[name]
            rows = read_rows(table, changes.files(table, **partition))
            changes.drop(table, **partition)
            changes.add([changes.staging.write(table, rows[:10], **partition)])
        changes.replace(TABLES["results"], changes.stored.read("results")[:1])
        with killed_before("results"), pytest.raises(Killed):
            changes.commit()
    return out


def lose_staging(out):
    shutil.rmtree(out / STAGING)
    with pytest.raises(InputError, match="shareability repair"):
        contents(out)


def repair(out):
    return main(["repair", "--out", str(out)])


def assert_holds_what_was_read(out, night_run):
    assert_same(contents(out), {name: rows for name, rows in contents(night_run).items() if name in READ})


def test_the_next_run_makes_the_other_tables_again(spark, out, night_run, capsys):
    lose_staging(out)
    assert repair(out) == 0
    assert "could not be undone" not in capsys.readouterr().out
    assert_holds_what_was_read(out, night_run)
    shareability.run(out=out, spark=spark)
    assert_same(contents(out), contents(night_run))


def test_a_journal_of_the_first_release(out, night_run):
    as_version_1(out)
    lose_staging(out)
    assert repair(out) == 0
    assert_holds_what_was_read(out, night_run)


def test_a_damaged_journal_leaves_the_trips_and_names_their_day(spark, out, night_options, capsys):
    (out / JOURNAL).write_text("")
    assert repair(out) == 0
    assert f"the trips of {DAYS[2]}, and" in capsys.readouterr().out
    assert pc.value_counts(contents(out)["trips"]["day"])[-1]["counts"].as_py() == 10
    shareability.run(out=out, spark=spark, trips=night_options["trips"], replace=True)
    expected = contents(shareability.pool(**night_options), without=["fit_quality"])
    assert_same(contents(out, without=["fit_quality"]), expected)


def test_a_table_that_cannot_be_emptied_is_named_and_may_be_deleted(out, night_run, capsys):
    enable(out / "results", "rowTracking")
    lose_staging(out)
    assert repair(out) == 2
    assert "rowTracking" in capsys.readouterr().err
    shutil.rmtree(out / "results")
    assert repair(out) == 0
    assert_holds_what_was_read(out, night_run)


@pytest.mark.parametrize("step", [1, 4, 9])
def test_a_repair_that_is_killed_can_be_repeated(out, night_run, step):
    lose_staging(out)
    with killed_at(step) as died:
        repair(out)
    assert died
    assert repair(out) == 0
    assert_holds_what_was_read(out, night_run)


def test_a_commit_that_can_be_finished_is_finished_and_no_table_is_dropped(out, tmp_path, capsys):
    for _ in range(2):
        assert repair(out) == 0
        assert "needs no repair" in capsys.readouterr().out
    assert len(contents(out)["results"]) == 1
    assert repair(tmp_path / "none") == 2
    assert not (tmp_path / "none").exists()
