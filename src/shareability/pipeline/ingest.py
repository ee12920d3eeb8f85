"""Bring the streets and the trips into the folder."""

from collections.abc import Iterator
from contextlib import ExitStack
from datetime import datetime
from functools import partial
from math import inf
from typing import Any
from zoneinfo import ZoneInfo

from pyspark import StorageLevel

from shareability.method.inputs import Inputs
from shareability.method.tally import Tally
from shareability.pipeline.context import Context
from shareability.records import InputPlan
from shareability.records.notes import first_few
from shareability.records.schema import TOO_FAR
from shareability.routing.timed_streets import TimedStreets
from shareability.stages.files import read_table, write_bundle
from shareability.stages.snap import snapped_records
from shareability.stages.trips import merge_rejected, settle_days
from shareability.store.day_changes import DayChange, Held, RejectedMerge
from shareability.store.days import DayReport, notes_on_timing
from shareability.store.keys import READING, digest, input_key, rows_key, streets_key, timed_key
from shareability.store.layout import TableFile
from shareability.store.manifest import StoredDay, StoredInput, stored_table
from shareability.store.staging import Stage, Staging
from shareability.streets.graph import StreetTimes
from shareability.studies.output import graph_tables
from shareability.vocabulary import schemas
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.schemas import (
    RECORD_COUNTS,
    REJECTED_TRIPS,
    TRIPS,
    VEHICLE_TIMES,
    ZONES,
    kept_name,
)

_FEW_DAYS = 4
_CURES = "--append adds them to the stored day, and --replace puts them in its place."


def ingest(run: Context, inputs: Inputs) -> tuple[list[str], dict[str, Any] | None]:
    """Returns the days that the run covers, and the counts of its records if it reads any."""
    manifest, settings, plan = run.manifest, run.settings, inputs.plan
    if plan is None or not settings.runs_to("snap"):
        _adopt_basis(run, inputs, settings.timezone or manifest.timezone, sorted(manifest.days))
        return sorted(manifest.days), None

    given = _times_to_be(run, inputs)  # Trips are then timed as they are stored.
    key, times = input_key(inputs), digest(given.seconds) if given else None
    known = None if settings.append or settings.replace else manifest.inputs.get(key)
    if known and TOO_FAR in known.counts["rejected"] and times not in (None, manifest.times):
        known = None  # On other times, those records may be trips.
    if known and all(manifest.days[day].input == key for day in known.days):
        _adopt_zones(run, inputs, sorted(manifest.days.keys() - set(known.days)))
        run.notes.append("The trip files are unchanged, so they were not read again.")
        return list(known.days), known.counts

    manifest.demand = plan.options.demand
    kept = [kept_name(column) for column in plan.options.keep]
    manifest.kept = list(dict.fromkeys(manifest.kept + kept))
    held, streets = _held_days(run, plan), TimedStreets(inputs.graph, given) if given else None
    made_from = key, times, held, [day.records for day in manifest.days.values()], manifest.kept
    period = [
        f"{each:%Y-%m-%d}"
        for each in (settings.start, settings.end and settings.end - datetime.resolution)
        if each
    ]
    staged = run.stage("trips", period, made_from, partial(_read, run, inputs, held, streets))
    reports = [DayReport.from_json(each) for each in staged.reports]
    changed = {each.day: each for each in reports if each.day and each.shape}
    tally = sum((each.tally for each in reports), Tally())
    if not any(each.change in (DayChange.ADD, DayChange.KEEP_OUT) for each in reports):
        run.notes += tally.judge(plan, inputs.graph)
    run.notes += notes_on_timing(reports)
    replaced = {day for day, each in changed.items() if each.change is DayChange.REPLACE}
    kept_days = sorted(manifest.days.keys() - replaced)
    _adopt_basis(run, inputs, plan.timezone, kept_days)
    run.notes += _judge_late_records(run, reports)
    _adopt_zones(run, inputs, kept_days)
    _adopt_area(run, plan, kept_days)
    _join_rejected(run, plan, reports, staged)
    for day, each in sorted(changed.items()):
        new = StoredDay(
            **vars(each.shape), input=key, files=sorted(each.sources), records=each.key, kept=kept
        )
        new.timed = times and timed_key(each.key, manifest.streets, times)
        _store_trips(run, day, new, each.change, staged)
    in_use = {day.input for day in manifest.days.values()}
    manifest.inputs = {name: stored for name, stored in manifest.inputs.items() if name in in_use}
    manifest.inputs[key] = stored = StoredInput(sorted(changed), tally.counts())
    for each in reports:
        each.amend(stored.counts)
    return sorted(changed), stored.counts


def mixing(run: Context, basis: str, kept_days: list[str], cure: str) -> InputError:
    """The refusal of a run whose days could not be compared with those that it would leave."""
    days = kept_days[0] if len(kept_days) == 1 else f"{len(kept_days)} days from {kept_days[0]}"
    return InputError(
        f"{run.changes.location} holds {days}, made with {basis}, which this run would not replace.\n"
        f"{cure}, or run into a new folder."
    )


