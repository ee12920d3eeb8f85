"""Settle the street times, given, stored or fitted, and time the trips on them."""

from collections.abc import Callable
from functools import partial

from shareability.fitting.fit import Fitted
from shareability.method.inputs import Inputs
from shareability.method.summary import Summary
from shareability.method.trips import note_on_given_times
from shareability.pipeline.context import Context
from shareability.pipeline.ingest import mixing, store_rejected
from shareability.routing.timed_streets import TimedStreets
from shareability.stages.files import write_bundle
from shareability.stages.fit import assess_street_times, fit_street_times
from shareability.stages.groups import in_batches
from shareability.stages.trips import time_days
from shareability.store.day_changes import RejectedMerge
from shareability.store.days import DayReport, notes_on_timing
from shareability.store.keys import RULES, digest, timed_key
from shareability.store.manifest import stored_table
from shareability.store.staging import Staging
from shareability.studies.output import street_time_rows
from shareability.vocabulary.schemas import FIT_QUALITY, REJECTED_TRIPS, STREET_TIMES, TRIPS, VEHICLE_TIMES
from shareability.vocabulary.settings import DEFAULT_FIT


def settle_times(run: Context, inputs: Inputs, summary: Summary) -> TimedStreets:
    """The summary's days and counts lose the trips that prove too far."""
    streets = _settle(run, inputs, summary)
    if run.manifest.times_source == "given":
        run.notes += note_on_given_times(run.manifest.days[day] for day in summary.days)
    return streets


def _settle(run: Context, inputs: Inputs, summary: Summary) -> TimedStreets:
    settings, manifest, days, graph = run.settings, run.manifest, summary.days, inputs.graph
    method = settings.fit or DEFAULT_FIT
    source = f"{method} by day type" if settings.day_types else method

    def fitted_on() -> str:
        return digest(RULES, source, [(day, manifest.days[day].records) for day in days])

    def fit() -> Fitted:
        return fit_street_times(run.trips(days), graph, method, settings.day_types)

    asked, adds_days = bool(settings.fit or settings.day_types), len(days) < len(manifest.days)
    if given := inputs.times:
        if digest(given.seconds) != manifest.times:
            _refuse_mixing(run, days, "Leave out --street-times to use the stored ones")
            assess = partial(assess_street_times, graph=graph, times=given)
            _adopt(run, inputs, days, digest(given.seconds), lambda: Fitted(given, assess(run.trips(days))))
            manifest.times_source, manifest.fitted_on = "given", None
        return _time_stale_days(run, TimedStreets(graph, given), summary)

    if manifest.times and manifest.fitted_on != fitted_on():
        if (adds_days and source == manifest.times_source) or (
            not asked and (adds_days or not settings.streets)
        ):
            run.notes.append(f"The stored street times ({manifest.times_source}) were used.")
            return _time_stale_days(run, TimedStreets(graph, run.changes.stored.street_times()), summary)
        _refuse_mixing(
            run, days, "Leave out --fit and --day-types, or leave out --trips to fit all the stored days"
        )
    while True:  # A fit that saw a trip which then proves too far is made again without it.
        if not manifest.times or manifest.fitted_on != fitted_on():
            _adopt(run, inputs, days, source, fit)
            manifest.times_source, manifest.fitted_on = source, fitted_on()
        streets = _time_stale_days(run, TimedStreets(graph, run.changes.preview().street_times()), summary)
        if manifest.fitted_on == fitted_on():
            return streets


def _refuse_mixing(run: Context, days: list[str], cure: str) -> None:
    if kept := [name for name, day in sorted(run.manifest.days.items()) if day.timed and name not in days]:
        raise mixing(run, f"other street times ({run.manifest.times_source})", kept, cure)


def _adopt(run: Context, inputs: Inputs, days: list[str], source: str, fit: Callable[[], Fitted]) -> None:
    def work(staging: Staging) -> None:
        fitted = fit()
        staging.write(STREET_TIMES, street_time_rows(inputs.graph, fitted.times))
        staging.write(FIT_QUALITY, fitted.quality)

    made_from = source, run.manifest.streets, [run.manifest.days[day].records for day in days]
    run.changes.drop(STREET_TIMES)
    run.changes.drop(FIT_QUALITY)
    run.changes.add(run.stage("fit", days, made_from, work).files)


def _time_stale_days(run: Context, streets: TimedStreets, summary: Summary) -> TimedStreets:
    manifest, changes, table = run.manifest, run.changes, stored_table(TRIPS.name, run.manifest.kept)
    manifest.times = digest(streets.times.seconds)

    def key_of(day: str) -> str:
        return timed_key(manifest.days[day].records, manifest.streets, manifest.times)

    def work(days: list[str], staging: Staging) -> object:
        return write_bundle(time_days(run.trips(days), table, streets, len(days)), staging)

    reports, rejected = list[DayReport](), []
    stale = [day for day in sorted(manifest.days) if manifest.days[day].timed != key_of(day)]
    for days in in_batches(run.spark, stale, str):
        staged = run.stage("solo times", days, (list(map(key_of, days)), manifest.kept), partial(work, days))
        reports += map(DayReport.from_json, staged.reports)
        rejected += staged.of(REJECTED_TRIPS)
        for day in days:
            changes.drop(TRIPS, day=day)
            changes.drop(VEHICLE_TIMES, day=day)
        changes.add(staged.of(TRIPS) + staged.of(VEHICLE_TIMES))
    run.notes += notes_on_timing(reports)
    merges = [
        RejectedMerge(each.day, each.shape.trips if each.shape else 0)
        for each in reports
        if each.too_far.trips
    ]
    store_rejected(run, merges, rejected)
    for each in reports:
        name = str(each.day)
        stored = manifest.days[name]
        if known := manifest.inputs.get(stored.input):
            each.amend(known.counts)
        if each.shape:
            vars(stored).update(vars(each.shape), records=each.key)
            stored.timed = key_of(name)
        else:
            changes.forget_day(name)
            summary.days[:] = [other for other in summary.days if other != name]
    return streets
