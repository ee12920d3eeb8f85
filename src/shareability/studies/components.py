"""The degrees and the connected components of a scenario's network."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pyarrow as pa
from scipy.sparse import coo_array, csgraph

from shareability.vocabulary.arrays import Int32s, Ints
from shareability.vocabulary.scenarios import Scenario
from shareability.vocabulary.schemas import NETWORK_DEGREES, NETWORK_STATS
from shareability.windows.network import Network, Span

PIECES = pa.schema([("id", pa.int64()), ("degree", pa.int32()), ("piece", pa.int64())])


def network_rules(scenario: Scenario) -> Scenario:
    """The scenario without the options that only choose among links. Equal rules, equal networks."""
    return replace(scenario.offline, objective="min-time", ride_size=2).simplest


def components_of(nodes: int, ends: Ints) -> Int32s:
    """Each node's component, under the edges whose two ends are the rows of `ends`."""
    edges = coo_array((np.ones(ends.shape[1], bool), tuple(ends)), shape=(nodes, nodes))
    return np.asarray(csgraph.connected_components(edges, directed=False)[1])


def pieces(network: Network, firsts: range) -> pa.Table:
    """Under the links that begin in `firsts`: each trip's degree, and the earliest trip of its component."""
    count = len(network)
    degree = np.zeros(count, np.int64)
    piece: Ints = np.arange(count)
    for pairs, *_ in network.by_hour(Span(firsts, range(count))):
        degree += np.bincount(pairs.members.ravel(), minlength=count)
        piece = components_of(count, piece[pairs.members])[piece]
    _, earliest, piece = np.unique(piece, return_index=True, return_inverse=True)
    shown = degree > 0
    shown[firsts.start : firsts.stop] = network.takes_part[firsts.start : firsts.stop]
    columns = network.trip_id[shown], degree[shown], network.trip_id[earliest[piece[shown]]]
    return pa.table(list(columns), schema=PIECES)


def structure_tables(
    scenario: Scenario, days: int, trips_by_degree: Mapping[int, int], components: int, largest: int
) -> dict[str, pa.Table]:
    """A scenario's rows of `network_stats` and `network_degrees`."""
    trips, ends = sum(trips_by_degree.values()), sum(degree * n for degree, n in trips_by_degree.items())
    stats = {
        "scenario": scenario.name,
        "days": days,
        "trips": trips,
        "links": ends // 2,
        "isolated_trips": trips_by_degree.get(0, 0),
        "components": components,
        "largest_component": largest,
        "mean_degree": ends / trips if trips else None,
        "max_degree": max(trips_by_degree, default=None),
    }
    degrees = [
        {"scenario": scenario.name, "degree": d, "trips": n} for d, n in sorted(trips_by_degree.items())
    ]
    return {
        NETWORK_STATS.name: pa.Table.from_pylist([stats], NETWORK_STATS.schema),
        NETWORK_DEGREES.name: pa.Table.from_pylist(degrees, NETWORK_DEGREES.schema),
    }
