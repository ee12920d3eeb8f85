"""Walking against brute force: every choice of meeting points, and every second as the beginning."""

import math
from dataclasses import replace
from fractions import Fraction
from itertools import combinations, product

import networkx as nx
import numpy as np
import pytest
from support import model
from support.riders import GRAPH, random_case

from shareability.method.checks.rides import ride_faults
from shareability.routing import walks
from shareability.routing.timed_streets import TimedStreets
from shareability.sharing.links import find_groups
from shareability.sharing.riders import trips_of
from shareability.sharing.rides import Rides
from shareability.sharing.timetable import timetable
from shareability.sharing.walking import pairs, points
from shareability.sharing.walking.stops import drives_alone
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.rules import Rules, TimeLimit

STREET_M = int(np.median(GRAPH.length_m))


def within_a_walk(graph, door, max_m):
    streets = nx.MultiGraph()
    metres = [max(math.floor(length + 0.5), 1) for length in graph.length_m]
    streets.add_weighted_edges_from(zip(graph.source, graph.target, metres, strict=True))
    reached = nx.single_source_dijkstra_path_length(streets, door, cutoff=max_m)
    return {node: m for node, m in reached.items() if node == door or graph.boarding_mask[node]}


def walking_case(seed, count=8):
    """Streets of a tenth of their length, which take a few seconds on foot, and about one to drive."""
    case = random_case(seed, count, crowded=seed % 4, slowness=3)
    graph = replace(GRAPH, length_m=GRAPH.length_m * 10 / STREET_M)
    time_limit = case.time_limits[seed % 2]
    rules = replace(
        case.rules,
        max_walk_m=9 + seed % 4 * 3,
        walk_speed=(2.2, 5, 10)[seed % 3],
        max_delay_s=time_limit.max_delay_s,
        request_window_s=time_limit.max_gap_s,
    )
    return replace(case, rules=rules, streets=TimedStreets(graph, case.streets.times))


def least_driving(case, route):
    """Of a route, given as the trip of each stop. None if no choice of meeting points is feasible."""
    trips, rules, tt = trips_of(case.rows, GRAPH), case.rules, case.tt
    doors = [(trips.destination if trip in route[:i] else trips.origin)[trip] for i, trip in enumerate(route)]
    near = [within_a_walk(case.streets.graph, door, rules.max_walk_m).items() for door in doors]
    nodes, metres = np.array(list(product(*near))).transpose(2, 0, 1)
    walk_s = np.vectorize(lambda m: math.ceil(int(m) / Fraction(str(rules.walk_speed))))(metres)[:, :, None]
    legs = tt[nodes[:, :-1], nodes[:, 1:]]
    begin = trips.start[route[0]] + np.arange(-rules.max_early_s, rules.max_delay_s + 1)
    if len(route) == 2:  # Alone, the pickup is when the rider gets there.
        begin = trips.start[route[0]] + walk_s[:, :1]
    reached, feasible = (
        np.pad(np.cumsum(legs + rules.stop_time_s, axis=1), ((0, 0), (1, 0)))[:, :, None] + begin,
        True,
    )
    for trip in set(route):
        on, off = (i for i, each in enumerate(route) if each == trip)
        direct = tt[trips.origin[trip], trips.destination[trip]]
        moments = reached[:, on], reached[:, off], walk_s[:, on], walk_s[:, off]
        content, delay = model.content(trips, trip, direct, rules, *moments)
        feasible = feasible & content & (delay <= rules.max_delay_s) & (nodes[:, [on]] != nodes[:, [off]])
    return min(legs.sum(axis=1)[feasible.any(axis=1)].tolist(), default=None)


