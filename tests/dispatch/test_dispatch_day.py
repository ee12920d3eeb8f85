import math
from collections import Counter
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from support import operations
from support.dispatching import NINE, Town, at, avenue, result_of, timeline, town

from shareability.dispatch import JointAssignment, dispatch_day, dispatch_faults, plain_insertion
from shareability.routing.timed_streets import TimedStreets
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.rules import Rules
from shareability.vocabulary.schemas import DISPATCH_TABLES

RULES = [
    Rules(),
    Rules(max_delay_s=600, max_wait_s=200, seats=4),
    Rules(max_delay_s=400, seats=2, stop_time_s=20),
    Rules(max_delay_s=900, max_detour_pct=30, stop_time_s=10),
    Rules(max_delay_s=300, arrival="recorded", max_early_s=100),
    Rules(max_delay_s=900, discount=0.3, value_of_time=40, stop_time_s=5),
    Rules(max_delay_s=0),
]


def assert_promises_kept(tables, trips, place, rules):
    """The model's definitions, one stop at a time."""
    by_id, stop_s = {trip["trip_id"]: trip for trip in trips.to_pylist()}, rules.stop_time_s
    stops, aboard, waits, delays = tables["vehicle_stops"], {}, [], []
    here = free = None
    for row, (_, kind, node, time) in zip(stops.to_pylist(), timeline(stops, place), strict=True):
        if kind == "start":
            assert not aboard
        else:
            assert row["driven_s"] == math.floor(place.seconds[row["hour"], here, node] + 0.5)
            assert time - free == row["driven_s"] if aboard else time - free >= row["driven_s"]
        here, free = node, time + (stop_s if row["trip_id"] else 0)
        if trip := by_id.get(row["trip_id"]):
            start, direct = int(trip["pickup_time"].timestamp()) - NINE, trip["solo_s"]
            assert row["node"] == trip["origin" if kind == "pickup" else "destination"]
        if kind == "pickup":
            aboard[row["trip_id"]] = time
            waits.append(time - start)
            assert 0 <= time - start <= min(rules.max_wait_s or math.inf, rules.max_delay_s)
            assert sum(by_id[rider]["passengers"] for rider in aboard) <= (rules.seats or math.inf)
        elif kind == "dropoff":
            pickup, recorded = aboard.pop(row["trip_id"]), int(trip["dropoff_time"].timestamp()) - NINE
            delays.append(time - (recorded if rules.arrival == "recorded" else start + stop_s + direct))
            assert delays[-1] <= rules.max_delay_s
            if rules.max_detour_pct:
                assert time - pickup - stop_s <= direct * (100 + rules.max_detour_pct) // 100
            if rules.discount:
                worth = round(3600 * rules.discount * trip["fare"] / rules.value_of_time)
                assert time - stop_s - start <= 100 * (direct + worth) // 130
    result = result_of(tables)
    assert (result["served"], result["wait_s"], result["delay_s"]) == (len(waits), sum(waits), sum(delays))
    counted = {
        (row["measure"], row["up_to_s"]): row["riders"] for row in tables["dispatch_times"].to_pylist()
    }
    late = [("wait", waits), ("delay", delays)]
    assert counted == Counter((name, math.ceil(value / 30) * 30) for name, values in late for value in values)


@pytest.mark.parametrize("whole", [True, False])
@pytest.mark.parametrize("rules", RULES)
def test_every_promise_is_kept_across_a_change_of_hour(rules, whole):
    served = 0
    for seed, (vehicles, batch_s) in enumerate([(3, 30), (12, 1), (25, 45)]):
        place = town(seed, whole=whole)
        trips = place.random_trips(np.random.default_rng(seed), 120)
        tables = dispatch_day(trips, place.streets, rules, vehicles, batch_s)
        assert_promises_kept(tables, trips, place, rules)
        assert list(dispatch_faults(tables, trips, place.streets, rules, vehicles, batch_s)) == []
        assert [rows.schema for rows in tables.values()] == [table.file_schema for table in DISPATCH_TABLES]
        assert "declined" not in tables["refused_requests"]["reason"].to_pylist()
        served += result_of(tables)["served"]
    assert served > (100 if rules.max_delay_s else 0)


@pytest.mark.parametrize("seed", range(4))
def test_no_decision_depends_on_a_later_request(seed):
    place, rng, now = town(seed), np.random.default_rng(seed), 30 * (seed - 1)
    past = place.random_trips(rng, 150, -900, now + 1)
    starts, seen = place.ids(rng.integers(36, size=25)), []
    for count in (0, 100, 200):
        trips = pa.concat_tables([past, place.random_trips(rng, count, now + 1, 900)])
        tables = dispatch_day(trips, place.streets, RULES[1], 25, 30, starts)
        stops = tables["vehicle_stops"].filter(pc.field("time") < at(now + 30))
        seen.append((stops, tables["refused_requests"].filter(pc.field("trip_id").isin(past["trip_id"]))))
    assert seen[0] == seen[1] == seen[2]
    assert {"pickup", "dropoff", "move"} < set(seen[0][0]["kind"].to_pylist())


