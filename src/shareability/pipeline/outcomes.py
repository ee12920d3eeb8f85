"""Keep each scenario's rides and results in step with the trips of its days and their neighbours."""

from dataclasses import dataclass, field, replace

import pyarrow as pa

from shareability.pipeline.context import Context
from shareability.plumbing.files import Location
from shareability.routing.timed_streets import TimedStreets
from shareability.stages.match import Window, match_seams, match_windows
from shareability.stages.rides import DayJob, Solved, write_rides
from shareability.store.layout import SOLUTIONS, remove
from shareability.store.manifest import StoredScenario, digest, next_day, previous_day
from shareability.store.variants import Variant
from shareability.vocabulary.options import SCENARIO_OPTIONS
from shareability.vocabulary.scenarios import Scenario
from shareability.vocabulary.schemas import RESULTS, TABLES, TRIPS

_OUTCOME_TABLES = [table for table in TABLES.values() if table.partitions == ("scenario", "day")]
_FURTHER = {
    "match_window": "match_window",
    "task_memory": "task_memory_gb",
    "co2_per_km": "co2_g_per_km",
    "co2_per_hour": "co2_g_per_hour",
    "fleet": "fleet_gap_s",
}


def ask_for_scenarios(run: Context, days: list[str]) -> list[Scenario]:
    """Enter the run's scenarios in the manifest for `days`, and return those that pool.

    A run that names neither streets nor scenarios takes up the folder's own.
    """
    settings, manifest = run.settings, run.manifest
    fleet_gap_s = settings.fleet_gap if settings.fleet else None
    further = (
        settings.match_window,
        settings.task_memory,
        settings.co2_per_km,
        settings.co2_per_hour,
        fleet_gap_s,
    )
    asked = [StoredScenario(scenario, *further) for scenario in settings.scenarios]
    if manifest.scenarios and not settings.streets and settings.given.isdisjoint(SCENARIO_OPTIONS):
        overrides = {
            name: getattr(asked[0], name) for option, name in _FURTHER.items() if option in settings.given
        }
        asked = [
            replace(stored, **overrides) for stored in manifest.scenarios.values() if stored.scenario.pools
        ]
    solo = [
        StoredScenario(stored.scenario.unpooled, "day", 0, 0, 0, stored.fleet_gap_s)
        for stored in asked
        if stored.fleet_gap_s is not None
    ]
    for stored in asked + solo:
        manifest.scenarios[stored.scenario.name] = stored
        for day in manifest.days if stored.match_window == "all" else days:
            manifest.days[day].outcomes.setdefault(stored.scenario.name, None)
    return [stored.scenario for stored in asked]


@dataclass(frozen=True)
class _Recipe:
    """What a solution file is made from."""

    scenario: Scenario
    memory_gb: float
    days: tuple[str, ...]
    sides: tuple[Location, ...] = ()


