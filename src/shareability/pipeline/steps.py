"""A run from start to finish."""

import json
import os
import tempfile
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TextIO

import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import SparkSession

from shareability import __version__
from shareability.pipeline.context import Context
from shareability.pipeline.estimate import Estimate, estimate, refuse_excess
from shareability.pipeline.ingest import ingest
from shareability.pipeline.inputs import Inputs, read_inputs
from shareability.pipeline.networks import build_networks, plan_networks
from shareability.pipeline.outcomes import Outcomes, ask_for_scenarios
from shareability.pipeline.progress import Progress
from shareability.pipeline.summary import Summary
from shareability.pipeline.timing import settle_times
from shareability.plumbing import compiling
from shareability.plumbing.failures import explained
from shareability.plumbing.files import Location
from shareability.stages.session import get_spark, running_spark, store_options
from shareability.store import journal
from shareability.store.folder import OutputFolder, read_manifest
from shareability.store.layout import LOGS, remove
from shareability.store.transaction import transaction
from shareability.vocabulary.scenarios import Scenario
from shareability.vocabulary.schemas import NETWORK_DEGREES, NETWORK_STATS, RESULTS, RUNS, TABLES
from shareability.vocabulary.settings import Settings


def run_settings(
    settings: Settings, spark: SparkSession | None = None, stream: TextIO | None = None
) -> Summary:
    """Bring the output folder up to date with `settings`. Progress goes to `stream`."""
    started, progress = datetime.now(UTC), Progress(stream)
    spark = spark or running_spark()
    hadoop = store_options(spark)
    out = Location.parse(settings.out, hadoop)
    log_file = _log_file(out, started) if spark is None else None

    with explained(out, log_file), compiling.in_background(compiling.packages_for(settings)) as compiled:
        with progress.stage("inputs"):
            inputs = read_inputs(settings, _stored(out), hadoop)
        with transaction(out, settings.table_format) as changes:
            if spark is None:
                with progress.stage("start Spark"):
                    spark = get_spark(["graphframes"] if settings.network_stats else [], log_file=log_file)
            if compiled.pending:
                with progress.stage("compile"):
                    compiled.wait()
            progress.spark = spark
            run = Context(settings, spark, changes, progress, list(inputs.notes))
            return _run(run, inputs, started)


def _run(run: Context, inputs: Inputs, started: datetime) -> Summary:
    settings, changes = run.settings, run.changes
    days, counts = ingest(run, inputs)
    summary = Summary(
        str(changes.location), days, counts, run.notes, run.progress.seconds, settings.generated
    )
    streets = settle_times(run, inputs, days) if settings.reaches("fit") else None
    scenarios = ask_for_scenarios(run, days) if settings.reaches("network") else []

    hours = plan_networks(run)
    summary.estimate = estimate(run, hours, streets) if hours and streets else Estimate()
    if settings.dry_run:
        return summary
    if hours and streets:
        refuse_excess(run, summary.estimate)
        build_networks(run, hours, streets)

    outcomes = Outcomes.plan(run)
    outcomes.store_results(outcomes.renew(streets) if streets and settings.reaches("match") else [])
    with run.progress.stage("commit"):
        if outcomes.stale:
            _study(run)
        changes.add([changes.staging.write(RUNS, _run_row(run, inputs, counts, started))])
        changes.commit()
        outcomes.forget_old_solutions()

    if settings.reaches("match"):
        summary.results = _results(changes.stored, scenarios, days)
        if settings.network_stats:
            _measure_networks(run, scenarios)
    if len(changes.stored.read(RESULTS.name)):
        from shareability.report import write_report

        with run.progress.stage("report"):
            summary.report = str(write_report(changes.stored))
    else:
        remove(changes.location / "report.html")
    return summary


def _stored(out: Location) -> OutputFolder | None:
    journal.settle(out)
    manifest = read_manifest(out)
    return OutputFolder(out, manifest) if manifest else None


def _log_file(out: Location, started: datetime) -> Path:
    folder = Path((out / LOGS).path) if out.is_local else Path(tempfile.gettempdir())
    return folder / f"spark-{started:%Y%m%dT%H%M%S}-{os.getpid()}.log"


def _study(run: Context) -> None:
    from shareability.studies import study_results

    for name, rows in study_results(run.changes.preview()).items():
        run.changes.replace(TABLES[name], rows)
    before = run.changes.stored.manifest.days
    if any(name not in before or before[name].timed != day.timed for name, day in run.manifest.days.items()):
        run.changes.drop(NETWORK_STATS)
        run.changes.drop(NETWORK_DEGREES)


def _measure_networks(run: Context, scenarios: list[Scenario]) -> None:
    from shareability.stages.frames import Tables
    from shareability.stages.structure import network_structure

    with run.progress.stage("structure"):
        folder = run.changes.stored
        for name, rows in network_structure(Tables(folder, run.spark), scenarios).items():
            stored = folder.read(name)
            others = stored.filter(pc.invert(pc.is_in(stored["scenario"], rows["scenario"].combine_chunks())))
            run.changes.replace(
                TABLES[name], pa.concat_tables([others, rows.select(stored.schema.names).cast(stored.schema)])
            )
        run.changes.commit()


def _results(folder: OutputFolder, scenarios: list[Scenario], days: list[str]) -> pa.Table:
    """The rows of the run's own days and scenarios, the scenarios in the order asked for."""
    rows = folder.read(RESULTS.name)
    order = pc.index_in(rows["scenario"], pa.array([scenario.name for scenario in scenarios]))
    covered = pc.and_(order.is_valid(), pc.is_in(rows["day"], pa.array(days).cast(pa.date32())))
    return rows.filter(covered).take(pc.sort_indices(order.filter(covered)))


def _run_row(run: Context, inputs: Inputs, counts: dict[str, Any] | None, started: datetime) -> pa.Table:
    files = inputs.plan.files if inputs.plan else ()
    described = {
        "settings": run.settings.to_json()
        | {"timezone": run.manifest.timezone, "fit": run.manifest.times_source},
        "inputs": [{"file": file.name, "bytes": file.size, "modified": file.mtime} for file in files],
        "counts": counts or {},
        "notes": run.notes,
        "stage_seconds": run.progress.seconds,
    }
    row = {
        "run_id": run.changes.run_id,
        "started": started,
        "finished": datetime.now(UTC),
        "version": __version__,
    }
    return pa.Table.from_pylist(
        [row | {name: json.dumps(value, default=str) for name, value in described.items()}], RUNS.schema
    )
