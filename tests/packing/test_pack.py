import doctest

import numpy as np
import pytest
from support.packing import assert_sound, optimum, random_rows

from shareability.packing import METHODS, choose, pack, warm_up
from shareability.packing.bound import TICKS, check_disjoint, proved_bound
from shareability.packing.chains import searched
from shareability.packing.core import best_rows
from shareability.packing.exact import MOST_ROWS
from shareability.packing.rows import checked_rows
from shareability.vocabulary.errors import InputError, ProofError

WEIGHTS = ["savings", "trips", "signed", "wild"]


def test_the_example_in_the_docstring():
    warm_up()
    assert doctest.testmod(choose) == (0, 2)


@pytest.mark.parametrize("weights", WEIGHTS)
def test_small_problems_reach_the_optimum_and_the_bound_holds(weights):
    for seed in range(0, 24, 2):
        n, members, weight = problem = random_rows(seed, 4 + seed, 6 + 3 * seed, weights)
        best, greedy, exact = pack(*problem), pack(*problem, "greedy"), optimum(*problem)
        assert_sound(best, *problem)
        assert_sound(greedy, *problem)
        assert greedy.value <= best.value == exact <= min(best.upper_bound, greedy.upper_bound)
        assert best.value >= optimum(n, members, weight * (members[:, 2] < 0))


@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("width", [3, 6])
def test_larger_problems_beat_greedy_and_pairs_alone(weights, width):
    for seed in range(4):
        n, members, weight = problem = random_rows(seed, 300, 300 << seed, weights, width)
        best = pack(*problem)
        assert_sound(best, *problem)
        assert best.value > pack(*problem, "greedy").value
        assert best.value > pack(n, members, weight * (members[:, 2] < 0)).upper_bound


@pytest.mark.parametrize(("weights", "width"), [("savings", 3), ("signed", 4), ("wild", 6)])
def test_the_search_alone_comes_near_the_optimum(weights, width):
    problem = random_rows(1, 150, MOST_ROWS + 1, weights, width)
    assert pack(*problem).value >= 0.995 * optimum(*problem)


def test_equals_enumeration():
    for seed in range(20):
        _, members, weight = problem = random_rows(seed, 10, 12, width=2 + seed % 5)
        packings = [(set(), 0)]
        for nodes, gain in zip(members.tolist(), weight.tolist(), strict=True):
            nodes = set(nodes) - {-1}
            packings += [(used | nodes, total + gain) for used, total in packings if not used & nodes]
        found = pack(*problem)
        assert found.value == max(total for _, total in packings) <= found.upper_bound


@pytest.mark.parametrize("weights", ["savings", "trips", "signed"])
@pytest.mark.parametrize(("count", "width"), [(400, 3), (4000, 3), (1000, 6)])
def test_the_prices_reach_the_linear_relaxation(weights, count, width):
    problem = random_rows(1, 200, count, weights, width)
    relaxed = optimum(*problem, whole=False)
    assert relaxed - 1e-6 <= pack(*problem).price_total <= 1.002 * relaxed


def test_greedy_takes_the_heaviest_triples_then_the_best_pairs():
    n, members, weight = problem = random_rows(2, 60, 150)
    used, triples = set(), []
    for row in sorted(np.flatnonzero(members[:, 2] >= 0), key=lambda row: -weight[row]):
        if used.isdisjoint(members[row]):
            used.update(members[row])
            triples.append(row)
    open_pairs = (members[:, 2] < 0) & ~np.isin(members, list(used)).any(axis=1)
    found = pack(*problem, "greedy")
    assert [row for row in found.chosen if members[row, 2] >= 0] == sorted(triples)
    assert found.value == weight[triples].sum() + optimum(n, members, weight * open_pairs)
    assert found.value > weight[triples].sum()


def test_only_greedy_lets_a_light_triple_block_heavy_pairs():
    problem = 4, [[0, 1, 2], [0, 1, -1], [2, 3, -1]], [1, 5, 5]
    assert [pack(*problem, method).value for method in ("best", "greedy")] == [10, 1]


