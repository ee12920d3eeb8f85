"""The paper's fit of street times beside the smooth one, whatever times the run itself uses."""

from collections.abc import Callable

import pyarrow as pa

from shareability.fitting.fit import Fitted, NothingToFit
from shareability.method import whole
from shareability.method.memory import InMemory
from shareability.method.times import fit_trips
from shareability.method.trips import by_day, time_within_limit
from shareability.routing.timed_streets import TimedStreets
from shareability.streets.graph import StreetGraph
from shareability.studies.output import street_time_rows
from shareability.vocabulary.schemas import PAPER_FIT_RESULTS, PAPER_FITS, PAPER_STREET_TIMES
from shareability.vocabulary.settings import Settings

TABLES_OF_FITS = (PAPER_FITS, PAPER_STREET_TIMES, PAPER_FIT_RESULTS)


def compare_fits(
    graph: StreetGraph, fit: Callable[[str], Fitted], results_on: Callable[[TimedStreets], pa.Table]
) -> dict[str, pa.Table]:
    """`TABLES_OF_FITS` by name. `fit` fits all trips by a method, and `results_on` pools the busiest day."""
    parts = {table.name: [table.schema.empty_table()] for table in TABLES_OF_FITS}
    for method in ("paper", "smooth"):
        try:
            fitted = fit(method)
        except NothingToFit:
            break
        if fitted.quality["fit"][0].as_py() != method:  # Too few trips, or none that was driven.
            break
        results = results_on(TimedStreets(graph, fitted.times))
        parts[PAPER_FITS.name].append(fitted.quality)
        parts[PAPER_FIT_RESULTS.name].append(
            PAPER_FIT_RESULTS.conform(results.append_column("fit", [[method]]))
        )
        if fitted.imputed is not None:
            rows = street_time_rows(graph, fitted.times).append_column("imputed", [fitted.imputed.ravel()])
            parts[PAPER_STREET_TIMES.name].append(PAPER_STREET_TIMES.conform(rows))
    return {name: pa.concat_tables(tables) for name, tables in parts.items()}


def default_scenario(settings: Settings) -> Settings:
    """What the busiest day is pooled with: no option but the limit on memory."""
    return Settings(task_memory=settings.task_memory)


def compare_fits_in_memory(output: InMemory, settings: Settings) -> dict[str, pa.Table]:
    graph, busiest = output.streets.graph, max(by_day(output.trips).values(), key=len)
    plain = default_scenario(settings)

    def results_on(streets: TimedStreets) -> pa.Table:
        trips = time_within_limit(busiest, streets).trips
        asked, links = whole.ask(trips, plain), whole.link(trips, streets, plain)
        solutions = whole.match(asked, trips, links, streets)
        return whole.tabulate(asked, trips, solutions, streets, output.timezone)[asked[0]].results

    return compare_fits(graph, lambda method: fit_trips(output.trips, graph, method), results_on)
