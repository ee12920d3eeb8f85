from collections import Counter

import numpy as np
import pytest
from support.routing import graph_of

from shareability.fitting import Quality, assess_slice, quality_table
from shareability.fitting.held_out import SliceTrips, is_held_out, is_sampled, sampling_limits
from shareability.fitting.observations import Observations
from shareability.fitting.quality import best_uniform_speed
from shareability.routing import router_for


def test_the_figures_of_a_slice_of_five_trips():
    graph = graph_of(4, range(4), [1, 2, 3, 0], length_m=1_000.0)
    origin, destination = np.array([0, 0, 0, 1, 3]), np.array([1, 1, 2, 2, 0])
    duration = np.array([200, 300, 400, 309, 90])
    held = is_held_out(graph.node_id[origin], graph.node_id[destination], duration)
    assert held.tolist() == [False, False, False, True, False]
    quality = assess_slice(router_for(graph).with_times([200] * 4), origin, destination, duration)
    assert (quality.trips, quality.observations, quality.observations_kept) == (5, 4, 3)
    assert (quality.streets_covered, quality.unseen_trips) == (2, 1)
    assert quality.mean_speed_m_s == pytest.approx((2 * 1_000 / 250 + 2_000 / 400 + 1_000 / 309) / 4)
    assert quality.fitted_error == pytest.approx((50 / 250 + 0 + (309 - 200) / 309) / 3)
    assert quality.unseen_error == pytest.approx((309 - 200) / 309)
    assert quality.uniform_error == pytest.approx((309 - 250) / 309)


def test_no_uniform_speed_beats_the_one_chosen():
    random = np.random.default_rng(0)
    speed, trips = random.lognormal(1.5, 0.5, 200), random.integers(1, 5, 200)
    best = best_uniform_speed(Observations(trips, trips, trips, trips), speed)
    errors = np.abs(speed / np.append(best, np.linspace(1, 15, 500))[:, None] - 1) @ trips
    assert errors.argmin() == 0


def test_the_table_has_a_row_for_every_slice():
    rows = quality_table({30: Quality(trips=4)}, "given", True).to_pylist()
    assert len(rows) == 72
    assert [(row["day_type"], row["hour"], row["trips"]) for row in rows if row["trips"]] == [
        ("saturday", 6, 4)
    ]


def test_a_tenth_is_held_out_and_a_thick_slice_lends_its_share():
    origin, destination, duration = np.random.default_rng(0).integers(60, 4_000, (3, 200_000))
    assert is_held_out(origin, destination, duration).mean() == pytest.approx(0.1, abs=0.003)
    assert is_sampled(
        origin, destination, sampling_limits(dict.fromkeys(range(24), 200_000))[0]
    ).sum() == pytest.approx(20_000, rel=0.03)
    assert is_sampled(origin, destination, sampling_limits(dict.fromkeys(range(24), 20_000))[0]).all()


@pytest.mark.parametrize("seed", range(5))
def test_a_slice_that_comes_in_batches_counts_every_trip_once(seed):
    random, graph = np.random.default_rng(seed), graph_of(4, range(4), [1, 2, 3, 0])
    trips = np.vstack([random.integers(0, 4, (2, 2_000)), random.integers(100, 140, 2_000)])
    cuts = np.sort([0, 0, *random.integers(0, 2_000, 30)])  # The first batches are empty.
    found = SliceTrips.of_batches(graph, np.split(trips, cuts, axis=1))

    held = is_held_out(graph.node_id[trips[0]], graph.node_id[trips[1]], trips[2])
    held_out = zip(found.held_out.origin, found.held_out.destination, found.held_out.mean_s, strict=True)
    assert list(zip(held_out, found.held_out.trips, strict=True)) == sorted(
        Counter(map(tuple, trips.T[held])).items()
    )
    seen = {tuple(ends): trips[2, ~held & (ends == trips[:2].T).all(axis=1)] for ends in trips[:2].T[~held]}
    assert list(zip(*vars(found.seen).values(), strict=True)) == [
        (*ends, len(durations), durations.sum()) for ends, durations in sorted(seen.items())
    ]
