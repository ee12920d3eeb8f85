import networkx as nx
import numpy as np
import pandas as pd
import pytest
from support.demand import ZonedCity

import shareability
from shareability import InputError

RECORDED = ["trip_id", "pickup_time", "origin", "destination", "vehicle_id"]


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    return ZonedCity(tmp_path_factory.mktemp("zoned"))


@pytest.fixture(scope="module")
def today(city):
    return shareability.pool(**city.files)


def test_below_one_trips_are_thinned_by_seed_and_none_is_lost(city, today):
    third, half, other = (
        shareability.pool(**city.files, demand=demand, seed=seed)
        for demand, seed in ((0.3, 0), (0.5, 0), (0.5, 1))
    )
    assert set(third.trips.trip_id) < set(half.trips.trip_id) < set(today.trips.trip_id)
    assert set(half.trips.trip_id) != set(other.trips.trip_id)
    assert len(third.trips) == pytest.approx(0.3 * len(today.trips), rel=0.2)
    assert (third.rejected_trips.reason == "thinned out").sum() == len(today.trips) - len(third.trips)
    assert not [note for note in third.notes if "Most records" in note]


def test_above_one_trips_are_generated_in_their_originals_hour_and_within_a_walk(city):
    records = pd.read_csv(city.files["trips"]).rename_axis("number")
    grown = shareability.pool(records, **city.map, demand=3.5, keep="number", zones=city.zones)
    generated, recorded = (grown.trips[grown.trips.generated == flag] for flag in (True, False))
    both = generated.merge(recorded, on="number", suffixes=("", "_0"), validate="many_to_one")
    assert set(both.number.value_counts()) == {2, 3}
    assert len(generated) == len(both) == pytest.approx(2.5 * len(recorded), rel=0.03)
    assert (both.hour == both.hour_0).all()
    assert abs(np.corrcoef(both.pickup_time.dt.minute, both.pickup_time_0.dt.minute)[0, 1]) < 0.1
    assert (both.dropoff_time - both.pickup_time == both.dropoff_time_0 - both.pickup_time_0).all()

    streets = nx.from_pandas_edgelist(grown.streets.round(), edge_attr="length_m")
    near = dict(nx.all_pairs_dijkstra_path_length(streets, 200, "length_m"))
    for end in ("origin", "destination"):
        assert all(new in near[old] for new, old in zip(both[end], both[f"{end}_0"], strict=True))
        assert 0.1 < (both[end] == both[f"{end}_0"]).mean() < 0.4
        assert list(both[f"{end}_zone"]) == list(both[end].map(city.zone_of))
    assert (both.origin != both.destination).all()
    assert grown.trips.trip_id.is_unique
    assert (grown.trips.trip_id // 10**6 == grown.trips.pickup_time.map(pd.Timestamp.timestamp)).all()
    assert f"{len(records):,} records read: {len(recorded):,} kept" in str(grown)
    assert f"adds {len(generated):,} generated trips" in str(grown)


def test_generated_trips_change_nothing_that_was_recorded(city):
    plain, doubled = (
        shareability.pool(**city.files | {"street_times": None}, demand=each, fit="paper") for each in (1, 2)
    )
    recorded = doubled.trips[~doubled.trips.generated]
    assert recorded[RECORDED].to_numpy().tolist() == plain.trips[RECORDED].to_numpy().tolist()
    for name in ("street_times", "vehicle_times", "rejected_trips"):
        assert len(plain[name])
        assert doubled[name].equals(plain[name])


def test_generated_trips_keep_to_the_period_and_the_area(city, today):
    day = today.trips.day[0]
    trips = shareability.pool(
        **city.files, demand=5, area=city.area, from_=f"{day} 08:20", to=f"{day} 08:40"
    ).trips
    assert set(trips[trips.generated].pickup_time.dt.minute) == set(range(20, 40))
    assert {city.zone_of[node] for node in (*trips.origin, *trips.destination)} == {"1", "2"}


def test_generated_trips_take_part_as_often_as_others(city):
    pooling = shareability.pool(**city.files, demand=4, participation=0.5)
    assert pooling.results.trips[0] == pytest.approx(len(pooling.trips) / 2, rel=0.08)
    assert any("--demand 4 overstates the saving" in note for note in pooling.notes)


def test_a_factor_beyond_memory_is_refused(city, monkeypatch):
    monkeypatch.setattr("shareability.records.demand.memory_bytes", lambda: 10**8)
    with pytest.raises(InputError, match=r"--demand 1000 makes [\d,]+ trips at once"):
        shareability.pool(**city.files, demand=1000)


def test_half_of_a_real_hour_doubled_saves_what_the_whole_does(data):
    streets = {"streets": data / "manhattan", "street_times": data / "manhattan/weekday_times.csv.gz"}
    records = pd.read_csv(data / "nyc/yellow_2015-12-01.csv.gz", engine="pyarrow")
    half = records[records.tpep_pickup_datetime.dt.hour == 19].sample(frac=0.5, random_state=0)
    doubled = shareability.pool(half, **streets, demand=2)
    assert doubled.totals.time_saved_share[0] == pytest.approx(3_210_152 / 10_827_098, abs=0.005)
    assert any("street times are 1.35 times too fast" in note for note in doubled.notes)
