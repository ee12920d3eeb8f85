"""Join two stretches that were solved apart, and bound what the cut between them can still cost.

Each stretch's prices cover its own groups. A group across the cut is covered by its trips' prices but for
an excess. So no choice of rides beats the stretches' bounds plus the best choice by excess alone.
"""

import math

import numpy as np

from shareability.vocabulary.arrays import Bools, Int64s
from shareability.windows.choose import choose, choose_by_weight, weights
from shareability.windows.memory import require_room
from shareability.windows.network import Groups, Network, Span
from shareability.windows.proof import open_sets
from shareability.windows.solution import Solution

STRIP_S = 5_400
"""How far from a cut, on each side, rides are chosen again."""

SCALE = 16
"""Excesses are rounded up to this fraction of a unit."""


def solve_seam(network: Network, before: Solution, after: Solution, limit: int) -> Solution:
    """What joining two days changes in their solutions, as a difference."""
    cut = len(before.trips)
    if network.stored_rows(crossing := Span(range(cut), range(cut, len(network)))) > limit:
        require_room(network, cut, int(network.groups_by_trip(crossing).sum()), limit, ", --match-window all")
    apart = before.trips.joined(after.trips)
    seam = Solution(apart.joined(), price_gap=before.price_gap + after.price_gap)
    stitch(network, seam, range(cut), limit)
    seam.add(apart, sign=-1)
    return seam


def stitch(network: Network, solution: Solution, before: range, limit: int) -> None:
    """Let in the groups that begin in `before` and end after it."""
    crossing = network.read(Span(before, range(before.stop, len(network))))
    if not any(len(groups.saved_s) for groups in crossing):
        return
    solution.count_groups(crossing)
    solution.gap += solution.price_gap + _cover_excess(network, solution, crossing)
    solution.price_gap = 0
    strip = _strip(network, before.stop, limit)
    _choose_again(network, solution, strip, network.read(Span(strip, strip)))


def admit_long_groups(network: Network, solution: Solution, span: Span) -> None:
    """Offer the groups that begin in a part against the rides as they stand, however far they reach.

    Where memory keeps strips short, this lets in the groups that no strip holds whole.
    """
    part, offered = span.firsts, network.read(span)
    strip = range(part.start, max(int(each.members.max(initial=0)) + 1 for each in offered))
    members, inside = _rides_inside(solution, strip)
    for index, each in enumerate(offered):
        size = len(each.members)
        held = members[:size, inside & ((members >= 0).sum(axis=0) == size)]
        rides = solution.trips[held[0]]
        offered[index] = Groups(
            np.hstack([each.members, held], dtype=np.int32),
            np.append(each.saved_s, rides["saved_s"]),
            np.append(each.route, rides["route"]),
        )
    _choose_again(network, solution, strip, offered)


def _cover_excess(network: Network, solution: Solution, crossing: list[Groups]) -> int:
    """Returns how far the bound rises. With pairs alone, the prices rise by as much and cover the cut:
    links across it form no odd cycle, so their own matching needs no odd set."""
    scenario, trips = network.scenario, solution.trips
    has_unit_sets = len(crossing) == 1 and scenario.objective == "max-trips"
    rise = open_sets(trips, network.trip_id, crossing[0].members) if has_unit_sets else 0.0
    uncovered, excess = [], []
    for groups in crossing:
        left = weights(groups, scenario) - trips["price"][groups.members].sum(axis=0)
        uncovered.append(groups.where(left > 0))
        excess.append(np.ceil(left[left > 0] * SCALE).astype(np.int32))
    among = _renumber(uncovered)
    best = choose_by_weight(len(among), uncovered, excess, "best")
    rise += best.upper_bound / SCALE
    if len(crossing) == 1:
        trips["price"][among.start : among.stop] += best.price / SCALE
        trips["price"][crossing[0].members[0, 0]] += math.ceil(rise) - rise
    return math.ceil(rise)


def around(network: Network, cut: int, seconds: int | None = None) -> range:
    """The trips that start within so many `seconds`, or `STRIP_S`, of one on the cut's other side."""
    first = int(np.searchsorted(network.start, network.start[cut] - (seconds or STRIP_S)))
    end = int(np.searchsorted(network.start, network.start[cut - 1] + (seconds or STRIP_S)))
    return range(min(first, cut), max(end, cut))


def _strip(network: Network, cut: int, limit: int) -> range:
    """The trips `around` the cut, or as many of them as fit the task."""
    whole = around(network, cut)
    first, end = whole.start, whole.stop
    if network.stored_rows(Span.within(first, end)) > limit:
        running = np.concatenate([[0], np.cumsum(network.groups_by_trip(Span.within(first, end)))])
        while running[end] - running[first] > limit:
            first, end = cut - (cut - first) * 9 // 10, cut + (end - cut) * 9 // 10
    return range(first, end)


def _rides_inside(solution: Solution, strip: range) -> tuple[Int64s, Bools]:
    """The members of every ride, and which rides lie wholly in the strip."""
    first, members = solution.rides()
    return members, (first >= strip.start) & (members.max(axis=0) < strip.stop)


def _choose_again(network: Network, solution: Solution, strip: range, offered: list[Groups]) -> None:
    """Choose among `offered` for the strip's trips that no ride ties to the outside, if that gains."""
    members, inside = _rides_inside(solution, strip)
    tied, free = members[:, ~inside], np.ones(len(network), bool)
    free[tied[tied >= 0]] = False
    sizes = [each.where(np.asarray(free[each.members].all(axis=0))) for each in offered]
    among = _renumber(sizes)
    choice = choose(len(among), sizes, network.scenario)
    gain = choice.value - Solution(solution.trips[members[0, inside]]).value(network.scenario)
    if gain > 0:
        solution.gap -= gain
        solution.drop_rides(members[:, inside])
        for rides in choice.rides:
            solution.add_rides(rides, among.start)


def _renumber(sizes: list[Groups]) -> range:
    """Count the members, in place, from the first of them. Returns their old positions."""
    filled = [each.members for each in sizes if each.members.size]
    first = min((int(members[0].min()) for members in filled), default=0)
    last = max((int(members[-1].max()) for members in filled), default=-1)
    for members in filled:
        members -= first
    return range(first, last + 1)