def clairvoyant(seconds, starts, requests, rules):
    """The most served, and the least driving for so many, by vehicles that know the future and may wait."""

    def routes(node, time, waiting, aboard, served):
        if not aboard:
            yield served, 0
        for one in waiting | aboard:
            start, origin, destination = requests[one]
            if one in aboard:
                goal, latest = destination, start + seconds[origin, destination] + rules.max_delay_s
            else:
                goal, latest = origin, start + rules.max_wait_s if len(aboard) < rules.seats else -math.inf
            if (there := max(time + seconds[node, goal], start)) <= latest:
                for riders, rest in routes(goal, there, waiting - {one}, aboard ^ {one}, served | {one}):
                    yield riders, seconds[node, goal] + rest

    @cache
    def best(vehicle, left):
        if vehicle == len(starts):
            return 0, 0
        options = []
        for riders, driven in set(routes(starts[vehicle], 0, left, frozenset(), frozenset())):
            served, saved = best(vehicle + 1, left - riders)
            options.append((served + len(riders), saved - driven))
        return max(options)

    served, saved = best(0, frozenset(range(len(requests))))
    return served, -saved


@pytest.mark.parametrize(("span_s", "share"), [(1, 0.97), (400, 0.7)])
def test_small_cases_come_near_the_exact_optimum_and_never_beat_it(span_s, share):
    rules, totals = Rules(max_delay_s=240, max_wait_s=180, seats=2), Counter()
    for seed in range(30):
        place, rng = town(seed % 3), np.random.default_rng(seed)
        start, starts = np.sort(rng.integers(span_s, size=6)), rng.integers(36, size=3)
        origin, destination = rng.permutation(36)[:12].reshape(2, 6)
        most, least_s = clairvoyant(
            place.seconds[9], starts, list(zip(start, origin, destination, strict=True)), rules
        )
        trips, totals["optimum"] = place.trips(start, origin, destination), totals["optimum"] + most
        for name, policies in ("default", None), ("plain", [plain_insertion]):
            result = result_of(dispatch_day(trips, place.streets, rules, 3, 10, place.ids(starts), policies))
            assert (result["served"], -result["driven_s"]) <= (most, -least_s)
            totals[name] += result["served"]
    assert totals["default"] >= share * totals["optimum"]
    assert totals["default"] > totals["plain"]


def on_avenue(trips, starts, rules, policies=None):
    place = avenue()
    return dispatch_day(
        place.trips(*trips), place.streets, rules, len(starts), 30, place.ids(starts), policies
    )


def test_a_rider_joins_a_vehicle_under_way_which_turns_at_its_next_intersection():
    tables = on_avenue(([0, 80], [2, 3], [9, 8]), [2], Rules())
    assert timeline(tables["vehicle_stops"], avenue())[1:] == [
        (0, "pickup", 2, 0),
        (0, "move", 4, 120),
        (0, "pickup", 3, 180),
        (0, "dropoff", 8, 480),
        (0, "dropoff", 9, 540),
    ]
    assert tables["dispatch_occupancy"].drop_columns("from_time").to_pydict() == {
        "passengers": [1, 2],
        "driven_s": [240, 300],
    }


def test_driving_is_shared_among_the_periods_that_it_spans():
    occupancy = on_avenue(([570], [0], [11]), [0], Rules())["dispatch_occupancy"].to_pydict()
    assert occupancy == {
        "from_time": [at(0), at(600), at(1200)],
        "passengers": [1] * 3,
        "driven_s": [30, 600, 30],
    }


@pytest.mark.parametrize("second_start", [0, 30])
def test_a_request_gives_way_to_one_that_only_its_vehicle_can_serve(second_start):
    case = ([0, second_start], [5, 2], [11, 0]), [3, 8], Rules(max_delay_s=240, seats=1)
    assert result_of(on_avenue(*case, [plain_insertion]))["served"] == 1
    stops = timeline(on_avenue(*case, [JointAssignment()])["vehicle_stops"], avenue())
    assert [(vehicle, node) for vehicle, kind, node, _ in stops if kind == "pickup"] == [(0, 2), (1, 5)]


def test_a_vehicle_carries_many_riders_up_to_the_length_of_a_plan():
    tables = on_avenue(([0] * 40, [0] * 40, [5] * 40), [0], Rules())
    assert (result_of(tables)["served"], result_of(tables)["driven_s"]) == (32, 300)


def test_idle_vehicles_move_towards_past_demand_and_no_further():
    start = np.arange(0, 1800, 300)
    case = (start, [10] * 6, [11] * 6), [0], Rules(max_delay_s=180)
    assert result_of(on_avenue(*case, [JointAssignment()]))["served"] == 0
    result = result_of(on_avenue(*case))
    assert result["served"] >= 3
    assert result["driven_s"] == 600 + 60 * (2 * result["served"] - 1)


