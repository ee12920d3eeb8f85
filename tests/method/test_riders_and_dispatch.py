"""Riders' rules, larger rides and dispatch, from the options to the tables, the report and `verify`."""

import shutil

import pandas as pd
import pyarrow.parquet as pq
import pytest
from support.folders import around_midnight, assert_same, contents, write_city

import shareability
from shareability import InputError, ProofError
from shareability.pipeline.verification import verify
from shareability.store.folder import OutputFolder
from shareability.vocabulary.settings import Settings

CONFIG = """
fleet = true
[[scenarios]]
stop_time = [0, 20]
max_wait = 200
max_detour = 80
model = ["online", "live"]
[[scenarios]]
discount = [0.2, 0.6]
value_of_time = 20
max_early = 60
[[scenarios]]
ride_size = [2, 3, 5]
[[scenarios]]
model = "dispatch"
vehicles = [20, 60]
stop_time = 10
seats = 4
participation = 0.9
"""


@pytest.fixture(scope="module")
def options(tmp_path_factory):
    folder = tmp_path_factory.mktemp("riders")
    files = write_city(folder, around_midnight, intersections=100, trips_per_day=500, hour=8, seed=4)
    records = pd.read_csv(files["trips"])
    records.assign(max_wait_s=[None, None, None, 45] * 125).to_csv(files["trips"], index=False)
    (folder / "run.toml").write_text(CONFIG)
    return files | {"config": folder / "run.toml"}


@pytest.fixture(scope="module")
def summary(spark, options, tmp_path_factory):
    return shareability.run(**options, out=tmp_path_factory.mktemp("out"), spark=spark)


@pytest.fixture(scope="module")
def pooling(options):
    return shareability.pool(**options)


def test_run_equals_pool_and_verifies(spark, summary, pooling):
    assert_same(contents(summary.out), contents(pooling))
    assert len(pooling.larger_groups) > 0
    assert len(pooling.dispatch_results) == 4
    assert "4 dispatched days" in verify(OutputFolder.open(summary.out), spark)
    assert "requests served" in str(summary)


def test_every_pooled_rider_keeps_their_own_and_the_scenarios_wait(spark, summary):
    waits = shareability.open_tables(summary.out, spark).sql(
        "SELECT max(wait_s), max(if(max_wait_s IS NULL, 0, wait_s)) FROM riders JOIN trips USING (trip_id) "
        "WHERE scenario LIKE '%wait200%'"
    )
    anyone, own = waits.first()
    assert 0 < own <= 45 < anyone <= 200


def test_a_fleet_is_set_beside_the_solo_one_with_the_same_stops(spark, summary, pooling):
    savings = shareability.open_tables(summary.out, spark)["fleet_savings"].toPandas()
    assert len(savings) == len(pooling.results)
    solo = pooling.fleet.groupby("scenario").occupied_s.sum()
    assert solo["solo_stop20"] == solo["solo"] + 40 * len(pooling.trips)


def test_verify_finds_a_vehicle_that_is_too_fast(spark, summary, tmp_path):
    folder = OutputFolder.open(shutil.copytree(summary.out, tmp_path / "out"))
    path = folder.files("vehicle_stops")[0].location.path
    stops = pq.ParquetFile(path).read()
    hurried = stops.set_column(stops.schema.get_field_index("node"), "node", stops["node"][::-1])
    pq.write_table(hurried, path)
    with pytest.raises(ProofError, match="dispatch_d300"):
        verify(folder, spark)


def test_the_report_answers_the_new_questions(pooling, tmp_path):
    page = pooling.report(tmp_path).read_text()
    for heading in (
        "What boarding time costs",
        "breaks even",
        "The saving against ride size",
        "requests served",
        "better used",
    ):
        assert heading in page


def test_each_lone_trip_has_its_reason(night_files):
    pooling = shareability.pool(**night_files, seats=3)
    party, links = pooling.trips.set_index("trip_id").passengers, pooling.links
    links = links[party[links.trip_a].to_numpy() + party[links.trip_b].to_numpy() <= 3]
    pooled, linked = set(pooling.rides.stops.explode()), {*links.trip_a, *links.trip_b}
    expected = {
        trip: "party too large" if count > 3 else "partners better used" if trip in linked else "no link"
        for trip, count in party.items()
        if trip not in pooled
    }
    lone = pooling.lone_trips.set_index("trip_id")
    assert lone.reason.to_dict() == expected
    assert lone.reason.nunique() == 3
    assert set(lone.dropna(subset="missed_by_s").reason) == {"no link"}

    miss = next(lone.dropna(subset="missed_by_s").itertuples())
    for by_s, is_linked in ((miss.missed_by_s - 1, False), (miss.missed_by_s, True)):
        loose = shareability.pool(**night_files, max_delay=300 + by_s, request_window=60 + by_s).links
        pairs = map(set, zip(loose.trip_a, loose.trip_b, strict=True))
        assert is_linked == ({miss.Index, miss.nearest_trip_id} in pairs)


def test_a_large_day_seeks_nearest_misses_on_request(night_files, monkeypatch):
    small = shareability.pool(**night_files).lone_trips
    monkeypatch.setattr("shareability.studies.lone_trips.MOST_TRIPS_UNASKED", 10)
    large = shareability.pool(**night_files).lone_trips
    assert (large.missed_limit == "not sought").tolist() == (small.reason == "no link").tolist()
    assert shareability.pool(**night_files, near_misses=True).lone_trips.equals(small)


def test_the_view_has_every_trip_that_rides_alone(spark, summary):
    alone = shareability.open_tables(summary.out, spark)["riding_alone"].count()
    assert alone == summary.results.to_pandas().eval("trips - shared_trips").sum()


def test_dispatch_alone_has_a_report_and_starts_where_it_is_told(night_files, tmp_path):
    pooling = shareability.pool(**night_files, model="dispatch", vehicles=3, vehicle_starts="100001,100050")
    starts = pooling.vehicle_stops.query("kind == 'start'")
    assert starts.node.tolist() == [100_001, 100_050, 100_001] * 3
    assert pooling.results.empty
    assert "a fleet of 3 vehicles serves" in pooling.report(tmp_path).read_text()


def test_the_defaults_change_no_name():
    usual = {"stop_time": 0, "max_wait": 300, "max_early": 0, "discomfort": 1.3, "batch": 30}
    assert Settings.of(**usual).scenarios == Settings.of().scenarios


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"stop_time": -1}, "--stop-time cannot be -1"),
        ({"discount": 1.5, "value_of_time": 10}, "from 0 up to 1"),
        ({"discount": 0.3}, "needs a value of time"),
        ({"discount": 0.3, "value_of_time": 10, "discomfort": 1.234}, "two decimals"),
        ({"discount": 0.3, "value_of_time": 10}, "no trip has one.*\n.*--fare-per-km"),
        ({"model": "dispatch"}, "Add --vehicles"),
        ({"model": "dispatch", "vehicles": 0}, "--vehicles cannot be 0"),
        ({"model": "dispatch", "vehicles": 2, "vehicle_starts": [7]}, "start place"),
        ({"model": "oracle", "ride_size": 6, "max_delay": 3_600}, "smaller --max-delay"),
    ],
)
def test_nonsense_gets_a_clear_error(night_files, change, cause):
    records = pd.read_csv(night_files["trips"]).drop(columns="fare_amount")
    with pytest.raises(InputError, match=cause):
        shareability.pool(**night_files | {"trips": records} | change)
