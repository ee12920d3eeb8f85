"""Rides of more than two trips: the saving against their size, and how full the vehicles are."""

import math
from dataclasses import replace

from shareability.report import words
from shareability.report.blocks import Block, Column, Figure, Row, Section
from shareability.report.charts import MODEL_COLOURS, SHADES, Axis, Series, apart_from, chart, share_axis
from shareability.report.findings import Findings
from shareability.report.sections.comparisons import comparison, featured, outcomes, saved_by_twins
from shareability.vocabulary.scenarios import ANY_SIZE

_OF_THE_SIZE = ("ride_size", "packing", "effort", "seed")


def larger_rides(findings: Findings) -> Section | None:
    names = findings.in_order(
        name for name in findings.totals.index if findings.scenarios[name].ride_size > 2
    )
    if not names:
        return None
    names.sort(key=lambda name: findings.scenarios[name].ride_size)
    by_size = _best_of_each_size(findings, featured(findings, names))
    name = findings.name if findings.name in names else by_size[max(by_size)]
    size, pairs = findings.scenarios[name].ride_size, saved_by_twins(findings, names, ride_size=2)
    in_pairs = pairs[names.index(name)]
    against = "" if words.is_missing(in_pairs) else f", against {words.percent(in_pairs)} with pairs alone"
    lead = (
        f"With {words.ride_size(size)}{' in a ride' * (size != ANY_SIZE)}, "
        f"{words.percent(findings.time_saved(name))} of the time is saved{against} "
        f"({findings.label(name, ['ride_size'])})."
    )
    if words.is_missing(in_pairs):
        lead += " Pairs were not run under the same rules. To compare, add 2 to --ride-size."
    lead += " No fast method is known to find the best such rides."
    searched = {findings.scenarios[each].searches for each in names}
    if False in searched:
        lead += " Where all groups were listed, a proved limit says how far the result can be from the best."
    if True in searched:
        lead += " Where the rides were found by a search, nothing is proved, and others may save more."
    columns = [
        *outcomes(findings, names),
        Column("Time saved by pairs", pairs, words.percent),
        Column("From optimal, at most", findings.totals.gap[names], words.shortfall),
    ]
    figures = [*_against_size(findings, by_size), *_occupancy(findings, name)]
    blocks: list[Block] = [lead, Row(figures)] if figures else [lead]
    grid = comparison(findings, "three-results", "More than two trips a ride", names, columns)
    return Section("three", "Rides of three or more", [*blocks, grid])


def _best_of_each_size(findings: Findings, name: str) -> dict[int, str]:
    """Of the scenarios with the same trips and rules as this one, the best at each ride size."""

    def terms(each: str) -> object:
        scenario = findings.scenarios[each]
        return apart_from(scenario, *_OF_THE_SIZE), scenario.unpooled, findings.totals.day_set[each]

    rising = findings.totals.achieved.sort_values(kind="stable").index
    best = {findings.scenarios[each].ride_size: each for each in rising if terms(each) == terms(name)}
    return dict(sorted(best.items()))


def _against_size(findings: Findings, by_size: dict[int, str]) -> list[Figure]:
    if len(by_size) < 2:
        return []
    names, series = list(by_size.values()), []
    sizes = ["any" if size == ANY_SIZE else str(size) for size in by_size]
    shades = SHADES[findings.scenarios[names[0]].model]
    for label, searches in (("Time saved", False), ("At least: found by search", True)):
        own = {
            size: name
            for size, name in zip(sizes, names, strict=True)
            if findings.scenarios[name].searches == searches
        }
        if own:
            saved = 100 * findings.totals.time_saved[list(own.values())]
            series.append(Series(label, list(own), saved, shades[searches], "bars"))
    x = Axis("Most trips in a ride", options={"type": "category", "categoryarray": sizes})
    figure = chart("three-sizes", "The saving against ride size", x, share_axis("Time saved"), series)
    return [replace(figure, scenario=findings.common_label(names, _OF_THE_SIZE))]


def _occupancy(findings: Findings, name: str) -> list[Figure]:
    driven_s = findings.table("ride_occupancy", scenario=name).groupby("passengers").driven_s.sum()
    if not driven_s.sum():
        return []
    shares, colour = driven_s / driven_s.sum(), MODEL_COLOURS[findings.scenarios[name].model]
    bars = Series("Time driven", shares.index, 100 * shares, colour, "bars")
    note = (
        f"With riders aboard, a vehicle carries {words.tenths((shares * shares.index).sum())} passengers on "
        "average. Trips that ride alone are included."
    )
    if shares.index.max() > (findings.scenarios[name].seats or math.inf):
        note += " So are parties too large for the seats, which need a larger vehicle."
    x, y = Axis("Passengers aboard"), share_axis("Time driven")
    figure = chart("three-occupancy", "How full the vehicles are", x, y, [bars], note)
    return [replace(figure, scenario=findings.label(name))]
