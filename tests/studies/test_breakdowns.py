"""The views by zone, length and corridor, against a walk through the trips."""

import tarfile
from collections import Counter, defaultdict
from datetime import date
from pathlib import Path
from unittest.mock import Mock

import duckdb
import pandas as pd
import pyarrow.compute as pc
import pytest
from support.folders import around_midnight, write_city

import shareability
from shareability.cli import main
from shareability.sharing.participation import taking_part
from shareability.store.folder import OutputFolder
from shareability.studies import output as output_module
from shareability.vocabulary.scenarios import Scenario
from shareability.vocabulary.views import BREAKDOWNS, LENGTH_BANDS_M, VIEWS

FIGURES = ["trips", "shared_trips", "solo_s", "saved_s", "delay_s", "shared_solo_s"]
KEYS = {"by_zone": ["zone"], "by_length": ["from_m"], "by_corridor": ["origin_zone", "destination_zone"]}
SCENARIOS = """
[[scenarios]]
participation = [0.4, 1]
[[scenarios]]
model = "live"
[[scenarios]]
ride_size = 3
stop_time = 20
[[scenarios]]
max_walk = 200
participation = 0.7
[[scenarios]]
name = "long"
model = "oracle"
ride_size = "any"
effort = 5
"""


@pytest.fixture(scope="module")
def output(tmp_path_factory):
    """Three days of trips near midnight. The service area is the one zone, so that some trips are in none."""
    folder = tmp_path_factory.mktemp("night")
    files = write_city(folder, around_midnight, intersections=100, trips_per_day=400, days=2, hour=8)
    (folder / "night.toml").write_text(SCENARIOS)
    return shareability.pool(**files, zones=folder / "area.geojson", config=folder / "night.toml")._output


def walked(output, scenario, columns, days=None):
    trips = {row["trip_id"]: row for row in taking_part(output.read("trips"), scenario).to_pylist()}
    for ride in output.read("rides", scenario=scenario.name).to_pylist():
        delays = dict(zip(ride["stops"], ride["late_s"], strict=True))
        direct_s = sum(trips[member]["solo_s"] for member in delays)
        for member, delay_s in delays.items():
            trip = trips[member]
            trip |= {"shared_trips": 1, "shared_solo_s": trip["solo_s"], "delay_s": delay_s}
            trip["saved_s"] = ride["saved_s"] * trip["solo_s"] / direct_s
    sums = defaultdict(Counter)
    for trip in (each for each in trips.values() if days is None or each["day"] in days):
        band = max(low for low in LENGTH_BANDS_M if low <= trip["solo_m"])
        trip |= {"trips": 1, "zone": trip["origin_zone"], "from_m": band}
        sums[tuple(trip[name] for name in columns)].update({name: trip.get(name, 0) for name in FIGURES})
    return {key: pytest.approx(dict(figures)) for key, figures in sums.items()}


def by_key(rows, columns):
    return {
        tuple(row[name] for name in columns): {name: row[name] for name in FIGURES}
        for row in rows.to_pylist()
    }


@pytest.mark.parametrize("name", BREAKDOWNS)
def test_a_view_equals_a_walk_and_sums_to_the_total(output, name):
    view = output.view(name)
    for total in output.view("totals").to_pylist():
        rows = view.filter(pc.field("scenario") == total["scenario"])
        assert by_key(rows, KEYS[name]) == walked(output, output.scenarios[total["scenario"]], KEYS[name])
        for figure in ("trips", "shared_trips", "solo_s", "saved_s"):
            assert pc.sum(rows[figure]).as_py() == pytest.approx(total[figure], rel=1e-12)
    assert name == "by_length" or 0 < view[KEYS[name][0]].null_count < len(view)


