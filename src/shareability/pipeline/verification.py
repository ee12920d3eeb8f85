"""Verify an output folder: list what it should hold, and have tasks check each part."""

from collections import Counter
from typing import Any

from pyspark.sql import SparkSession

from shareability.routing.timed_streets import TimedStreets
from shareability.stages.verify import DayCheck, RidesCheck, check
from shareability.store.folder import OutputFolder
from shareability.store.manifest import digest, next_day, previous_day, streets_digest
from shareability.store.variants import Variant
from shareability.vocabulary.errors import InputError, ProofError

_FAULTS_SHOWN = 20


def verify(folder: OutputFolder, spark: SparkSession) -> str:
    """Raise `ProofError` with the faults, or say what was checked."""
    manifest, results = folder.manifest, folder.read("results").to_pylist()
    if not any(key for day in manifest.days.values() for key in day.outcomes.values()):
        raise InputError(f"{folder.location} holds no rides to verify.\nFinish the run first.")
    faults = _listing_faults(folder, Counter((row["scenario"], str(row["day"])) for row in results))
    streets = _streets(folder)
    if streets is None:
        faults.append("`nodes`, `streets` or `street_times` is not as it was written")
    elif not faults:
        days = [
            DayCheck(
                name,
                day.records,
                *(folder.files(table, day=name) for table in ("trips", "rejected_trips", "record_counts")),
            )
            for name, day in manifest.days.items()
            if day.timed
        ]
        faults = check(spark, [*days, *(_rides_check(folder, row) for row in results)], streets)
    if faults:
        more = [f"and {len(faults) - _FAULTS_SHOWN:,} more"] * (len(faults) > _FAULTS_SHOWN)
        listed = "".join(f"\n  {fault}" for fault in faults[:_FAULTS_SHOWN] + more)
        raise ProofError(
            f"{folder.location} fails verification:{listed}\nRestore it, or run into a new folder."
        )
    rides = sum(row["rides"] for row in results)
    return (
        f"Verified {rides:,} rides in {len(results):,} scenario-days: each is feasible, no trip rides twice, "
        "and the totals agree."
    )


def _streets(folder: OutputFolder) -> TimedStreets | None:
    try:
        graph, times = folder.graph(), folder.street_times()
    except (ValueError, OSError):
        return None
    intact = (streets_digest(graph), digest(times.seconds)) == (
        folder.manifest.streets,
        folder.manifest.times,
    )
    return (
        TimedStreets(graph, times, digest(folder.manifest.streets, folder.manifest.times)) if intact else None
    )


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
    return faults + [f"{day}: `trips` has a day that no run read" for day in sorted(with_trips - set(days))]


def _rides_check(folder: OutputFolder, result: dict[str, Any]) -> RidesCheck:
    name, day = result["scenario"], result["day"].isoformat()
    scenario, following = folder.manifest.scenarios[name].scenario, folder.manifest.days.get(next_day(day))
    next_trips = (
        folder.files("trips", day=next_day(day)) if following and following.outcomes.get(name) else []
    )
    rides, earlier = (folder.files("rides", scenario=name, day=each) for each in (day, previous_day(day)))
    groups = {
        variant.size: [
            file.location
            for file in folder.files(variant.table.name, day=day)
            if file.name.startswith(variant.prefix)
        ]
        for variant in Variant.needed_by(scenario)
    }
    return RidesCheck(scenario, result, folder.files("trips", day=day), next_trips, rides, earlier, groups)
