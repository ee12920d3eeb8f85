"""Match each window in a task of its own, then the seams between consecutive days.

A task leaves its solution in a file named for all that it depends on, so a repeated task, or a later
run, writes or finds the very same one.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from pyspark.sql import SparkSession

from shareability.plumbing.files import Location
from shareability.routing.timed_streets import TimedStreets, trips_of
from shareability.sharing.participation import takes_part
from shareability.stages.tasks import per_job
from shareability.store.layout import TableFile, write_atomically
from shareability.store.rows import read_rows
from shareability.vocabulary.scenarios import Scenario
from shareability.vocabulary.schemas import TRIPS
from shareability.windows.network import TRIP_COLUMNS, Network
from shareability.windows.seams import stitch
from shareability.windows.solution import Seam, Solution
from shareability.windows.solve import most_groups, solve_window


@dataclass(frozen=True)
class Window:
    """Some days under one scenario. With `sides`, it is the seam between two days solved already."""

    file: Location
    scenario: Scenario
    memory_gb: float
    trips: list[TableFile]
    groups: dict[int, list[Location]]  # the files of links and triples, by size of group
    sides: tuple[Location, ...] = ()

    def network(self) -> Network:
        return Network(self.scenario, read_rows(TRIPS, self.trips, TRIP_COLUMNS), self.groups)


def match_windows(spark: SparkSession, windows: Sequence[Window], streets: TimedStreets) -> None:
    per_job(spark, partial(_match, streets), windows)


def match_seams(spark: SparkSession, seams: Sequence[Window]) -> None:
    per_job(spark, _match_seam, seams)


def _match(streets: TimedStreets, window: Window) -> None:
    if window.scenario.model == "live":
        solution = _replay(window, streets)
    else:
        solution = solve_window(window.network(), window.memory_gb)
    write_atomically(window.file, solution.to_bytes())


def _replay(window: Window, streets: TimedStreets) -> Solution:
    from shareability.live import replay

    rows, scenario = read_rows(TRIPS, window.trips), window.scenario
    taking = np.flatnonzero(
        takes_part(rows["trip_id"], rows["vehicle_id"], scenario.participation, scenario.seed)
    )
    trips, slices = trips_of(rows, streets.graph)[taking], streets.slices_of(rows)[taking]
    a, b, route, saved_s = replay(trips, slices, streets.graph, streets.times, scenario)
    solution = Solution.empty(len(rows))
    solution.add_rides(np.stack([taking[a], taking[b]]), route, saved_s)
    return solution


def _match_seam(window: Window) -> None:
    before, after = (Solution.from_bytes(side.read_bytes()) for side in window.sides)
    both = Solution(np.concatenate([before.trips, after.trips]), price_gap=before.price_gap + after.price_gap)
    network, cut = window.network(), len(before.trips)
    strip = stitch(network, both, range(cut), most_groups(window.scenario, len(network), window.memory_gb))
    crossing = (int((both.trips[name][:cut] - before.trips[name]).sum()) for name in ("links", "triples"))
    seam = Seam(both.trips[strip.start : strip.stop], cut - strip.start, both.gap, *crossing)
    write_atomically(window.file, seam.to_bytes())
