"""The whole method in memory, on all cores. Start reading here."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.dataset as ds

from shareability.method.estimate import estimate
from shareability.method.inputs import Inputs, check_scenarios
from shareability.method.links import Hour, find_links, hours_to_link, sample_links
from shareability.method.memory import InMemory, fits_memory, require_memory
from shareability.method.rides import DayTables, ScenarioDay, tabulate_day
from shareability.method.tally import Tally
from shareability.method.times import fit_times
from shareability.method.trips import (
    Day,
    by_day,
    judge_too_far,
    note_on_given_times,
    pairs_within,
    split_records,
    time_within_limit,
)
from shareability.method.windows import Window, choose_rides
from shareability.plumbing.threads import in_threads
from shareability.records import InputPlan
from shareability.records.demand import BYTES_PER_TRIP
from shareability.records.schema import TOO_FAR
from shareability.records.traces import read_planned
from shareability.routing.timed_streets import TimedStreets
from shareability.vocabulary.arrays import seconds_of
from shareability.vocabulary.scenarios import ScenarioSetup
from shareability.vocabulary.schemas import ZONES
from shareability.vocabulary.settings import Settings
from shareability.windows.group_kinds import GroupKind, time_limits_needed
from shareability.windows.network import Block
from shareability.windows.solution import Solution

Links = dict[tuple[GroupKind, str], list[Block]]
"""By kind of group and day."""

_BYTES_PER_RECORD_BYTE, _BYTES_PER_LINK = 12, 70


def pool(inputs: Inputs, settings: Settings) -> InMemory:
    """Snap the records, time the trips, link those that can share, and choose the best rides."""
    assert inputs.plan, "there are records"
    records, tally = snap(inputs.plan, inputs)
    trips, rejected = split_records(records, settings.kept_columns)
    check_scenarios(settings.scenarios, inputs.graph, ds.dataset(trips))
    streets, quality, trips, too_far, lost = drive_alone(trips, records, inputs, settings)
    rejected, tally = pa.concat_tables([rejected, too_far]), tally.rejecting(TOO_FAR, lost)
    inputs.notes += note_on_given_times(map(Day.of, by_day(trips).values())) if inputs.times else []
    links = link(trips, streets, settings)
    scenario_days = ask(trips, settings)
    solutions = match(scenario_days, trips, links, streets)
    day_tables = tabulate(scenario_days, trips, solutions, streets, inputs.plan.timezone)
    given = {ZONES.name: inputs.zone_rows} if inputs.zone_rows else {}
    return InMemory(
        inputs.plan.timezone,
        tally,
        trips,
        rejected,
        streets,
        quality,
        links,
        day_tables,
        given,
        settings.demand,
    )


def snap(plan: InputPlan, inputs: Inputs) -> tuple[pa.Table, Tally]:
    """A row for each record: a trip between two intersections, or the reason why it is none."""
    require_memory(_BYTES_PER_RECORD_BYTE * sum(file.size for file in plan.files), "These records")
    require_memory(BYTES_PER_TRIP * plan.counted_trips, f"{plan.counted_trips:,} trips")
    zones = inputs.zones
    if zones and inputs.weights_plan:
        from shareability.method.zone_weights import boardings_in, weighed

        zones = weighed(
            zones, boardings_in(read_planned(inputs.weights_plan, inputs.graph), zones, inputs.graph)
        )
    records = read_planned(plan, inputs.graph, zones)
    tally = Tally.of(records)
    inputs.notes += tally.judge(plan, inputs.graph)
    return records, tally


def drive_alone(
    trips: pa.Table, records: pa.Table, inputs: Inputs, settings: Settings
) -> tuple[TimedStreets, pa.Table | None, pa.Table, pa.Table, Tally]:
    """The timed streets, the quality of any fit, the trips with their solo times, and the rejected records
    and tally of those that would take too long. A fit that saw such a trip is made again without it."""
    count, rejected, lost, longest_s = len(trips), list[pa.Table](), Tally(), 0
    while True:
        times, quality = (inputs.times, None) if inputs.times else fit_times(trips, inputs.graph, settings)
        timed = time_within_limit(trips, streets := TimedStreets(inputs.graph, times), records)
        trips, rejected, lost = timed.trips, [*rejected, timed.rejected], lost + timed.too_far
        longest_s = max(longest_s, timed.longest_s)
        notes = judge_too_far(lost.trips, count, longest_s)
        if inputs.times or not len(timed.rejected):
            inputs.notes += notes
            return streets, quality, trips, pa.concat_tables(rejected), lost


def link(trips: pa.Table, streets: TimedStreets, settings: Settings) -> Links:
    """The shareability network, wide enough for every scenario. A thread takes the hours of one slice."""
    rows = by_day(trips)
    days = {name: Day.of(each) for name, each in rows.items()}
    needed = time_limits_needed(settings.scenarios).items()
    hours = [
        hour for name, day in days.items() for each in needed for hour in hours_to_link(name, day, *each)
    ]
    if _could_be_large(hours, trips):
        sample = partial(in_threads, lambda hour: sample_links(hour, rows[hour.day], streets))
        size = estimate(hours, days, sample, settings.scenarios, settings)
        size.refuse_excess(settings)
        require_memory(_BYTES_PER_LINK * (size.links + 2 * size.triples), f"About {size.links:,} links")

    by_slice, links, counts = defaultdict(list), Links(), list[int]()

    def link_slice(some: list[Hour]) -> list[tuple[Hour, pa.Table]]:
        batches = []
        for hour in some:
            for found in find_links(hour, trips, streets):
                batches.append((hour, found))
                counts.append(len(found))  # A sample can miss a crowd.
                require_memory(_BYTES_PER_LINK * sum(counts), f"The first {sum(counts):,} links alone")
        return batches

    for hour in hours:
        by_slice[hour.slice_in(streets)].append(hour)
    for batches in in_threads(link_slice, by_slice.values()):
        for hour, found in batches:
            links.setdefault((hour.kind, hour.day), []).append(Block.of(found))
    return links


def ask(trips: pa.Table, settings: Settings) -> list[ScenarioDay]:
    """Each scenario on each day, and with a fleet the same trips riding alone."""
    asked: list[ScenarioSetup] = [settings.setup(scenario) for scenario in settings.scenarios]
    asked += dict.fromkeys(filter(None, (setup.solo for setup in asked)))
    counts = {day: len(rows) for day, rows in by_day(trips).items()}
    return [ScenarioDay.of(setup, day, counts) for setup in asked for day in counts]


def match(
    scenario_days: Sequence[ScenarioDay], trips: pa.Table, links: Links, streets: TimedStreets
) -> dict[Window, Solution]:
    """Solve every window, and then the seams between them."""
    rows, solutions = by_day(trips), dict[Window, Solution]()

    def solve(window: Window) -> None:
        blocks = {
            kind.size: [block for day in window.days for block in links.get((kind, day), [])]
            for kind in GroupKind.needed_by(window.scenario)
        }
        among = pa.concat_tables(rows[day] for day in window.days)
        solutions[window] = choose_rides(window, among, blocks, streets, solutions.__getitem__)

    windows = dict.fromkeys(window for scenario_day in scenario_days for window in scenario_day.windows)
    for seams in (False, True):
        in_threads(solve, (window for window in windows if window.is_seam == seams))
    return solutions


def tabulate(
    scenario_days: Sequence[ScenarioDay],
    trips: pa.Table,
    solutions: dict[Window, Solution],
    streets: TimedStreets,
    timezone: str,
) -> dict[ScenarioDay, DayTables]:
    """Drive the chosen rides, and sum them up."""
    trips_on, solved = by_day(trips).__getitem__, solutions.__getitem__
    day_tables = in_threads(
        lambda scenario_day: tabulate_day(scenario_day, trips_on, streets, timezone, solved), scenario_days
    )
    return dict(zip(scenario_days, day_tables, strict=True))


def _could_be_large(hours: Sequence[Hour], trips: pa.Table) -> bool:
    """Pairs need no estimate if memory would hold a link from each trip to each within its horizon."""
    if any(hour.kind.size > 2 for hour in hours):
        return True
    start, pairs = seconds_of(trips["pickup_time"]), 0
    for hour in hours:
        first, end = np.searchsorted(start, [hour.first_start, hour.last_start + 1])
        pairs += pairs_within(start[first:], hour.horizon_s, end - first)
    return not fits_memory(_BYTES_PER_LINK * pairs)
