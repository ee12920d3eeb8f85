"""`--ride-size any` and `--packing search` through `pool` and `run`."""

from collections import Counter

import pyarrow as pa
import pytest
from support.checks import faults_of_pooling
from support.folders import assert_same, contents, write_city

import shareability
from shareability.pipeline.verification import verify
from shareability.store.folder import OutputFolder
from shareability.vocabulary.errors import InputError

ANY = {"model": "oracle", "ride_size": "any", "effort": 20}


@pytest.fixture(scope="module")
def hour_files(tmp_path_factory):
    return write_city(tmp_path_factory.mktemp("hour"), intersections=100, trips_per_day=300, hour=8)


@pytest.fixture(scope="module")
def nights(night_files):
    return shareability.pool(**night_files | ANY | {"ride_size": "2,any"})


def saved_s(pooling):
    return pooling.results.groupby("scenario").saved_s.sum().tolist()


def test_long_rides_beat_the_pairs_have_no_bound_and_pass_the_checks(nights):
    pairs, found = saved_s(nights)
    assert found > 1.15 * pairs
    assert nights.rides.stops.map(len).max() > 12
    assert (nights.results.upper_bound.isna() == nights.results.ride_size.isna()).all()
    assert "at least" in str(nights)
    assert list(faults_of_pooling(nights)) == []


def test_a_bound_on_found_rides_is_a_fault(nights):
    results = nights._output.whole("results")
    place = results.column_names.index("upper_bound")
    bounded = results.set_column(place, "upper_bound", pa.array([10**9] * len(results)))
    assert "null for a search" in next(faults_of_pooling(nights, results=bounded))


def test_rides_cross_midnight_and_the_cut_costs_little(night_files, nights):
    day_of = nights.trips.set_index("trip_id").day
    found = nights.rides[nights.rides.scenario.str.contains("kany")]
    assert any(len(stops) > 4 and day_of[stops].nunique() == 2 for stops in found.stops)
    whole = shareability.pool(**night_files, **ANY, match_window="all")
    assert list(faults_of_pooling(whole)) == []
    assert saved_s(nights)[1] > 0.98 * saved_s(whole)[0]


@pytest.mark.parametrize(
    "options",
    [
        {"model": "online", "objective": "max-trips", "request_window": 200, "seats": 3, "fleet": True},
        {"participation": 0.5, "share_within": "passengers", "stop_time": 10, "arrival": "recorded"},
        {"max_delay": 20, "max_detour": 30, "task_memory": 1e-4, "network_stats": True},
    ],
    ids=str,
)
def test_the_least_effort_does_no_worse_than_the_pairs(night_files, options):
    pooling = shareability.pool(**night_files | ANY | {"ride_size": "2,any", "effort": 1} | options)
    totals = pooling.results.groupby("scenario").sum(numeric_only=True)
    pairs, found = -totals.vehicle_trips if "objective" in options else totals.saved_s
    assert found >= pairs
    assert list(faults_of_pooling(pooling)) == []


def test_a_capped_search_comes_near_the_bound_of_the_listed_groups(hour_files):
    pooling = shareability.pool(**hour_files, request_window=200, ride_size=4, packing="best,search")
    listed, found = pooling.results.sort_values("packing").itertuples()
    assert 0.985 * listed.upper_bound <= found.saved_s <= listed.upper_bound
    assert (found.triples, pooling.rides.stops.map(len).max()) == (0, 8)


def test_the_refusal_of_too_many_groups_names_the_search(hour_files):
    options = hour_files | {"model": "oracle", "ride_size": 4, "max_triples": 10}
    with pytest.raises(InputError, match="--packing search"):
        shareability.pool(**options)
    assert len(shareability.pool(**options, packing="search", effort=1).rides)


def test_occupancy_counts_every_second_driven_by_who_is_aboard(night_files):
    pooling = shareability.pool(**night_files, **ANY, stop_time=5)
    trips, expected = pooling.trips.set_index("trip_id"), Counter()
    for ride in pooling.rides.itertuples():
        aboard = set()
        for trip, reached_s, next_s in zip(ride.stops, ride.stop_s, ride.stop_s[1:], strict=False):
            aboard ^= {trip}
            expected[trips.passengers[list(aboard)].sum()] += next_s - reached_s - 5
    for trip in trips.loc[pooling.lone_trips.trip_id].itertuples():
        expected[trip.passengers] += trip.solo_s
    assert pooling.ride_occupancy.groupby("passengers").driven_s.sum().to_dict() == expected


def test_spark_finds_the_same_rides_and_verifies_them(spark, night_files, nights, tmp_path):
    shareability.run(out=tmp_path, spark=spark, **night_files | ANY | {"ride_size": "2,any"})
    assert_same(contents(tmp_path), contents(nights))
    assert "each is feasible" in verify(OutputFolder.open(tmp_path), spark)