def test_each_refusal_has_its_reason():
    trips = [0, 0, 0, 0, 1], [0, 0, 11, 0, 0], [1, 11, 10, 5, 1], [3, 2, 1, 2, 1]
    refused = on_avenue(trips, [0], Rules(max_delay_s=20, seats=2))["refused_requests"]
    assert refused["reason"].to_pylist() == [
        "too_many_passengers",
        "vehicles_busy",
        "no_vehicle_near",
        "limits_too_tight",
    ]
    assert on_avenue(([0], [0], [1]), [0], Rules(), [])["refused_requests"]["reason"].to_pylist() == [
        "declined"
    ]


def test_a_riders_own_limit_counts():
    place = avenue()
    trips = place.trips([0, 0], [2, 2], [3, 3], max_wait_s=pa.array([119, None], pa.int32()))
    refused = dispatch_day(trips, place.streets, Rules(), 1, 30, place.ids([0]))["refused_requests"]
    assert refused["trip_id"].to_pylist() == trips["trip_id"].to_pylist()[:1]


def test_vehicles_start_at_the_origins_of_evenly_spaced_requests():
    place = avenue()
    stops = dispatch_day(place.trips(range(7), range(7), [11] * 7), place.streets, Rules(), 3)[
        "vehicle_stops"
    ]
    assert [node for _, kind, node, _ in timeline(stops, place) if kind == "start"] == [0, 2, 4]


def test_a_day_with_no_trips_has_totals_of_zero():
    place = avenue()
    tables = dispatch_day(place.trips([], [], []), place.streets, Rules(), 5)
    assert (result_of(tables)["vehicles"], result_of(tables)["requests"]) == (5, 0)
    assert list(dispatch_faults(tables, place.trips([], [], []), place.streets, Rules(), 5, 30)) == []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0,), r"--vehicles\) is 0"),
        ((None,), r"--vehicles\) is None"),
        ((10**9,), "from 1 to 100,000"),
        ((1, 0), r"--batch\) is 0"),
        ((1, 30, [-77]), "start place -77 is not an intersection"),
        ((1, 30, [40.7]), "must be the id of an intersection"),
        ((2, 30, []), "0 start places for 2 vehicles"),
    ],
)
def test_a_bad_fleet_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        dispatch_day(avenue().trips([0], [0], [1]), avenue().streets, Rules(), *arguments)


def test_the_evening_hour_in_manhattan_is_served_better_than_by_amod2(data):
    graph, times, evening, _ = operations.evening(data)
    streets, nodes = TimedStreets(graph, times), np.arange(graph.node_count)
    seconds = streets.in_slice(19).table(nodes, nodes)
    place = Town(streets, np.broadcast_to(seconds, (24, *seconds.shape)))
    trips = place.trips(10 * 3600 + evening.start % 3600, evening.origin, evening.destination)
    rules = Rules(max_delay_s=600, max_wait_s=300, seats=4)
    tables = dispatch_day(trips, place.streets, rules, 1_500)
    assert list(dispatch_faults(tables, trips, place.streets, rules, 1_500, 30)) == []
    assert result_of(tables)["served"] >= 0.96 * len(trips)
    assert result_of(tables)["driven_s"] <= 1_700 * 3600


def test_a_pandas_frame_is_dispatched_as_its_arrow_table_is():
    place = town()
    trips = place.random_trips(np.random.default_rng(0), 30)
    expected, frame = dispatch_day(trips, place.streets, Rules(), 4), trips.to_pandas()
    for given in frame, frame[::-1], frame.set_index("trip_id"), frame.drop(columns="solo_s"):
        assert dispatch_day(given, place.streets, Rules(), 4) == expected
    for given, cause in (
        (frame.drop(columns="origin"), "has no origin"),
        (frame.assign(pickup_time=frame.pickup_time.dt.tz_localize(None)), "time zone"),
        (frame.assign(fare="free"), "fare holds"),
        (frame.origin, "one column"),
        ("trips.csv", "not a table"),
    ):
        with pytest.raises(InputError, match=cause):
            dispatch_day(given, place.streets, Rules(), 4)


def test_a_vehicle_that_holds_two_operators_at_once_is_a_fault():
    place, split = town(), Rules(max_delay_s=900, share_within="firm")
    trips = place.random_trips(np.random.default_rng(0), 60).append_column("firm", [["a", "b", None] * 20])
    faults = [
        list(
            dispatch_faults(dispatch_day(trips, place.streets, rules, 6), trips, place.streets, split, 6, 30)
        )
        for rules in (split, Rules(max_delay_s=900))
    ]
    assert faults[0] == []
    assert "do not agree in firm" in faults[1][0]
