"""Verify an output folder: list what it should hold, and have tasks check each part."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import pyarrow as pa
from pyspark.sql import SparkSession

from shareability.method.checks import study_faults
from shareability.plumbing.failures import explained
from shareability.routing.timed_streets import TimedStreets
from shareability.stages.groups import in_batches
from shareability.stages.verify import Check, PricesCheck, RidesCheck, TripsCheck, run_checks
from shareability.stages.workers import as_jobs
from shareability.store.folder import OutputFolder
from shareability.store.keys import digest, rows_key, streets_key
from shareability.vocabulary.days import next_day
from shareability.vocabulary.errors import InputError, ProofError
from shareability.vocabulary.scenarios import DISPATCH

_FAULTS_SHOWN = 20


def verify(folder: OutputFolder, spark: SparkSession) -> str:
    """Raise `ProofError` with the faults, or say what was checked."""
    manifest, results = folder.manifest, folder.read("results").to_pylist()
    if not folder.days_by_scenario():
        raise InputError(f"{folder} holds no rides to verify.\nFinish the run first.")
    matchings = {name for name, scenario in folder.scenarios.items() if scenario.is_matching}
    lacking = {
        name
        for day in manifest.days.values()
        for name in matchings
        if name in day.unproved or not day.outcomes.get(name, True)
    }
    faults = _listing_faults(folder, Counter((row["scenario"], str(row["day"])) for row in results))
    if (streets := _streets(folder)) is None:
        faults.append("`nodes`, `streets` or `street_times` is not as it was written")
    elif not faults:
        checks = list(_checks(folder, results, matchings - lacking))
        faults = _faults(spark, folder, checks, streets, results) or list(study_faults(folder))
    if faults:
        more = [f"and {len(faults) - _FAULTS_SHOWN:,} more"] * (len(faults) > _FAULTS_SHOWN)
        listed = "".join(f"\n  {fault}" for fault in faults[:_FAULTS_SHOWN] + more)
        raise ProofError(f"{folder} fails verification:{listed}\nRestore it, or run into a new folder.")
    said = (
        f"Verified {sum(row['rides'] for row in results):,} rides in {len(results):,} scenario-days: each is "
        "feasible, no trip rides twice, and the totals agree."
    )
    if proved := len(matchings - lacking):
        said += f"\nIn {proved:,} scenarios of pairs, the prices cover every link and add up to upper_bound."
    if dispatched := sum(
        len(days) for one, days in folder.days_by_scenario().items() if one.model == DISPATCH
    ):
        said += f"\nEvery vehicle of {dispatched:,} dispatched days was driven again, and keeps its promises."
    if lacking:
        said += f"\nNo prices were checked for {', '.join(sorted(lacking))}. A run with --prove stores them."
    return said


def _faults(
    spark: SparkSession,
    folder: OutputFolder,
    checks: list[Check],
    streets: TimedStreets,
    results: list[dict[str, Any]],
) -> list[str]:
    faults, proved = list[str](), defaultdict[str, float](float)
    for some in in_batches(spark, checks, lambda check: check.days[0]):
        try:
            with explained(folder), as_jobs(spark, "verify", [day for check in some for day in check.days]):
                findings = list(run_checks(spark, folder, some, streets))
        except InputError as error:
            return [f"its files are damaged ({str(error).splitlines()[0]})"]
        for check, found, bound in findings:
            faults += (f"{check}: {fault}" for fault in found)
            if isinstance(check, PricesCheck):
                proved[check.setup.name] += bound
    for name, bound in proved.items() if not faults else ():
        if bound != (stated := sum(row["upper_bound"] for row in results if row["scenario"] == name)):
            faults.append(f"{name}: the prices add up to {bound:,}, and upper_bound to {stated:,}")
    return faults


def _streets(folder: OutputFolder) -> TimedStreets | None:
    try:
        graph, times = folder.graph(), folder.street_times()
    except (ValueError, FileNotFoundError):
        return None
    intact = (streets_key(graph), digest(times.seconds)) == (folder.manifest.streets, folder.manifest.times)
    return TimedStreets(graph, times) if intact else None


def _listing_faults(folder: OutputFolder, results: Counter[tuple[str, str]]) -> list[str]:
    days = folder.manifest.days
    made = {(scenario, name) for name, day in days.items() for scenario, key in day.outcomes.items() if key}
    expected = {pair for pair in made if folder.manifest.scenarios[pair[0]].scenario.pools}
    with_rides = {(file.partition["scenario"], file.partition["day"]) for file in folder.files("rides")}
    faults = [
        f"{scenario} on {day}: `results` has {results[scenario, day]} rows, "
        f"not {int((scenario, day) in expected)}"
        for scenario, day in sorted({*results, *expected})
        if results[scenario, day] != ((scenario, day) in expected)
    ]
    faults += [
        f"{scenario} on {day}: `rides` has rides that no run chose" for scenario, day in with_rides - expected
    ]
    with_trips = {str(file.partition["day"]) for file in folder.files("trips")}
    faults += [f"{day}: `trips` has a day that no run read" for day in sorted(with_trips - set(days))]
    for name, key in folder.manifest.sealed.items():
        faults += [f"`{name}` is not as it was written"] * (rows_key(folder.read(name)) != key)
    with suppress(pa.ArrowException, OSError):  # The checks name a damaged file.
        if folder.dataset("trips").count_rows() != sum(day.trips for day in days.values()):
            faults.append("`trips` is not as it was written")
    return faults


def _checks(folder: OutputFolder, results: list[dict[str, Any]], proved: set[str]) -> Iterator[Check]:
    manifest, result_of = folder.manifest, {(row["scenario"], str(row["day"])): row for row in results}
    yield from (TripsCheck((name,), day.records) for name, day in manifest.days.items() if day.timed)
    for name, setup in manifest.scenarios.items():
        days = list(manifest.days_of(name))
        for day in (day for day in days if manifest.days[day].outcomes[name]):
            has_next_day = setup.scenario.pools and next_day(day) in days
            yield RidesCheck((day,), setup, has_next_day, result_of.get((name, day)))
        windows = [tuple(days)] if setup.match_window == "all" else [(day,) for day in days]
        for window in windows if name in proved else ():
            trips = sum(manifest.days[day].trips for day in window)
            yield PricesCheck(window, setup, next_day(window[-1]) in days, trips)
