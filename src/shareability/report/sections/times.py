"""By hour of the day, by part of the week, and day by day."""

import pandas as pd

from shareability.report import words
from shareability.report.blocks import Block, Column, Grid, Row, Section, of_scenario
from shareability.report.charts import HOUR_AXIS, SHADES, Axis, Series, chart, day_axis, share_axis
from shareability.report.findings import FEWEST_TRIPS, Findings, with_shares

_SUMS = ["trips", "shared_trips", "solo_s", "saved_s"]


def hours_and_days(findings: Findings) -> Section | None:
    hours = with_shares(findings.hourly.groupby("hour")[_SUMS].sum())
    blocks: list[Block] = []
    if len(hours) > 1 and hours.saved_s.any():
        blocks += [_extremes(hours[hours.trips >= FEWEST_TRIPS].time_saved), _by_hour(findings)]
    if len(week := findings.table("week_results", scenario=findings.name)) > 1:
        blocks.append(_week(findings, with_shares(week).sort_values("part_of_week")))
    if len(findings.days) > 1:
        blocks.append(
            _charts(
                findings,
                "day",
                day_axis(findings.days),
                "Trips",
                {"Each day": findings.daily.set_index("day")},
            )
        )
    return Section("times", "When trips pool", of_scenario(findings.label(), *blocks)) if blocks else None


def _extremes(saved: pd.Series) -> str:
    if saved.nunique() < 2:
        return ""
    most = f"Pooling saves most in the hour from {words.clock_hour(saved.idxmax())}"
    worst = words.clock_hour(saved.idxmin())
    least = (
        f"least in the hour from {worst} ({words.percent(saved.min())})"
        if saved.min()
        else f"nothing in the hour from {worst}"
    )
    return f"{most} ({words.percent(saved.max())} of the time), and {least}."


def _by_hour(findings: Findings) -> Row:
    weekend = {day for day in findings.days if day.weekday() >= 5}
    parts = {"Weekdays": set(findings.days) - weekend, "Weekends": weekend}
    lines = {}
    for label, days in parts.items():
        if days:
            sums = findings.hourly[findings.hourly.day.isin(days)].groupby("hour")[_SUMS].sum()
            lines[label] = with_shares(sums).assign(trips=sums.trips / len(days))
    return _charts(
        findings, "hour", HOUR_AXIS, "Trips" if len(findings.days) == 1 else "Trips, mean of the days", lines
    )


def _charts(findings: Findings, name: str, x: Axis, demand: str, lines: dict[str, pd.DataFrame]) -> Row:
    measures = {
        "trips": ("Trips", Axis(demand), 1),
        "shared": ("Trips shared", share_axis("Trips shared"), 100),
        "time_saved": ("Time saved", share_axis("Time saved"), 100),
    }
    figures = []
    for measure, (title, y, scale) in measures.items():
        series = [
            Series(label, rows.index, scale * rows[measure], colour)
            for (label, rows), colour in zip(lines.items(), SHADES[findings.scenario.model][:2], strict=False)
        ]
        figures.append(chart(f"{name}-{measure.replace('_', '-')}", f"{title} by {name}", x, y, series))
    return Row(figures)


def _week(findings: Findings, week: pd.DataFrame) -> Grid:
    columns = [
        Column("Part of the week", week.part_of_week.str.capitalize() + "s"),
        Column("Days", week.days, words.whole),
        Column(findings.trips_a_day, week.trips / week.days, words.whole),
        Column("Trips shared", week.shared, words.percent),
        Column("Vehicle trips saved", week.trips_saved, words.percent),
        Column("Time saved", week.time_saved, words.percent),
    ]
    return Grid("week-results", "Weekdays against weekends", columns)
