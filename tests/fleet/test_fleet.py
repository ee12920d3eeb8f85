from dataclasses import replace
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from support import operations

from shareability.fleet import empty, plan_fleet, successors
from shareability.fleet.cover import VertexCover, check_fewest, most_handovers
from shareability.fleet.plan import chain_rides
from shareability.fleet.successors import Successors, Workload
from shareability.routing import router_for
from shareability.vocabulary.errors import InputError, ProofError

TOWN = operations.town()


def day(seed, count, span_s, pool):
    trips, slices = operations.random_trips(TOWN, np.random.default_rng(seed), count, span_s)
    return operations.outcome_rows(TOWN, trips, slices, pool)


def to_drive(trips, rides):
    """(start, end, origin, destination, slice) by id."""
    found = {}
    for row in rides + [trip for trip in trips if not trip["pooled"]]:
        start = int((row.get("start_time") or row["pickup_time"]).timestamp())
        ends = row["stop_nodes"][[0, -1]] if "stops" in row else (row["origin"], row["destination"])
        end = start + row.get("duration_s", row.get("solo_s"))
        found[row.get("ride_id") or row["trip_id"]] = (
            start,
            end,
            *TOWN.graph.positions(ends),
            start // 3600 % 24,
        )
    return found


def empty_s(one, two, max_gap_s):
    """The drive between two rides, or None if the second cannot follow the first."""
    seconds = TOWN.seconds[one[4], one[3], two[2]]
    return seconds if seconds <= two[0] - one[1] <= max_gap_s else None


def try_every_fleet(rides, max_gap_s, last_rides=()):
    """The least (vehicles, empty seconds), giving each ride in turn to each vehicle or to a new one."""
    if not rides:
        return len(last_rides), 0
    options = [try_every_fleet(rides[1:], max_gap_s, (*last_rides, rides[0]))]
    for vehicle, last in enumerate(last_rides):
        if (seconds := empty_s(last, rides[0], max_gap_s)) is not None:
            others = (*last_rides[:vehicle], rides[0], *last_rides[vehicle + 1 :])
            vehicles, rest_s = try_every_fleet(rides[1:], max_gap_s, others)
            options.append((vehicles, rest_s + seconds))
    return min(options)


def assign_densely(rides, max_gap_s):
    cost = np.array([[empty_s(one, two, max_gap_s) for two in rides] for one in rides], float)
    chosen = cost[linear_sum_assignment(np.nan_to_num(cost, nan=1e9))]
    return np.isnan(chosen).sum(), np.nansum(chosen)


def checked_fleet(trips, rides, max_gap_s):
    """The row of `fleet`, once its chains are seen to be drivable and to add up to it."""
    tables = plan_fleet(operations.outcome_of(TOWN, trips, rides), max_gap_s)
    (fleet,), chains = tables["fleet"].to_pylist(), tables["fleet_chains"].to_pylist()
    wanted = to_drive(trips, rides)
    assert sorted(row["ride_id"] for row in chains) == sorted(wanted)
    assert sum(row["pooled"] for row in chains) == len(rides)
    for before, row in pairwise([{"vehicle": -1}, *chains]):
        two = wanted[row["ride_id"]]
        assert (row["start_time"].timestamp(), row["duration_s"]) == (two[0], two[1] - two[0])
        if row["vehicle"] == before["vehicle"]:
            one = wanted[before["ride_id"]]
            assert row["position"] == before["position"] + 1
            assert row["empty_s"] == empty_s(one, two, max_gap_s)
            assert row["idle_s"] == two[0] - one[1] - row["empty_s"]
            assert (row["empty_m"] > 0) == (one[3] != two[2])
        else:
            assert row["vehicle"] == before["vehicle"] + 1
            assert row["position"] == row["empty_s"] == row["empty_m"] == row["idle_s"] == 0
    assert fleet["vehicles"] == len({row["vehicle"] for row in chains})
    for column in ("empty_s", "empty_m", "idle_s"):
        assert fleet[column] == pytest.approx(sum(row[column] for row in chains))
    assert fleet["occupied_s"] == sum(end - start for start, end, *_ in wanted.values())
    assert fleet["saved_s"] == sum(ride["saved_s"] for ride in rides)
    under_way = [sum(two[0] <= one[0] < two[1] for two in wanted.values()) for one in wanted.values()]
    assert fleet["peak_rides"] == max(under_way, default=0)
    return fleet


@pytest.mark.parametrize("seed", range(40))
def test_small_days_equal_trying_every_fleet(seed):
    trips, rides = day(seed, seed % 10, 1500, pool=seed % 3 > 0)
    max_gap_s = (900, 400)[seed % 2]
    fleet = checked_fleet(trips, rides, max_gap_s)
    vehicles, least_s = try_every_fleet(sorted(to_drive(trips, rides).values()), max_gap_s)
    assert fleet["vehicles"] == vehicles
    assert fleet["empty_bound_s"] <= least_s <= fleet["empty_s"] <= 1.01 * least_s


