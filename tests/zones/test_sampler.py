import pickle
from dataclasses import replace

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest
from scipy.stats import t
from support.maps import lattice_graph

from shareability.method.zone_weights import boardings_in, weighed
from shareability.streets.graph import StreetGraph
from shareability.vocabulary.errors import InputError
from shareability.zones import UNKNOWN_ZONE, ZONE_OFF_MAP, ZoneSampler, prior
from shareability.zones.prior import SAMPLED_PATHS, Roads, through_traffic

GRAPH = lattice_graph(1, 60)  # One street running north, with 111 m between intersections.
RECORDS = 6_000


@pytest.fixture(scope="module")
def zones():
    parts = {"1": range(20), "2": range(20, 40), "3": range(40, 59), "end": [59], "sea": []}
    return ZoneSampler.of(GRAPH, {key: np.array(part, int) for key, part in parts.items()})


@pytest.fixture
def equal_roads(monkeypatch):
    monkeypatch.setattr(prior, "POPULARITY_SPREAD", 0.0)


def draw(zones, pickup, dropoff, distance_m=np.nan, hour=8):
    columns = np.full(RECORDS, distance_m), np.full(RECORDS, hour), np.arange(RECORDS)
    return zones.draw(pa.repeat(pickup, RECORDS), pa.repeat(dropoff, RECORDS), *columns)


def counted(zones, *trips):
    """`trips` are (origin, destination, hour, how many)."""
    *columns, repeats = np.transpose(trips)
    return zones.with_boardings(zones.count_boardings(*np.repeat(columns, repeats, axis=1)))


def test_through_traffic_is_betweenness():
    tree = nx.random_labeled_tree(40, seed=1)
    source, target = np.array(sorted(tree.to_directed().edges), np.int32).T
    graph = StreetGraph(np.arange(40), GRAPH.lat[:40], GRAPH.lon[:40], source, target, np.ones(78))
    expected = nx.betweenness_centrality(tree, endpoints=True)
    assert through_traffic(graph) / SAMPLED_PATHS == pytest.approx(
        [expected[n] for n in range(40)], abs=0.025
    )


def test_roads_run_straight_on():
    graph = lattice_graph(3, 5)
    (east, north), step = np.divmod(graph.source, 5), graph.target - graph.source
    lines = list(zip(step, np.where(abs(step) == 1, east, north), strict=True))
    road = Roads.of(graph).road
    assert len(set(road)) == len(set(lines)) == len(set(zip(road, lines, strict=True))) == 2 * (3 + 5)


def test_a_road_takes_the_straighter_branch_of_a_fork_and_ends_at_a_bend():
    east, north = np.array([(0, 0), (0, 10), (1, 20), (-3, 20), (11, 30)]).T / 10_000
    source, target = np.array([(0, 1), (1, 2), (1, 3), (2, 4)], np.int32).T
    trunk, straighter, other, bent = Roads.of(
        StreetGraph(np.arange(5), north, east, source, target, np.ones(4))
    ).road
    assert trunk == straighter
    assert len({trunk, other, bent}) == 3


def test_riders_board_and_alight_on_the_side_that_leads_their_way(equal_roads):
    """Two one-way avenues, joined at their ends: 0 to 29 runs north, and 59 to 30 south."""
    grid = lattice_graph(2, 30)
    ring = np.array([*range(30), *range(59, 29, -1)], np.int32)
    target = np.roll(ring, -1)[np.argsort(ring)]
    graph = replace(grid, source=np.sort(ring), target=target, length_m=np.full(60, 111.0))
    zones = ZoneSampler.of(graph, {"s": np.array([5, 35]), "n": np.array([25, 55])})
    assert np.mean(np.less(draw(zones, "s", "n"), 30), axis=1).min() > np.e / (1 + np.e)
    assert np.mean(np.less(draw(zones, "n", "s"), 30), axis=1).max() < 1 / (1 + np.e)


def test_popularity_is_lognormal_and_changes_with_the_seed_and_the_period():
    starts = np.arange(0, 4_000, 2, dtype=np.int32)
    nodes = np.arange(4_000)
    roads = Roads.of(StreetGraph(nodes, nodes / 1e4, nodes * 0.0, starts, starts + 1, np.ones(2_000)))
    logs = np.log([roads.weights(*each)[0, -1, starts] for each in ((0, 0), (1, 0), (0, 1))])
    assert logs.mean(axis=1) == pytest.approx([0, 0, 0], abs=0.07)
    assert np.cov(logs) == pytest.approx(np.eye(3), abs=0.1)


def test_draws_follow_through_traffic(zones, equal_roads):
    origin, destination = draw(zones, 1, 3)
    paths = np.array([2 * (node + 1) * (60 - node) - 1 for node in range(60)])
    streets = np.where(np.arange(20), np.exp(0.5) + np.exp(-0.5), np.exp(0.5))
    expected = (paths[:20] / paths.mean() + 0.1) ** 0.2 * streets
    assert np.bincount(origin) / RECORDS == pytest.approx(expected / expected.sum(), abs=0.008)
    assert set(destination) == set(range(40, 59))
    assert abs(np.corrcoef(origin, destination)[0, 1]) < 0.05


