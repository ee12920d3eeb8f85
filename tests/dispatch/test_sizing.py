"""The search for a fleet's size, on curves of service that are known."""

import math

import numpy as np
import pytest

from shareability.method.sizing import Search, Service
from shareability.vocabulary.settings import FIRST_FLEET

REQUESTS = 20_000


def searched(share, curve, first=FIRST_FLEET, unservable=0):
    search, size = Search(share), first
    while size:
        assert size not in search.tried
        search.tried[size] = Service(REQUESTS, round(REQUESTS * min(max(curve(size), 0), 1)), unservable)
        size = search.next_size()
    return search


CURVES = {
    "saturating": lambda x: 1 - math.exp(-3 * x),
    "straight until all are served": lambda x: x,
    "with a long tail": lambda x: 1 - 1 / (1 + 4 * x) ** 2,
    "tanh": lambda x: math.tanh(2 * x),
}


@pytest.mark.parametrize("curve", CURVES.values(), ids=CURVES)
def test_the_size_serves_the_share_and_one_at_most_two_percent_smaller_does_not(curve):
    rng, runs = np.random.default_rng(0), []
    for _ in range(200):
        scale, share = 10 ** rng.uniform(0, 3.7), rng.choice([0.5, 0.9, 0.95, 0.98])
        search = searched(share, lambda size: curve(size / scale) + rng.normal(0, 0.001))  # noqa: B023
        size, smaller = search.enough, search.too_few
        assert search.tried[size].share >= share
        assert size == 1 or search.tried[smaller].share < share
        assert size - smaller == 1 or 0.98 * size <= smaller < size
        runs.append(len(search.tried))
    assert np.mean(runs) < 8
    assert max(runs) <= 16


def test_all_can_be_asked_for():
    assert searched(1, lambda size: size / 30).enough == 30


def test_requests_that_no_fleet_can_serve_end_the_search_at_once():
    search = searched(0.95, lambda size: size / 3_000, unservable=1_001)
    assert (list(search.tried), search.enough) == ([FIRST_FLEET], None)
    assert "1,001 requests" in search.obstacle()


@pytest.mark.parametrize("most", [0, 0.3, 0.9])
def test_a_service_that_levels_off_ends_it_soon(most):
    search = searched(0.95, lambda size: most * math.tanh(size / 1_000))
    assert search.enough is None
    assert len(search.tried) <= 6
    assert search.obstacle()