def store_rejected(run: Context, merges: list[RejectedMerge], new: list[TableFile]) -> None:
    """Join `new` files of `rejected_trips` with the stored ones of the same days."""
    stored = [file for each in merges for file in run.changes.files(REJECTED_TRIPS, day=each.day)]

    def work(staging: Staging) -> None:
        before, after = (read_table(run.spark, REJECTED_TRIPS, files) for files in (stored, new))
        write_bundle(merge_rejected(before, after, merges), staging)

    for each in merges:
        run.changes.drop(REJECTED_TRIPS, day=each.day)
        run.changes.drop(RECORD_COUNTS, day=each.day)
    if merges:
        days = [each.day for each in merges if each.day]
        run.changes.add(
            run.stage("rejected", days, (merges, [file.path for file in stored + new]), work).files
        )


def _times_to_be(run: Context, inputs: Inputs) -> StreetTimes | None:
    """The given ones, or the stored ones if the run asks for no others."""
    settings = run.settings
    if inputs.times or not settings.runs_to("fit"):
        return inputs.times if settings.runs_to("fit") else None
    keeps = not (settings.fit or settings.day_types) and run.manifest.streets == streets_key(inputs.graph)
    return run.changes.stored.street_times() if keeps and run.manifest.times else None


def _period(run: Context, plan: InputPlan) -> tuple[float, float]:
    """In seconds since 1970."""

    def seconds(moment: datetime | None, default: float) -> float:
        return moment.replace(tzinfo=ZoneInfo(plan.timezone)).timestamp() if moment else default

    return seconds(run.settings.start, -inf), seconds(run.settings.end, inf)


def _held_days(run: Context, plan: InputPlan) -> dict[str, Held]:
    """The stored days on which the run's records can fall."""
    start, end = _period(run, plan)
    asked = DayChange.ADD if run.settings.append else DayChange.REPLACE if run.settings.replace else None
    return {
        name: Held(day.files or [], day.span[0] < start or day.span[1] >= end, asked)
        for name, day in run.manifest.days.items()
        if _may_hold(name, run)
    }


def _read(
    run: Context,
    inputs: Inputs,
    held: dict[str, Held],
    streets: TimedStreets | None,
    staging: Staging,
) -> list[Any]:
    snapped = snapped_records(run.spark, inputs, run.frame)
    with ExitStack() as stack:
        if len(held) > _FEW_DAYS:  # Most of them get no record, and need not be read.
            stack.callback(snapped.persist(StorageLevel.DISK_ONLY).unpersist)
            days = {str(row["day"]) for row in snapped.select("day").distinct().collect()}
            held = {day: each for day, each in held.items() if day in days}
        trips = stored_table(TRIPS.name, run.manifest.kept)
        return write_bundle(
            settle_days(snapped, inputs, trips, streets, held, run.trips(held) if held else None), staging
        )


def _judge_late_records(run: Context, reports: list[DayReport]) -> Iterator[str]:
    """A month's file often holds a few strays of a stored day, which get a note. Any more are refused."""
    largest = max((each.offered for each in reports if each.shape), default=0)
    for each in sorted(reports, key=lambda each: each.day or ""):
        if not each.day or each.day not in run.manifest.days:
            continue
        late, stored = each.offered, run.manifest.days[each.day].trips
        if each.change is DayChange.KEEP_OUT and 2 * late >= largest:
            raise InputError(
                f"The trip files hold {late:,} trips of {each.day}, which would replace the {stored:,} in "
                f"{run.changes.location}. Nothing was changed.\n{_CURES}"
            )
        if each.change is DayChange.KEEP_OUT:
            yield (
                f"{late:,} stray trips of {each.day} were left out, and its {stored:,} stored trips are as "
                f"they were. With --from and --to for that day, {_CURES}"
            )
        elif each.change is DayChange.ADD and not run.settings.append:
            yield f"The {stored:,} strays of {each.day} that were stored before are kept beside its trips."


def _adopt_basis(run: Context, inputs: Inputs, timezone: str | None, kept_days: list[str]) -> None:
    """Take the run's streets and clock, which the days that it leaves must have too."""
    manifest, changes, streets = run.manifest, run.changes, streets_key(inputs.graph)
    if kept_days and manifest.streets != streets:
        raise mixing(run, "other streets", kept_days, "Leave out --streets to use the stored ones")
    if kept_days and manifest.timezone != timezone:
        raise mixing(
            run, f"the clock of {manifest.timezone}", kept_days, f"Pass --timezone {manifest.timezone}"
        )
    manifest.timezone = timezone
    if manifest.streets == streets:
        return
    for name, rows in graph_tables(inputs.graph).items():
        changes.replace(schemas.TABLES[name], rows)
    changes.drop(schemas.STREET_TIMES)
    changes.drop(schemas.FIT_QUALITY)
    manifest.streets, manifest.reading = streets, READING
    manifest.times = manifest.times_source = manifest.fitted_on = None
    for day in manifest.days.values():
        day.timed = None