def test_a_draw_depends_on_its_record_and_the_seed_alone(zones):
    rng = np.random.default_rng(0)
    weighted = counted(zones, (3, 25, 8, 5), (44, 7, 20, 5))
    ids, key = rng.integers(1, 5, (2, 500)), rng.integers(-(2**63), 2**63, 500)
    distance_m, hour = rng.uniform(0, 5_000, 500), rng.integers(24, size=500)

    def ends(sampler, rows):
        return np.array(sampler.draw(*map(pa.array, ids[:, rows]), distance_m[rows], hour[rows], key[rows]))

    whole, some = ends(weighted, slice(None)), rng.permutation(500)[:70]
    assert np.array_equal(ends(pickle.loads(pickle.dumps(weighted)), some), whole[:, some])
    assert not np.array_equal(ends(weighted.with_seed(-1), some), whole[:, some])


@pytest.mark.parametrize("distance_m", [1_100, 3_300])
def test_the_recorded_distance_narrows_the_ends(zones, equal_roads, distance_m):
    length_m = 111.195 * (np.arange(20, 40) - np.arange(20)[:, None])
    spread_m = np.where(length_m < distance_m, 100 + 0.05 * distance_m, 100)
    posterior = np.outer(zones.prior[:20], zones.prior[20:40]) * t.pdf((distance_m - length_m) / spread_m, 3)
    origin, destination = draw(zones, 1, 2, distance_m)
    drawn_m = 111.195 * (destination - origin)
    assert drawn_m.mean() == pytest.approx(np.average(length_m, weights=posterior), rel=0.05)
    assert drawn_m.std() < 0.6 * 111.195 * np.subtract(*draw(zones, 1, 2)).std()


def test_direct_trips_are_preferred(equal_roads):
    def odds(way_m):
        """Of going from 1 to 0 rather than to 2, both of which are 111 m off."""
        graph = replace(lattice_graph(1, 3), length_m=np.array([111.2, way_m, 111.2, 111.2]))
        zones = ZoneSampler.of(graph, {"middle": np.array([1]), "ends": np.array([0, 2])})
        to_0, _, to_2 = np.bincount(draw(zones, "middle", "ends")[1])
        return to_0 / to_2

    assert odds(556) / odds(111.2) == pytest.approx((111.2 + 100) / (556 + 100), rel=0.15)


@pytest.mark.parametrize("distance_m", [0, -5, 300_000, np.inf])
def test_a_senseless_distance_changes_little(zones, distance_m):
    origin, destination = draw(zones, 1, 2, distance_m)
    plain = draw(zones, 1, 2)
    assert np.mean(destination - origin) == pytest.approx(np.mean(plain[1] - plain[0]), abs=1.5)


def test_ends_differ_wherever_they_can(zones):
    assert np.not_equal(*draw(zones, 2, 2, 30)).all()
    assert np.equal(draw(zones, "End", " end "), 59).all()


@pytest.mark.parametrize("ids", [[2, 264, None], [2.0, np.nan, 2.5], ["002", "", "x"]])
def test_ids_of_any_type(zones, ids):
    for column in (pa.array(ids), pa.array(ids).dictionary_encode(), pa.chunked_array([ids])):
        origin, _ = zones.draw(column, pa.array([1] * 3), [0] * 3, [0] * 3, [1, 2, 3])
        assert 20 <= origin[0] < 40
        assert origin[1:].tolist() == [UNKNOWN_ZONE] * 2


def test_a_zone_with_no_intersection_is_off_the_map(zones):
    assert set(draw(zones, 1, "sea")[1]) == {ZONE_OFF_MAP}
    assert set(zones.draw(pa.nulls(1), pa.array([1]), [0], [0], [0])[0]) == {UNKNOWN_ZONE}


def test_draws_follow_boardings_by_end_heading_and_time_of_day(zones, equal_roads):
    weighted = counted(zones, (21, 45, 8, 300), (22, 45, 8, 100), (23, 5, 8, 400), (24, 50, 20, 400))

    def shares(*record, end=0):
        return np.bincount(draw(weighted, *record)[end], minlength=60) / RECORDS

    assert shares(2, 3)[[21, 22]] == pytest.approx([0.72, 0.24], abs=0.03)
    assert shares(2, 3, end=1)[45] > 0.9
    assert shares(2, 1)[23] > 0.9
    assert shares(2, 3, np.nan, 20)[24] > 0.9
    assert shares(1, 2)[:20].min() > 0.01  # No trip began in this zone.


def test_the_digest_changes_with_whatever_draws_depend_on(zones):
    other = ZoneSampler.of(GRAPH, {"1": np.arange(60)})
    weighted = [counted(zones, (3, 25, 8, trips)) for trips in (1, 2)]
    assert len({each.digest for each in (zones, zones.with_seed(1), other, *weighted)}) == 5
    assert pickle.loads(pickle.dumps(zones)).digest == zones.digest


def test_only_trips_with_true_ends_count_as_boardings(zones):
    rng = np.random.default_rng(0)
    (origin, destination), hour = rng.integers(60, size=(2, 300)), rng.integers(24, size=300)
    columns = {"origin": GRAPH.node_id[origin], "destination": GRAPH.node_id[destination], "hour": hour}
    flags = {"reason": ["too short"] * 10 + [None] * 290, "positions_drawn": np.arange(300) >= 280}
    trips = pa.table(columns | flags)
    halves = pa.concat_tables(boardings_in(half, zones, GRAPH) for half in (trips[:150], trips[150:]))
    expected = zones.count_boardings(origin[10:280], destination[10:280], hour[10:280])
    assert weighed(zones, halves).digest == zones.with_boardings(expected).digest
    with pytest.raises(InputError, match="--zone-weights holds no trip"):
        weighed(zones, boardings_in(trips[280:], zones, GRAPH))
