"""Choose rides among linked groups: an exact matching for pairs, a bounded packing with triples."""

import math
from typing import NamedTuple

import numpy as np

from shareability.matching import max_cardinality_matching, max_weight_matching
from shareability.vocabulary.arrays import Array
from shareability.vocabulary.scenarios import Scenario
from shareability.windows.network import Groups


class Choice(NamedTuple):
    chosen: list[Array]  # indexes, for each size of group
    value: int
    upper_bound: int
    price: Array  # of each trip. With the duals of any sets of trips, they cover every group.
    price_bound: int  # what those duals add up to, rounded up
    odd_set: Array | None = None  # of each trip, or -1, where the matching is by cardinality


def weights(groups: Groups, objective: str) -> Array:
    if objective == "min-time":
        return groups.saved_s
    return np.full(len(groups.saved_s), len(groups.members) - 1, np.int32)


def choose(trip_count: int, groups: list[Groups], scenario: Scenario) -> Choice:
    if len(groups) > 1 or scenario.objective == "min-time":
        weight = [weights(each, scenario.objective) for each in groups]
        return choose_by_weight(trip_count, groups, weight, scenario.packing)
    best = max_cardinality_matching(trip_count, *groups[0].members)
    odd_set = best.certificate.innermost_set
    return Choice([best.edges], best.value, best.upper_bound, best.dual_2x / 2, best.upper_bound, odd_set)


def choose_by_weight(trip_count: int, groups: list[Groups], weight: list[Array], packing: str) -> Choice:
    if len(groups) == 1:
        best = max_weight_matching(trip_count, groups[0].members[0], groups[0].members[1], weight[0])
        return Choice([best.edges], best.value, best.upper_bound, best.dual_2x / 2, best.upper_bound)

    from shareability.packing import pack

    pairs = len(weight[0])
    members = np.full((pairs + len(weight[1]), 3), -1, np.int32)
    members[:pairs, :2], members[pairs:] = groups[0].members.T, groups[1].members.T
    packed = pack(trip_count, members, np.concatenate(weight), packing)
    chosen = [packed.chosen[packed.chosen < pairs], packed.chosen[packed.chosen >= pairs] - pairs]
    price_bound = max(math.ceil(packed.price_total), packed.upper_bound)
    return Choice(chosen, packed.value, packed.upper_bound, packed.prices, price_bound)
