"""Bring the streets and the trips into the folder. The days that the records cover are replaced."""

from collections import Counter
from datetime import date, datetime, time, timedelta
from typing import Any

from shareability.pipeline.context import Context
from shareability.pipeline.inputs import Inputs
from shareability.records import OUTSIDE_PERIOD, InputPlan, diagnose
from shareability.stages.snap import snap_files
from shareability.stages.trips import OWN, StoredRecords, source_tag, store_records
from shareability.store.manifest import RULES, StoredDay, StoredInput, digest
from shareability.store.rows import node_rows, street_rows
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.schemas import (
    FIT_QUALITY,
    NODES,
    RECORD_COUNTS,
    REJECTED_TRIPS,
    STREET_TIMES,
    STREETS,
    TRIPS,
    VEHICLE_TIMES,
)
from shareability.vocabulary.settings import Settings

_INPUT_BYTES_PER_TASK = 16_000_000
_STRAY_SHARE = 0.1


def ingest(run: Context, inputs: Inputs) -> tuple[list[str], dict[str, Any] | None]:
    """Returns the days that the run covers, and the counts of its records if it reads any."""
    manifest, plan = run.manifest, inputs.plan
    if plan is None or not run.settings.reaches("snap"):
        _adopt_streets(run, inputs, kept_days=list(manifest.days))
        return sorted(manifest.days), None

    key = _input_key(inputs)
    known = manifest.inputs.get(key)
    if known and all(manifest.days[day].input == key for day in known.days):
        run.notes.append("The trip files are unchanged, so they were not read again.")
        return known.days, known.counts

    with run.progress.stage("trips"):
        receipts = _read(run, inputs, plan)
    counts = sum((receipt.counts for receipt in receipts), Counter[str | None]())
    cause = diagnose(plan, inputs.graph, counts)
    if not counts[None]:
        raise InputError(f"No record of {_named(plan)} became a trip.\n{cause}")
    run.notes += [cause] if cause else []

    days = {receipt.day: receipt for receipt in receipts if receipt.day and receipt.counts[None]}
    _refuse_strays(run, days)
    kept_days = sorted(set(manifest.days) - set(days))
    _adopt_streets(run, inputs, kept_days)
    if kept_days and manifest.timezone != plan.timezone:
        raise mixing(
            run, f"the clock of {manifest.timezone}", kept_days, f"Pass --timezone {manifest.timezone}"
        )
    manifest.timezone = plan.timezone

    _drop_loose_records(run, plan)
    for day, receipt in days.items():
        _replace_day(run, day, receipt, key)
    for receipt in receipts:
        is_timed = receipt.day in days and manifest.days[receipt.day].timed
        run.changes.add(file for file in receipt.files if not (is_timed and file.root.name == TRIPS.name))
    in_use = {day.input for day in manifest.days.values()}
    manifest.inputs = {name: stored for name, stored in manifest.inputs.items() if name in in_use}
    manifest.inputs[key] = StoredInput(sorted(days), _counts(counts, receipts))
    return sorted(days), manifest.inputs[key].counts


def mixing(run: Context, basis: str, kept_days: list[str], cure: str) -> InputError:
    """The refusal of a run whose days could not be compared with those that it would leave."""
    days = kept_days[0] if len(kept_days) == 1 else f"{len(kept_days)} days from {kept_days[0]}"
    return InputError(
        f"{run.changes.location} holds {days}, made with {basis}, which this run would not replace.\n"
        f"{cure}, or run into a new folder."
    )


def _input_key(inputs: Inputs) -> str:
    plans = [plan for plan in (inputs.plan, inputs.weights_plan) if plan]
    files = [[(file.name, file.fingerprint) for file in plan.files] for plan in plans]
    return digest(RULES, files, inputs.options, inputs.streets_digest, inputs.zones and inputs.zones.digest)


