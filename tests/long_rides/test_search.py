"""The search against brute force, and against the plain drive of `verify`."""

from dataclasses import replace
from functools import cache
from itertools import combinations

import numpy as np
import pytest
from support import model
from support.riders import random_case

from shareability.long_rides import Search, better_of, search, shelf
from shareability.method.checks.rides import ride_faults
from shareability.sharing.riders import trips_of
from shareability.sharing.rides import Rides
from shareability.sharing.timetable import timetable
from shareability.vocabulary.scenarios import ANY_SIZE, Scenario

COUNT = 5


def scenario_of(case, **options):
    limit = case.time_limits[0]
    rules = vars(case.rules) | {"max_delay_s": limit.max_delay_s, "request_window_s": limit.max_gap_s}
    return Scenario(**rules | {"ride_size": ANY_SIZE, "packing": "search"} | options)


def searched(case, scenario):
    """From no pooling at all. The rides are driven again."""
    trips, count = trips_of(case.rows, case.streets.graph, scenario), len(case.rows)
    start = Rides.alone(np.arange(count))
    rides = Search(trips, case.streets.slices_of(case.rows), case.streets, scenario, 4).improve(start)
    assert np.array_equal(np.sort(rides.stops), start.stops)
    table = timetable(rides.shared(), case.rows, case.streets, scenario)
    assert list(ride_faults(table, case.rows, case.streets, scenario)) == []
    return rides


def optimum(case, scenario):
    """Over every route of every group, and every way to part the trips into groups."""
    trips, worth = trips_of(case.rows, case.streets.graph), {}
    for size in range(2, min(scenario.ride_size, COUNT) + 1):
        for group, _, routes in model.admitted_routes(trips, case.tt, scenario, [scenario.time_limit], size):
            worth[group] = max((scenario.achieved(saving, size - 1) for *_, saving in routes), default=0)

    @cache
    def best(left):
        groups = (left[:1] + others for size in range(len(left)) for others in combinations(left[1:], size))
        return max(
            (worth.get(each, 0) + best(tuple(sorted({*left} - {*each}))) for each in groups), default=0
        )

    return best(tuple(range(COUNT)))


@pytest.mark.parametrize("options", [{}, {"ride_size": 3}, {"objective": "max-trips"}], ids=str)
def test_five_trips_get_the_best_rides_that_there_are(options):
    sizes = set()
    for seed in range(24):
        case = random_case(seed, COUNT, crowded=seed % 3 > 0, slowness=2)
        scenario = scenario_of(case, effort=400, **options)
        rides = searched(case, scenario)
        achieved = scenario.achieved(rides.saved_s.sum(), (rides.sizes - 1).sum())
        assert achieved == optimum(case, scenario), seed
        sizes |= {*rides.sizes.tolist()}
    assert sizes == set(range(1, min(scenario.ride_size, COUNT) + 1))


def test_long_rides_keep_every_limit_in_batches_of_any_size(monkeypatch):
    longest = 0
    for seed in range(12):
        monkeypatch.setattr(search, "MOST_TRIPS", (100, 20, 3, 1)[seed % 4])
        case = random_case(seed, 30, crowded=True, slowness=8)
        scenario = scenario_of(case, effort=20, max_delay_s=150, request_window_s=None)
        longest = max(longest, searched(case, scenario).sizes.max())
    assert longest > shelf.MOST_TRIPS


@pytest.mark.parametrize(("seats", "rides"), [(None, 1), (20, 3)])
def test_like_trips_fill_as_few_vehicles_as_the_seats_allow(seats, rides):
    case = random_case(0, 60, slowness=50)
    rows = case.rows.take([0] * 60).set_column(
        0, "trip_id", [case.rows["trip_id"][0].as_py() + np.arange(60)]
    )
    rows = rows.set_column(rows.column_names.index("passengers"), "passengers", [np.ones(60, np.int32)])
    scenario = Scenario("oracle", 0, None, ride_size=ANY_SIZE, packing="search", seats=seats)
    assert len(searched(replace(case, rows=rows), scenario)) == rides


def test_the_seed_decides_the_rides_and_the_cores_do_not(monkeypatch):
    monkeypatch.setattr(search, "MOST_TRIPS", 20)
    case = random_case(1, 80, slowness=8)
    scenario = scenario_of(case, effort=10, max_delay_s=200, request_window_s=None)
    stops = searched(case, scenario).stops
    assert not np.array_equal(searched(case, replace(scenario, seed=1)).stops, stops)
    monkeypatch.setattr(search, "in_threads", lambda work, jobs: [*map(work, jobs[::-1])][::-1])
    assert np.array_equal(searched(case, scenario).stops, stops)


def rides_of(*rides):
    stops, saved_s = zip(*rides, strict=True)
    return Rides(np.concatenate(stops), np.array([len(each) // 2 for each in stops]), np.array(saved_s))


@pytest.mark.parametrize(
    ("objective", "within", "savings"),
    [("min-time", None, [0, 9, 20]), ("max-trips", None, [8, 20]), ("min-time", range(4), [0, 9, 10])],
)
def test_the_better_choice_is_taken_in_each_cluster(objective, within, savings):
    old = rides_of(([0, 1, 0, 1], 9), ([2, 2], 0), ([3, 4, 3, 4], 10))
    new = rides_of(([0, 1, 2, 0, 1, 2], 8), ([3, 4, 4, 3], 20))
    assert sorted(better_of(old, new, objective, within).saved_s) == savings
