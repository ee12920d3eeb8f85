import numpy as np
import pytest
from support.routing import dijkstra

from shareability.generated import generate_city
from shareability.records import ReadOptions, read_trips
from shareability.routing import Router
from shareability.streets import read_street_times, read_streets
from shareability.vocabulary.errors import InputError


def seconds_of(city, column):
    return city.records[column].to_numpy().astype(np.int64)


def test_a_seed_gives_the_same_city_and_another_seed_another():
    one, same, other = (generate_city(100, 500, seed=seed) for seed in (1, 1, 2))
    assert one.records.equals(same.records)
    assert np.array_equal(one.times.seconds, same.times.seconds)
    assert not one.records.equals(other.records)
    assert not np.array_equal(one.times.seconds, other.times.seconds)


@pytest.mark.parametrize("intersections", [*range(4, 40), 123, 257])
def test_a_city_of_any_size_is_connected(intersections):
    city = generate_city(intersections, 20)
    assert Router(city.graph).graph.node_count == intersections
    assert np.all(city.origin != city.destination)


def test_trips_last_their_fastest_time_give_or_take_the_noise():
    city = generate_city(400, 5_000, hour=8, bad_share=0)
    duration = seconds_of(city, "dropoff_time") - seconds_of(city, "pickup_time")
    error = np.log(duration / dijkstra(city.graph, city.times.seconds[8])[city.origin, city.destination])
    assert error.mean() == pytest.approx(0, abs=0.01)
    assert error.std() == pytest.approx(0.12, abs=0.01)


def test_no_vehicle_drives_two_trips_at_once():
    city = generate_city(400, 5_000, days=2, bad_share=0)
    vehicle = city.records["vehicle_id"].to_numpy()
    order = np.argsort(vehicle, kind="stable")
    is_same = vehicle[order][1:] == vehicle[order][:-1]
    gaps = seconds_of(city, "pickup_time")[order][1:] - seconds_of(city, "dropoff_time")[order][:-1]
    assert is_same.mean() > 0.5
    assert gaps[is_same].min() > 0


@pytest.mark.parametrize("by_day_type", [False, True])
def test_the_written_city_reads_back(tmp_path, by_day_type):
    city = generate_city(100, 1_000, by_day_type=by_day_type)
    city.write(tmp_path)
    graph, _ = read_streets(str(tmp_path / "streets"))
    assert np.array_equal(read_street_times(tmp_path / "street_times.csv", graph).seconds, city.times.seconds)
    trips = read_trips([str(tmp_path / "trips.csv")], graph, ReadOptions(timezone=city.timezone))
    accepted = trips.filter(trips["reason"].is_null())
    assert 0 < city.is_bad.sum() == len(trips) - len(accepted)
    assert sorted(graph.positions(accepted["origin"])) == sorted(city.origin[~city.is_bad])


@pytest.mark.parametrize("options", [{"intersections": 3}, {"days": 0}, {"hour": 24}, {"bad_share": 2}])
def test_nonsense_is_refused(options):
    with pytest.raises(InputError, match="generated city"):
        generate_city(**options)
