"""`pool` as an analyst meets it, and its tables against those of `run`."""

import json
import os
import subprocess
import sys

import pandas as pd
import polars as pl
import pyarrow.csv
import pytest
from support.folders import DAYS, around_midnight, assert_same, contents, write_city
from support.proofs import bound_proved_by

import shareability
from shareability import InputError
from shareability.method import memory
from shareability.streets import read_streets


@pytest.fixture(scope="module")
def night(night_files):
    return shareability.pool(**night_files, model="online,oracle", objective="min-time,max-trips")


def test_every_table_equals_that_of_run(city_options, city_run, night_options, night_run):
    assert_same(contents(shareability.pool(**city_options)), contents(city_run))
    assert_same(contents(shareability.pool(**night_options)), contents(night_run))


@pytest.mark.parametrize(
    "options",
    [
        {
            "street_times": None,
            "fit": "paper",
            "day_types": True,
            "match_window": "all",
            "model": "oracle,live",
            "participation": 0.8,
            "seed": 3,
            "network_stats": True,
            "co2_per_km": 100,
            "co2_per_hour": 900,
        },
        {
            "street_times": None,
            "from_": "2024-03-05T23:40",
            "to": "2024-03-07",
            "model": "oracle",
            "max_delay": 240,
            "ride_size": "2,3",
            "packing": "greedy",
            "objective": "max-trips",
            "seats": 4,
            "arrival": "recorded",
            "task_memory": 1e-6,
            "fleet": True,
            "fleet_gap": 300,
            "max_snap": 30,
            "keep_reversals": True,
        },
    ],
    ids=["fitted, one window", "split, with seats"],
)
def test_so_do_the_other_options(spark, tmp_path, options):
    options = (
        write_city(tmp_path, around_midnight, intersections=100, trips_per_day=500, days=2, hour=8) | options
    )
    summary, pooling = (
        shareability.run(out=tmp_path / "out", spark=spark, **options),
        shareability.pool(**options),
    )
    assert_same(contents(pooling), contents(summary.out))
    assert (pooling.notes, pooling._summary.counts) == (summary.notes, summary.counts)
    assert ("task_memory" in options) == any("split" in note for note in pooling.notes)


@pytest.mark.parametrize("read", [pd.read_csv, pl.read_csv, pl.scan_csv, pyarrow.csv.read_csv])
def test_frames_give_what_their_file_gives(night, night_files, read):
    options = night_files | {
        "trips": read(night_files["trips"]),
        "streets": read_streets(night_files["streets"])[0],
    }
    found = shareability.pool(**options, model="online,oracle", objective="min-time,max-trips")
    for name in ("results", "rides", "trips"):
        pd.testing.assert_frame_equal(getattr(found, name), getattr(night, name))
    assert len(found.rejected_trips) == len(night.rejected_trips) == 500 - len(night.trips) > 0


def test_an_index_of_times_and_columns_of_mixed_values_are_read(night, night_files):
    frame = pd.read_csv(night_files["trips"], parse_dates=["pickup_time"], index_col="pickup_time")
    frame["remark"] = [1, "one", None, [1]] * 125
    pd.testing.assert_frame_equal(shareability.pool(**night_files | {"trips": frame}).trips, night.trips)


def test_the_prices_prove_the_bound_from_the_tables_alone(night):
    tables = contents(night)
    for name, results in night.results.groupby("scenario"):
        links = night["links"].query("start_gap_s <= 60" if "online" in name else "start_gap_s >= 0")
        weight = links.saved_s if "min-time" in name else [1] * len(links)
        proof = (
            [row for row in tables[each].to_pylist() if row["scenario"] == name]
            for each in ("prices", "odd_sets")
        )
        assert (
            bound_proved_by(*proof, zip(links.trip_a, links.trip_b, weight, strict=True))
            == results.upper_bound.sum()
        )
    assert night["prices"].odd_set.dropna().isin(night["odd_sets"].odd_set).all()


