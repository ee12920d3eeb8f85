"""How many groups a task's memory holds, and the refusal of more that must be held together."""

import math
from datetime import UTC, datetime

from shareability.vocabulary.errors import InputError
from shareability.vocabulary.scenarios import Scenario
from shareability.windows.network import Network

BASE_BYTES = 400_000_000
"""A task's interpreter, libraries and compiled code, and one piece of the stored links."""

BYTES_PER_TRIP = 1_500
NEGLIGIBLE_GROUPS = 250_000
"""So many are held whatever the limit, being little beside `BASE_BYTES`."""
_FEWEST_GROUPS = 1_000


def task_bytes(scenario: Scenario, trips: float, groups: float) -> float:
    """About the peak memory of a task that solves a window whole."""
    return BASE_BYTES + trips * BYTES_PER_TRIP + groups * _bytes_per_group(scenario)


def most_groups(scenario: Scenario, trips: int, memory_gb: float) -> int:
    """How many groups a task can solve at once. Trips may claim up to three quarters of its memory."""
    memory = memory_gb * 1e9
    free = max(memory - task_bytes(scenario, trips, 0), memory / 4)
    return max(int(free / _bytes_per_group(scenario)), _FEWEST_GROUPS)


def require_room(network: Network, trip: int, groups: int, limit: int, other_cure: str = "") -> None:
    """For so many groups, about the time of the trip at this position."""
    if groups > max(limit, NEGLIGIBLE_GROUPS):
        needed_gb = math.ceil(task_bytes(network.scenario, len(network), groups) / 1e8) / 10
        when = datetime.fromtimestamp(int(network.start[trip]), UTC)
        raise InputError(
            f"Around {when:%Y-%m-%d %H:%M} UTC, trips are so crowded that {network.scenario.name} must weigh "
            f"at least {groups:,} linked groups at once.\nGive --task-memory {needed_gb:g} or more"
            f"{other_cure}, or a smaller --max-delay or --request-window."
        )


def _bytes_per_group(scenario: Scenario) -> int:
    """The group and the solver's work on it."""
    return 35 if scenario.listed_size == 2 else 30 * scenario.listed_size
