from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest
from support import model
from support.riders import GRAPH, random_case

from shareability.routing.timed_streets import TimedStreets
from shareability.sharing.misses import nearest_misses
from shareability.sharing.riders import trips_of
from shareability.streets.graph import StreetTimes
from shareability.vocabulary.rules import Rules


def twins(gap_s):
    """Two trips with the same ends, the second `gap_s` later."""
    case = random_case(0, 1)
    rows = pa.concat_tables([case.rows.select(range(11))] * 2)
    start = rows["pickup_time"].to_numpy() + np.array([0, gap_s])
    rows = rows.set_column(0, "trip_id", [[1, 2]]).set_column(3, "pickup_time", [start])
    return rows, case.streets


@pytest.mark.parametrize(
    ("gap_s", "rules", "limit", "excess_s"),
    [
        (70, Rules(), "request_window", 10),
        (50, Rules(max_delay_s=30), "max_delay", 20),
        (50, Rules(max_wait_s=45), "max_wait", 5),
        (0, Rules(stop_time_s=7, max_detour_pct=0), "max_detour", 7),
        (40, Rules(discount=0.0, value_of_time=10, discomfort=1), "choice", 20),
        (70, Rules(max_wait_s=45), "max_wait", 25),
        (50, Rules(), None, 0),
    ],
)
def test_the_limit_is_named_for_both_trips(gap_s, rules, limit, excess_s):
    rows, streets = twins(gap_s)
    rules = replace(rules, max_early_s=100) if rules.discount is not None else rules
    found = nearest_misses(rows, np.arange(2), streets, rules)
    assert [tuple(row.values()) for row in found.to_pylist()] == [
        (1, 2, limit, excess_s),
        (2, 1, limit, excess_s),
    ]


@pytest.mark.parametrize(("gap_s", "rules"), [(661, Rules()), (0, Rules(seats=1))])
def test_no_miss_is_near(gap_s, rules):
    rows, streets = twins(gap_s)
    assert list(nearest_misses(rows, np.array([1]), streets, rules).to_pylist()[0].values()) == [
        2,
        None,
        None,
        None,
    ]


@pytest.mark.parametrize("seed", range(6))
def test_the_excess_is_the_least_that_gives_a_link_in_the_earlier_trips_slice(seed):
    case, count = random_case(seed, 10), 10
    hour = (np.arange(count) >= 5).astype(np.int32)
    seconds = case.streets.times.seconds[0] * np.array([[1], [3]])
    tts = [np.array(model.travel_times(GRAPH, each)) for each in seconds]
    rows = case.rows.select(range(11)).set_column(2, "hour", [hour])
    trips, rules = trips_of(rows, GRAPH), Rules(max_delay_s=1, request_window_s=2, stop_time_s=seed % 2)
    rows = rows.set_column(8, "solo_s", [np.array(tts)[hour, trips.origin, trips.destination]])
    least = np.full(count, np.inf)
    for pair in np.transpose(np.triu_indices(count, 1)):
        for _, delay_s, _ in model.feasible_routes(trips, tts[hour[pair[0]]], rules, pair, 601):
            least[pair] = np.minimum(least[pair], max(delay_s - 1, np.ptp(trips.start[pair]) - 2, 0))
    found = nearest_misses(rows, np.arange(count), TimedStreets(GRAPH, StreetTimes(seconds)), rules)
    assert found["excess_s"].to_pylist() == [None if each > 600 else each for each in least]
    assert (least > 0).any()