@pytest.mark.parametrize("pool", [False, True])
@pytest.mark.parametrize(
    ("count", "span_s", "max_gap_s"),
    [
        (64, 2000, 900),
        (300, 1500, 900),
        (300, 20_000, 900),
        (300, 4000, 150),
        (200, 600, 0),
        (250, 9000, 20_000),
    ],
)
def test_larger_days_equal_a_dense_assignment(count, span_s, max_gap_s, pool):
    trips, rides = day(count + span_s, count, span_s, pool)
    fleet = checked_fleet(trips, rides, max_gap_s)
    vehicles, least_s = assign_densely(list(to_drive(trips, rides).values()), max_gap_s)
    assert fleet["vehicles"] == vehicles
    assert fleet["empty_bound_s"] <= least_s <= fleet["empty_s"] <= 1.02 * fleet["empty_bound_s"]


def test_blocks_that_are_routed_again_give_the_same_fleet(monkeypatch):
    outcome = operations.outcome_of(TOWN, *day(1, 300, 3000, pool=False))
    monkeypatch.setattr(successors, "BLOCK_CELLS", 2000)
    expected = plan_fleet(outcome)
    monkeypatch.setattr(successors, "KEPT_BYTES", 0)
    assert plan_fleet(outcome) == expected


def in_a_row(*times):
    start, end = np.array(times).T.copy()
    zeros = np.zeros(len(start), np.int32)
    return Workload(start, end, zeros, zeros, zeros)


@pytest.mark.parametrize(("start", "following"), [(99, -1), (100, 1), (1000, 1), (1001, -1)])
def test_the_gap_includes_both_its_ends(start, following):
    assert chain_rides(in_a_row((0, 100), (start, 2000)), TOWN.graph, TOWN.times, 900)[0][0] == following


def test_rides_of_no_duration_still_need_a_vehicle():
    assert chain_rides(in_a_row((5, 5), (5, 5)), TOWN.graph, TOWN.times, 900)[0].tolist() == [1, -1]


@pytest.mark.parametrize(
    ("following", "ends", "message"),
    [
        ([2, 2, -1], [1, 1, 0], "same ride"),
        ([1, 0, -1], [1, 1, 0], "cannot reach"),
        ([1, -1, -1], [1, 1, 0], "differ in size"),
        ([2, -1, -1], [1, 0, 0], "misses"),
    ],
)
def test_the_proof_refuses_a_wrong_fleet(following, ends, message):
    graph = Successors(in_a_row((0, 1), (2, 3), (4, 5)), TOWN.graph, TOWN.times, 900)
    check_fewest(graph, *most_handovers(graph))
    with pytest.raises(ProofError, match=message):
        check_fewest(graph, np.array(following), VertexCover(np.array(ends, bool), np.zeros(3, bool)))


def test_a_gap_that_cannot_be_served_is_refused(monkeypatch):
    outcome = operations.outcome_of(TOWN, *day(1, 100, 3000, pool=False))
    with pytest.raises(InputError, match="Choose 0 to"):
        plan_fleet(outcome, -1)
    monkeypatch.setattr(successors, "MAX_BITSET_BYTES", 100)
    with pytest.raises(InputError, match="shorter"):
        plan_fleet(outcome)


def test_the_evening_hour_needs_3937_vehicles(data):
    graph, times, trips, slices = operations.evening(data)
    end = trips.start + router_for(graph).with_times(times.seconds[19]).between(
        trips.origin, trips.destination
    )
    order = np.lexsort((end, trips.start))
    rides = Workload(
        *(column[order] for column in (trips.start, end, trips.origin, trips.destination, slices))
    )
    assert np.count_nonzero(chain_rides(rides, graph, times, 900)[0] < 0) == 3_937


@pytest.mark.parametrize(("timezone", "hours"), [("UTC", {8, 9}), ("Asia/Kolkata", {14})])
def test_a_ride_has_the_slice_of_the_local_hour_in_which_it_begins(timezone, hours):
    trips, rides = day(2, 200, 200, pool=True)
    assert any(ride["start_time"].hour != ride["hour"] for ride in rides)
    chains = plan_fleet(replace(operations.outcome_of(TOWN, trips, rides), timezone=timezone))["fleet_chains"]
    local = [start.astimezone(ZoneInfo(timezone)).hour for start in chains["start_time"].to_pylist()]
    assert chains["hour"].to_pylist() == local
    assert set(local) == hours


def test_a_day_too_large_to_polish_still_gets_the_fewest_vehicles(monkeypatch):
    monkeypatch.setattr(empty, "FURTHER_EFFORT", 0)
    trips, rides = day(3, 400, 8000, pool=False)
    fleet = checked_fleet(trips, rides, 900)
    vehicles, least_s = assign_densely(list(to_drive(trips, rides).values()), 900)
    assert fleet["vehicles"] == vehicles
    assert fleet["empty_bound_s"] <= least_s <= fleet["empty_s"] <= 1.02 * least_s
