"""From solutions to tables: one scenario's rides and result on one day, and all that follows from them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shareability.impacts import assess
from shareability.method.windows import Solutions, Sources, Window
from shareability.routing.timed_streets import TimedStreets
from shareability.sharing.outcome import Outcome
from shareability.sharing.participation import taking_part
from shareability.sharing.rides import Rides
from shareability.sharing.timetable import timetable
from shareability.sharing.walking.stops import drives_alone
from shareability.studies import study_day
from shareability.studies.days import ride_occupancy
from shareability.studies.lone_trips import lone_trips
from shareability.vocabulary.arrays import Bools
from shareability.vocabulary.days import next_day
from shareability.vocabulary.rules import limit
from shareability.vocabulary.scenarios import ANY_SIZE, DISPATCH, Scenario, ScenarioSetup
from shareability.vocabulary.schemas import LONE_TRIPS, RESULTS, RIDE_OCCUPANCY, RIDES
from shareability.windows.proof import proof_tables
from shareability.windows.solution import COUNTS, Solution


@dataclass(frozen=True)
class ScenarioDay:
    """A scenario on one day."""

    setup: ScenarioSetup
    day: str
    sources: Sources | None  # None where no trips are matched
    bounded_by: Sources | None = None  # for `live`, the online solution

    @classmethod
    def of(cls, setup: ScenarioSetup, day: str, trips: Mapping[str, int]) -> "ScenarioDay":
        """`trips` counts those of each day that the scenario is asked for."""
        scenario = setup.scenario
        sources = Sources.of(setup, scenario, day, trips) if scenario.pools else None
        online = Sources.of(setup, scenario.offline, day, trips) if scenario.model == "live" else None
        return cls(setup, day, sources, online)

    @property
    def windows(self) -> list[Window]:
        return [window for each in (self.sources, self.bounded_by) if each for window in each.windows]


@dataclass
class DayTables:
    tables: dict[str, pa.Table]  # by name, without `scenario` and `day`
    results: pa.Table  # the day's row, if it has one
    splits: int = 0
    later: dict[str, Callable[[], pa.Table]] = field(default_factory=dict)  # tables that take long to make


def tabulate_day(
    scenario_day: ScenarioDay,
    trips_on: Callable[[str], pa.Table],
    streets: TimedStreets,
    timezone: str,
    solved: Solutions,
) -> DayTables:
    """`trips_on` gives a day's trips in order of id."""
    setup, scenario, trips = scenario_day.setup, scenario_day.setup.scenario, trips_on(scenario_day.day)
    found = DayTables({}, RESULTS.schema.empty_table())

    def outcome_of(pooled: Bools, linked: Bools, rides: pa.Table) -> Outcome:
        rows = taking_part(
            trips.append_column("pooled", [pooled]).append_column("linked", [linked]), scenario
        )
        day = date.fromisoformat(scenario_day.day)
        alone = drives_alone(rows, streets, scenario) if scenario.max_walk_m else None
        return Outcome(scenario, day, rows, rides, streets.graph, streets.times, timezone, alone)

    if scenario_day.sources is None:
        outcome = outcome_of(nobody := np.zeros(len(trips), bool), nobody, RIDES.file_schema.empty_table())
    else:
        trip_id = trips["trip_id"].to_numpy()
        solution = scenario_day.sources.solution(trip_id, solved)
        bounding = scenario_day.bounded_by.solution(trip_id, solved) if scenario_day.bounded_by else solution
        chosen, pooled = solution.chosen(scenario)
        crosses = chosen.stops.max(initial=0) >= len(trips)
        riders = (
            pa.concat_tables([trips, trips_on(next_day(scenario_day.day))]).combine_chunks()
            if crosses
            else trips
        )
        rides = timetable(chosen, riders, streets, scenario.rules)
        outcome = outcome_of(pooled, bounding.trips["linked"] > 0, rides)
        splits = 0 if scenario.searches else bounding.splits  # The search goes across them.
        found = DayTables({RIDES.name: rides}, _result(outcome, chosen, bounding), splits)
        found.tables |= study_day(outcome) | assess(outcome, setup.co2_g_per_km, setup.co2_g_per_hour)
        found.tables[RIDE_OCCUPANCY.name] = ride_occupancy(outcome, riders)
        found.later[LONE_TRIPS.name] = partial(lone_trips, outcome, streets, bool(setup.near_misses))
        if scenario.is_matching:
            found.tables |= proof_tables(solution.trips, trip_id)
    if scenario.model == DISPATCH:
        from shareability.method.service import dispatch_tables

        found.tables = dispatch_tables(setup, outcome.trips, streets, timezone)
    if setup.fleet_gap_s is not None:
        from shareability.fleet import plan_fleet

        found.tables |= plan_fleet(outcome, setup.fleet_gap_s)
    return found


def scenario_columns(scenario: Scenario) -> dict[str, object]:
    """What a row of `results` says of its scenario."""
    wait_s = min(limit(scenario.max_wait_s), scenario.max_delay_s)
    return vars(scenario) | {
        "scenario": scenario.name,
        "name": scenario.title,
        "max_wait_s": wait_s,
        "ride_size": None if scenario.ride_size == ANY_SIZE else scenario.ride_size,
        "effort": scenario.effort if scenario.searches else None,
    }


def _result(outcome: Outcome, chosen: Rides, bounding: Solution) -> pa.Table:
    scenario, trips, rides = outcome.scenario, outcome.trips, outcome.rides
    sums = {"solo_s": trips, "solo_m": trips, "saved_s": rides, "saved_m": rides}
    trips_saved = int((chosen.sizes - 1).sum())
    bound = max(
        bounding.value(scenario) + bounding.gap, scenario.achieved(int(chosen.saved_s.sum()), trips_saved)
    )
    row = {
        **scenario_columns(scenario),
        **{name: pc.sum(table[name], min_count=0).as_py() for name, table in sums.items()},
        **{name: int(bounding.trips[name].sum()) for name in COUNTS},
        "day": outcome.day,
        "trips": len(trips),
        "walk_saved_s": int(outcome.walk_saved("s").sum(dtype=np.int64)),
        "walk_saved_m": float(outcome.walk_saved("m").sum()),
        "shared_trips": pc.sum(trips["pooled"], min_count=0).as_py(),
        "rides": len(rides),
        "vehicle_trips": len(trips) - trips_saved,
        "upper_bound": None if scenario.searches else bound,
    }
    return pa.Table.from_pylist([row], RESULTS.schema)
