"""Records that fall on stored days, and options on stored scenarios: nothing is lost unasked."""

import shutil

import pandas as pd
import pytest
from support.folders import DAYS, assert_same, contents, write_city

import shareability
from shareability import InputError
from shareability.pipeline.verification import verify
from shareability.store.folder import OutputFolder

ONLINE = "online_d300_w60_min-time_k2"


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    options = write_city(
        tmp_path_factory.mktemp("days"), intersections=100, trips_per_day=200, days=2, hour=8
    )
    records = pd.read_csv(options.pop("trips"))
    return options, records[:200], records[200:]


@pytest.fixture(scope="module")
def first_day(spark, city, tmp_path_factory):
    """A folder with all but the last five records of the first day."""
    folder = tmp_path_factory.mktemp("first")
    city[1][:-5].to_csv(folder / "first.csv", index=False)
    shareability.run(trips=folder / "first.csv", out=folder / "out", spark=spark, **city[0])
    return folder


@pytest.fixture
def run(spark, first_day, tmp_path):
    """Runs some records, as a file of the given name, into a copy of that folder."""
    out = shutil.copytree(first_day / "out", tmp_path / "out")

    def run(records=None, name="new.csv", **options):
        if records is not None:
            records.to_csv(tmp_path / name, index=False)
            options["trips"] = tmp_path / name
        return shareability.run(out=out, spark=spark, **options)

    run.out, run.read = out, lambda *names, **equal: OutputFolder.open(out).read(*names, **equal)
    return run


def fresh(city, *files):
    return shareability.pool(list(files), **city[0])


def assert_equals(out, pooling):
    """`fit_quality` describes the run that set the times."""
    assert_same(contents(out, ["fit_quality"]), contents(pooling, ["fit_quality"]))


def test_late_records_are_refused_then_appended_once_however_often_they_come(run, city, first_day, tmp_path):
    before, late = contents(run.out), city[1][-5:]
    with pytest.raises(InputError, match=r"(?s)5 trips of 2024-03-05.*--append.*--replace"):
        run(late, from_=DAYS[0], to=DAYS[1])
    assert_same(contents(run.out), before)

    assert run(late, append=True).counts["trips"] == 5
    assert run(late, append=True).counts["rejected"] == {"stored already": 5}
    assert "unchanged" in run(trips=first_day / "first.csv").notes[0]
    assert_equals(run.out, fresh(city, first_day / "first.csv", tmp_path / "new.csv"))


def test_replace_puts_a_few_records_in_a_days_place(run, city, tmp_path):
    assert "were replaced by 5" in str(run(city[1][-5:], replace=True))
    assert_equals(run.out, fresh(city, tmp_path / "new.csv"))


def test_a_corrected_file_needs_no_flag_but_other_trips_or_a_part_of_the_day_do(
    run, city, first_day, tmp_path
):
    others = city[2].replace(DAYS[1], DAYS[0], regex=True)
    for options in ({"records": others}, {"trips": first_day / "first.csv", "to": f"{DAYS[0]}T08:45"}):
        with pytest.raises(InputError, match="--append"):
            run(**options)
    run(city[1][:110])
    assert_equals(run.out, fresh(city, tmp_path / "new.csv"))


def test_strays_of_a_stored_day_are_noted_and_can_be_appended(spark, run, city, first_day, tmp_path):
    trips = run.read("trips")
    summary = run(pd.concat([city[1][-5:], city[2]]), from_="2024-01-01", to="2025-01-01")
    assert summary.days == [DAYS[1]]
    assert f"5 stray trips of {DAYS[0]}" in summary.notes[0]
    assert run.read("trips", day=DAYS[0]).equals(trips)
    assert len(run.read("rejected_trips", reason="late for a stored day")) == 5
    assert verify(OutputFolder.open(run.out), spark)

    run(trips=tmp_path / "new.csv", append=True, from_=DAYS[0], to=DAYS[1])
    assert_equals(run.out, fresh(city, first_day / "first.csv", tmp_path / "new.csv"))


def test_strays_that_come_before_their_day_are_kept(run, city, tmp_path):
    run(pd.concat([city[1][:-5], city[2][:3]]), "january.csv")
    assert "3 strays" in run(city[2][3:], "february.csv").notes[0]
    run(trips=tmp_path / "january.csv")
    assert_equals(run.out, fresh(city, tmp_path / "january.csv", tmp_path / "february.csv"))


def test_records_with_no_day_are_neither_lost_nor_doubled(run, city):
    def spoilt(records, text):
        return pd.concat([records, records[:1].assign(pickup_time=text)])

    run(spoilt(city[1], "never"), "today.csv")
    run(spoilt(city[1][:150], "never"), "today.csv")
    run(spoilt(city[2], "never"), "today.csv")
    assert sorted(run.read("rejected_trips", reason="unparsable")["record"].to_pylist()) == [152, 202]
    counts = run.read("record_counts").to_pandas()
    assert counts.records.sum() == len(run.read("trips")) + len(run.read("rejected_trips")) == 352


def test_fleets_outlive_a_day_that_is_redone_and_a_second_gap(run, city):
    run(city[2], fleet=True)
    run(max_delay=120, fleet=True, fleet_gap=300)
    before = run.read("fleet", day=DAYS[1]).sort_by("scenario")
    run(city[1][:150], model="online")
    fleet = run.read("fleet").to_pandas()
    gaps = {ONLINE: 900, "solo": 900, ONLINE.replace("300", "120"): 300, "solo_gap300": 300}
    assert sorted(zip(fleet.scenario, fleet.max_gap_s, strict=True)) == sorted([*gaps.items()] * 2)
    assert run.read("fleet", day=DAYS[1]).sort_by("scenario").equals(before)


def test_a_seed_draws_a_stored_participation_anew_or_is_noted(run):
    assert any("--seed has no effect" in note for note in run(seed=7).notes)
    run(participation=0.5)
    assert f"{ONLINE}_p0.5_seed7" in run(seed=7).results["scenario"].to_pylist()
    assert len(run.read("results")) == 3


def test_measured_networks_follow_new_days(run, city):
    run(network_stats=True)
    run(city[2])
    (stats,) = run.read("network_stats").to_pylist()
    assert (stats["days"], stats["trips"]) == (2, len(run.read("trips")))


def test_a_second_day_is_not_called_proved_while_the_seam_before_it_leaves_a_gap(
    spark, night_files, tmp_path
):
    options = night_files | {"model": "oracle", "out": tmp_path, "spark": spark}
    assert "proved" in str(shareability.run(**options, to=DAYS[1]))
    second = shareability.run(**options, from_=DAYS[1], to=DAYS[2])
    (totals,) = shareability.open_tables(tmp_path, spark)["totals"].collect()
    assert second.results["saved_s"].equals(second.results["upper_bound"])
    assert totals.achieved < totals.upper_bound
    assert not totals.proved
    assert "proved" not in str(second)
    assert "proved optimal" not in (tmp_path / "report.html").read_text()
