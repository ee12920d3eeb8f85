"""Keep each scenario's rides and results in step with the trips of its days and their neighbours."""

from functools import partial

import pyarrow as pa
from pyspark.sql import DataFrame

from shareability.method.rides import ScenarioDay, scenario_columns
from shareability.method.summary import note_on_splits
from shareability.method.windows import Window
from shareability.pipeline.context import Context
from shareability.plumbing.files import Location, remove
from shareability.routing.timed_streets import TimedStreets
from shareability.stages.files import read_links, read_table, write_bundle, write_table
from shareability.stages.groups import in_batches
from shareability.stages.match import SOLUTIONS, PartName, solve_windows, tabulate_days
from shareability.store import layout
from shareability.store.keys import scenario_day_key, window_key
from shareability.store.manifest import Manifest
from shareability.store.rows import read_rows
from shareability.store.staging import Staging
from shareability.vocabulary.days import next_day
from shareability.vocabulary.schemas import OUTCOME_TABLES, RESULTS
from shareability.windows.group_kinds import GroupKind
from shareability.windows.solution import SOLVER


def plan_outcomes(manifest: Manifest, matches: bool, proves: bool) -> list[ScenarioDay]:
    """The scenarios' days that are stale."""
    plan, timed = [], manifest.timed
    for name in manifest.scenarios:
        asked = manifest.scenario_days(name)
        stale = [
            each
            for each in asked
            if manifest.days[each.day].outcomes[name] != scenario_day_key(each, timed)
            or (proves and name in manifest.days[each.day].unproved)
        ]
        mixes_solvers = matches and manifest.solvers.get(name, SOLVER) != SOLVER
        plan += asked if stale and mixes_solvers else stale
    return plan


def renew_outcomes(run: Context, stale: list[ScenarioDay], streets: TimedStreets | None) -> None:
    """With no streets, the stale outcomes are only dropped."""
    manifest, timed, splits = run.manifest, run.manifest.timed, []
    for each in stale:
        manifest.days[each.day].outcomes[each.setup.name] = None
        for table in OUTCOME_TABLES:
            run.changes.drop(table, scenario=each.setup.name, day=each.day)
    results = [_kept_results(run)]
    if streets:
        _solve(run, list(dict.fromkeys(window for each in stale for window in each.windows)), streets)
        for some in in_batches(run.spark, stale, lambda each: each.day):
            keys = [scenario_day_key(each, timed) for each in some]
            work = partial(_tabulate, run, some, streets)
            staged = run.stage("rides", [each.day for each in some], (SOLVER, keys), work)
            run.changes.add(file for table in OUTCOME_TABLES for file in staged.of(table))
            results.append(read_rows(RESULTS, staged.of(RESULTS)))
            splits += staged.reports
            for each, key in zip(some, keys, strict=True):
                day, name = manifest.days[each.day], each.setup.name
                day.outcomes[name], manifest.solvers[name] = key, SOLVER
                day.unproved = [other for other in day.unproved if other != name]
    run.notes += note_on_splits(sum(count > 0 for count in splits))
    run.changes.replace(
        RESULTS, pa.concat_tables(results).sort_by([("scenario", "ascending"), ("day", "ascending")])
    )


def forget_old_solutions(run: Context) -> None:
    asked = (each for name in run.manifest.scenarios for each in run.manifest.scenario_days(name))
    needed = set(_parts(run, {window for each in asked for window in each.windows}))
    for file, _ in _solutions(run).listing():
        if file.name not in needed:
            remove(file)


def _solve(run: Context, windows: list[Window], streets: TimedStreets) -> None:
    """Solve the windows, and then the seams, that no stored solution covers. Each batch is stored at once."""
    present = {file.name for file, _ in _solutions(run).listing()}
    missing = [window for window in windows if not present.issuperset(_parts(run, [window]))]
    for name in ("match", "seams"):
        wanted = [window for window in missing if window.is_seam == (name == "seams")]
        for some in in_batches(run.spark, wanted, lambda window: window.days[0]):
            days = sorted({day for window in some for day in window.days})
            kinds = [kind for window in some for kind in GroupKind.needed_by(window.scenario)]
            sides = [side for window in some for side in window.sides]
            with run.progress.stage(name, days):
                links = read_links(run.spark, run.changes.preview(), kinds, days)
                solved = _solved(run, sides) if sides else None
                rows = solve_windows(
                    run.trips(days), links, some, run.manifest.days, streets, _part_name(run), solved
                )
                staging = Staging(run.changes.staging.root / f"{name}-{days[0]}")
                write_table(rows, SOLUTIONS, staging)
                for file in staging.files():
                    layout.place(file.location, _solutions(run) / str(file.partition["file"]))


def _tabulate(run: Context, some: list[ScenarioDay], streets: TimedStreets, staging: Staging) -> list[int]:
    trips = run.trips(day for each in some for day in (each.day, next_day(each.day)))
    solved = _solved(run, [window for each in some for window in each.windows])
    days, timezone, tables = run.manifest.days, run.manifest.timezone or "UTC", [*OUTCOME_TABLES, RESULTS]
    bundle = tabulate_days(trips, solved, some, days, streets, timezone, _part_name(run), tables)
    return write_bundle(bundle, staging)


def _solutions(run: Context) -> Location:
    return run.changes.location / layout.SOLUTIONS


def _part_name(run: Context) -> PartName:
    """The file of a day's part of a solution is named for all that it depends on."""
    timed = run.manifest.timed
    return lambda window, day: f"{SOLVER}-{window_key(window, timed).partition('.')[0]}-{day}.parquet"


def _parts(run: Context, windows: list[Window] | set[Window]) -> list[str]:
    name_of = _part_name(run)
    return [name_of(window, day) for window in dict.fromkeys(windows) for day in window.days]


def _solved(run: Context, windows: list[Window]) -> DataFrame:
    files = [layout.TableFile(_solutions(run), name, {}) for name in _parts(run, windows)]
    return read_table(run.spark, SOLUTIONS, files)


def _kept_results(run: Context) -> pa.Table:
    """The rows that are not stale, with any columns that an older release did not write."""
    days, setups = run.manifest.days, run.manifest.scenarios
    rows = [
        row
        | scenario_columns(setups[row["scenario"]].scenario)
        | {"larger_groups": row["larger_groups"] or 0}
        for row in run.changes.stored.read(RESULTS.name).to_pylist()
        if (day := days.get(row["day"].isoformat())) and day.outcomes[row["scenario"]]
    ]
    return pa.Table.from_pylist(rows, RESULTS.schema)
