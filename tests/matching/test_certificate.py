"""The checker takes true proofs and refuses every other."""

from dataclasses import replace

import numpy as np
import pytest
from support.matchings import nested_graph, parse

from shareability.matching import (
    Certificate,
    Matching,
    cardinality,
    check_matching,
    max_cardinality_matching,
    max_weight_matching,
    solver,
)
from shareability.matching.certificate import Cover
from shareability.matching.edges import checked_edges
from shareability.vocabulary.errors import ProofError

# A triangle, which only a set can prove, and apart from it one edge.
GRAPH = parse("0-1:10 1-2:10 0-2:10 3-4:6")


def proof(**changes):
    parts = {
        "mate": [1, 0, -1, 4, 3],
        "edges": [0, 3],
        "value": 16,
        "upper_bound": 16,
        "dual_2x": [0, 0, 0, 6, 6],
        "innermost_set": [0, 0, 0, -1, -1],
        "set_parent": [-1],
        "set_dual_2x": [20],
    } | changes
    mate, edges, value, bound, *duals = parts.values()
    return Matching(np.array(mate), np.array(edges), value, bound, Certificate(*map(np.array, duals)))


TAMPERED = {
    "a lowered node dual": ({"dual_2x": [0, 0, 0, 5, 6]}, "does not cover edge 3"),
    "a dual moved elsewhere": ({"dual_2x": [6, 0, 0, 0, 6]}, "does not cover edge 3"),
    "a raised dual": ({"dual_2x": [2, 0, 0, 6, 6]}, "claims a bound of 16"),
    "a negative dual": ({"dual_2x": [0, 0, 0, -2, 14]}, "dual_2x must hold"),
    "a fractional dual": ({"dual_2x": [0, 0, 0, 5.5, 6.5]}, "dual_2x must hold"),
    "too few duals": ({"dual_2x": [0, 0, 0, 12]}, "wrong shape"),
    "a lowered set dual": ({"set_dual_2x": [19]}, "does not cover edge 0"),
    "a negative set dual": ({"set_dual_2x": [-20]}, "set_dual_2x must hold"),
    "a node out of its set": ({"innermost_set": [0, 0, -1, -1, -1]}, "does not cover edge 1"),
    "a swollen set": ({"innermost_set": [0] * 5, "dual_2x": [0] * 5}, "duals give 20"),
    "an unknown set": ({"innermost_set": [0, 0, 1, -1, -1]}, "innermost_set must hold"),
    "a set that is -1 in 64 bits": (
        {"innermost_set": np.array([0, 0, 0, 2**64 - 1, 2**64 - 1], np.uint64)},
        "innermost_set must hold",
    ),
    "a set inside itself": ({"set_parent": [0]}, "after its parent"),
    "duals that overflow": ({"set_parent": [-1, 0], "set_dual_2x": [2**60] * 2}, "too large"),
    "edges that share a node": ({"edges": [0, 1]}, "share a node"),
    "an edge twice": ({"edges": [0, 0, 3]}, "share a node"),
    "an unknown edge": ({"edges": [0, 4]}, "edges must hold"),
    "an edge counted from the end": ({"edges": [0, -1]}, "edges must hold"),
    "other mates": ({"mate": [2, -1, 0, 4, 3]}, "mates are not"),
    "an inflated value": ({"value": 17, "upper_bound": 17}, "claims a value of 17"),
    "a worse matching": ({"mate": [1, 0, -1, -1, -1], "edges": [0], "value": 10}, "not proved best"),
}


def test_a_proof_written_by_hand_passes():
    check_matching(*GRAPH, proof())
    assert max_weight_matching(*GRAPH).value == proof().value


@pytest.mark.parametrize("case", TAMPERED)
def test_a_tampered_proof_fails(case):
    changes, message = TAMPERED[case]
    with pytest.raises(ProofError, match=message):
        check_matching(*GRAPH, proof(**changes))


def test_a_tutte_berge_set_proves_only_its_own_graph():
    u, v = [0, 0, 0], [1, 2, 3]
    star = max_cardinality_matching(4, u, v)
    assert star.dual_2x.tolist() == [2, 0, 0, 0]
    check_matching(4, u, v, None, star)
    with pytest.raises(ProofError, match="edge 3, between nodes 2 and 3"):
        check_matching(4, [*u, 2], [*v, 3], None, star)


def test_any_lowered_dual_of_a_real_proof_fails():
    graph = nested_graph(np.random.default_rng(1), 3)
    result = max_weight_matching(*graph)
    for name in ("dual_2x", "set_dual_2x"):
        duals = getattr(result.certificate, name)
        assert duals.any()
        for index in np.flatnonzero(duals):
            lowered = replace(result.certificate, **{name: duals - (np.arange(len(duals)) == index)})
            with pytest.raises(ProofError, match="does not cover"):
                check_matching(*graph, replace(result, certificate=lowered))


def test_cover_equals_a_sum_over_the_sets():
    rng = np.random.default_rng(0)
    n, sets = 40, 60
    u, v = np.triu_indices(n, 1)
    for _ in range(20):
        parent = np.maximum(np.arange(sets) - rng.integers(1, 4, sets), -1)
        dual, innermost, set_dual = rng.integers(0, 9, n), rng.integers(-1, sets, n), rng.integers(0, 5, sets)
        holds = np.arange(sets)[:, None] == innermost
        for index in np.flatnonzero(parent >= 0)[::-1]:
            holds[parent[index]] |= holds[index]
        covered_2x = dual[u] + dual[v] + set_dual @ (holds[:, u] & holds[:, v])
        weight = covered_2x // 2 + rng.integers(0, 2, len(u))
        cover = Cover(n, Certificate(dual, innermost, parent, set_dual))
        uncovered = cover.uncovered(checked_edges(n, u, v, weight))
        assert uncovered.tolist() == np.flatnonzero(2 * weight > covered_2x).tolist()
        assert cover.bound() == (dual.sum() + set_dual @ (holds.sum(axis=1) // 2)) // 2


def test_edges_without_weights_are_covered_as_those_of_weight_one():
    rng = np.random.default_rng(0)
    n = 20
    u, v = np.triu_indices(n, 1)
    for sets in rng.integers(0, 3 * n, 100):
        parent = np.maximum(np.arange(sets) - rng.integers(1, 30, sets), -1)
        innermost = rng.choice(rng.integers(-1, sets, 6), n)
        cover = Cover(
            n,
            Certificate(
                rng.integers(0, 4, n) // 2 * rng.integers(1, 3, n),
                innermost,
                parent,
                rng.integers(0, 3, sets),
            ),
        )
        plain, ones = (checked_edges(n, u, v, weight) for weight in (None, np.ones_like(u)))
        assert cover.uncovered(plain).tolist() == cover.uncovered(ones).tolist()


def test_a_weighted_solver_that_stops_early_is_caught(monkeypatch):
    monkeypatch.setattr(solver, "settle", lambda *_: None)
    with pytest.raises(ProofError, match="not proved best"):
        max_weight_matching(*GRAPH)


@pytest.mark.parametrize("n", [3, 60], ids=["whole", "sampled"])
def test_a_cardinality_solver_with_a_false_proof_is_caught(monkeypatch, n):
    nothing = Certificate(np.zeros(n, int), np.full(n, -1), np.zeros(0, int), np.zeros(0, int))
    monkeypatch.setattr(cardinality, "maximise", lambda *_: nothing)
    with pytest.raises(ProofError, match="do not cover"):
        max_cardinality_matching(n, *np.triu_indices(n, 1))
