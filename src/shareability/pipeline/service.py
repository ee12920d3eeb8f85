"""Size a run's dispatched fleets, and keep the table `sizing` true of the results."""

from dataclasses import replace
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from shareability.method.checks.sizing import size_faults
from shareability.method.lines import on_days
from shareability.pipeline.context import Context
from shareability.pipeline.outcomes import plan_outcomes, renew_outcomes
from shareability.pipeline.scenarios import ask_for
from shareability.routing.timed_streets import TimedStreets
from shareability.vocabulary.scenarios import DISPATCH, Scenario
from shareability.vocabulary.schemas import DISPATCH_RESULTS, SIZING


def size_fleets_of(
    run: Context, scenarios: list[Scenario], share: float, days: list[str], streets: TimedStreets
) -> list[Scenario]:
    """The run's scenarios, with every fleet that was tried. One that is stored is not dispatched again."""
    from shareability.method.sizing import size_fleets

    def dispatch(fleets: list[Scenario]) -> pa.Table:
        for scenario in fleets:
            ask_for(run, scenario, days)
        names = [each.name for each in fleets]
        stored = run.changes.preview().read(DISPATCH_RESULTS.name).filter(pc.field("scenario").isin(names))
        for row in stored.filter(on_days(days) & pc.field("too_large").is_null()).to_pylist():
            run.manifest.days[str(row["day"])].outcomes[row["scenario"]] = None  # It is of an older release.
        if stale := [each for each in plan_outcomes(run.manifest, True, False) if each.setup.name in names]:
            renew_outcomes(run, stale, streets)
        return run.changes.preview().read(DISPATCH_RESULTS.name)

    def question(row: dict[str, Any]) -> object:
        kind = replace(run.manifest.scenarios[row["scenario"]].scenario, vehicles=None)
        return kind, row["serve"], tuple(row["days"])

    sizing = size_fleets(scenarios, share, days, dispatch)
    run.notes += sizing.notes
    stored, new = run.changes.stored.read(SIZING.name).to_pylist(), sizing.rows.to_pylist()
    rows = [row for row in stored if question(row) not in map(question, new)] + new
    if rows != stored:
        run.changes.replace(SIZING, pa.Table.from_pylist(rows, SIZING.schema))
    return sizing.scenarios


def forget_old_sizes(run: Context) -> None:
    """A size that was found for days whose trips or times have changed is no answer now."""
    folder = run.changes.preview()
    rows = folder.read(SIZING.name).to_pylist()
    if (kept := [row for row in rows if not any(size_faults(row, folder))]) != rows:
        run.changes.replace(SIZING, pa.Table.from_pylist(kept, SIZING.schema))


def note_on_service(run: Context, scenarios: list[Scenario], days: list[str]) -> None:
    if any(each.model == DISPATCH for each in scenarios):
        from shareability.method.service import service_notes

        run.notes += service_notes(run.changes.preview(), scenarios, on_days(days))
