"""Sharing against demand: where it saturates, or what more demand would save."""

from typing import Any

import numpy as np
import pandas as pd

from shareability.report import words
from shareability.report.blocks import Block, Column, Grid, Row, Section, of_scenario
from shareability.report.charts import GREY, WHISKERS, Axis, Series, chart, looks, share_axis
from shareability.report.findings import Findings, with_shares
from shareability.studies.results import with_everyone
from shareability.studies.saturation import SATURATED_SHARE, Curve

MOST_CURVES = 6
MOST_POINTS = 600
_MEASURES = {"shared": "Trips shared", "time_saved": "Time saved"}
_OF_THE_SAMPLE = ("participation", "seed")


def saturation(findings: Findings) -> Section | None:
    groups = _days_by_rules(findings)
    if not groups:
        return None
    firsts = [days.scenario.iloc[0] for days in groups.values()]
    points = pd.concat(groups.values())
    unsaid = [
        *_OF_THE_SAMPLE,
        *["title"] * any(days.name.nunique(dropna=False) > 1 for days in groups.values()),
    ]
    labels = dict(zip(groups, findings.labels(firsts, unsaid), strict=True))
    styles = looks([findings.scenarios[name] for name in firsts], "participation")
    by_factor = findings.demand != 1
    fits = findings.table("saturation_fits")
    fits = fits[fits.scenario.isin([] if by_factor else groups)]
    hills = fits[fits.curve == "hill"].set_index("scenario")

    figures = []
    x = (
        Axis("Demand, against that recorded", 2, "×", {"ticksuffix": "×"})
        if by_factor
        else _trips_axis(findings, points.trips)
    )
    for measure, title in _MEASURES.items():
        series = []
        for (name, days), style in zip(groups.items(), styles, strict=True):
            series.append(_points(days, "factor" if by_factor else "trips", measure, labels[name], *style))
            if measure == "shared" and name in hills.index:
                series.append(_curve(hills.loc[name], labels[name], *style))
        if findings.demand > 1:
            series.append(
                Series("Recorded demand", [1, 1], [0, 100 * points[measure].max()], GREY, "lines", "dot")
            )
        figures.append(chart(f"demand-{measure.replace('_', '-')}", title, x, share_axis(title), series))

    lead = "To vary the demand, vehicles or trips are left out at random, and the rest are pooled. "
    if by_factor:
        lead += _span(findings, next(iter(groups.values())))
    elif (first := next(iter(groups))) in hills.index:
        lead += _saturates(findings, hills.loc[first], words.label(findings.scenarios[firsts[0]], unsaid))
    note = (
        "A point is one draw"
        + " of one day" * (points.day.nunique() > 1)
        + "."
        + f" {WHISKERS}" * bool(points.seeds.notna().any())
        + " Lines are fitted Hill curves." * (not hills.empty)
        + " Every point holds both recorded and generated trips." * (findings.demand > 1)
    )
    common = findings.common_label(list(points.scenario.unique()), _OF_THE_SAMPLE, with_basis=False)
    blocks: list[Block] = [lead, *of_scenario(common, Row(figures, note), _fits(findings, fits, labels))]
    return Section("demand", "The saving against demand" if by_factor else "How much demand it takes", blocks)


def _days_by_rules(findings: Findings) -> dict[str, pd.DataFrame]:
    """The days of each set of scenarios that differ in participation alone, by rising demand.

    Beside longer sets, those of two are by-products of other studies.
    """
    rules = {name: with_everyone(findings.scenarios[name]).name for name in findings.totals.index}
    days = with_shares(findings.results[findings.results.trips > 0]).merge(
        findings.draws, "left", ["scenario", "day"]
    )
    days = days.assign(factor=days.participation * findings.demand).sort_values(["trips", "factor"])
    groups = dict(iter(days.groupby(days.scenario.map(rules))))
    levels = {name: groups[name].participation.nunique() for name in rules.values() if name in groups}
    fewest = 3 if max(levels.values(), default=0) >= 3 else 2
    return {name: groups[name] for name in [name for name in levels if levels[name] >= fewest][:MOST_CURVES]}


def _trips_axis(findings: Findings, trips: pd.Series) -> Axis:
    """Logarithmic where the demands span more than a power of ten or so."""
    wide = trips.max() > 30 * trips.min()
    return Axis(
        findings.trips_a_day, options={"type": "log", "dtick": 1, "tickformat": ",d"} if wide else None
    )


def _points(days: pd.DataFrame, x: str, measure: str, label: str, colour: str, dash: str) -> Series:
    spread = days.seeds.notna()
    days = days[spread | (np.arange(len(days)) % (1 + len(days) // MOST_POINTS) == 0)]
    ranges = 100 * days[[f"{measure}_min", f"{measure}_max"]].to_numpy(float) if spread.any() else None
    mode = "lines+markers" if x == "factor" and days.day.nunique() == 1 else "markers"
    return Series(label, days[x], 100 * days[measure], colour, mode, dash, ranges=ranges)


def _curve(fit: Any, label: str, colour: str, dash: str) -> Series:
    trips = np.geomspace(fit.fewest_trips, fit.most_trips, 60)
    shares = Curve(fit.k, fit.n, fit.r_squared)(trips)
    return Series(f"{label}: Hill curve", trips, 100 * shares, colour, "lines", dash, in_legend=False)


def _span(findings: Findings, days: pd.DataFrame) -> str:
    least, most = (days.iloc[place] for place in (days.factor.argmin(), days.factor.argmax()))
    return (
        f"Pooling saves {words.percent(findings.time_saved(least.scenario))} of the time at "
        f"{words.demand(least.factor)}, and {words.percent(findings.time_saved(most.scenario))} at "
        f"{words.demand(most.factor)} ({words.label(findings.scenarios[most.scenario], _OF_THE_SAMPLE)})."
    )


def _saturates(findings: Findings, fit: Any, label: str) -> str:
    """A curve says nothing beyond the demands that it was fitted to, nor of a day from a few hours."""
    unit = findings.trips_a_day.lower()
    if not fit.fewest_trips <= fit.saturation_trips <= fit.most_trips:
        return (
            f"The data run from {words.whole(fit.fewest_trips)} to {words.whole(fit.most_trips)} {unit}, and "
            f"do not show at what demand {SATURATED_SHARE:.0%} are shared ({label})."
        )
    return (
        f"By the fitted curve, {SATURATED_SHARE:.0%} of trips are shared at about "
        f"{words.whole(float(f'{fit.saturation_trips:.2g}'))} {unit} ({label})."
        + " That says nothing of a whole day."
        * (not findings.whole_days)
    )


def _fits(findings: Findings, fits: pd.DataFrame, labels: dict[str, str]) -> Grid:
    within = fits.saturation_trips.between(fits.fewest_trips, fits.most_trips)
    columns = [
        Column("Scenario", fits.scenario.map(labels)),
        Column("Curve", map(str.capitalize, fits.curve)),
        Column("K", fits.k, words.scientific),
        Column("n", fits.n, words.hundredths),
        Column("R²", fits.r_squared, words.ten_thousandths),
        Column(f"x for {SATURATED_SHARE:.0%} shared", fits.saturation_trips.where(within), words.whole),
    ]
    title = f"Fits of K·xⁿ / (1 + K·xⁿ), where x is the {findings.trips_a_day.lower()}"
    return Grid("demand-fits", title, columns, folded=True)
