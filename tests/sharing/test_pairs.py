import numpy as np
import pytest
from support import model

from shareability.generated import generate_city
from shareability.routing import router_for
from shareability.routing.timed_streets import WholeTables
from shareability.sharing import pairs as pairs_module
from shareability.sharing.pairs import find_pairs
from shareability.sharing.routes import PAIR_ROUTES
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.rules import Reach, widest
from shareability.vocabulary.trips import Trips

GRAPH = generate_city(intersections=16, trips_per_day=0).graph


def random_case(seed):
    """Short streets and few nodes make ties, and paths whose rounded legs undercut the direct time."""
    random = np.random.default_rng(seed)
    scale = random.choice([1.7, 12, 90])
    seconds = random.integers(8, 64, GRAPH.street_count) / 32 * np.round(scale * 8) / 8
    count = 45
    start = np.sort(random.integers(0, int(scale * 8), count)) + 1_400_000_000
    origin = random.integers(0, GRAPH.node_count, count).astype(np.int32)
    destination = ((origin + random.integers(1, GRAPH.node_count, count)) % GRAPH.node_count).astype(np.int32)
    trips = Trips(
        start, start + random.integers(1, int(scale * 9), count), origin, destination, np.ones(count)
    )
    delays = random.integers(0, int(scale * 4), 3).tolist()
    reaches = [Reach(delays[0]), Reach(delays[1], int(scale)), Reach(delays[2], 0)][seed % 3 :]
    return trips, seconds, reaches


@pytest.mark.parametrize("recorded", [False, True])
@pytest.mark.parametrize("tables", ["whole", "partial", "in chunks"])
def test_links_equal_brute_force(recorded, tables, monkeypatch):
    if tables == "in chunks":
        monkeypatch.setattr(pairs_module, "TABLE_CELLS", 100)
        monkeypatch.setattr(pairs_module, "BATCH_ROWS", 5)
    total = 0
    for seed in range(24):
        trips, seconds, reaches = random_case(seed)
        times, tt = router_for(GRAPH).with_times(seconds), model.travel_times(GRAPH, seconds)
        whole = WholeTables.of(times) if tables == "whole" else None
        batches = find_pairs(trips, np.arange(len(trips)), times, reaches, recorded, whole)
        rows = [row for batch in batches for row in np.array(batch).T.tolist()]
        plain = list(map(model.Trip._make, np.array([*vars(trips).values()][:4]).T.tolist()))

        found = [(a, b, delay, gap, saving) for a, b, _, delay, gap, saving in rows]
        assert found == sorted(model.links(plain, lambda _, tt=tt: tt, reaches, recorded)), seed
        for a, b, route, delay, _, saving in rows:
            assert model.drive(PAIR_ROUTES[route], {"a": plain[a], "b": plain[b]}, tt, recorded) == (
                delay,
                saving,
            )
        total += len(rows)
    assert total > 500


def test_times_that_cannot_be_seconds_are_refused():
    trips, seconds, reaches = random_case(0)
    with pytest.raises(InputError, match="in seconds"):
        list(find_pairs(trips, np.arange(3), router_for(GRAPH).with_times(seconds * 1e5), reaches, False))


def test_widest_keeps_only_the_reaches_that_nothing_covers():
    reaches = [Reach(60), Reach(300, 60), Reach(120, 60), Reach(60, 180), Reach(300, 60)]
    assert widest(reaches) == [Reach(300, 60), Reach(60)]
