"""The tables of a printed summary: a line for each scenario."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import pyarrow as pa
import pyarrow.dataset as ds

from shareability.method.service_lines import service_lines
from shareability.studies.output import Output
from shareability.vocabulary.scenarios import DISPATCH, Scenario
from shareability.vocabulary.schemas import RESULTS, TRIPS
from shareability.vocabulary.views import VIEWS

Lines = dict[tuple[str, ...], list[list[str]]]
"""By their header."""

WORDED = ("scenario", "optimum")
"""The columns that hold no numbers."""

_Totals = dict[str, dict[str, Any]]


def result_lines(output: Output, scenarios: Sequence[Scenario], days: Sequence[str]) -> Lines:
    stored = output.read(RESULTS.name)
    own = stored.filter(on_days(days))
    totals = _totals(own)
    whole = totals if len(own) == len(stored) else _totals(stored)  # No fewer days make a bound.
    draw = " for this draw" * bool(drawn_trips(output))
    rows = []
    for scenario in (each for each in scenarios if each.name in totals):
        rows.append(_pooled(totals[scenario.name]) | {"optimum": _verdict(whole[scenario.name]) + draw})
    for scenario in (each for each in scenarios if each.name in totals):
        rows += _beside_plainer(scenario, totals)
    rows += service_lines(output, [each for each in scenarios if each.model == DISPATCH], on_days(days))
    lines = Lines()
    for row in rows:
        lines.setdefault(tuple(row), []).append(list(row.values()))
    return lines


def on_days(days: Sequence[str]) -> ds.Expression:
    return ds.field("day").isin(pa.array(days, pa.string()).cast(pa.date32()))


def drawn_trips(output: Output) -> int:
    """Those whose positions or times were drawn at random."""
    is_modelled = ds.field("duration_modelled").is_valid() & ds.field("duration_modelled")
    is_drawn = ds.field("positions_drawn") | (ds.field("times_drawn") & ~is_modelled)
    return int(output.dataset(TRIPS.name).count_rows(filter=is_drawn))


def _totals(results: pa.Table) -> _Totals:
    from shareability.plumbing.queries import run_query

    return {row["scenario"]: row for row in run_query(VIEWS["totals"], lambda _: results).to_pylist()}


def _pooled(total: dict[str, Any]) -> dict[str, str]:
    return {
        "scenario": total["scenario"],
        "trips pooled": _share(total["shared_trips"], total["trips"]),
        "vehicle trips saved": _part(total["trips"] - total["vehicle_trips"], total["trips"]),
        "hours saved": _hours(total["saved_s"], total),
    }


def _beside_plainer(scenario: Scenario, totals: _Totals) -> Iterator[dict[str, str]]:
    """Walking's two gains apart, and a split market beside the open one."""
    total = totals[scenario.name]
    if scenario.max_walk_m:
        yield {
            "scenario": scenario.name,
            "hours saved by walking alone": _hours(total["walk_saved_s"], total),
            "added by pooling": _hours(total["saved_s"], total),
            "together": _hours(total["walk_saved_s"] + total["saved_s"], total),
        }
    open_market = totals.get(replace(scenario, share_within=None).name)
    if scenario.share_within and open_market and open_market["trips"] == total["trips"]:
        yield {
            "scenario": scenario.name,
            "hours saved": _hours(total["saved_s"], total),
            "in the open market": _hours(open_market["saved_s"], total),
            "lost by the split": _hours(open_market["saved_s"] - total["saved_s"], total),
        }


def _verdict(total: dict[str, Any]) -> str:
    achieved, bound = total["achieved"], total["upper_bound"]
    if bound is None:
        return "at least this"
    return "proved" if achieved == bound else f"within {-(-(bound - achieved) * 100_000 // bound) / 1_000:g}%"


def _hours(seconds: int, total: dict[str, Any]) -> str:
    return _part(seconds / 3600, total["solo_s"] / 3600)


def _part(part: float, whole: float) -> str:
    return f"{part:,.0f} ({_share(part, whole)})"


def _share(part: float, whole: float) -> str:
    return f"{part / whole:.1%}" if whole else "-"
