"""Settle the street times, given, stored or fitted, and time the trips on them."""

import pyarrow as pa

from shareability.fitting.fit import assess_slices, fit_slices
from shareability.method.inputs import Inputs
from shareability.pipeline.context import Context
from shareability.pipeline.ingest import mixing
from shareability.plumbing.files import remove
from shareability.routing.timed_streets import TimedStreets
from shareability.stages.slices import StoredSlices
from shareability.stages.trips import time_days
from shareability.store.keys import RULES, digest, timed_key
from shareability.streets.graph import StreetTimes
from shareability.studies.output import street_time_rows
from shareability.vocabulary.schemas import FIT_QUALITY, STREET_TIMES, TRIPS, VEHICLE_TIMES
from shareability.vocabulary.settings import DEFAULT_FIT


def settle_times(run: Context, inputs: Inputs, days: list[str]) -> TimedStreets:
    times = _given(run, inputs, inputs.times, days) if inputs.times else _stored_or_fitted(run, inputs, days)
    streets = TimedStreets(inputs.graph, times)
    _time_stale_days(run, streets)
    return streets


def _given(run: Context, inputs: Inputs, times: StreetTimes, days: list[str]) -> StreetTimes:
    if digest(times.seconds) != run.manifest.times:
        _refuse_mixing(run, days, "Leave out --street-times to use the stored ones")
        with run.progress.stage("fit"):
            quality = assess_slices(_slices(run, inputs, days, times.by_day_type), times)
        _adopt(run, inputs, times, quality, "given", None)
    return times


def _stored_or_fitted(run: Context, inputs: Inputs, days: list[str]) -> StreetTimes:
    settings, manifest = run.settings, run.manifest
    method = settings.fit or DEFAULT_FIT
    source = f"{method} by day type" if settings.day_types else method
    fitted_on = digest(RULES, source, [(day, manifest.days[day].records) for day in days])
    asked = bool(settings.fit or settings.day_types)
    adds_days = len(days) < len(manifest.days)
    if manifest.times and manifest.fitted_on == fitted_on:
        return run.changes.stored.street_times()
    if manifest.times and (
        (adds_days and source == manifest.times_source) or (not asked and (adds_days or not settings.streets))
    ):
        run.notes.append(f"The stored street times ({manifest.times_source}) were used.")
        return run.changes.stored.street_times()

    _refuse_mixing(
        run, days, "Leave out --fit and --day-types, or leave out --trips to fit all the stored days"
    )
    with run.progress.stage("fit"):
        fitted = fit_slices(_slices(run, inputs, days, settings.day_types), method)
    _adopt(run, inputs, fitted.times, fitted.quality, source, fitted_on)
    return fitted.times


def _refuse_mixing(run: Context, days: list[str], cure: str) -> None:
    if kept_days := [
        name for name, day in sorted(run.manifest.days.items()) if day.timed and name not in days
    ]:
        raise mixing(run, f"other street times ({run.manifest.times_source})", kept_days, cure)


def _slices(run: Context, inputs: Inputs, days: list[str], by_day_type: bool) -> StoredSlices:
    stored = {day: (run.manifest.days[day], run.changes.files(TRIPS, day=day)) for day in days}
    return StoredSlices(run.spark, stored, inputs.graph, by_day_type, run.changes.staging)


def _adopt(
    run: Context, inputs: Inputs, times: StreetTimes, quality: pa.Table, source: str, fitted_on: str | None
) -> None:
    run.changes.replace(STREET_TIMES, street_time_rows(inputs.graph, times))
    run.changes.replace(FIT_QUALITY, quality)
    run.manifest.times, run.manifest.times_source, run.manifest.fitted_on = (
        digest(times.seconds),
        source,
        fitted_on,
    )


def _time_stale_days(run: Context, streets: TimedStreets) -> None:
    changes, manifest = run.changes, run.manifest
    keys = {
        name: timed_key(day.records, manifest.streets, manifest.times)
        for name, day in sorted(manifest.days.items())
    }
    stale = {
        name: changes.files(TRIPS, day=name) for name in keys if run.manifest.days[name].timed != keys[name]
    }
    if not stale:
        return
    with run.progress.stage("solo times"):
        receipts = time_days(run.spark, list(stale.values()), streets, changes.staging)
    for (name, untimed), (files, shape) in zip(stale.items(), receipts, strict=True):
        for table in (TRIPS, VEHICLE_TIMES):
            changes.drop(table, day=name)
        changes.add(files)
        for file in untimed:
            if file.root.parent == changes.staging.root:
                remove(file.location)
        day = run.manifest.days[name]
        day.timed, day.longest_s = keys[name], shape.longest_s
