"""A run from start to finish: the steps of the method, on whatever is stale in the folder."""

import os
import tempfile
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import TextIO

from pyspark.sql import DataFrame, SparkSession

from shareability.method.inputs import Inputs, check_scenarios
from shareability.method.rosters import with_rosters
from shareability.method.runs import run_row
from shareability.method.summary import Summary, notes_on_trips
from shareability.pipeline.basis import read_for
from shareability.pipeline.context import Context
from shareability.pipeline.ingest import ingest
from shareability.pipeline.networks import estimate_networks, plan_networks, renew_networks
from shareability.pipeline.outcomes import forget_old_solutions, plan_outcomes, renew_outcomes
from shareability.pipeline.progress import Progress
from shareability.pipeline.scenarios import ask
from shareability.pipeline.service import forget_old_sizes, note_on_service, size_fleets_of
from shareability.pipeline.studies import measure_networks, measure_spread, study_across_days
from shareability.pipeline.timing import settle_times
from shareability.pipeline.two_fits import renew_two_fits
from shareability.plumbing import compiling
from shareability.plumbing.failures import explained
from shareability.plumbing.files import Location, remove
from shareability.stages.catalog import Catalog
from shareability.stages.frames import jars_for
from shareability.stages.given_frames import as_source, note_on_instants
from shareability.stages.session import METASTORE, get_spark, running_spark
from shareability.stages.storage import store_options
from shareability.store.folder import OutputFolder
from shareability.store.layout import LOGS
from shareability.store.transaction import transaction
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.schemas import NETWORK_STATS, RUNS, TRIPS
from shareability.vocabulary.settings import Settings


def run_options(options: Mapping[str, object], spark: SparkSession | None, stream: TextIO | None) -> Summary:
    frame = trips if isinstance(trips := options.get("trips"), DataFrame) else None
    if frame is None and hasattr(trips, "columns"):
        raise InputError("run takes paths or a Spark DataFrame.\nFor trips in memory, use shareability.pool.")
    if "policies" in options:
        raise InputError("run takes no policies, since a folder cannot store them.\nUse shareability.pool.")
    named = options if frame is None else {**options, "trips": "a DataFrame"}
    return run_settings(Settings.of(**named), spark, stream, frame)  # type: ignore[arg-type]


def run_settings(
    settings: Settings,
    spark: SparkSession | None = None,
    stream: TextIO | None = None,
    frame: DataFrame | None = None,
) -> Summary:
    """Bring the output folder up to date with `settings`. Progress goes to `stream`."""
    if not settings.out:
        raise InputError("No output folder is given.\nPass --out DIR.")
    started, progress = datetime.now(UTC), Progress(stream)
    spark = spark or (running_spark() if frame is None else frame.sparkSession)
    out = Location.parse(settings.out, hadoop := store_options(spark, [settings.out, *settings.trips]))
    log_file = _log_file(out, started) if spark is None else None

    with explained(out, log_file), compiling.in_background(compiling.packages_for(settings)) as compiled:
        inputs = None
        if frame is None and not settings.trips_table:
            with progress.stage("inputs"):
                # Before the lock, which would make the folder: a mistake in the inputs leaves nothing behind.
                inputs = read_for(settings, out, hadoop)
                settings = with_rosters(settings, inputs, hadoop)
        with transaction(out, settings.table_format) as changes:
            if spark is None:
                with progress.stage("start Spark"):
                    spark = _embedded_spark(settings, changes.stored, log_file)
            progress.spark, run = spark, Context(settings, spark, changes, progress)
            catalog = Catalog(spark, settings.catalog, changes.stored) if settings.catalog else None
            if inputs is None:
                with progress.stage("inputs"):
                    inputs = _read_frame(run, frame, hadoop)
                    run.settings = with_rosters(settings, inputs, hadoop)
            if compiled.pending:
                with progress.stage("compile"):
                    compiled.wait()
            run.notes += inputs.notes + (catalog.notes if catalog else [])
            summary = _run(run, inputs, started)
            if catalog and not settings.dry_run:
                with progress.stage("catalog"):
                    catalog.register(changes.stored)
            return summary


def _embedded_spark(settings: Settings, stored: OutputFolder, log_file: Path | None) -> SparkSession:
    jars = ["graphframes"] * (settings.network_stats or stored.has(NETWORK_STATS.name))
    if settings.catalog or settings.trips_table:
        return get_spark([*jars, "delta", *jars_for(stored.location)], METASTORE, log_file)
    return get_spark([*jars, *jars_for(stored.location)], log_file=log_file)


def _run(run: Context, inputs: Inputs, started: datetime) -> Summary:
    settings, changes, matches = run.settings, run.changes, run.settings.runs_to("match")
    days, counts = ingest(run, inputs)
    summary = Summary(
        str(changes.location), days, counts, run.notes, run.progress.seconds, settings.generated
    )
    scenarios = ask(run, days) if settings.runs_to("network") else []
    check_scenarios(scenarios, inputs.graph, changes.preview().dataset(TRIPS.name))
    streets = settle_times(run, inputs, summary) if settings.runs_to("fit") else None
    run.notes += notes_on_trips(settings, counts, scenarios) + settings.notes_without_dispatch(scenarios)

    networks = plan_networks(run.manifest, builds=settings.runs_to("network"))
    if networks.hours and streets:
        summary.estimate = estimate_networks(run, networks.hours, streets)
    if settings.dry_run:
        return summary
    renew_networks(run, networks, streets, summary.estimate)

    if matches and streets and settings.serve:
        scenarios = size_fleets_of(run, scenarios, settings.serve, days, streets)
    if stale := plan_outcomes(run.manifest, matches, settings.prove):
        renew_outcomes(run, stale, streets if matches else None)
        study_across_days(run)
    forget_old_sizes(run)
    if matches:
        note_on_service(run, scenarios, days)
        measure_networks(run, [each for each in scenarios if each.pools and settings.network_stats])
        summary.read_results(changes.preview(), scenarios)
        if settings.spread and streets:
            measure_spread(run, inputs, streets, scenarios, summary)
    renew_two_fits(run, inputs.graph)
    if unproved := sum(len(day.unproved) for day in run.manifest.days.values()):
        run.notes.append(f"{unproved:,} scenario-days have no stored prices. A run with --prove adds them.")

    described = settings.to_json() | {"timezone": run.manifest.timezone, "fit": run.manifest.times_source}
    changes.add(
        [changes.staging.write(RUNS, run_row(changes.run_id, started, described, inputs.plan, summary))]
    )
    with run.progress.stage("commit"):
        changes.commit()
        forget_old_solutions(run)
    summary.report = _write_report(run)
    return summary


def _read_frame(run: Context, frame: DataFrame | None, hadoop: dict[str, str]) -> Inputs:
    """The inputs of a run whose trips are a DataFrame, or else a table."""
    settings = run.settings
    run.frame, source = as_source(run.spark, frame, settings)
    inputs = read_for(settings, run.changes.location, hadoop, source)
    inputs.notes += note_on_instants(run.frame, settings, inputs.plan) if inputs.plan else []
    return inputs


def _write_report(run: Context) -> str | None:
    from shareability.report import write_report

    if not run.changes.stored.scenarios:
        remove(run.changes.location / "report.html")
        return None
    with run.progress.stage("report"):
        return str(write_report(run.changes.stored))


def _log_file(out: Location, started: datetime) -> Path:
    folder = Path((out / LOGS).path) if out.is_local else Path(tempfile.gettempdir())
    return folder / f"spark-{started:%Y%m%dT%H%M%S}-{os.getpid()}.log"
