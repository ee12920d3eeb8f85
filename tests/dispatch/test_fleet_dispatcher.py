import re
from datetime import datetime
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from support.dispatching import at, avenue, timeline, town

from shareability import dispatch
from shareability.dispatch import (
    FleetDispatcher,
    JointAssignment,
    dispatch_day,
    dispatch_faults,
    plain_insertion,
)
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.rules import Rules

RULES = Rules(max_delay_s=500, max_wait_s=240, seats=4, stop_time_s=10, max_detour_pct=60)


def on_avenue(starts, policies=None):
    return FleetDispatcher(avenue().streets, Rules(), avenue().ids(starts), policies=policies)


def test_feeding_requests_as_they_come_gives_the_same_day():
    place, rng = town(1), np.random.default_rng(1)
    trips, starts = place.random_trips(rng, 150), place.ids(rng.integers(36, size=15))
    whole, fed = (FleetDispatcher(place.streets, RULES, starts) for _ in range(2))
    whole.add(trips)
    expected, parts, before = whole.finish(), [], -601
    for now in [*np.sort(rng.integers(-600, 600, 60)).tolist(), 600]:
        fed.add(
            trips.filter((pc.field("pickup_time") > at(before)) & (pc.field("pickup_time") <= at(now)))[::-1]
        )
        parts.append(fed.advance(at(before := now)))
    answers, stops = (pa.concat_tables(tables) for tables in zip(*parts, fed.finish(), strict=True))
    assert answers == expected.answers
    assert stops.sort_by("vehicle") == expected.stops.sort_by("vehicle")


def test_a_request_is_answered_at_its_batch_and_its_stops_are_planned():
    dispatcher = on_avenue([9, 1], [plain_insertion])
    dispatcher.add(avenue().trips([5], [2], [4]))
    assert not dispatcher.advance(at(29)).answers.num_rows
    assert dispatcher.advance(at(30)).answers.drop_columns("trip_id").to_pylist() == [
        {"time": at(30), "vehicle": 1, "reason": None}
    ]
    assert timeline(dispatcher.planned(), avenue()) == [(1, "pickup", 2, 90), (1, "dropoff", 4, 210)]
    assert timeline(dispatcher.advance(at(100)).stops, avenue()) == [(1, "pickup", 2, 90)]


def test_a_request_that_comes_late_joins_the_next_batch():
    dispatcher = on_avenue([2])
    dispatcher.advance(at(60))
    dispatcher.add(avenue().trips([5], [2], [4]))
    assert dispatcher.finish().answers["time"].to_pylist() == [at(90)]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"origin": [-3]}, "origin -3 is not an intersection"),
        ({"destination": [None]}, "has no destination"),
        ({"passengers": [0]}, "passengers is 0"),
        ({"passengers": [1.5]}, "passengers holds double"),
        ({"hour": [24]}, "hour is 24"),
        ({"pickup_time": [datetime(2024, 1, 1, 9)]}, "with a time zone"),
        ({"trip_id": [1, 2]}, "not a table"),
        ({}, "Two open requests"),
    ],
)
def test_a_bad_request_is_refused_and_changes_nothing(changes, message):
    dispatcher, trips = on_avenue([0]), avenue().trips([0], [0], [1])
    dispatcher.add(trips)
    with pytest.raises(InputError, match=message):
        dispatcher.add(trips.to_pydict() | changes)
    assert dispatcher.finish().answers["vehicle"].to_pylist() == [0]


def test_the_clock_only_goes_forward():
    dispatcher = on_avenue([0])
    dispatcher.advance(at(10))
    for now, message in (at(9), "never goes back"), (datetime(2030, 1, 1), "time zone"), (10**10, "datetime"):
        with pytest.raises(InputError, match=message):
            dispatcher.advance(now)
    dispatcher.finish()
    with pytest.raises(InputError, match="has finished"):
        dispatcher.add(avenue().trips([0], [0], [1]))


