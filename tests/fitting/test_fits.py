from datetime import date
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from support.fitting import error_to_truth, fit, ratios_to_truth, trips_of
from support.routing import graph_of

from shareability.fitting import fit_trips, paper
from shareability.fitting.held_out import is_held_out
from shareability.fitting.neighbours import neighbours_of, spread_speeds
from shareability.fitting.observations import Observations
from shareability.generated import generate_city
from shareability.records import ReadOptions, read_trips
from shareability.routing import router_for
from shareability.streets import read_streets
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.schemas import FIT_QUALITY

both = pytest.mark.parametrize("method", ["paper", "smooth"])


@pytest.fixture(scope="module")
def morning():
    return generate_city(400, 8_000, hour=8)


@both
def test_the_generated_trip_times_are_recovered(morning, method):
    """Single records are 12% noisy."""
    fitted = fit(morning, method)
    assert error_to_truth(morning, fitted, 8) < 0.04
    assert fitted.quality.schema == FIT_QUALITY.schema
    row = fitted.quality.to_pylist()[8]
    assert (row["hour"], row["day_type"], row["fit"]) == (8, "all", method)
    assert row["unseen_error"] < 0.75 * row["uniform_error"]


@both
def test_the_order_of_trips_does_not_matter(morning, method):
    trips = trips_of(morning)
    one, other = (
        fit(morning, method),
        fit(morning, method, np.random.default_rng(0).permutation(trips, axis=1)),
    )
    assert np.array_equal(one.times.seconds, other.times.seconds)
    assert one.quality.equals(other.quality)


@both
def test_held_out_trips_shape_the_times_but_not_the_trial(morning, method):
    """Held-out trips are made twice as long. A trial that saw them would err by less than a half."""
    trips, ids = trips_of(morning), morning.graph.node_id
    seen = trips[:, ~is_held_out(ids[trips[1]], ids[trips[2]], trips[3])]
    slow = np.concatenate(
        [trips * [[1], [1], [1], [2]] + [[0], [0], [0], [extra]] for extra in range(12)], axis=1
    )
    slow = slow[:, is_held_out(ids[slow[1]], ids[slow[2]], slow[3])]
    fitted = fit(morning, method, np.concatenate([seen, slow], axis=1))
    assert fitted.quality["unseen_error"][8].as_py() == pytest.approx(0.5, abs=0.02)
    assert np.median(ratios_to_truth(morning, fitted, 8)) > 1.2


@both
def test_hours_with_few_or_no_trips_get_the_times_of_those_near(morning, method):
    trips = trips_of(morning)
    trips[0, :3] = 10
    fitted = fit(morning, method, trips)
    assert fitted.quality["trips"].to_pylist()[9:11] == [0, 3]
    assert fitted.quality["unseen_error"][9].as_py() is None
    ends = morning.origin, morning.destination
    times = [router_for(morning.graph).with_times(seconds).between(*ends) for seconds in fitted.times.seconds]
    assert np.abs(times / times[8] - 1).mean(axis=1).max() < 0.1


def test_smooth_recovers_every_hour_of_a_thin_day():
    city = generate_city(400, 6_000)
    fitted = fit(city, "smooth")
    assert min(fitted.quality["trips"].to_pylist()) < 40
    assert max(error_to_truth(city, fitted, hour) for hour in range(24)) < 0.07


def test_smooth_shrugs_off_meters_left_running(morning):
    trips = trips_of(morning)
    trips[3, ::20] = 3_000
    assert error_to_truth(morning, fit(morning, "smooth", trips), 8) < 0.04


@both
def test_weekdays_saturdays_and_sundays_are_fitted_apart(method):
    city = generate_city(225, 5_000, days=3, first_day=date(2024, 3, 8), hour=18, by_day_type=True)
    fitted = fit(city, method)
    assert fitted.quality["day_type"].to_pylist()[18::24] == ["weekday", "saturday", "sunday"]
    assert max(error_to_truth(city, fitted, time_slice) for time_slice in (18, 42, 66)) < 0.05


@both
@pytest.mark.parametrize("duration_s", range(200, 210))
def test_one_trip_is_enough_whether_held_out_or_not(method, duration_s):
    graph = graph_of(3, [0, 1, 2], [1, 2, 0], length_m=500.0)
    seconds = fit_trips(graph, [5], [0], [2], [duration_s], method).times.seconds
    np.testing.assert_allclose(seconds, np.full((24, 3), duration_s / 2), rtol=0.01)


