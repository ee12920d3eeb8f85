from dataclasses import replace

import numpy as np
import pytest
from support.maps import lattice_graph, place

from shareability.streets.graph import great_circle_m
from shareability.streets.snap import Snapper


@pytest.mark.parametrize(("lat", "lon"), [(40, -74), (0, 0), (-17, 180), (89.9, 20)])
def test_the_nearest_is_that_of_a_full_search(lat, lon):
    """Intersections and points share a coarse lattice, so that ties and coincident nodes abound."""
    rng = np.random.default_rng(0)
    north, east = rng.integers(-12, 12, (2, 3_100)) / 2_048
    lats, lons = lat + north, (lon + east + 180) % 360 - 180
    graph = replace(lattice_graph(10, 10), lat=lats[:100], lon=lons[:100])
    distance = great_circle_m(lats[:, None], lons[:, None], graph.lat, graph.lon)
    positions, metres = Snapper(graph).nearest(lats, lons)
    assert np.array_equal(positions, distance.argmin(axis=1))
    assert metres == pytest.approx(distance.min(axis=1))


@pytest.mark.parametrize("within_m", [30, 100, 400, np.inf])
@pytest.mark.parametrize("span", [0.01, 0.05, 3])
def test_scattered_points_at_any_reach(within_m, span):
    rng = np.random.default_rng(1)
    nodes = np.add((40, -74), rng.uniform(0, span, (200, 2)))
    lats, lons = (nodes[rng.integers(200, size=2_000)] + rng.normal(0, 0.0015, (2_000, 2))).T
    graph = replace(lattice_graph(20, 10), lat=nodes[:, 0], lon=nodes[:, 1])
    distance = great_circle_m(lats[:, None], lons[:, None], graph.lat, graph.lon)
    positions, metres = Snapper(graph).nearest(lats, lons, within_m)
    near = distance.min(axis=1) <= within_m
    assert np.array_equal(positions, distance.argmin(axis=1) * near)
    assert np.array_equal(np.isfinite(metres), near)


def test_points_out_of_reach_or_off_the_globe_get_infinite_metres():
    lat = [place(0, 1.89)[0], place(0, 1.91)[0], np.nan, 91, np.inf]
    positions, metres = Snapper(lattice_graph(1, 2)).nearest(lat, [-74] * 5, within_m=100)
    assert positions.tolist() == [1, 0, 0, 0, 0]
    assert metres == pytest.approx([98.96, *[np.inf] * 4], abs=0.01)


def test_no_points():
    assert [len(part) for part in Snapper(lattice_graph(2, 2)).nearest([], [])] == [0, 0]