@pytest.mark.parametrize("method", METHODS)
def test_pairs_alone_are_exact_though_their_prices_are_not(method):
    found = pack(3, [[0, 1, -1], [1, 2, -1], [2, 0, -1]], [10, 10, 10], method)
    assert (found.value, found.upper_bound) == (10, 10)
    assert found.price_total == pytest.approx(15, abs=0.02)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("problem", [(0, [], []), (5, [], []), (3, [[0, 1, 2], [0, 1, -1]], [0, -4])])
def test_nothing_worth_choosing(problem, method):
    found = pack(*problem, method)
    assert (found.chosen.tolist(), found.value, found.upper_bound, found.price_total) == ([], 0, 0, 0)
    assert found.prices.tolist() == [0] * problem[0]


def test_the_same_input_gives_the_same_packing_and_is_left_alone():
    n, members, weight = random_rows(3, 500, 4000, "trips")
    before = members.copy(), weight.copy()
    one, other = pack(n, members, weight), pack(n, np.asfortranarray(members, np.int64), weight.tolist())
    np.testing.assert_equal((one.chosen, one.prices, members, weight), (other.chosen, other.prices, *before))


def test_a_chain_swaps_members_between_triples():
    rows = checked_rows(6, [[0, 1, 2], [3, 4, 5], [0, 1, 5], [3, 4, 2]], [10, 12, 13, 8])
    assert searched(rows, np.full(6, 3.6), scale=10.0).tolist() == [0, 1]


def test_a_chain_runs_the_length_of_a_path():
    """Taking the heaviest first leaves both ends free, and only a change of every row mends that."""
    rows = checked_rows(20, [[node, node + 1] for node in range(19)], [100 + node % 2 for node in range(19)])
    assert searched(rows, np.full(20, 50.0), scale=100.0).tolist() == list(range(0, 19, 2))


def test_the_core_holds_each_nodes_best_rows():
    n, members, _ = random_rows(4, 30, 400)
    weight = np.random.default_rng(0).permutation(400) + 1
    best = [sorted(np.flatnonzero((members == node).any(axis=1)), key=weight.item)[-5:] for node in range(n)]
    rows = checked_rows(n, members, weight)
    assert np.sort(best_rows(rows, np.zeros(n), 5, most_loss=0)).tolist() == np.sort(best).tolist()
    assert np.all(best_rows(rows, np.full(n, 300.0), 5, most_loss=100) == 400)


def test_the_checks_catch_a_wrong_proof():
    rows = checked_rows(4, [[0, 1, 2], [2, 3, -1]], [3, 2])
    assert proved_bound(rows, np.array([0, 1, 2, 0]) * TICKS) == 3
    for ticks in ([0, TICKS - 1, 2 * TICKS, 0], [0, 0, 9 * TICKS, -1], [0, 3 * TICKS, 0, 0]):
        with pytest.raises(ProofError):
            proved_bound(rows, np.array(ticks))
    with pytest.raises(ProofError):
        check_disjoint(rows, np.array([0, 1]))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((3, [[0, 1, 2]], [1], "exact"), "Choose one of best, greedy"),
        ((-1, [], []), "number of nodes"),
        ((3.0, [], []), "number of nodes"),
        ((3, [[0]], [1]), "2 to 6 members"),
        ((7, [range(7)], [1]), "2 to 6 members"),
        ((3, [[0, -1]], [1]), "after two members"),
        ((4, [[0, 1, -1, 2]], [1]), "at a row's end"),
        ((6, [[0, 1, 2, 3, 4, 2]], [1]), "at most once"),
        ((3, [[0, 1], [0, 1, 2]], [1, 1]), "2 to 6 members"),
        ((3, [[0, 1, 2]], [1, 2]), "one weight"),
        ((3, [[0, 1, 2]], [1.5]), "weight must hold integers"),
        ((3, [[0, 1, 2], [0, 1, 3]], [1, 1]), r"Row 1 holds \[0, 1, 3\]"),
        ((3, [[0, 1, 2**32 + 2]], [1]), "from 0 to 2"),
        ((3, [[-1, 1, 2]], [1]), "at a row's end"),
        ((3, [[0, 1, 0]], [1]), "at most once"),
        ((3, [[0, 1, 2]], [2**32 + 1]), "Scale the weights"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        pack(*arguments)