@both
@pytest.mark.parametrize("durations", [[], [119], [3_601], [1_001]])
def test_no_usable_trip_is_an_error(method, durations):
    graph, zeros = graph_of(2, [0, 1], [1, 0], length_m=500.0), np.zeros(len(durations), int)
    with pytest.raises(InputError, match="--street-times"):
        fit_trips(graph, zeros, zeros, zeros + 1, durations, method)


def test_an_unknown_method_is_an_error(morning):
    with pytest.raises(InputError, match="paper, smooth"):
        fit(morning, "best")


def plain_paper_rounds(graph, trips, rounds):
    """Steps 1 to 4 of the model over NetworkX. Returns the seconds of the streets last used."""
    length = dict(
        zip(zip(graph.source.tolist(), graph.target.tolist(), strict=True), graph.length_m, strict=True)
    )
    network, durations = nx.DiGraph(list(length)), {}
    for origin, destination, duration in trips.T.tolist():
        durations.setdefault((origin, destination), []).append(duration)

    def route(ends, cost):
        return list(pairwise(nx.dijkstra_path(network, *ends, weight=lambda a, b, _: cost[a, b])))

    def error(routes, cost):
        return sum(abs(sum(cost[street] for street in routes[ends]) / mean[ends] - 1) for ends in routes)

    mean = {ends: np.mean(values) for ends, values in durations.items() if 120 <= np.mean(values) <= 3_600}
    speed = {ends: sum(length[street] for street in route(ends, length)) / mean[ends] for ends in mean}
    speed = {ends: value for ends, value in speed.items() if 0.5 <= value <= 30}
    seconds = {street: metres / np.mean(list(speed.values())) for street, metres in length.items()}
    for _ in range(rounds):
        routes, offset, step = {ends: route(ends, seconds) for ends in speed}, {}, 1.2
        for ends, streets in routes.items():
            excess = (sum(seconds[street] for street in streets) - mean[ends]) * len(durations[ends])
            offset |= {street: offset.get(street, 0) + excess for street in streets}
        while step >= 1.0001:
            trial = dict(seconds)
            for street, excess in offset.items():
                scaled = seconds[street] * (step if excess < 0 else 1 / step)
                trial[street] = min(max(scaled, length[street] / 30), length[street] / 0.5)
            if error(routes, trial) < error(routes, seconds):
                seconds = trial
                break
            step = 1 + (step - 1) * 0.75
    return {index: seconds[street] for index, street in enumerate(length) if street in offset}


def test_the_papers_fit_equals_a_plain_reading_of_the_model(monkeypatch):
    monkeypatch.setattr(paper, "MOST_ROUNDS", 8)
    city = generate_city(64, 400, hour=8, seed=3)
    trips = trips_of(city)[1:]
    expected = plain_paper_rounds(city.graph, trips, 8)
    found = paper.fit_paper(router_for(city.graph), Observations.of_trips(*trips).merged())
    assert len(expected) > 100
    np.testing.assert_allclose(found.seconds[list(expected)], list(expected.values()))
    assert np.flatnonzero(~found.imputed).tolist() == list(expected)


def test_unused_streets_take_their_neighbours_speed_best_informed_first():
    """On a ring of five, street 1 lies between known 0 and 2. Then 3 follows 2, and 4 lies between."""
    ring = neighbours_of(graph_of(5, range(5), [1, 2, 3, 4, 0]))
    speed = np.array([2.0, 0, 6, 0, 0])
    assert spread_speeds(ring, speed, speed > 0).tolist() == [2, 4, 6, 6, 4]


def test_smooth_beats_the_paper_and_one_speed_on_real_trips(data):
    """The paper's fit takes seconds in a thin hour, so the whole day is left to the benchmark."""
    graph, _ = read_streets(str(data / "manhattan"))
    table = read_trips(
        [str(data / "nyc" / "yellow_2015-12-01.csv.gz")], graph, ReadOptions(keep_reversals=True)
    )
    table = table.filter(table["reason"].is_null())
    duration = (table["dropoff_time"].to_numpy() - table["pickup_time"].to_numpy()) // np.timedelta64(1, "s")
    trips = np.stack(
        [table["hour"], graph.positions(table["origin"]), graph.positions(table["destination"]), duration]
    )
    smooth = fit_trips(graph, *trips, "smooth").quality.to_pandas()
    by_paper = fit_trips(graph, *trips[:, trips[0] == 19], "paper").quality.to_pandas()
    assert (smooth.unseen_error < smooth.uniform_error).all()
    assert smooth.unseen_error[19] < 0.92 * by_paper.unseen_error[19]
