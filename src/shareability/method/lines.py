"""The tables of a printed summary: a line for each scenario."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds

from shareability.method.service_lines import service_lines
from shareability.records.columns import printable
from shareability.studies.output import Output
from shareability.vocabulary.scenarios import DISPATCH, Scenario
from shareability.vocabulary.schemas import RESULTS, SEED_RESULTS, TRIPS
from shareability.vocabulary.views import VIEWS

Lines = dict[tuple[str, ...], list[list[str]]]
"""By their header."""

WORDED = ("scenario", "optimum", "range over")
"""The columns that hold no numbers."""

_Totals = dict[str, dict[str, Any]]


def result_lines(output: Output, scenarios: Sequence[Scenario], days: Sequence[str]) -> Lines:
    stored = output.read(RESULTS.name)
    own = stored.filter(on_days(days))
    totals = _totals(own)
    whole = totals if len(own) == len(stored) else _totals(stored)  # No fewer days make a bound.
    draw = " for this draw" * bool(drawn_trips(output) or output.demand != 1)
    seeds = output.read(SEED_RESULTS.name).filter(on_days(days)).to_pylist()
    everyone_s = _solo_s(output, days) if any(each.participation < 1 for each in scenarios) else 0
    rows = []
    for scenario in (each for each in scenarios if each.name in totals):
        rows.append(_pooled(totals[scenario.name]) | {"optimum": _verdict(whole[scenario.name]) + draw})
        rows += _over_seeds([row for row in seeds if row["scenario"] == scenario.name])
    for scenario in (each for each in scenarios if each.name in totals):
        rows += _beside_plainer(scenario, totals, everyone_s)
    rows += service_lines(output, [each for each in scenarios if each.model == DISPATCH], on_days(days))
    lines = Lines()
    titles = {each.name: each.title for each in (*output.scenarios.values(), *scenarios) if each.title}
    for row in rows:
        if title := titles.get(row.get("scenario", "")):
            row["scenario"] = f"{printable(title)} ({row['scenario']})"
        lines.setdefault(tuple(row), []).append(list(row.values()))
    return lines


def on_days(days: Sequence[str]) -> ds.Expression:
    return ds.field("day").isin(pa.array(days, pa.string()).cast(pa.date32()))


def drawn_trips(output: Output) -> int:
    """Those whose positions or times were drawn at random."""
    is_modelled = ds.field("duration_modelled").is_valid() & ds.field("duration_modelled")
    is_drawn = ds.field("positions_drawn") | (ds.field("times_drawn") & ~is_modelled)
    return int(output.dataset(TRIPS.name).count_rows(filter=is_drawn))


def _share_range(rows: Sequence[dict[str, Any]], part: str, whole: str) -> str:
    """The least and the greatest share among rows of `seed_results`."""
    shares = [row[part] / (row[whole] or 1) for row in rows]
    return f"{min(shares):.2%} to {max(shares):.2%}"


def _solo_s(output: Output, days: Sequence[str]) -> int:
    batches = output.dataset(TRIPS.name).to_batches(["solo_s"], on_days(days))
    return sum(pc.sum(batch["solo_s"], min_count=0).as_py() for batch in batches)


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


def _over_seeds(rows: list[dict[str, Any]]) -> Iterator[dict[str, str]]:
    for day in sorted({row["day"] for row in rows}):
        seeds = [row for row in rows if row["day"] == day]
        yield {
            "scenario": seeds[0]["scenario"],
            "range over": f"{len(seeds)} seeds on {day}",
            "trips pooled": _share_range(seeds, "shared_trips", "trips"),
            "time saved": _share_range(seeds, "saved_s", "solo_s"),
        }


def _beside_plainer(scenario: Scenario, totals: _Totals, everyone_s: int) -> Iterator[dict[str, str]]:
    """A saving on each of its bases, walking's two gains apart, and a split market beside the open one."""
    total = totals[scenario.name]
    if scenario.participation < 1:
        yield {
            "scenario": scenario.name,
            "trips taking part": f"{total['trips']:,}",
            "saved of their driving": _share(total["saved_s"], total["solo_s"]),
            "of all driving": _share(total["saved_s"], everyone_s),
        }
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
    amount = f"{part:.2g}" if abs(part) < 1 else f"{part:,.0f}"
    return f"{amount} ({_share(part, whole)})"


def _share(part: float, whole: float) -> str:
    return f"{part / whole:.1%}" if whole else "-"
