"""`shareability.pool`: DataFrames in, and DataFrames out."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

import pyarrow as pa
import pyarrow.dataset as ds

from shareability.method import whole
from shareability.method.inputs import read_inputs
from shareability.method.memory import TOO_LARGE, InMemory
from shareability.method.pooling import Pooling
from shareability.method.rides import ScenarioDay
from shareability.method.rosters import with_rosters
from shareability.method.runs import run_row
from shareability.method.spread import results_in_memory, spread_over_seeds
from shareability.method.summary import Summary, note_on_splits, notes_on_trips
from shareability.method.two_fits import compare_fits_in_memory
from shareability.plumbing.failures import explained
from shareability.records.frames import as_table
from shareability.streets.graph import StreetGraph
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.options import OPTIONS, RUN_ONLY
from shareability.vocabulary.scenarios import DISPATCH, Scenario
from shareability.vocabulary.schemas import DISPATCH_RESULTS, DISPATCH_TABLES, RUNS, SEED_RESULTS, SIZING
from shareability.vocabulary.settings import Settings


def pool_any(trips: object, streets: object, options: Mapping[str, object]) -> Pooling:
    started, table = datetime.now(UTC), as_table(trips)
    graph = streets if isinstance(streets, StreetGraph) else None
    flags = {name: value for name, value in options.items() if name != "policies"}
    named = {"trips": trips if table is None else "a table", "streets": None if graph else streets}
    settings = _for_memory(Settings.of(**{**flags, **named}))  # type: ignore[arg-type]
    settings = replace(settings, policies=_policies(options.get("policies")))
    try:
        with explained("The input"):
            inputs = read_inputs(settings, graph, table)
            settings = with_rosters(settings, inputs)
            output = whole.pool(inputs, settings)
            if any(each.model == DISPATCH for each in settings.scenarios):
                inputs.notes += _finish_dispatch(output, settings)
            if settings.network_stats:
                output.measure_networks()
            if settings.paper:
                output.tables |= compare_fits_in_memory(output, settings)
    except MemoryError:
        raise InputError(f"These trips and their links are too large for memory.\n{TOO_LARGE}") from None

    days, counts = sorted({scenario_day.day for scenario_day in output.day_tables}), output.tally.counts()
    notes = inputs.notes + notes_on_trips(settings, counts, settings.scenarios)
    notes += settings.notes_without_dispatch(settings.scenarios)
    notes += note_on_splits(sum(answer.splits > 0 for answer in output.day_tables.values()))
    summary = Summary("", days, counts, notes, {})
    summary.take_results(output, settings.scenarios)
    if settings.spread:
        spread = spread_over_seeds(
            inputs, output.streets.times, settings, settings.scenarios, summary, results_in_memory
        )
        output.tables[SEED_RESULTS.name] = spread
    described = settings.to_json() | {"timezone": output.timezone}
    output.tables[RUNS.name] = run_row("pool", started, described, inputs.plan, summary)
    return Pooling(output, summary)


def _policies(given: object) -> tuple[Callable[[Any], object], ...] | None:
    if given is None:
        return None
    policies = tuple(given) if isinstance(given, Iterable) else (given,)
    if not all(map(callable, policies)):
        raise InputError(f"policies cannot be {given!r}.\nGive a list of functions that each take a Batch.")
    return policies


def _finish_dispatch(output: InMemory, settings: Settings) -> list[str]:
    """Add the fleets that `serve` tries to the output, and return the notes on dispatch."""
    from shareability.method.service import service_notes
    from shareability.method.sizing import size_fleets

    def dispatch(fleets: list[Scenario]) -> pa.Table:
        new = tuple(each for each in fleets if each not in settings.scenarios)
        asked = whole.ask(output.trips, replace(settings, scenarios=new))
        made = whole.tabulate(asked, output.trips, {}, output.streets, output.timezone)
        output.day_tables = {**output.day_tables, **made}
        output.tables.pop(DISPATCH_RESULTS.name, None)
        return output.whole(DISPATCH_RESULTS.name)

    scenarios, days = list(settings.scenarios), {each.day for each in output.day_tables}
    notes = service_notes(output, scenarios, ds.scalar(True))
    if settings.serve:
        scenarios, output.tables[SIZING.name], said = size_fleets(scenarios, settings.serve, days, dispatch)
        notes += said
    for table in DISPATCH_TABLES:  # They are made anew, of all the fleets.
        output.tables.pop(table.name, None)
    # The result is to be pickled whatever the policies are, and to list each kind of fleet by size.
    output.day_tables = {
        replace(each, setup=replace(each.setup, policies=None)): tables
        for each, tables in sorted(output.day_tables.items(), key=lambda item: _place(item[0], scenarios))
    }
    return notes


def _place(scenario_day: ScenarioDay, scenarios: list[Scenario]) -> int:
    scenario = scenario_day.setup.scenario
    return scenarios.index(scenario) if scenario in scenarios else len(scenarios)


def _for_memory(settings: Settings) -> Settings:
    if not settings.trips:
        raise InputError("No trips are given.\nPass a DataFrame, an Arrow table or paths.")
    if settings.trips_table:
        raise InputError(f"pool cannot read {settings.trips[0]}, which needs Spark.\nUse shareability.run.")
    for name in sorted({"until", "dry_run"} & settings.given):
        raise InputError(
            f"pool does the whole method, so it takes no {name}.\nUse shareability.run for that."
        )
    idle = (OPTIONS[name].flag for name in sorted(RUN_ONLY & settings.given))
    notes = (f"{flag} has no effect in pool, which stores no tables. shareability.run does." for flag in idle)
    return replace(settings, notes=(*settings.notes, *notes))
