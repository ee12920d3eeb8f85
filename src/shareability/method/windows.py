"""Choose the rides: a window at a time, and then the seams between consecutive days."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from shareability.routing.timed_streets import TimedStreets
from shareability.sharing.riders import trips_of
from shareability.sharing.routes import PAIR_ROUTES, encode
from shareability.vocabulary.arrays import Int64s
from shareability.vocabulary.days import next_day, previous_day
from shareability.vocabulary.scenarios import Scenario, ScenarioSetup
from shareability.windows.network import Block, Groups, Network
from shareability.windows.proof import mend_sets_opened_twice
from shareability.windows.seams import solve_seam
from shareability.windows.solution import Solution
from shareability.windows.solve import most_groups, solve_window


@dataclass(frozen=True)
class Window:
    """Some days under one scenario, which one task solves. A seam joins two days that are solved already."""

    scenario: Scenario
    memory_gb: float
    days: tuple[str, ...]
    is_seam: bool = False

    @property
    def sides(self) -> list["Window"]:
        return [replace(self, days=(day,), is_seam=False) for day in self.days if self.is_seam]


Solutions = Callable[[Window], Solution]


def choose_rides(
    window: Window,
    trips: pa.Table,
    links: Mapping[int, Sequence[Block]],
    streets: TimedStreets,
    solved: Solutions,
) -> Solution:
    """The solution of a window, given its `trips` in order of id. A seam's is what it changes."""
    network = Network(window.scenario, trips, links)
    limit = most_groups(window.scenario, len(network), window.memory_gb)
    if window.scenario.model == "live":
        return _replayed(network, trips, streets)
    sides = [solved(side) for side in window.sides]
    solution = solve_seam(network, sides[0], sides[1], limit) if sides else solve_window(network, limit)
    if window.scenario.searches:
        from shareability.windows.longer import Lengthening

        lengthening = Lengthening(network, trips, streets, window.memory_gb)
        (lengthening.of_seam if sides else lengthening.of_window)(solution, *sides)
    return solution


def _replayed(network: Network, trips: pa.Table, streets: TimedStreets) -> Solution:
    from shareability.live import replay

    taking, solution = np.flatnonzero(network.takes_part), Solution.empty(len(trips))
    riders, scenario = trips.take(taking), network.scenario
    city = trips_of(riders, streets.graph, scenario), streets.slices_of(riders), streets.graph, streets.times
    a, b, route, saved_s = replay(*city, scenario)
    solution.add_rides(Groups(taking[[a, b]].astype(np.int32), saved_s, encode(PAIR_ROUTES)[route]))
    return solution


@dataclass(frozen=True)
class Sources:
    """Where a day's solution is: `offset` trips into a window, and changed by the seams at its ends."""

    window: Window
    offset: int = 0
    seam_before: Window | None = None
    seam_after: Window | None = None

    @classmethod
    def of(cls, setup: ScenarioSetup, scenario: Scenario, day: str, trips: Mapping[str, int]) -> "Sources":
        """`trips` counts those of each day that the scenario is asked for."""

        def seam(*days: str) -> Window | None:
            is_whole = all(each in trips for each in days)
            return Window(scenario, setup.task_memory_gb, days, is_seam=True) if is_whole else None

        if scenario.model == "live":
            return cls(Window(scenario, 0, (day,)))
        if setup.match_window == "all":
            window = Window(scenario, setup.task_memory_gb, tuple(sorted(trips)))
            return cls(window, sum(count for each, count in trips.items() if each < day))
        window = Window(scenario, setup.task_memory_gb, (day,))
        return cls(window, 0, seam(previous_day(day), day), seam(day, next_day(day)))

    @property
    def windows(self) -> list[Window]:
        """All that must be solved first."""
        seams = [seam for seam in (self.seam_before, self.seam_after) if seam]
        return [self.window, *seams, *(side for seam in seams for side in seam.sides)]

    def solution(self, trip_id: Int64s, solved: Solutions) -> Solution:
        """The day's own part. A window's gap goes to its first day, and a seam's to the day before it."""
        count = len(trip_id)
        day = solved(self.window).part(self.offset, self.offset + count)
        if self.seam_before:
            seam = solved(self.seam_before)
            day.add_seam(seam.part(len(seam.trips) - count, len(seam.trips)))
        if self.seam_after:
            seam = solved(self.seam_after)
            day.add_seam(seam.part(0, count))
            day.gap += seam.gap
        mend_sets_opened_twice(day.trips, trip_id)
        return day
