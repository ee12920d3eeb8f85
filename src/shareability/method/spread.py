"""How far the figures that rest on draws vary with the seed, on the busiest day."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta

import pyarrow as pa

from shareability.method import whole
from shareability.method.inputs import Inputs
from shareability.method.summary import SEE_SPREAD, Summary, has_drawn_trips
from shareability.plumbing.threads import in_threads
from shareability.streets.graph import StreetTimes
from shareability.vocabulary.scenarios import Scenario
from shareability.vocabulary.schemas import RESULTS, SEED_RESULTS
from shareability.vocabulary.settings import Settings

Draw = tuple[Inputs, Settings]


def spread_over_seeds(
    inputs: Inputs,
    times: StreetTimes,
    settings: Settings,
    scenarios: Sequence[Scenario],
    summary: Summary,
    results_of: Callable[[list[Draw]], list[pa.Table]],
) -> pa.Table:
    """Rows of `seed_results`, with notes in the summary. `results_of` pools each draw of the trips."""
    trips_vary = has_drawn_trips(summary.counts or {})
    varying = [each for each in scenarios if trips_vary or _seeded(each, 0) != _seeded(each, 1)]
    summary.notes[:] = [note.removesuffix(SEE_SPREAD) for note in summary.notes]
    if not varying:
        summary.notes.append("--spread has no effect: no result here rests on a draw.")
    if any(not each.pools for each in varying):
        summary.notes.append("--spread has no effect on --model dispatch. Run it again with another --seed.")
    if not (varying := [each for each in varying if each.pools]) or not len(summary.results):
        return SEED_RESULTS.schema.empty_table()

    day = summary.results.sort_by([("trips", "descending")])["day"][0].as_py()
    midnight = datetime.combine(day, datetime.min.time())
    one_day = replace(
        settings,
        start=max(midnight, settings.start or datetime.min),
        end=min(midnight + timedelta(days=1), settings.end or datetime.max),
        fleet=False,
    )
    every = range(settings.seed, settings.seed + settings.spread)
    groups = [[seed] for seed in every] if trips_vary else [list(every)]  # The same trips are linked once.
    draws = []
    for seeds in groups:
        asked = tuple(_seeded(each, seed) for each in varying for seed in seeds)
        one = replace(one_day, seed=seeds[0], scenarios=asked)
        draws.append((replace(inputs.drawn_anew(one), times=times), one))
    found = zip(groups, results_of(draws), strict=True)
    rows = [row for seeds, results in found for row in _rows(results, varying, seeds)]
    summary.notes.append("The range over seeds shows the chance in the draws, and not their bias.")
    return pa.Table.from_pylist(rows, SEED_RESULTS.schema)


def results_in_memory(draws: list[Draw]) -> list[pa.Table]:
    return in_threads(lambda draw: whole.pool(*draw).whole(RESULTS.name), draws)


def _seeded(scenario: Scenario, seed: int) -> Scenario:
    return replace(scenario, seed=seed).simplest


def _rows(results: pa.Table, scenarios: list[Scenario], seeds: list[int]) -> Iterator[dict[str, object]]:
    """Under the names that the scenarios have with the run's own seed."""
    by_name = {row["scenario"]: row for row in results.to_pylist()}
    for scenario in scenarios:
        for seed in seeds:
            yield by_name[_seeded(scenario, seed).name] | {"scenario": scenario.name, "seed": seed}