@dataclass
class Outcomes:
    """The stale outcomes, and every solution that any outcome rests on."""

    run: Context
    stale: list[tuple[DayJob, str]] = field(default_factory=list)
    recipes: dict[Location, _Recipe] = field(default_factory=dict)

    @classmethod
    def plan(cls, run: Context) -> "Outcomes":
        """Find the stale outcomes, and drop their files."""
        plan = cls(run)
        for name, stored in run.manifest.scenarios.items():
            days = sorted(day for day, held in run.manifest.days.items() if name in held.outcomes)
            for day in days:
                plan._check(stored, day, days)
        return plan

    def _check(self, stored: StoredScenario, day: str, days: list[str]) -> None:
        scenario, changes, held = stored.scenario, self.run.changes, self.run.manifest.days[day]
        solved = bounded_by = None
        if scenario.pools:
            solved = self._solved(replace(stored, scenario=scenario.offline), day, days)
        if scenario.model == "live":
            solved, bounded_by = Solved(self._file(_Recipe(scenario, 0, (day,)))), solved
        key = digest(stored, held.timed, _names(solved), _names(bounded_by))
        if held.outcomes[scenario.name] == key:
            return
        held.outcomes[scenario.name] = None
        for table in _OUTCOME_TABLES:
            changes.drop(table, scenario=scenario.name, day=day)
        trips, next_trips = (changes.files(TRIPS, day=each) for each in (day, next_day(day)))
        timezone = self.run.manifest.timezone or "UTC"
        self.stale.append((DayJob(stored, day, timezone, trips, next_trips, solved, bounded_by), key))

    def _solved(self, stored: StoredScenario, day: str, days: list[str]) -> Solved:
        def window(*days: str) -> Location:
            return self._file(_Recipe(stored.scenario, stored.task_memory_gb, days))

        def seam(*two: str) -> Location | None:
            if not all(each in days for each in two):
                return None
            return self._file(_Recipe(stored.scenario, stored.task_memory_gb, two, tuple(map(window, two))))

        if stored.match_window == "all":
            return Solved(
                window(*days), sum(self.run.manifest.days[each].trips for each in days if each < day)
            )
        return Solved(window(day), 0, seam(previous_day(day), day), seam(day, next_day(day)))

    def _file(self, recipe: _Recipe) -> Location:
        timed = [self.run.manifest.days[day].timed for day in recipe.days]
        name = digest(recipe.scenario, recipe.memory_gb, timed, bool(recipe.sides))
        file = self.run.changes.location / SOLUTIONS / f"{name}.arrows"
        self.recipes[file] = recipe
        return file

    def renew(self, streets: TimedStreets) -> list[dict[str, object]]:
        """Match what no stored solution covers, stage the stale outcomes, and return their results."""
        run = self.run
        if not self.stale:
            return []
        present = {file for file, _ in (run.changes.location / SOLUTIONS).listing()}
        missing = [self._window(file) for file in self._files_of_stale() if file not in present]
        missing.sort(key=lambda window: (window.scenario.ride_size, window.scenario.reach), reverse=True)
        if windows := [window for window in missing if not window.sides]:
            with run.progress.stage("match"):
                match_windows(run.spark, windows, streets)
        if seams := [window for window in missing if window.sides]:
            with run.progress.stage("seams"):
                match_seams(run.spark, seams)
        with run.progress.stage("rides"):
            receipts = write_rides(run.spark, [job for job, _ in self.stale], streets, run.changes.staging)
        for (job, key), receipt in zip(self.stale, receipts, strict=True):
            run.changes.add(receipt.files)
            run.manifest.days[job.day].outcomes[job.stored.scenario.name] = key
        if split := sum(receipt.splits > 0 for receipt in receipts):
            run.notes.append(
                f"Windows split to fit --task-memory: {split:,}. upper_bound says what that can have cost."
            )
        return [receipt.result for receipt in receipts if receipt.result]

    def _files_of_stale(self) -> list[Location]:
        solved = [each for job, _ in self.stale for each in (job.solved, job.bounded_by) if each]
        files = [file for each in solved for file in (each.window, each.seam_before, each.seam_after) if file]
        return list(dict.fromkeys(files + [side for file in files for side in self.recipes[file].sides]))

    def _window(self, file: Location) -> Window:
        recipe, changes = self.recipes[file], self.run.changes
        trips = [each for day in recipe.days for each in changes.files(TRIPS, day=day)]
        groups = {}
        for variant in Variant.needed_by(recipe.scenario):
            files = [
                each
                for day in recipe.days
                for hour in self.run.manifest.days[day].hours
                for each in changes.files(variant.table, variant.prefix, day=day, hour=hour)
            ]
            groups[variant.size] = [each.location for each in sorted(files, key=lambda each: each.name)]
        return Window(file, recipe.scenario, recipe.memory_gb, trips, groups, recipe.sides)

    def store_results(self, rows: list[dict[str, object]]) -> None:
        """Replace the stale rows of `results`."""
        if not self.stale:
            return
        stale = {(job.stored.scenario.name, job.day) for job, _ in self.stale}
        stored = self.run.changes.stored.read(RESULTS.name).to_pylist()
        kept = [row for row in stored if (row["scenario"], row["day"].isoformat()) not in stale]
        results = pa.Table.from_pylist(kept + rows, RESULTS.schema)
        self.run.changes.replace(RESULTS, results.sort_by([("scenario", "ascending"), ("day", "ascending")]))

    def forget_old_solutions(self) -> None:
        for file, _ in (self.run.changes.location / SOLUTIONS).listing():
            if file not in self.recipes:
                remove(file)


def _names(solved: Solved | None) -> object:
    """What tells solutions apart, wherever the folder is moved to."""
    return solved and [getattr(part, "name", part) for part in vars(solved).values()]
