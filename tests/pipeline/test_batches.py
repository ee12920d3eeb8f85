"""Runs into a folder that already holds results."""

import shutil
import sys
from datetime import date, timedelta

import pyarrow.csv
import pytest
from support.folders import DAYS, assert_same, contents, flags, last_run, write_city

import shareability
from shareability import InputError, RetryableError
from shareability.cli import batches
from shareability.pipeline.verification import verify
from shareability.plumbing.files import Location
from shareability.store import lock
from shareability.store.folder import OutputFolder

WORK = {"trips", "fit", "solo times", "network", "match", "seams", "rides"}


@pytest.fixture
def out(night_run, tmp_path):
    return shutil.copytree(night_run, tmp_path / "out")


def period(day):
    return {"from": day, "to": date.fromisoformat(day) + timedelta(days=1)}


def test_days_that_come_late_twice_and_out_of_order_give_one_runs_tables(
    spark, night_run, night_options, tmp_path, monkeypatch
):
    shareability.run(out=tmp_path, spark=spark, **night_options | period(DAYS[2]))
    for day in (DAYS[0], DAYS[1], DAYS[0]):
        words = flags({"day": day, "trips": night_options["trips"], "out": tmp_path})
        monkeypatch.setattr(sys, "argv", ["daily.py", *words])
        assert batches.run_period("--day", required=True) == 0
    assert not WORK & set(last_run(tmp_path)["stage_seconds"])
    assert_same(*(contents(folder, ["fit_quality"]) for folder in (tmp_path, night_run)))


def test_the_stages_one_by_one_give_one_runs_tables(spark, night_run, night_options, tmp_path):
    steps = {
        "streets": ["streets"],
        "snap": ["trips", "timezone"],
        "fit": ["street_times"],
        "network": ["model", "arrival"],
        "match": [],
    }
    for stage, names in steps.items():
        shareability.run(
            out=tmp_path, until=stage, spark=spark, **{name: night_options[name] for name in names}
        )
        assert OutputFolder.open(tmp_path).has("rides") == (stage == "match")
    assert_same(contents(tmp_path), contents(night_run))


def test_unchanged_inputs_are_skipped_and_stored_links_serve_a_new_scenario(spark, out, night_options):
    before = contents(out)
    assert not WORK & set(shareability.run(out=out, spark=spark, **night_options).stage_seconds)
    assert_same(contents(out), before)

    narrower = shareability.run(out=out, max_delay=120, spark=spark)
    assert WORK & set(narrower.stage_seconds) == {"match", "seams", "rides"}
    wider = shareability.run(out=out, max_delay=400, spark=spark)
    assert "network" in wider.stage_seconds
    results = contents(out)["results"].to_pylist()
    assert len(results) == len(before["results"]) + 2 * len(DAYS)
    assert all(row in results for row in before["results"].to_pylist())


def test_a_changed_day_renews_every_scenario_and_its_neighbours(spark, out, night_options, tmp_path):
    records = pyarrow.csv.read_csv(night_options["trips"])
    middle = [
        index for index, time in enumerate(records["pickup_time"].to_pylist()) if str(time.date()) == DAYS[1]
    ]
    fewer = tmp_path / "fewer.csv"
    pyarrow.csv.write_csv(records.take(sorted(set(range(len(records))) - set(middle[::3]))), fewer)
    shareability.run(out=out, trips=fewer, model="online", spark=spark, **period(DAYS[1]))
    shareability.run(out=tmp_path / "fresh", spark=spark, **night_options | {"trips": fewer})
    assert_same(
        *(contents(folder, ["fit_quality", "rejected_trips"]) for folder in (out, tmp_path / "fresh"))
    )
    assert verify(OutputFolder.open(out), spark)


def test_what_would_mix_with_stored_days_is_refused(spark, out, night_files, tmp_path):
    before, one_day = contents(out), night_files | period(DAYS[1])
    other = write_city(tmp_path / "other", intersections=100, trips_per_day=10, seed=9)
    slower = pyarrow.csv.read_csv(night_files["street_times"]).to_pandas().eval("seconds = seconds * 2")
    slower.to_csv(tmp_path / "slower.csv", index=False)
    changes = [
        ({"street_times": tmp_path / "slower.csv"}, "other street times"),
        ({"street_times": None, "fit": "paper"}, "other street times"),
        ({"streets": other["streets"], "street_times": None}, "other streets"),
        ({"timezone": "Europe/Paris"}, "the clock of UTC"),
        ({"table_format": "parquet"}, "holds delta tables"),
    ]
    for change, cause in changes:
        with pytest.raises(InputError, match=cause):
            shareability.run(out=out, spark=spark, **one_day | change)
    assert_same(contents(out), before)


def test_a_dry_run_estimates_and_changes_nothing(spark, out):
    before = contents(out)
    summary = shareability.run(out=out, max_delay=600, model="oracle", dry_run=True, spark=spark)
    assert summary.estimate.links > 0
    assert "Largest task" in str(summary.estimate)
    with pytest.raises(InputError, match=r"would link about [\d,]+ triples"):
        shareability.run(out=out, model="oracle", ride_size=3, max_triples=10, spark=spark)
    assert_same(contents(out), before)


def test_a_second_run_into_a_folder_in_use_is_refused(spark, out):
    with lock.hold(Location.parse(out)), pytest.raises(RetryableError, match="another run"):
        shareability.run(out=out, max_delay=60, spark=spark)


def test_a_run_is_recorded(night_run, night_files):
    row = last_run(night_run)
    assert row["version"] == shareability.__version__
    assert row["inputs"][0]["bytes"] == night_files["trips"].stat().st_size
    assert row["counts"]["records"] == 500
    assert len(row["settings"]["scenarios"]) == 4
    assert WORK - set(row["stage_seconds"]) == {"solo times"}  # With given times, `trips` finds those.