def brute_force(case):
    trips, links = trips_of(case.rows, GRAPH), {}
    alone = [
        min(each for each in (direct, least_driving(case, (trip, trip))) if each is not None)
        for trip, direct in enumerate(case.rows["solo_s"].to_pylist())
    ]
    for a, b in combinations(range(len(trips)), 2):
        fits = trips.passengers[a] + trips.passengers[b] <= (case.rules.seats or 99)
        if fits and trips.start[b] - trips.start[a] <= case.rules.request_window_s:
            drives = (
                least_driving(case, route)
                for route in ((a, b, a, b), (a, b, b, a), (b, a, a, b), (b, a, b, a))
            )
            saved = [alone[a] + alone[b] - drive for drive in drives if drive is not None]
            if max(saved, default=0) > 0:
                links[a, b] = max(saved)
    return alone, links


def found(case):
    batches = list(
        find_groups(case.rows, len(case.rows), case.streets, case.rules, [case.rules.time_limit], 2)
    )
    return [np.concatenate(column, axis=-1) for column in zip(*batches, strict=True)]


def test_drives_alone_and_links_equal_brute_force_and_their_rides_verify():
    total = walked = 0
    for seed in range(20):
        case = walking_case(seed)
        alone, links = brute_force(case)
        members, route, _, _, saved_s = found(case)
        assert drives_alone(case.rows, case.streets, case.rules).driven_s.tolist() == alone, seed
        assert dict(zip(map(tuple, members.T.tolist()), saved_s.tolist(), strict=True)) == links, seed
        if links:
            rides = timetable(Rides.of_groups(members, route, saved_s), case.rows, case.streets, case.rules)
            assert not list(ride_faults(rides, case.rows, case.streets, case.rules)), seed
            total, walked = total + len(links), walked + sum(map(any, rides["walk_m"].to_pylist()))
    assert total > 50
    assert walked > 50


def test_a_map_too_large_for_one_table_gives_the_same_links(monkeypatch):
    cases = [walking_case(seed, 40) for seed in range(6)]
    whole = [np.vstack(found(case)).tolist() for case in cases]
    monkeypatch.setattr(TimedStreets, "whole_tables", lambda *_: None)
    monkeypatch.setattr(pairs, "TABLE_CELLS", 200)
    monkeypatch.setattr(pairs, "BATCH_ROWS", 3)
    monkeypatch.setattr(points, "_CELLS_AT_ONCE", 7)
    assert [np.vstack(found(case)).tolist() for case in cases] == whole
    assert sum(len(each[0]) for each in whole) > 200


def test_walks_pass_through_but_do_not_end_where_nobody_boards():
    graph = replace(GRAPH, can_board=np.arange(GRAPH.node_count) % 3 > 0)
    counts, nodes, metres = walks.walks_from(graph, np.arange(graph.node_count), 3 * STREET_M)
    for door, rows in enumerate(np.split(np.column_stack([metres, nodes]), np.cumsum(counts)[:-1])):
        assert rows.tolist() == sorted([m, n] for n, m in within_a_walk(graph, door, 3 * STREET_M).items())


def test_too_many_meeting_points_are_refused(monkeypatch):
    monkeypatch.setattr(walks, "MOST_WITHIN_A_WALK", 5)
    with pytest.raises(InputError, match=r"More than 5 intersections.*\n.*smaller --max-walk"):
        walks.walks_from(GRAPH, np.arange(3), 3 * STREET_M)


@pytest.mark.parametrize(
    ("rules", "time_limits", "size", "cause"),
    [
        (Rules(max_walk_m=50), [TimeLimit(9)], 3, "only in pairs"),
        (Rules(max_walk_m=50), [TimeLimit(9), TimeLimit(20, 1)], 2, "one Δ at a time"),
        (Rules(max_walk_m=50, walk_speed=0), [TimeLimit(9)], 2, "metres a second"),
    ],
)
def test_searches_that_walking_cannot_serve_are_refused(rules, time_limits, size, cause):
    case = random_case(0, 5)
    with pytest.raises(InputError, match=cause):
        list(find_groups(case.rows, 5, case.streets, rules, time_limits, size))
