"""`shareability.pool`: DataFrames in, and DataFrames out."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC, datetime

from shareability.method import whole
from shareability.method.inputs import read_inputs
from shareability.method.memory import TOO_LARGE
from shareability.method.pooling import Pooling
from shareability.method.runs import run_row
from shareability.method.spread import results_in_memory, spread_over_seeds
from shareability.method.summary import Summary, note_on_splits, notes_on_trips
from shareability.method.two_fits import compare_fits_in_memory
from shareability.plumbing.failures import explained
from shareability.records.frames import as_table
from shareability.streets.graph import StreetGraph
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.options import OPTIONS, RUN_ONLY
from shareability.vocabulary.schemas import RUNS, SEED_RESULTS
from shareability.vocabulary.settings import Settings


def pool_any(trips: object, streets: object, options: Mapping[str, object]) -> Pooling:
    started, table = datetime.now(UTC), as_table(trips)
    graph = streets if isinstance(streets, StreetGraph) else None
    named = {"trips": trips if table is None else "a table", "streets": None if graph else streets}
    settings = _for_memory(Settings.of(**{**options, **named}))  # type: ignore[arg-type]
    try:
        with explained("The input"):
            inputs = read_inputs(settings, graph, table)
            output = whole.pool(inputs, settings)
            if settings.network_stats:
                output.measure_networks()
            if settings.paper:
                output.tables |= compare_fits_in_memory(output, settings)
    except MemoryError:
        raise InputError(f"These trips and their links are too large for memory.\n{TOO_LARGE}") from None

    days, counts = sorted({scenario_day.day for scenario_day in output.day_tables}), output.tally.counts()
    notes = inputs.notes + notes_on_trips(settings, counts, settings.scenarios)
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
