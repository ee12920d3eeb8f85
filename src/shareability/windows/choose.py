"""Choose rides among linked groups: an exact matching for pairs, a bounded packing with larger ones."""

import math
from typing import NamedTuple

import numpy as np

from shareability.matching import Certificate, Matching, max_cardinality_matching, max_weight_matching
from shareability.vocabulary.arrays import Floats, Int32s
from shareability.vocabulary.scenarios import Scenario
from shareability.windows.network import Groups


class Choice(NamedTuple):
    rides: list[Groups]  # of each size
    value: int
    upper_bound: int
    price: Floats  # of each trip. With those of any odd sets, they cover every group.
    price_bound: int  # what those prices add up to, rounded up
    certificate: Certificate | None = None  # of a matching


def weights(groups: Groups, scenario: Scenario) -> Int32s:
    if scenario.objective == "min-time":
        return groups.saved_s
    return np.full(len(groups.saved_s), len(groups.members) - 1, np.int32)


def choose(trip_count: int, sizes: list[Groups], scenario: Scenario) -> Choice:
    if len(sizes) == 1 and scenario.objective == "max-trips":
        return _matched(sizes[0], max_cardinality_matching(trip_count, *sizes[0].members))
    return choose_by_weight(trip_count, sizes, [weights(each, scenario) for each in sizes], scenario.packing)


def choose_by_weight(trip_count: int, sizes: list[Groups], weight: list[Int32s], packing: str) -> Choice:
    if len(sizes) == 1:
        a, b = sizes[0].members
        return _matched(sizes[0], max_weight_matching(trip_count, a, b, weight[0]))

    from shareability.packing import pack  # Loads SciPy's solvers, which pairs do without.

    ends = np.cumsum([0, *map(len, weight)])
    members = np.full((ends[-1], len(sizes[-1].members)), -1, np.int32)
    for groups, first, end in zip(sizes, ends, ends[1:], strict=False):
        members[first:end, : len(groups.members)] = groups.members.T
    packed = pack(trip_count, members, np.concatenate(weight), packing)
    chosen = np.split(packed.chosen, np.searchsorted(packed.chosen, ends[1:-1]))
    rides = [groups.where(rows - first) for groups, rows, first in zip(sizes, chosen, ends, strict=False)]
    price_bound = max(math.ceil(packed.price_total), packed.upper_bound)
    return Choice(rides, packed.value, packed.upper_bound, packed.prices, price_bound)


def _matched(pairs: Groups, best: Matching) -> Choice:
    bound = best.upper_bound
    return Choice([pairs.where(best.edges)], best.value, bound, best.dual_2x / 2, bound, best.certificate)