def test_insertion_finds_the_cheapest_of_all_feasible_places():
    checked = []

    def cost(batch, vehicle):
        plan = batch.drafts.plans[vehicle]
        return plan["work_s"] + 0.5 * plan["delay_s"]

    def try_every_place(batch):
        for request in batch.new:
            costs = batch.insertion_costs(request, 0.5)
            for vehicle, found in enumerate(costs):
                stops, before, least = batch.plan(vehicle), cost(batch, vehicle), np.inf
                for last in range(len(stops) + 1):
                    for first in range(last + 1):
                        if batch.replan(
                            vehicle, [*stops[:first], request, *stops[first:last], request, *stops[last:]]
                        ):
                            least = min(least, cost(batch, vehicle) - before)
                            assert batch.replan(vehicle, stops)
                assert found == least
                checked.append(found < np.inf and len(stops) > 2)
            assert batch.insert(request, costs.argmin(), 0.5) == (costs.min() < np.inf)

    trips = town().random_trips(np.random.default_rng(2), 150, 1, 1500, most_passengers=2)
    dispatch_day(trips, town().streets, RULES, 10, policies=[try_every_place])
    assert sum(checked) > 30


def test_the_search_never_makes_a_batch_worse():
    gains = []

    def standing(batch):
        plans = batch.drafts.plans
        return -np.sum(batch.requests["vehicle"][batch.new] >= 0), (plans["work_s"] + plans["delay_s"]).sum()

    def improve(batch):
        before = standing(batch)
        JointAssignment(delay_weight=1)(batch)
        assert standing(batch) <= before
        gains.append(standing(batch) < before)

    trips = town().random_trips(np.random.default_rng(3), 400)
    dispatch_day(trips, town().streets, RULES, 40, policies=[plain_insertion, improve])
    assert sum(gains) > len(gains) / 2


@pytest.mark.parametrize("seed", range(3))
def test_a_policy_that_acts_at_random_cannot_break_a_promise(seed):
    place, rng = town(seed, whole=False), np.random.default_rng(seed)

    def meddle(batch):
        for vehicle in range(10):
            batch.replan(vehicle, rng.permutation(batch.plan(vehicle)))
            batch.send(vehicle, rng.integers(36))
        for request in batch.new:
            any(batch.insert(request, vehicle) for vehicle in rng.permutation(10))

    trips = place.random_trips(rng, 100)
    tables = dispatch_day(trips, place.streets, RULES, 10, policies=[meddle])
    assert list(dispatch_faults(tables, trips, place.streets, RULES, 10, 30)) == []
    assert tables["dispatch_results"]["served"][0].as_py() > 20


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda batch: batch.replan(0, []), "left the accepted request"),
        (lambda batch: batch.replan(0, batch.plan(0)[:1]), "needs 2 stop"),
        (lambda batch: batch.replan(1, batch.plan(0)), "not free to place"),
        (lambda batch: batch.insert(batch.waiting[0], 1), "not free to place"),
        (lambda batch: batch.insert(batch.new[0], 2), "vehicle that a policy names is 2"),
        (lambda batch: batch.send(1, -1), "intersection that a policy names is -1"),
        (lambda batch: batch.insertion_costs(batch.new[0], -1), "delay_weight is -1"),
    ],
)
def test_a_policys_mistake_is_named_and_leaves_the_plans_as_they_were(mistake, message):
    mistakes = [mistake]
    dispatcher = on_avenue(
        [0, 11], [lambda batch: len(batch.waiting) and mistakes and mistakes.pop()(batch), plain_insertion]
    )
    dispatcher.add(avenue().trips([0, 30], [3, 10], [4, 9]))
    with pytest.raises(InputError, match=message):
        dispatcher.advance(at(30))
    assert timeline(dispatcher.planned(), avenue()) == [(0, "pickup", 3, 180), (0, "dropoff", 4, 240)]
    assert dispatcher.finish().answers["vehicle"].to_pylist() == [0, 1]


def test_warming_up_runs_a_batch():
    dispatch.warm_up()
    assert dispatch.chains.improve.signatures


def test_the_examples_in_the_docs_run():
    page = (Path(__file__).parents[2] / "docs" / "policies.md").read_text(encoding="utf-8")
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)  # They hold asserts.
    trips = town().random_trips(np.random.default_rng(4), 100)
    tables = dispatch_day(trips, town().streets, RULES, 10, policies=[names["nearest_vehicle"]])
    assert list(dispatch_faults(tables, trips, town().streets, RULES, 10, 30)) == []
