"""Keep the studies that span days in step with the results."""

import pyarrow as pa
import pyarrow.compute as pc

from shareability.method.inputs import Inputs
from shareability.method.lines import result_lines
from shareability.method.spread import Draw, spread_over_seeds
from shareability.method.summary import Summary
from shareability.pipeline.context import Context
from shareability.routing.timed_streets import TimedStreets
from shareability.stages.steps import pooled_results
from shareability.studies import study_results
from shareability.vocabulary.scenarios import Scenario
from shareability.vocabulary.schemas import NETWORK_DEGREES, NETWORK_STATS, SEED_RESULTS, TABLES


def study_across_days(run: Context) -> None:
    for name, rows in study_results(run.changes.preview()).items():
        run.changes.replace(TABLES[name], rows)


def measure_spread(
    run: Context, inputs: Inputs, streets: TimedStreets, scenarios: list[Scenario], summary: Summary
) -> None:
    def results_of(draws: list[Draw]) -> list[pa.Table]:
        return [pooled_results(run.spark, *draw, run.frame) for draw in draws]

    with run.progress.stage("spread"):
        rows = spread_over_seeds(inputs, streets.times, run.settings, scenarios, summary, results_of)
    for name in pc.unique(rows["scenario"]).to_pylist():
        partition = {"scenario": name, "day": rows["day"][0].as_py()}
        own = rows.filter(pc.equal(rows["scenario"], name))
        run.changes.drop(SEED_RESULTS, **partition)
        run.changes.add([run.changes.staging.write(SEED_RESULTS, own, **partition)])
    summary.lines = result_lines(run.changes.preview(), scenarios, summary.days)


def measure_networks(run: Context, asked: list[Scenario]) -> None:
    """Those that are `asked` for, and those that were measured before and whose days have changed."""
    before, after = run.changes.stored, run.changes.preview()
    measured = set(before.read(NETWORK_STATS.name)["scenario"].to_pylist()) & after.scenarios.keys()
    changed = [
        after.scenarios[name]
        for name in sorted(measured)
        if any(
            day not in before.manifest.days
            or before.manifest.days[day].outcomes.get(name) != held.outcomes[name]
            for day, held in run.manifest.days.items()
            if name in held.outcomes
        )
    ]
    if not (scenarios := list(dict.fromkeys(asked + changed))):
        return

    from shareability.stages.structure import network_structure

    with run.progress.stage("structure", list(run.manifest.days)):
        found = list(network_structure(run.spark, after, scenarios))
    for table in (NETWORK_STATS, NETWORK_DEGREES):
        stored = before.read(table.name)
        others = stored.filter(
            pc.invert(pc.is_in(stored["scenario"], pa.array([one.name for one in scenarios])))
        )
        run.changes.replace(table, pa.concat_tables([others, *(each[table.name] for each in found)]))
