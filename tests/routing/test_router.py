import pickle
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from support.routing import dijkstra, graph_of, random_graph

from shareability.generated import generate_city
from shareability.routing import Router, meeting, router_for
from shareability.routing.single import FEW_PAIRS
from shareability.routing.sweeps import transposed
from shareability.streets import read_street_times, read_streets
from shareability.vocabulary.errors import InputError

# Hundredths of a second, so that SciPy's sums are exact and say how a half must round.
HUNDREDTHS = {
    "spread": lambda random, size: random.integers(1, 9_000, size),
    "tied": lambda random, size: random.integers(1, 4, size) * 50,
    "zeros": lambda random, size: random.integers(0, 2, size) * 130,
    "extreme": lambda random, size: 10 ** random.integers(0, 8, size),
}


def cases(kind, how_many):
    for seed in range(how_many):
        random = np.random.default_rng(seed)
        graph = random_graph(random, int(random.choice([2, 3, 8, 31, 33, 70, 150])))
        hundredths = HUNDREDTHS[kind](random, graph.street_count).astype(float)
        yield random, graph, hundredths, Router(graph).with_times(hundredths / 100)


def half_up(hundredths):
    return (hundredths.astype(np.int64) + 50) // 100


@pytest.mark.parametrize("kind", HUNDREDTHS)
def test_tables_and_pairs_equal_scipy(kind):
    for random, graph, hundredths, times in cases(kind, 25):
        expected = half_up(dijkstra(graph, hundredths))
        capped, everywhere = np.minimum(expected, 65_535), np.arange(graph.node_count)
        rows, columns = random.integers(0, graph.node_count, (2, 45))
        np.testing.assert_array_equal(times.table(everywhere, everywhere), capped)
        np.testing.assert_array_equal(times.table(rows, columns[:7]), capped[np.ix_(rows, columns[:7])])
        np.testing.assert_array_equal(times.table_to(columns, rows), capped[np.ix_(rows, columns)].T)
        np.testing.assert_array_equal(times.between(rows, columns), expected[rows, columns])


@pytest.mark.parametrize("kind", HUNDREDTHS)
def test_paths_follow_streets_and_are_as_fast_as_networkx(kind):
    for random, graph, hundredths, times in cases(kind, 15):
        network = nx.DiGraph()
        for street, ends in enumerate(zip(graph.source, graph.target, strict=True)):
            network.add_edge(*ends, street=street, weight=hundredths[street])
        origins, destinations = random.integers(0, graph.node_count, (2, 20))
        offsets, nodes = times.paths(origins, destinations)
        seconds, metres = times.drive(origins, destinations)
        values, load = random.random(20), np.zeros(graph.street_count)
        for pair, path in enumerate(np.split(nodes, offsets[1:-1])):
            streets = [network.edges[ends]["street"] for ends in pairwise(path)]
            assert (path[0], path[-1]) == (origins[pair], destinations[pair])
            assert len(set(path)) == len(path)
            assert hundredths[streets].sum() == nx.dijkstra_path_length(network, path[0], path[-1])
            assert seconds[pair] == half_up(hundredths[streets].sum())
            assert metres[pair] == pytest.approx(graph.length_m[streets].sum())
            np.add.at(load, streets, values[pair])
        np.testing.assert_allclose(times.fastest_paths(origins, destinations).load(values), load)


@pytest.mark.parametrize("kind", HUNDREDTHS)
def test_a_pair_on_its_own_takes_the_path_that_it_takes_among_many(kind):
    for random, graph, _, times in cases(kind, 15):
        origins, destinations = random.integers(0, graph.node_count, (2, 3 * FEW_PAIRS))
        offsets, nodes = times.paths(origins, destinations)
        seconds = times.unrounded(origins, destinations)
        for pair, path in enumerate(np.split(nodes, offsets[1:-1])):
            ends = origins[[pair]], destinations[[pair]]
            assert (times.paths(*ends)[1].tolist(), times.unrounded(*ends)) == (path.tolist(), seconds[pair])


