"""Solve a window whole, or in parts that are then joined if it would not fit a task's memory."""

from itertools import pairwise

import numpy as np

from shareability.vocabulary.scenarios import Scenario
from shareability.windows.choose import choose
from shareability.windows.network import Network, Span
from shareability.windows.seams import admit_long_groups, count_groups, stitch
from shareability.windows.solution import Solution

BASE_BYTES = 400_000_000
"""A task's interpreter, libraries and compiled code."""

BYTES_PER_TRIP = 1_500
BYTES_PER_GROUP = {2: 35, 3: 90}
"""By the scenario's ride size: the groups and the solver's work on them."""

_FEWEST_GROUPS = 1_000


def task_bytes(scenario: Scenario, trips: float, groups: float) -> float:
    """About the peak memory of a task that solves a window whole."""
    return BASE_BYTES + trips * BYTES_PER_TRIP + groups * BYTES_PER_GROUP[scenario.ride_size]


def most_groups(scenario: Scenario, trips: int, memory_gb: float) -> int:
    """How many groups a task can solve at once. Trips may claim up to three quarters of its memory."""
    memory = memory_gb * 1e9
    free = max(memory - task_bytes(scenario, trips, 0), memory / 4)
    return max(int(free / BYTES_PER_GROUP[scenario.ride_size]), _FEWEST_GROUPS)


def solve_window(network: Network, memory_gb: float) -> Solution:
    limit = most_groups(network.scenario, len(network), memory_gb)
    parts = list(pairwise(_cuts(network, limit)))
    solution = Solution.empty(len(network))
    solution.splits = len(parts) - 1
    for first, end in parts:
        _solve_part(network, solution, first, end)
    for first, end in parts[:-1]:
        stitch(network, solution, range(first, end), limit)
    for first, end in parts[:-1]:
        admit_long_groups(network, solution, range(first, end))
    return solution


def _cuts(network: Network, limit: int) -> list[int]:
    """The bounds of the fewest parts of about equal size that each hold at most about `limit` groups."""
    whole = Span.within(0, len(network))
    if network.stored_rows(whole) <= limit:
        return [0, len(network)]
    running = np.cumsum(network.groups_by_trip(whole))
    parts = -(-running[-1] // limit)
    inner = np.searchsorted(running, running[-1] * np.arange(1, parts) // max(parts, 1), side="right")
    return sorted({0, *inner.tolist(), len(network)})


def _solve_part(network: Network, solution: Solution, first: int, end: int) -> None:
    groups = network.read(Span.within(first, end))
    count_groups(solution, groups)
    for each in groups:
        each.members[:] -= first
    choice = choose(end - first, groups, network.scenario)
    for each, chosen in zip(groups, choice.chosen, strict=True):
        solution.add_rides(each.members[:, chosen] + first, each.route[chosen], each.saved_s[chosen])
    part = solution.trips[first:end]
    part["price"] = choice.price
    if choice.odd_set is not None:  # Trip ids make labels that no other part or window has.
        part["odd_set"] = np.where(choice.odd_set < 0, 0, network.trip_id[first + choice.odd_set])
    solution.gap += choice.upper_bound - choice.value
    solution.price_gap += choice.price_bound - choice.upper_bound
