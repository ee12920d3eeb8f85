"""Solve a window whole, or in parts that are then joined if it would not fit a task's memory."""

from itertools import compress, pairwise

import numpy as np

from shareability.windows.choose import choose
from shareability.windows.crowds import match_crowd
from shareability.windows.memory import NEGLIGIBLE_GROUPS, most_groups, require_room, task_bytes
from shareability.windows.network import Network, Span
from shareability.windows.proof import record_sets
from shareability.windows.seams import admit_long_groups, stitch
from shareability.windows.solution import Solution

__all__ = ["most_groups", "solve_window", "task_bytes"]

_CROSSING_SHARE = 4
"""At most one in so many of a part's groups may cross a cut. Beyond that, joining the parts loses much."""


def solve_window(network: Network, limit: int) -> Solution:
    """The best rides, with at most about `limit` groups in memory at once."""
    parts = _parts(network, limit)
    solution = Solution.empty(len(network))
    solution.splits = len(parts) - 1
    for part, is_crowd in parts:
        _solve_part(network, solution, part, limit if is_crowd else None)
    for part, _ in parts[:-1]:
        stitch(network, solution, part, limit)
    for part, is_crowd in parts[:-1]:
        admit_long_groups(
            network, solution, Span(part, range(part.stop if is_crowd else part.start, len(network)))
        )
    return solution


def _parts(network: Network, limit: int) -> list[tuple[range, bool]]:
    """The fewest parts of about equal size that each hold at most about `limit` groups.

    No cut is made that too many groups cross. The parts on its sides then stay together, as a *crowd*.
    """
    whole = Span.within(0, len(network))
    if network.stored_rows(whole) <= limit:
        return [(whole.firsts, False)]
    begun, ended = np.cumsum(np.pad(network.groups_by_end(whole), ((0, 0), (1, 0))), axis=1)
    count = -(-begun[-1] // limit)
    cuts = np.searchsorted(begun[1:], begun[-1] * np.arange(1, count) // max(count, 1), side="right")
    is_light = (begun - ended)[cuts] <= max(limit // _CROSSING_SHARE, NEGLIGIBLE_GROUPS)
    parts = [range(*ends) for ends in pairwise(sorted({0, *cuts[is_light].tolist(), len(network)}))]
    crowds = [any(cut in part for cut in cuts[~is_light].tolist()) for part in parts]
    if network.scenario.listed_size > 2 and any(crowds):  # A packing needs all its groups at hand.
        groups, middle = max(
            (begun[p.stop] - begun[p.start], p[len(p) // 2]) for p in compress(parts, crowds)
        )
        require_room(network, middle, int(groups), limit, ", --packing search")
        crowds = [False] * len(parts)
    return list(zip(parts, crowds, strict=True))


def _solve_part(network: Network, solution: Solution, part: range, crowd_limit: int | None) -> None:
    if crowd_limit:
        for sizes in network.by_hour(Span(part, part)):
            solution.count_groups(sizes)
        choice = match_crowd(network, part, crowd_limit)
    else:
        sizes = network.read(Span(part, part))
        solution.count_groups(sizes)
        for groups in sizes:
            groups.members[:] -= part.start
        choice = choose(len(part), sizes, network.scenario)
    for rides in choice.rides:
        solution.add_rides(rides, part.start)
    trips = solution.trips[part.start : part.stop]
    trips["price"] = choice.price
    if choice.certificate:
        record_sets(trips, network.trip_id[part.start : part.stop], choice.certificate)
    solution.gap += choice.upper_bound - choice.value
    solution.price_gap += choice.price_bound - choice.upper_bound
