"""The lines of a printed summary that tell of dispatch."""

from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow.compute as pc
import pyarrow.dataset as ds

from shareability.studies.output import Output
from shareability.vocabulary.scenarios import Scenario
from shareability.vocabulary.schemas import DISPATCH_RESULTS, SIZING

_SUMS = ("requests", "served", "too_large", "wait_s", "delay_s", "driven_s", "driven_m", "cost")


def service_lines(
    output: Output, scenarios: Sequence[Scenario], on_days: ds.Expression
) -> Iterator[dict[str, str]]:
    """A line for each fleet, and then one for each that `--serve` found."""
    if not scenarios:
        return
    results, totals = output.read(DISPATCH_RESULTS.name).filter(on_days), {}
    for scenario in scenarios:
        own = results.filter(pc.field("scenario") == scenario.name)
        totals[scenario.name] = {name: pc.sum(own[name], skip_nulls=False).as_py() for name in _SUMS}
    has_large = any(each["too_large"] for each in totals.values())
    has_cost = any(each["cost"] is not None for each in totals.values())
    for name, total in totals.items():
        yield {"scenario": name} | _service(total, has_large) | (_cost(total) if has_cost else {})

    days = set(results["day"].to_pylist())
    for row in output.read(SIZING.name).to_pylist():
        if row["reached"] and row["scenario"] in totals and set(row["days"]) == days:
            smaller = row["smaller_vehicles"]
            yield {
                "scenario": row["scenario"],
                "to serve": f"{100 * row['serve']:g}%",
                "vehicles needed": f"{row['vehicles']:,} ({row['served_share']:.2%})",
                "too few": f"{smaller:,} ({row['smaller_share']:.2%})" if smaller else "-",
            }


def _service(total: dict[str, Any], has_large: bool) -> dict[str, str]:
    line = {"requests served": _ratio(total["served"], total["requests"], "{:.1%}")}
    if has_large:
        fitting = None if total["too_large"] is None else total["requests"] - total["too_large"]
        line["too large"] = _ratio(total["too_large"], 1, "{:,.0f}")
        line["of the rest"] = _ratio(total["served"], fitting, "{:.1%}")
    return line | {
        "mean wait": _ratio(total["wait_s"], total["served"], "{:,.0f} s"),
        "mean delay": _ratio(total["delay_s"], total["served"], "{:,.0f} s"),
        "hours driven": _ratio(total["driven_s"], 3_600, "{:,.0f}"),
        "km": _ratio(total["driven_m"], 1_000, "{:,.0f}"),
    }


def _cost(total: dict[str, Any]) -> dict[str, str]:
    return {
        "cost": _ratio(total["cost"], 1, "{:,.0f}"),
        "a trip": _ratio(total["cost"], total["served"], "{:,.2f}"),
    }


def _ratio(part: float | None, whole: float | None, form: str) -> str:
    return form.format(part / whole) if part is not None and whole else "-"