@pytest.mark.parametrize("participation", [0.4, 1])
def test_some_days_hold_their_own_trips_whichever_day_the_ride_is_of(output, monkeypatch, participation):
    monkeypatch.setattr(output_module, "_TRIPS_AT_ONCE", 100)
    scenario = Scenario(participation=participation)
    for days in [date(2024, 3, 6)], [date(2024, 3, 5), date(2024, 3, 7)], []:
        rows = output.view("by_length", scenario.name, days)
        assert by_key(rows, ["from_m"]) == walked(output, scenario, ["from_m"], days)
    day_of = {row["trip_id"]: row["day"] for row in output.read("trips").to_pylist()}
    rides = output.read("rides", scenario=Scenario().name).to_pylist()
    assert any(day_of[trip] != ride["day"] for ride in rides for trip in ride["stops"])


def test_rides_of_any_length_have_no_size_and_no_proof(output):
    (total,) = output.view("totals").filter(pc.field("name") == "long").to_pylist()
    assert [total[name] for name in ("ride_size", "effort", "upper_bound")] == [None, 5, None]
    assert total["proved"] is False
    riders = output.view("riders").filter(pc.field("scenario") == total["scenario"])
    assert len(riders) == total["shared_trips"]
    assert pc.max(pc.list_value_length(riders["partners"])).as_py() > 6


@pytest.mark.spark
def test_spark_gives_the_same_corridors(output, spark):
    session = spark.newSession()
    for name in ("trips", "rides", "lone_trips", "results", "zones"):
        session.createDataFrame(output.whole(name)).createOrReplaceTempView(name)
    rows = output_module.in_order(session.sql(VIEWS["by_corridor"]).toArrow())
    pd.testing.assert_frame_equal(rows.to_pandas(), output.view("by_corridor").to_pandas())


def test_a_view_has_one_order_and_its_shares_are_of_its_sums(output):
    rows = output.view("by_length").to_pandas()
    assert rows.set_index(["scenario", "from_m"]).index.is_monotonic_increasing
    assert output.view("totals")["scenario"].to_pylist() == sorted(output.scenarios)
    rows = rows[rows.shared_trips > 0]
    for share, (part, whole) in {
        "shared_share": ("shared_trips", "trips"),
        "time_saved_share": ("saved_s", "solo_s"),
        "mean_delay_s": ("delay_s", "shared_trips"),
        "delay_share": ("delay_s", "shared_solo_s"),
    }.items():
        assert rows[share].tolist() == pytest.approx((rows[part] / rows[whole]).tolist())


def test_pool_makes_no_view_unasked(tmp_path, monkeypatch):
    files = write_city(tmp_path, intersections=100, trips_per_day=100, hour=8)
    monkeypatch.setattr(duckdb, "connect", Mock(side_effect=LookupError))
    pooling = shareability.pool(**files, zones=tmp_path / "zones.geojson")
    assert len(pooling.rides)
    with pytest.raises(LookupError):
        pooling["by_zone"]


def test_trips_that_a_release_cannot_tell_are_null(output, monkeypatch):
    monkeypatch.setitem(output.tables, "lone_trips", output.whole("lone_trips").slice(0, 0))
    sums = output.view("by_length", days=output.read("results")["day"].to_pylist()).to_pandas()
    totals = output.view("totals").to_pandas().set_index("scenario")
    sums = sums.groupby("scenario").sum(min_count=1).loc[totals.index]
    assert sums.trips.isna().tolist() == sums.solo_s.isna().tolist() == (totals.participation < 1).tolist()
    assert sums.saved_s.tolist() == pytest.approx(totals.saved_s.tolist())


@pytest.mark.parametrize("version", [1, 2, 3])
def test_an_older_folder_has_the_views_and_a_workbook(tmp_path, version):
    with tarfile.open(Path(__file__).parent.parent / "store" / "formats" / f"{version}.tar.gz") as archive:
        archive.extractall(tmp_path / "out", filter="data")
    folder = OutputFolder.open(tmp_path / "out")
    assert folder.view("by_zone")["zone"].null_count == len(folder.view("totals"))
    assert main(["export", "--out", str(tmp_path / "out"), "--file", str(tmp_path / "board.xlsx")]) == 0
    book = pd.read_excel(tmp_path / "board.xlsx", None, engine="calamine")
    sums = book["by_length"].groupby("scenario")[["shared_trips", "saved_s"]].sum()
    assert sums.to_numpy() == pytest.approx(book["totals"][["shared_trips", "saved_s"]].to_numpy())
