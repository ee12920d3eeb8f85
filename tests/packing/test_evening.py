"""The real evening hour, against reference values from independent programs."""

import numpy as np
import pytest
from support.packing import assert_sound

from benchmarks.packing import EXMAS, ONLINE, evening, problem, trips_saved, up_to
from shareability.packing import pack


@pytest.fixture(scope="module")
def groups(data):
    return problem(evening(), ONLINE, 6)


def assert_near_the_bound(n, members, weight, relaxed, share):
    found = pack(n, members, weight)
    assert_sound(found, n, members, weight)
    assert found.value >= share * relaxed
    assert relaxed <= found.price_total <= 1.0002 * relaxed


def test_the_linked_pairs_and_triples(groups):
    n, members, _ = up_to(groups, 3)
    assert (n, *np.bincount(members[:, 2] >= 0)) == (18_475, 90_278, 65_267)


@pytest.mark.parametrize(("ride_size", "relaxed"), [(3, 3_784_315.06), (4, 3_854_380.7), (6, 3_860_846.5)])
def test_the_time_saved_is_near_the_linear_bound(groups, ride_size, relaxed):
    assert_near_the_bound(*up_to(groups, ride_size), relaxed, 0.994)


def test_the_trips_saved_are_near_the_linear_bound(groups):
    n, members, _ = up_to(groups, 3)
    assert_near_the_bound(n, members, trips_saved(members), 11_255.79, 0.99)


def test_few_trips_with_many_groups(data):
    rows = problem(evening(1_000), EXMAS, 4)
    found = pack(*rows)
    assert_sound(found, *rows)
    assert 113_000 <= found.value <= found.upper_bound <= 115_500


def test_the_greedy_packing_is_the_papers(groups):
    assert pack(*up_to(groups, 3), "greedy").value == pytest.approx(3_497_568, rel=0.001)
