"""Turn solutions into tables: a task for each scenario and day writes its rides and all that follows."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import SparkSession

from shareability.impacts import assess
from shareability.plumbing.files import Location
from shareability.routing.timed_streets import TimedStreets
from shareability.sharing.outcome import Outcome
from shareability.sharing.participation import takes_part
from shareability.sharing.timetable import timetable
from shareability.stages.tasks import per_job
from shareability.store.layout import Staging, TableFile
from shareability.store.manifest import StoredScenario
from shareability.store.rows import read_rows
from shareability.vocabulary.arrays import Array
from shareability.vocabulary.schemas import RIDES, TABLES, TRIPS
from shareability.windows.solution import RIDE, Seam, Solution


@dataclass(frozen=True)
class Solved:
    """Where a day's solution is: `offset` trips into a window, and changed by the seams at its ends."""

    window: Location
    offset: int = 0
    seam_before: Location | None = None
    seam_after: Location | None = None


@dataclass(frozen=True)
class DayJob:
    stored: StoredScenario
    day: str
    timezone: str
    trips: list[TableFile]
    next_trips: list[TableFile]
    solved: Solved | None  # None without pooling
    bounded_by: Solved | None = None  # for `live`, the online solution


@dataclass
class DayReceipt:
    files: list[TableFile]
    result: dict[str, Any] | None = None  # the row of `results`
    splits: int = 0


def write_rides(
    spark: SparkSession, jobs: Sequence[DayJob], streets: TimedStreets, staging: Staging
) -> list[DayReceipt]:
    return per_job(spark, partial(_write_day, streets, staging), jobs)


def _write_day(streets: TimedStreets, staging: Staging, job: DayJob) -> DayReceipt:
    from shareability.studies import study_day

    stored, trips = job.stored, read_rows(TRIPS, job.trips)
    tables, receipt = {}, DayReceipt([])
    if job.solved is None:
        outcome = _outcome(job, trips, np.zeros(len(trips), bool), RIDES.file_schema.empty_table(), streets)
    else:
        solution, pooled = _day_solution(job.solved, len(trips))
        crosses = solution.rides()[1].max(initial=0) >= len(trips)
        riders = pa.concat_tables([trips, read_rows(TRIPS, job.next_trips)]) if crosses else trips
        rides = timetable(solution, riders.combine_chunks(), streets, stored.scenario)
        outcome = _outcome(job, trips, pooled, rides, streets)
        bounding = _day_solution(job.bounded_by, len(trips))[0] if job.bounded_by else solution
        receipt.result, receipt.splits = _result(outcome, solution, bounding), bounding.splits
        tables = {RIDES.name: rides, **study_day(outcome)}
        tables |= assess(outcome, stored.co2_g_per_km, stored.co2_g_per_hour)
    if stored.fleet_gap_s is not None:
        from shareability.fleet import plan_fleet

        tables |= plan_fleet(outcome, stored.fleet_gap_s)
    for name, rows in tables.items():
        receipt.files.append(staging.write(TABLES[name], rows, scenario=stored.scenario.name, day=job.day))
    return receipt


def _day_solution(solved: Solved, count: int) -> tuple[Solution, Array]:
    """The rides that begin on the day, and which of its trips are pooled in these or in the day before's.

    A window's gap goes to its first day, and a seam's to the day before it.
    """
    window = Solution.from_bytes(solved.window.read_bytes())
    earlier, own = np.split(window.trips[: solved.offset + count], [solved.offset])
    day = Solution(own) if solved.offset else Solution(own, window.gap, splits=window.splits)
    if solved.seam_before:
        seam = Seam.from_bytes(solved.seam_before.read_bytes())
        earlier, strip = np.split(seam.trips, [seam.before])
        own[RIDE][: len(strip)] = strip[RIDE]
    if solved.seam_after:
        seam = Seam.from_bytes(solved.seam_after.read_bytes())
        own[RIDE][count - seam.before :] = seam.trips[RIDE][: seam.before]
        own["links"][-1] += seam.links
        own["triples"][-1] += seam.triples
        day.gap += seam.gap
    members = np.append(Solution(earlier).rides()[1] - len(earlier), day.rides()[1])
    pooled = np.zeros(count, bool)
    pooled[members[(members >= 0) & (members < count)]] = True
    return day, pooled


def _outcome(job: DayJob, trips: pa.Table, pooled: Array, rides: pa.Table, streets: TimedStreets) -> Outcome:
    scenario, trips = job.stored.scenario, trips.append_column("pooled", [pooled])
    if scenario.participation < 1:
        trips = trips.filter(
            takes_part(trips["trip_id"], trips["vehicle_id"], scenario.participation, scenario.seed)
        )
    day = date.fromisoformat(job.day)
    return Outcome(scenario, day, trips, rides, streets.graph, streets.times, job.timezone)


def _result(outcome: Outcome, solution: Solution, bounding: Solution) -> dict[str, Any]:
    scenario, trips, rides = outcome.scenario, outcome.trips, outcome.rides

    def total(table: pa.Table, column: str) -> Any:
        return pc.sum(table[column], min_count=0).as_py()

    bound = max(bounding.value(scenario.objective) + bounding.gap, solution.value(scenario.objective))
    return {
        **vars(scenario),
        "scenario": scenario.name,
        "day": outcome.day,
        "trips": len(trips),
        "links": int(bounding.trips["links"].sum()),
        "triples": int(bounding.trips["triples"].sum()),
        "shared_trips": total(trips, "pooled"),
        "rides": len(rides),
        "vehicle_trips": len(trips) - solution.value("max-trips"),
        "solo_s": total(trips, "solo_s"),
        "saved_s": total(rides, "saved_s"),
        "upper_bound": bound,
        "solo_m": total(trips, "solo_m"),
        "saved_m": total(rides, "saved_m"),
    }
