"""Scenarios beside their plainer twins: walking, a split market, live, seats; and all of them."""

from typing import Any

from shareability.report import words
from shareability.report.blocks import Block, Column, Grid, Row, Section, of_scenario
from shareability.report.charts import GREY, MODEL_COLOURS, Axis, Series, chart, share_axis
from shareability.report.findings import Findings


def walking(findings: Findings) -> Section | None:
    if not (names := _with(findings, "max_walk_m")):
        return None
    totals, name = findings.totals.loc[names], featured(findings, names)
    together, at_door = totals.walk_saved + totals.time_saved, saved_by_twins(findings, names, max_walk_m=0)
    label, unwalked = findings.label(name, ["max_walk_m"]), at_door[names.index(name)]
    lead = (
        f"If riders walk up to {findings.scenarios[name].max_walk_m:,} m at each end, "
        f"{words.percent(together[name])} of the time driven is saved ({label}). Walking saves "
        f"{words.percent(totals.walk_saved[name])} with no pooling at all, since it shortens even a drive "
        f"alone. Pooling adds {words.percent(totals.time_saved[name])}"
        + ("" if words.is_missing(unwalked) else f", against {words.percent(unwalked)} from door to door")
        + ". Unless a section says otherwise, the time saved on this page is what pooling adds."
    )
    columns = [
        Column("Scenario", findings.labels(names)),
        Column("Trips shared", totals.shared, words.percent),
        Column("Saved by walking alone", totals.walk_saved, words.percent),
        Column("Added by pooling", totals.time_saved, words.percent),
        Column("Together", together, words.percent),
        Column("Pooling from door to door", at_door, words.percent),
    ]
    walks = sorted({0, *(findings.scenarios[each].max_walk_m for each in names)})
    found = {f"{metres:,} m": twin for metres in walks if (twin := findings.twin(name, max_walk_m=metres))}
    shares = 100 * findings.totals.loc[list(found.values()), ["walk_saved", "time_saved"]]
    colour = MODEL_COLOURS[findings.scenarios[name].model]
    series = [
        Series("Walking alone", list(found), shares.walk_saved, GREY, "bars"),
        Series("Added by pooling", list(found), shares.time_saved, colour, "bars"),
    ]
    x = Axis("Longest walk at each end", options={"type": "category"})
    figure = chart("walking-gains", "The two gains", x, share_axis("Time saved"), series)
    grid = comparison(findings, "walking-results", "Time saved by walking, and by pooling", names, columns)
    common = findings.common_label(list(found.values()), ["max_walk_m"])
    return Section("walking", "What walking buys", [lead, *of_scenario(common, Row([figure])), grid])


def split_market(findings: Findings) -> Section | None:
    if not (names := _with(findings, "share_within")):
        return None
    name, open_market = featured(findings, names), saved_by_twins(findings, names, share_within=None)
    saved, row = list(map(findings.time_saved, names)), names.index(name)
    lost = [1 - words.ratio(split, whole) for split, whole in zip(saved, open_market, strict=True)]
    lead = (
        f"If trips may share only where they agree in {findings.scenarios[name].share_within}, pooling saves "
        f"{words.percent(saved[row])} of the time ({findings.label(name, ['share_within'])}). "
    )
    if words.is_missing(open_market[row]):
        lead += "To set the open market beside it, add none to --share-within."
    else:
        lead += f"The open market saves {words.percent(open_market[row])}."
    if not words.is_missing(lost[row]):
        lead += f" So the split costs {words.percent(lost[row])} of the saving."
    columns = [
        *outcomes(findings, names),
        Column("Time saved in the open market", open_market, words.percent),
        Column("Share of that lost", lost, words.percent),
    ]
    grid = comparison(findings, "split-results", "Beside the open market", names, columns)
    return Section("split", "What a split market costs", [lead, grid])


def live(findings: Findings) -> Section | None:
    names = findings.in_order(
        name for name in findings.totals.index if findings.scenarios[name].model == "live"
    )
    if not names:
        return None
    name, achieved = featured(findings, names), findings.totals.achieved
    kept = {
        each: words.ratio(achieved[each], achieved.get(findings.twin(each, model="online"), 0))
        for each in names
    }
    lead = (
        "A real dispatcher must answer each request before it sees the next ones. Replayed that way, pooling "
        f"saves {words.percent(findings.time_saved(name))} of the time ({findings.label(name, ['model'])})."
    )
    if not words.is_missing(kept[name]):
        lead += f" It achieves {words.percent(kept[name])} of what the online model does with hindsight."
    columns = [
        *outcomes(findings, names),
        Column("Time saved online", saved_by_twins(findings, names, model="online"), words.percent),
        Column("Share of the online objective", kept.values(), words.percent),
    ]
    grid = comparison(findings, "live-results", "Live beside online", names, columns)
    return Section("live", "Live matching", [lead, grid])


