"""The choice that a buyer has: a pooled fleet or an unpooled one, each just large enough for one service."""

import pandas as pd

from shareability.report import words
from shareability.report.blocks import Block, Column, Figure, Grid, Row, Section, of_scenario
from shareability.report.charts import MODEL_COLOURS, Axis, Series, apart_from, chart
from shareability.report.findings import Findings

_CHARTS = {
    "vehicles": Axis("Vehicles"),
    "km": Axis("Kilometres driven"),
    "cost_per_trip": Axis("Cost of a served trip", 2),
    "mean_wait_s": Axis("Mean wait (s)", suffix=" s"),
}


def pooled_beside_unpooled(findings: Findings) -> Section | None:
    if findings.fleets.totals.empty:
        return None
    fleets = findings.fleets.smallest_serving(level := findings.fleets.level)
    fleets = fleets.assign(
        km=fleets.driven_m / 1_000,
        cost_per_trip=fleets.cost / fleets.served,
        mean_wait_s=fleets.wait_s / fleets.served,
    )
    # Those that are compared differ in their parties alone, and the unpooled one leads them.
    alike: dict[object, list[str]] = {}
    for name, days in fleets.day_set.items():
        terms = apart_from(findings.scenarios[name], "vehicles", "max_parties"), days
        alike.setdefault(terms, []).append(str(name))
    groups = [
        fleets.loc[names].sort_values("is_unpooled", ascending=False, kind="stable")
        for names in alike.values()
    ]
    if not (groups := [group for group in groups if len(group) > 1 and group.is_unpooled.any()]):
        return None

    first = next((group for group in groups if findings.name in group.index), groups[0])
    is_sized = bool(first.index.isin(findings.fleets.sized).all())
    lead = _sentence(first.iloc[0], first.iloc[1], level, is_sized)
    figures = [_bars(findings, first, column) for column in _CHARTS if first[column].notna().all()]
    label = findings.common_label(list(first.index), {"vehicles"})
    blocks: list[Block] = [
        lead,
        *of_scenario(label, *(Row(figures[at : at + 2]) for at in range(0, len(figures), 2))),
    ]
    return Section(
        "equal-service", "Pooled beside unpooled", [*blocks, _table(findings, pd.concat(groups), level)]
    )


def _sentence(alone: pd.Series, pooled: pd.Series, level: float, is_sized: bool) -> str:
    def change(column: str) -> str:
        share = words.ratio(pooled[column], alone[column]) - 1
        return f"{words.percent(abs(share))} {'more' if share > 0 else 'less'}"

    cost = f", and a served trip costs {change('cost_per_trip')}" if min(alone.cost, pooled.cost) > 0 else ""
    requests = "requests that fit a vehicle" if pooled.too_large > 0 else "requests"
    goal, vehicles = f"{100 * level:g}% of the {requests}", words.counted(pooled.vehicles, "vehicle")
    sizes = (
        f"To serve {goal}, a pooled service needs {vehicles} and an unpooled one "
        f"{words.whole(alone.vehicles)}."
        if is_sized
        else f"Of the fleets that were run, the smallest to serve {goal} have {vehicles} pooled and "
        f"{words.whole(alone.vehicles)} unpooled. They serve {words.percent(pooled.share)} and "
        f"{words.percent(alone.share)}, and fewer vehicles may do: --serve finds each size to within 2%."
    )
    return (
        f"{sizes} The pooled fleet drives {change('km')}{cost}. Its riders wait "
        f"{words.minutes_and_seconds(pooled.mean_wait_s)} on average, against "
        f"{words.minutes_and_seconds(alone.mean_wait_s)}, and arrive "
        f"{words.minutes_and_seconds(pooled.delay_s / pooled.served)} late, against "
        f"{words.minutes_and_seconds(alone.delay_s / alone.served)}."
    )


def _service(findings: Findings, name: str) -> str:
    parties = findings.scenarios[name].max_parties
    return "Pooled" if parties is None else "Unpooled" if parties == 1 else f"Up to {parties} parties"


def _bars(findings: Findings, fleets: pd.DataFrame, column: str) -> Figure:
    series = [
        Series(label, [label], [fleets[column][name]], colour, "bars", in_legend=False)
        for name in fleets.index
        for label in [_service(findings, name)]
        for colour in [MODEL_COLOURS["solo" if fleets.is_unpooled[name] else "dispatch"]]
    ]
    x, y = Axis("Service", options={"type": "category"}), _CHARTS[column]
    return chart(f"equal-service-{column.replace('_', '-')}", y.title.removesuffix(" (s)"), x, y, series)


def _table(findings: Findings, fleets: pd.DataFrame, level: float) -> Grid:
    others = findings.labels(fleets.index, {"vehicles", "max_parties"})
    columns = [
        Column("Service", [_service(findings, name) for name in fleets.index]),
        Column("Scenario", others, csv_only=len(set(others)) == 1),
        Column("Vehicles", fleets.vehicles, words.whole),
        Column("Served", fleets.share, words.percent),
        Column("Hours on shift", fleets.shift_s / 3600, words.amount),
        Column("Kilometres", fleets.km, words.amount),
        Column("CO₂ (kg)", fleets.co2_kg, words.amount),
        Column("Cost", fleets.cost, words.amount),
        Column("Cost of a trip", fleets.cost_per_trip, words.hundredths),
        Column("Mean wait (s)", fleets.mean_wait_s, words.whole),
        Column("Mean delay (s)", fleets.delay_s / fleets.served, words.whole),
    ]
    label = findings.common_label(list(fleets.index), {"vehicles"})
    return Grid(
        "equal-service-fleets",
        f"The smallest fleets run that serve {100 * level:g}%",
        columns,
        scenario=label,
    )
