"""Join two stretches that were solved apart, and bound what the cut between them can still cost.

Each stretch's duals cover its own groups. A group across the cut is covered by its trips' prices but for
an excess. So no choice of rides beats the stretches' bounds plus the best choice by excess alone.
"""

import numpy as np

from shareability.vocabulary.arrays import Array
from shareability.windows.choose import choose, choose_by_weight, weights
from shareability.windows.network import Groups, Network, Span
from shareability.windows.solution import Solution

STRIP_S = 5_400
"""How far from a cut, on each side, rides are chosen again."""

_SCALE = 16
"""Excesses are rounded up to this fraction of a unit."""


def stitch(network: Network, solution: Solution, before: range, limit: int) -> range:
    """Let in the groups that begin in `before` and end after it. Returns the strip that may have changed."""
    cut = before.stop
    crossing = network.read(Span(before, range(cut, len(network))))
    if not any(len(groups.saved_s) for groups in crossing):
        return range(cut, cut)
    count_groups(solution, crossing)
    solution.gap += solution.price_gap + _excess_bound(network, solution, crossing)
    solution.price_gap = 0
    strip = _strip(network, cut, limit)
    solution.gap -= _choose_again(
        network, solution, strip, network.read(Span.within(strip.start, strip.stop))
    )
    return strip


def admit_long_groups(network: Network, solution: Solution, part: range) -> None:
    """Offer the groups that begin in `part` against the rides as they stand, however far they reach.

    Where memory keeps strips short, this lets in the groups that no strip holds whole.
    """
    offered = network.read(Span(part, range(part.start, len(network))))
    strip = range(part.start, max((int(each.members.max(initial=0)) + 1 for each in offered), default=0))
    first, members = solution.rides()
    rides, inside = solution.trips[first], (members[0] >= strip.start) & (members[-1] < strip.stop)
    for index, each in enumerate(offered):
        size = len(each.members)
        held = inside & ((rides["third"] > 0) == (size == 3))
        standing = members[:size, held].astype(np.int32), rides["saved_s"][held], rides["route"][held]
        offered[index] = Groups(*(np.concatenate(both, axis=-1) for both in zip(each, standing, strict=True)))
    solution.gap -= _choose_again(network, solution, strip, offered)


def count_groups(solution: Solution, groups: list[Groups]) -> None:
    positions = np.arange(len(solution.trips) + 1, dtype=np.int32)
    for name, each in zip(("links", "triples"), groups, strict=False):
        solution.trips[name] += np.diff(np.searchsorted(each.members[0], positions)).astype(np.int32)


def _excess_bound(network: Network, solution: Solution, crossing: list[Groups]) -> int:
    price, opened_sets = _prices_at_cut(solution, crossing)
    uncovered, excess = [], []
    for groups in crossing:
        left = weights(groups, network.scenario.objective) - price[groups.members].sum(axis=0)
        uncovered.append(groups.where(left > 0))
        excess.append(np.ceil(left[left > 0] * _SCALE).astype(np.int32))
    trips = _renumber(uncovered)
    scaled = choose_by_weight(len(trips), uncovered, excess, "best").upper_bound + opened_sets * _SCALE // 2
    return -(-scaled // _SCALE)


def _prices_at_cut(solution: Solution, crossing: list[Groups]) -> tuple[Array, int]:
    """An odd set's dual of 1 covers no link that leaves it. A price of a half on each of its trips does,
    and raises the bound by only a half. Returns the prices, and how many sets were opened so."""
    odd_set = solution.trips["odd_set"]
    touched = np.unique(odd_set[crossing[0].members])
    touched = touched[touched != 0]
    return solution.trips["price"] + np.isin(odd_set, touched) / 2, len(touched)


def _strip(network: Network, cut: int, limit: int) -> range:
    """The trips within `STRIP_S` of the other side, or as many of them as fit the task."""
    first = int(np.searchsorted(network.start, network.start[cut] - STRIP_S))
    end = int(np.searchsorted(network.start, network.start[cut - 1] + STRIP_S))
    first, end = min(first, cut), max(end, cut)
    if network.stored_rows(Span.within(first, end)) > limit:
        running = np.concatenate([[0], np.cumsum(network.groups_by_trip(Span.within(first, end)))])
        while running[end] - running[first] > limit:
            first, end = cut - (cut - first) * 9 // 10, cut + (end - cut) * 9 // 10
    return range(first, end)


def _choose_again(network: Network, solution: Solution, strip: range, offered: list[Groups]) -> int:
    """Choose among `offered` for the strip's trips that no ride ties to the outside. Returns the gain."""
    first, members = solution.rides()
    inside = (members[0] >= strip.start) & (members[-1] < strip.stop)
    free = np.ones(len(network), bool)
    free[members[:, ~inside]] = False
    groups = [each.where(np.asarray(free[each.members].all(axis=0))) for each in offered]
    trips = _renumber(groups)
    choice = choose(len(trips), groups, network.scenario)
    gain = choice.value - Solution(solution.trips[first[inside]]).value(network.scenario.objective)
    if gain <= 0:
        return 0
    solution.drop_rides(first[inside])
    for each, chosen in zip(groups, choice.chosen, strict=True):
        solution.add_rides(trips[each.members[:, chosen]], each.route[chosen], each.saved_s[chosen])
    return gain


def _renumber(groups: list[Groups]) -> Array:
    """Count the members, in place, from the first of them. Returns each new number's old position."""
    filled = [each.members for each in groups if each.members.size]
    first = min((int(members[0].min()) for members in filled), default=0)
    last = max((int(members[-1].max()) for members in filled), default=-1)
    for members in filled:
        members -= first
    return np.arange(first, last + 1)