def _adopt_zones(run: Context, inputs: Inputs, kept_days: list[str]) -> None:
    """One table of zones serves all the days. Those that were stored before there was one have no zones."""
    if not (rows := inputs.zone_rows):
        return
    stored = run.changes.stored.read(ZONES.name)
    if rows_key(stored) == rows_key(rows):
        return
    outlines = (rows_key(each.select(["zone", "geometry"])) for each in (stored, rows))
    if kept_days and len(stored) and len(set(outlines)) > 1:
        raise mixing(run, "other zones", kept_days, "Leave out --zones to use the stored ones")
    if kept_days and not len(stored):
        run.notes.append(
            f"The trips stored for {first_few(kept_days)} have no zones. Read their files again to add them."
        )
    run.changes.replace(ZONES, rows)


def _adopt_area(run: Context, plan: InputPlan, kept_days: list[str]) -> None:
    stored, area = run.manifest.area, None if plan.area is None else digest(plan.area)
    if kept_days and stored and stored != area:
        raise mixing(run, "a service area of its own", kept_days, "Pass the same --area")
    if kept_days and area and not stored:
        raise mixing(run, "no service area", kept_days, "Leave out --area")
    run.manifest.area = area


def _join_rejected(run: Context, plan: InputPlan, reports: list[DayReport], staged: Stage) -> None:
    """A stored row goes if its day is replaced, or if its file is read again to replace some day."""
    changes, days, names = run.changes, run.manifest.days, set(plan.file_names)
    by_day = {each.day: each for each in reports}
    replaced = [days[each.day] for each in reports if each.day in days and each.change is DayChange.REPLACE]
    read_anew = {name for day in replaced for name in day.files or names} & names
    if run.settings.trips_table:  # Its rows have no lasting numbers by which to know them again.
        read_anew = names

    merges, new = [], {file.partition["day"] for file in staged.of(RECORD_COUNTS)}
    for day in sorted({file.partition["day"] for file in changes.files(REJECTED_TRIPS)}, key=str):
        held, report = days.get(day or ""), by_day.get(day, DayReport(day))
        trips = report.shape.trips if report.shape else held.trips if held else 0
        outdated = sorted(read_anew - set(held.files or names if held else ()))
        if held and report.change is DayChange.REPLACE:
            merges.append(RejectedMerge(day, trips, held.files and ["", *sorted({*names, *held.files})]))
        elif day in new or (outdated and _may_hold(day, run)):
            let_in = plan.file_names if report.change is DayChange.ADD else ()
            merges.append(RejectedMerge(day, trips, outdated, let_in, _period(run, plan)))
    for day in new - {each.day for each in merges}:
        held, report = days.get(day or ""), by_day[day]
        if held and not report.shape:  # Its counts lack the trips that stay.
            merges.append(RejectedMerge(day, held.trips))
        else:
            changes.drop(RECORD_COUNTS, day=day)
            changes.add(
                file for table in (REJECTED_TRIPS, RECORD_COUNTS) for file in staged.of(table, day=day)
            )
    store_rejected(run, merges, [file for each in merges for file in staged.of(REJECTED_TRIPS, day=each.day)])


def _may_hold(day: str | None, run: Context) -> bool:
    """Whether a day can have records of the run's period."""
    first, last = run.settings.start or datetime.min, run.settings.end or datetime.max
    return day is None or first.date().isoformat() <= day <= last.date().isoformat()


def _store_trips(run: Context, day: str, new: StoredDay, change: DayChange, staged: Stage) -> None:
    """A day whose trips are as stored keeps them, and all that was made from them."""
    stored = run.manifest.days.get(day)
    if stored and change is DayChange.ADD:
        new.files = None if stored.files is None else sorted({*stored.files, *(new.files or ())})
        new.input = stored.input if run.settings.append else new.input
        new.kept = [name for name in new.kept if name in stored.kept]
    if stored and stored.timed and stored.records == new.records:
        stored.input, stored.files, stored.kept = new.input, new.files, new.kept
        return
    for table in (TRIPS, VEHICLE_TIMES):
        run.changes.drop(table, day=day)
        run.changes.add(staged.of(table, day=day))
    run.manifest.days[day] = new
    if stored:  # Their keys no longer fit, so the later steps renew or drop them.
        new.networks, new.outcomes = stored.networks, stored.outcomes
        if change is DayChange.REPLACE and stored.records != new.records:
            run.notes.append(f"The {stored.trips:,} stored trips of {day} were replaced by {new.trips:,}.")
