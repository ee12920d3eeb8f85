"""Check the sizes that `--serve` found against the results of the fleets that it tried."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import pyarrow.compute as pc

from shareability.method.checks.faults import total
from shareability.studies.output import Output
from shareability.vocabulary.schemas import DISPATCH_RESULTS, SIZING


def sizing_faults(output: Output) -> Iterator[str]:
    for row in output.read(SIZING.name).to_pylist():
        yield from (f"`sizing` of {row['scenario']}: {fault}" for fault in size_faults(row, output))


def size_faults(row: Mapping[str, Any], output: Output) -> Iterator[str]:
    scenario = output.scenarios.get(row["scenario"])
    size = row["vehicles"]
    smaller = row["smaller_vehicles"] or 0
    if scenario is None or scenario.vehicles != size:
        yield f"there are no such results for {size} vehicles"
        return
    for count, stated, is_enough in (
        (size, row["served_share"], row["reached"]),
        (smaller, row["smaller_share"], False),
    ):
        if not count:
            continue
        days = output.read(DISPATCH_RESULTS.name, scenario=replace(scenario, vehicles=count).name)
        days = days.filter(pc.field("day").isin(row["days"]))
        share = total(days, "served") / max(total(days, "requests") - total(days, "too_large"), 1)
        if len(days) != len(row["days"]) or share != stated or (share >= row["serve"]) != is_enough:
            yield f"{count} vehicles serve {share:.2%} on {len(days)} of its days, which it does not say"
    if row["reached"] and not (size - smaller == 1 or 49 * size <= 50 * smaller < 50 * size):
        yield "no fleet at most 2% smaller is shown to be too small"