def seats(findings: Findings) -> Section | None:
    if not (names := _with(findings, "seats")):
        return None
    name, free = featured(findings, names), saved_by_twins(findings, names, seats=None)
    if all(map(words.is_missing, free)) and len({findings.scenarios[each].seats for each in names}) == 1:
        return None
    unlimited = free[names.index(name)]
    against = "" if words.is_missing(unlimited) else f", against {words.percent(unlimited)} with no limit"
    lead = (
        f"With {words.counted(findings.scenarios[name].seats or 0, 'seat')} in each vehicle, pooling saves "
        f"{words.percent(findings.time_saved(name))} of the time{against} "
        f"({findings.label(name, ['seats'])}). A party too large for the seats rides alone."
    )
    columns = [*outcomes(findings, names), Column("Time saved with no limit", free, words.percent)]
    grid = comparison(findings, "seats-results", "With a limit on seats", names, columns)
    return Section("seats", "Seats", [lead, *_seats_chart(findings, name), grid])


def all_scenarios(findings: Findings) -> Section:
    names = findings.in_order(findings.totals.index)
    totals, scenarios = findings.totals.loc[names], [findings.scenarios[name] for name in names]
    some_stay_out = any(scenario.participation < 1 for scenario in scenarios)
    columns = [
        Column("Scenario", map(words.label, scenarios)),
        Column("Days", totals.days, words.whole),
        Column("Trips", totals.trips, words.whole),
        Column("Linked pairs", totals.links, words.whole),
        *outcomes(findings, names)[1:],
        Column("Over draws", [_over_draws(findings, name) for name in names], words.in_figures),
        Column(
            "Of all driving",
            map(findings.of_all_driving, names) if some_stay_out else [None] * len(names),
            words.percent,
        ),
        Column("Saved by walking alone", totals.walk_saved.where(totals.walk_saved_s > 0), words.percent),
        Column("From optimal, at most", totals.gap, words.shortfall),
        Column("Name", names, csv_only=True),
    ]
    lead = (
        "A scenario is one choice of rules. Δ is the most that a rider may be delayed, and δ the most that "
        "the starts of a ride's trips may lie apart."
    )
    if some_stay_out:
        lead += " Shares are of the trips that take part; “Of all driving” counts every trip."
    if len(findings.draws):
        day = ", on the busiest day alone" * bool(totals.days.max() > 1)
        lead += f" “Over draws” is the range of the time saved{day}."
    at_demand = words.demand(findings.demand) * (findings.demand != 1)
    title = words.counted(len(totals), "scenario")
    grid = Grid("scenario-results", title, columns, folded=len(totals) > 20, scenario=at_demand)
    return Section("scenarios", "All scenarios", [lead, grid])


def _over_draws(findings: Findings, name: str) -> str | None:
    for row in findings.draws[findings.draws.scenario == name].itertuples():
        return words.span(row.time_saved_min, row.time_saved_max)
    return "one draw" if findings.rests_on_draws(name) else None


def _with(findings: Findings, option: str) -> list[str]:
    return findings.in_order(
        name for name in findings.totals.index if getattr(findings.scenarios[name], option)
    )


def featured(findings: Findings, names: list[str]) -> str:
    """The one that a section's text is about: the page's own, or else the most ordinary."""
    return str(next(name for name in (findings.name, *findings.totals.index) if name in names))


def outcomes(findings: Findings, names: list[str]) -> list[Column]:
    totals = findings.totals.loc[names]
    return [
        Column("Scenario", findings.labels(names)),
        Column("Trips shared", totals.shared, words.percent),
        Column("Vehicle trips saved", totals.trips_saved, words.percent),
        Column("Time saved", map(findings.time_saved, names), words.percent),
    ]


def comparison(findings: Findings, name: str, title: str, names: list[str], columns: list[Column]) -> Grid:
    """A table of these scenarios, under what they have in common."""
    common = findings.common_label(names) if len(names) > 1 else findings.basis(names[0])
    return Grid(name, title, columns, scenario=common)


def saved_by_twins(findings: Findings, names: list[str], **changes: Any) -> list[float]:
    """The share of time that each scenario's twin saves; NaN where there is none."""
    return [findings.time_saved(findings.twin(name, **changes)) for name in names]


def _seats_chart(findings: Findings, name: str) -> list[Block]:
    limits = sorted({one.seats for one in findings.scenarios.values() if one.seats})
    twins = {str(limit or "no limit"): findings.twin(name, seats=limit) for limit in [*limits, None]}
    found = {label: twin for label, twin in twins.items() if twin}
    if len(found) < 3:
        return []
    totals, x = findings.totals.loc[list(found.values())], Axis("Seats", options={"type": "category"})
    colour = MODEL_COLOURS[findings.scenarios[name].model]
    figures = [
        chart(part, title, x, share_axis(title), [Series(title, list(found), 100 * shares, colour, "bars")])
        for part, title, shares in (
            ("seats-shared", "Trips shared", totals.shared),
            ("seats-time-saved", "Time saved", totals.time_saved),
        )
    ]
    return of_scenario(findings.common_label(list(found.values())), Row(figures))
