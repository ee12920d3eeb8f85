"""Solve a window whole, or in parts that are then joined if it would not fit a task's memory."""

from itertools import pairwise

import numpy as np

from shareability.vocabulary.scenarios import Scenario
from shareability.windows.choose import choose
from shareability.windows.network import Network, Span
from shareability.windows.proof import record_sets
from shareability.windows.seams import admit_long_groups, stitch
from shareability.windows.solution import Solution

BASE_BYTES = 400_000_000
"""A task's interpreter, libraries and compiled code."""

BYTES_PER_TRIP = 1_500
_FEWEST_GROUPS = 1_000


def task_bytes(scenario: Scenario, trips: float, groups: float) -> float:
    """About the peak memory of a task that solves a window whole."""
    return BASE_BYTES + trips * BYTES_PER_TRIP + groups * _bytes_per_group(scenario)


def most_groups(scenario: Scenario, trips: int, memory_gb: float) -> int:
    """How many groups a task can solve at once. Trips may claim up to three quarters of its memory."""
    memory = memory_gb * 1e9
    free = max(memory - task_bytes(scenario, trips, 0), memory / 4)
    return max(int(free / _bytes_per_group(scenario)), _FEWEST_GROUPS)


def _bytes_per_group(scenario: Scenario) -> int:
    """The group and the solver's work on it."""
    return 35 if scenario.ride_size == 2 else 30 * scenario.ride_size


def solve_window(network: Network, limit: int) -> Solution:
    """The best rides, with at most about `limit` groups in memory at once."""
    parts = [range(*ends) for ends in pairwise(_cuts(network, limit))]
    solution = Solution.empty(len(network))
    solution.splits = len(parts) - 1
    for part in parts:
        _solve_part(network, solution, part)
    for part in parts[:-1]:
        stitch(network, solution, part, limit)
    for part in parts[:-1]:
        admit_long_groups(network, solution, part)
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


def _solve_part(network: Network, solution: Solution, part: range) -> None:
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
