"""Compare the two fits of street times for `--paper`, and let no comparison outlive its trips."""

from functools import partial

from shareability.method.two_fits import TABLES_OF_FITS, compare_fits, default_scenario
from shareability.pipeline.context import Context
from shareability.stages.fit import fit_street_times
from shareability.stages.steps import results_on
from shareability.store.manifest import Manifest
from shareability.streets.graph import StreetGraph
from shareability.vocabulary.schemas import PAPER_FITS, TABLES


def renew_two_fits(run: Context, graph: StreetGraph) -> None:
    changes, days = run.changes, run.manifest.days
    if _basis(run.manifest) != _basis(changes.stored.manifest):
        for table in TABLES_OF_FITS:
            changes.drop(table)
    if run.settings.paper and run.settings.runs_to("match") and days and not changes.files(PAPER_FITS):
        busiest = run.trips([max(sorted(days), key=lambda day: days[day].trips)])
        fit = partial(fit_street_times, run.trips(days), graph)
        with run.progress.stage("two fits", sorted(days)):
            found = compare_fits(graph, fit, partial(results_on, busiest, default_scenario(run.settings)))
        for name, rows in found.items():
            changes.replace(TABLES[name], rows)


def _basis(manifest: Manifest) -> object:
    return manifest.streets, {name: day.records for name, day in manifest.days.items()}