@pytest.mark.parametrize(
    ("streets", "expected"), [([0.1, 0.7, 1.7], 3), ([1.1, 1.1, 1.3], 4), ([1, 1, 0.499], 2), ([0.1] * 3, 0)]
)
def test_the_sum_is_rounded_and_a_half_rounds_up(streets, expected):
    times = Router(graph_of(4, [0, 1, 2, 3], [1, 2, 3, 0])).with_times([*streets, 1])
    assert (
        times.between([0], [3])[0] == times.table([0], [3])[0, 0] == times.drive([0], [3])[0][0] == expected
    )


def test_labels_stored_in_parts_give_the_same_times(monkeypatch):
    monkeypatch.setattr(meeting, "STORED_VALUES", 200)
    city, random = generate_city(400, 0), np.random.default_rng(0)
    origins, destinations = random.integers(0, 400, (2, 2_000))
    router = Router(city.graph)
    found = router.with_times(city.times.seconds[8]).unrounded(origins, destinations)
    np.testing.assert_allclose(found, dijkstra(city.graph, city.times.seconds[8])[origins, destinations])
    shortest_m = dijkstra(city.graph, city.graph.length_m)[origins, destinations]
    np.testing.assert_allclose(router.shortest_m(origins, destinations), shortest_m)


def test_manhattan_equals_scipy(data):
    graph, _ = read_streets(str(data / "manhattan"))
    seconds = read_street_times(str(data / "manhattan" / "weekday_times.csv.gz"), graph).seconds[19]
    sources = np.arange(0, graph.node_count, 17)
    found = router_for(graph).with_times(seconds).table(sources, np.arange(graph.node_count))
    np.testing.assert_array_equal(found, np.floor(dijkstra(graph, seconds, sources) + 0.5 + 1e-7))


def test_nothing_asked_gives_nothing():
    times = Router(graph_of(2, [0, 1], [1, 0])).with_times([1, 2])
    assert times.table([], [0]).shape == (0, 1)
    assert len(times.between([], [])) == len(times.drive([], [])[1]) == len(times.paths([], [])[1]) == 0


def test_copies_of_a_graph_share_a_router():
    graph = graph_of(2, [0, 1], [1, 0])
    assert router_for(pickle.loads(pickle.dumps(graph))) is router_for(graph)
    assert router_for(graph_of(2, [0, 1], [1, 0], length_m=5.0)) is not router_for(graph)


def test_threads_share_one_router():
    nodes = np.arange(300)
    ring = graph_of(300, nodes, (nodes + 1) % 300)
    with ThreadPoolExecutor(8) as threads:
        routers = list(threads.map(router_for, [ring] * 8))
    assert all(router is routers[0] for router in routers)


@pytest.mark.parametrize("seconds", [[1], [1, -1], [1, np.nan], [np.inf, 1]])
def test_bad_times_are_refused(seconds):
    with pytest.raises(InputError, match="street"):
        Router(graph_of(2, [0, 1], [1, 0])).with_times(seconds)


@pytest.mark.parametrize("origins", [[2], [-1], [0.5], [[0]], [0, 1]])
def test_bad_intersections_are_refused(origins):
    with pytest.raises(InputError, match=r"positions|origins"):
        Router(graph_of(2, [0, 1], [1, 0])).with_times([1, 1]).between(origins, [0])


def test_a_dead_end_is_refused():
    with pytest.raises(InputError, match="reaches every other"):
        Router(graph_of(3, [0, 1, 1], [1, 0, 2]))


@pytest.mark.parametrize("side", [1, 7, 8, 9, 141, 512, 525, 1032])
def test_a_square_of_any_side_is_transposed(side):
    square = np.random.default_rng(side).integers(0, 2**16, (side, side), np.uint16)
    assert np.array_equal(transposed(square), square.T)