def test_a_scenario_does_not_depend_on_the_others_that_are_asked_for(night_files):
    alone = shareability.pool(**night_files, ride_size=3, max_delay=240)
    among = shareability.pool(**night_files, ride_size="2,3", max_delay="60,240,400", model="oracle,online")
    assert alone.results.triples.sum() > 0
    for table in ("results", "rides"):
        same = among[table][among[table].scenario == alone.results.scenario[0]].reset_index(drop=True)
        pd.testing.assert_frame_equal(same, alone[table], check_dtype=False)


def test_it_needs_no_java_no_spark_and_nothing_of_unix(night, night_files, tmp_path):
    script = f"""
import sys
import filelock, psutil, pyarrow, pandas, numba, scipy.sparse, subprocess, concurrent.futures
sys.modules.update(dict.fromkeys(["pyspark", "py4j", "fcntl", "resource", "pwd"]))
import shareability
options = {json.dumps(night_files, default=str)}
pooling = shareability.pool(**options, fleet=True, network_stats=True)
pooling.report({str(tmp_path)!r})
print(pooling.results.saved_s.sum())
"""
    environment = os.environ | {"PATH": str(tmp_path), "JAVA_HOME": str(tmp_path)}
    printed = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True)
    assert printed.stdout.strip() == str(night.results.saved_s[:3].sum()), printed.stderr
    assert "could be shared" in (tmp_path / "report.html").read_text()


def test_jupyter_shows_a_summary_in_which_text_stays_text(night_files, tmp_path):
    pooling = shareability.pool(**night_files, out=tmp_path)
    pooling.notes.append("<script>")
    html = pooling._repr_html_()
    assert all(
        text in html for text in ("500 records read", "online_d300", "--out has no effect", "&lt;script")
    )
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("memory_bytes", "what"), [(10**5, "These records"), (5 * 10**6, "links")])
def test_what_is_too_large_for_memory_points_to_run(monkeypatch, tmp_path, memory_bytes, what):
    files = write_city(tmp_path, intersections=100, trips_per_day=2_000, hour=8)
    monkeypatch.setattr(memory, "memory_bytes", lambda: memory_bytes)
    with pytest.raises(InputError, match=rf"(?s){what} need .*shareability\.run"):
        shareability.pool(**files, model="oracle", max_delay=900)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"trips": None}, "No trips are given"),
        ({"trips": 3}, "cannot be a int"),
        ({"trips": pd.DataFrame({"a": [1]})}, "pickup_time"),
        ({"streets": None}, "No streets are given"),
        ({"until": "snap"}, "takes no until"),
        ({"max_dealy": 1}, "Did you mean max_delay"),
    ],
)
def test_bad_input_gets_a_clear_error(night_files, change, cause):
    with pytest.raises(InputError, match=cause):
        shareability.pool(**night_files | change)


def test_drawn_times_never_read_as_exact_and_show_their_spread(spark, night_files, tmp_path):
    records = pd.read_csv(night_files["trips"], parse_dates=["pickup_time", "dropoff_time"])
    records.assign(
        **{name: records[name].dt.floor("min") for name in ("pickup_time", "dropoff_time")}
    ).to_csv(tmp_path / "minutes.csv", index=False)
    options = night_files | {"trips": tmp_path / "minutes.csv", "spread": 3, "seed": 4}
    summary, pooling = (
        shareability.run(**options, out=tmp_path / "out", spark=spark),
        shareability.pool(**options),
    )
    assert_same(contents(pooling), contents(summary.out))
    assert "for this draw" in str(summary)
    assert "Over 3 draws" in (tmp_path / "out" / "report.html").read_text()
    fifth = shareability.pool(**options | {"seed": 5, "spread": None}, from_=DAYS[1], to=DAYS[2])
    seeds = pooling["seed_results"].set_index("seed").saved_s
    assert seeds[5] == fifth.results.saved_s[0] not in (seeds[4], seeds[6])