def _read(run: Context, inputs: Inputs, plan: InputPlan) -> list[StoredRecords]:
    zones = inputs.zones
    if zones and inputs.weights_plan:
        from shareability.stages.zone_weights import weigh_zones

        zones = weigh_zones(zones, snap_files(run.spark, inputs.weights_plan, inputs.graph), inputs.graph)
    size = sum(file.size for file in plan.files)
    tasks = max(run.spark.sparkContext.defaultParallelism, size // _INPUT_BYTES_PER_TASK)
    snapped = snap_files(run.spark, plan, inputs.graph, zones)
    return store_records(snapped, plan.file_names, run.changes.staging, tasks)


def _adopt_streets(run: Context, inputs: Inputs, kept_days: list[str]) -> None:
    manifest, changes = run.manifest, run.changes
    if manifest.streets == inputs.streets_digest:
        return
    if kept_days:
        raise mixing(run, "other streets", kept_days, "Leave out --streets to use the stored ones")
    changes.replace(NODES, node_rows(inputs.graph))
    changes.replace(STREETS, street_rows(inputs.graph))
    changes.drop(STREET_TIMES)
    changes.drop(FIT_QUALITY)
    manifest.streets = inputs.streets_digest
    manifest.times = manifest.times_source = manifest.fitted_on = None
    for day in manifest.days.values():
        day.timed = None


def _refuse_strays(run: Context, days: dict[str, StoredRecords]) -> None:
    """A month's file often holds a few trips of the month before. They must not replace a whole day."""
    if run.settings.start or run.settings.end:
        return
    largest = max(receipt.counts[None] for receipt in days.values())
    for day, receipt in sorted(days.items()):
        stored = run.manifest.days.get(day)
        if stored and receipt.counts[None] < _STRAY_SHARE * min(stored.trips, largest):
            raise InputError(
                f"The trip files hold only {receipt.counts[None]:,} trips of {day}, which would replace the "
                f"{stored.trips:,} in {run.changes.location}.\n"
                "Name the period to replace with --from and --to."
            )


def _drop_loose_records(run: Context, plan: InputPlan) -> None:
    """What an earlier reading of these files rejected in this period, outside its days with trips."""
    tags = set(map(source_tag, plan.file_names))
    for table in (REJECTED_TRIPS, RECORD_COUNTS):
        for file in run.changes.files(table):
            tag, day = file.name.partition("-")[0], file.partition["day"]
            if tag in tags and (day is None or _overlaps_period(date.fromisoformat(day), run.settings)):
                run.changes.drop(table, tag, day=day)


def _overlaps_period(day: date, settings: Settings) -> bool:
    midnight = datetime.combine(day, time())
    return midnight < (settings.end or datetime.max) and midnight + timedelta(1) > (
        settings.start or datetime.min
    )


def _replace_day(run: Context, day: str, receipt: StoredRecords, key: str) -> None:
    """A day whose trips are as stored keeps them, and all that was made from them."""
    for table in (REJECTED_TRIPS, RECORD_COUNTS):
        run.changes.drop(table, OWN, day=day)
    stored = run.manifest.days.get(day)
    if stored and stored.timed and stored.records == receipt.digest:
        stored.input = key
        return
    for table in (TRIPS, VEHICLE_TIMES):
        run.changes.drop(table, day=day)
    run.manifest.days[day] = new = StoredDay(key, receipt.digest, receipt.counts[None], receipt.hours)
    if stored:  # Their keys no longer fit, so the later steps renew or drop them.
        new.networks, new.outcomes = stored.networks, stored.outcomes


def _counts(counts: Counter[str | None], receipts: list[StoredRecords]) -> dict[str, Any]:
    flags = sum((receipt.flags for receipt in receipts), Counter[str]())
    return {
        "records": counts.total(),
        "trips": counts[None],
        "outside_period": counts[OUTSIDE_PERIOD],
        "rejected": {reason: n for reason, n in counts.most_common() if reason not in (None, OUTSIDE_PERIOD)},
        "passengers_assumed": flags["passengers_assumed"],
        "positions_drawn": flags["positions_drawn"],
    }


def _named(plan: InputPlan) -> str:
    first, *others = plan.file_names
    return f"{first} and {len(others):,} more files" if others else first
