"""Windows that are cut, against the exact optimum of the uncut network."""

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from shareability.plumbing.files import Location
from shareability.store import link_files
from shareability.store.layout import Staging
from shareability.store.variants import Variant
from shareability.vocabulary.errors import ProofError
from shareability.vocabulary.scenarios import Scenario
from shareability.vocabulary.trips import IDS_PER_SECOND
from shareability.windows import seams, solve
from shareability.windows.network import ROUTES_BY_SIZE, Network, Span

TRIPS = 60


def stored_network(folder, seed, scenario):
    """Random groups of nearby trips, some with a second route. Returns the network, and the best rows."""
    random = np.random.default_rng(seed)
    start = np.sort(random.integers(0, 40, TRIPS)) * 100 + 1_400_000_000
    rank = np.arange(TRIPS) - np.searchsorted(start, start)
    trip_id, passengers = start * IDS_PER_SECOND + 2 * rank, random.integers(1, 4, TRIPS)
    files, best = {}, {}
    for size in range(2, scenario.ride_size + 1):
        drawn = random.integers(0, TRIPS, (150, 1)) + np.cumsum(random.integers(1, 6, (150, size)), axis=1)
        rows = []
        for group in np.unique(drawn[drawn[:, -1] < TRIPS], axis=0).tolist():
            delay, saving = random.integers(0, 400), random.integers(1, 30)
            for route in range(random.integers(1, 3)):
                rows.append([*group, route, delay + 100 * route, 0, saving + 7 * route])
                seated = size == 3 or passengers[group].sum() <= (scenario.seats or 99)
                if rows[-1][-3] <= scenario.max_delay_s and seated:
                    best[tuple(group)] = rows[-1][-1] if scenario.objective == "min-time" else size - 1
        variant = Variant(size, "modelled")
        file = Staging(Location.parse(folder)).new_file(variant.table, day="2014-05-13", hour=0)
        link_files.write_groups(
            file, variant, trip_id, ROUTES_BY_SIZE[size], [np.array(rows, np.int32).T.copy()]
        )
        files[size] = [file.location]
    trips = pa.table(
        {"trip_id": trip_id, "passengers": passengers, "vehicle_id": pa.nulls(TRIPS, pa.string())}
    )
    return Network(scenario, trips, files), best


def optimum(best):
    if all(len(group) == 2 for group in best):
        graph = nx.Graph([(*pair, {"weight": int(weight)}) for pair, weight in best.items()])
        return sum(graph.edges[pair]["weight"] for pair in nx.max_weight_matching(graph))
    trips, groups = zip(*((trip, index) for index, group in enumerate(best) for trip in group), strict=True)
    once = LinearConstraint(csr_array((np.ones(len(trips)), (trips, groups))), ub=1)
    weights = -np.array(list(best.values()), float)
    return round(
        -milp(weights, constraints=once, integrality=1, bounds=Bounds(0, 1), options={"mip_rel_gap": 0}).fun
    )


@pytest.mark.parametrize(
    "scenario",
    [
        Scenario(),
        Scenario(objective="max-trips"),
        Scenario(seats=4),
        Scenario(ride_size=3),
        Scenario(ride_size=3, objective="max-trips", packing="greedy"),
    ],
    ids=lambda scenario: scenario.name,
)
@pytest.mark.parametrize(("limit", "strip_s"), [(10**6, 5_400), (40, 5_400), (12, 150)])
def test_the_optimum_lies_between_the_value_and_the_bound(tmp_path, monkeypatch, scenario, limit, strip_s):
    monkeypatch.setattr(solve, "most_groups", lambda *_: limit)
    monkeypatch.setattr(seams, "STRIP_S", strip_s)
    monkeypatch.setattr(link_files, "ROW_GROUP", 37)
    for seed in range(12 if scenario.ride_size == 2 else 3):
        network, best = stored_network(tmp_path, seed, scenario)
        solution = solve.solve_window(network, 4)
        rides = [tuple(sorted(set(members))) for members in solution.rides()[1].T.tolist()]
        value = solution.value(scenario.objective)

        assert len({trip for ride in rides for trip in ride}) == sum(map(len, rides))
        assert value == sum(best[ride] for ride in rides)
        assert value <= optimum(best) <= value + solution.gap
        assert solution.trips["links"].sum() + solution.trips["triples"].sum() == len(best)
        assert (solution.splits > 0) == (limit < len(best))
        assert solution.gap == 0 or solution.splits or scenario.ride_size == 3


def test_a_link_to_an_unknown_trip_is_an_error(tmp_path):
    network, _ = stored_network(tmp_path, 0, Scenario())
    network.trip_id[TRIPS // 2] += 1
    with pytest.raises(ProofError, match="does not hold"):
        network.read(Span.within(0, TRIPS))
