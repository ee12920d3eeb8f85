"""Figs. 3B, 3D, 3E and S3: what is shared and saved, against the delay and against the request window."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np

from shareability.report import words
from shareability.report.blocks import Block, Column, Figure, Grid, Row
from shareability.report.charts import GREY, INK, SHADES, Axis, Series, chart, share_axis
from shareability.report.paper.study import (
    NOT_STATED,
    OF_THE_FILE,
    Lacks,
    Study,
    beside_the_paper,
    objective_for,
)
from shareability.report.sections.sweeps import DELAY_AXIS

QUIET_SHARE = 250 / 450
"""The trips of the paper's quiet day, over those of its average day."""

_NEAR_QUIET = 0.2
_MEASURES = {"shared": "Trips shared", "trips_saved": "Vehicle trips saved", "time_saved": "Time saved"}
_AXES = {"max_delay_s": DELAY_AXIS, "request_window_s": Axis("Request window δ (s)", suffix=" s")}


@dataclass(frozen=True)
class Line:
    """Scenarios that differ in the option which a chart sweeps."""

    label: str
    colour: str
    options: dict[str, Any]
    dash: str = "solid"

    def but(self, label: str, dash: str = "solid", **options: Any) -> "Line":
        return Line(f"{self.label}, {label}", self.colour, self.options | options, dash)


ORACLE = Line("Oracle, pairs", SHADES["oracle"][0], {"model": "oracle"})
ONLINE = Line("Online, pairs", SHADES["online"][0], {})
GREEDY = Line("Online, up to three trips, greedy", SHADES["online"][1], {"ride_size": 3, "packing": "greedy"})
BEST = Line("Online, up to three trips, best packing", SHADES["online"][2], {"ride_size": 3})


def trips_shared(study: Study) -> list[Block]:
    lines = [
        line.but(words.OBJECTIVES[objective], dash, objective=objective)
        for line in (ORACLE, ONLINE)
        for objective, dash in (("max-trips", "dot"), ("min-time", "solid"))
    ]
    figure = _chart(study, "3b", "shared", "max_delay_s", lines, [_stated(ORACLE, 60, 94.5)])
    stated = [(ORACLE, 60, "94.5%"), (ORACLE, 120, "close to 100%"), (ONLINE, 60, "under 30%")]
    rows = _rows(study, "shared", [*stated, (ONLINE, 300, "nearly all")])
    return [
        *study.labelled("δ 60 s online", Row([figure])),
        *study.labelled("δ 60 s online, fewest trips", beside_the_paper("3b", rows)),
    ]


def time_saved(study: Study) -> list[Block]:
    marks = [_stated(ORACLE, 300, 40), _stated(ONLINE, 300, 32)]
    figure = _chart(study, "3d", "time_saved", "max_delay_s", [ORACLE, ONLINE, GREEDY, BEST], marks)
    stated = [
        (ORACLE, 300, "40%"),
        (ONLINE, 300, "32%"),
        (GREEDY, 300, "almost 40%"),
        (BEST, 300, NOT_STATED),
    ]
    rows = _rows(study, "time_saved", stated)
    rows += _gains(study, "time_saved", {120: "negligible", 300: "about 10%"})
    lead = (
        "The paper chooses rides of three greedily, and the best packing stands beside that. The oracle has "
        "pairs only, so rides of three can pass it."
    )
    return study.labelled("δ 60 s online, least time", lead, Row([figure]), beside_the_paper("3d", rows))


def trips_saved(study: Study) -> list[Block]:
    delays = study.values_of("max_delay_s")
    ceilings = [
        Series(f"Ceiling for {rides}: {share:.3g}%", [0, delays[-1]], [share] * 2, colour, "lines", "dash")
        for rides, share, colour in (("pairs", 100 / 2, GREY), ("three trips", 200 / 3, INK))
    ]
    threshold = Series(
        "The paper's 150 s, below which a third trip adds little", [150, 150], [0, 70], GREY, "lines", "dot"
    )
    extra = [*ceilings, threshold, _stated(ONLINE, 300, 50), _stated(GREEDY, 300, 60)]
    figure = _chart(study, "3e", "trips_saved", "max_delay_s", [ORACLE, ONLINE, GREEDY, BEST], extra)
    stated = [(ONLINE, 300, "about 50%"), (GREEDY, 300, "about 60%"), (BEST, 300, NOT_STATED)]
    rows = _rows(study, "trips_saved", stated) + _gains(study, "trips_saved", {120: "negligible"})
    return study.labelled("δ 60 s online, fewest trips", Row([figure]), beside_the_paper("3e", rows))


def request_window(study: Study) -> list[Block]:
    lines = [
        line.but(f"Δ = {delay_s} s", dash, max_delay_s=delay_s)
        for delay_s, dash in ((300, "solid"), (180, "dash"))
        for line in (ONLINE, GREEDY, BEST)
    ]
    greedy, best = (line.but("δ = 180 s", request_window_s=180) for line in (GREEDY, BEST))
    rows = _rows(study, "trips_saved", [(ONLINE.but("δ = 120 s", request_window_s=120), 300, "near 50%")])
    for measure, stated in (("trips_saved", "near 66.7%"), ("time_saved", "up to 45%, at a δ not stated")):
        rows += _rows(study, measure, [(greedy, 300, stated), (best, 300, NOT_STATED)])
    return [_against_window(study, "s3-top", lines), *study.labelled("", beside_the_paper("s3-top", rows))]


def quiet_day(study: Study) -> list[Block]:
    lead, average, quiet = _two_demands(study)
    lines = [
        line.but(label, dash, **options)
        for label, dash, options in (("average", "solid", average), ("quiet", "dash", quiet))
        for line in (ONLINE, GREEDY)
    ]
    trips, is_sample = study.findings.trips_a_day, "participation" in quiet
    rows = [
        (f"{trips}, average", "about 450,000 a day", words.whole(study.figure("trips", **average))),
        (f"{trips}, quiet", "about 250,000 a day", words.whole(study.figure("trips", **quiet))),
    ]
    for line, stated in ((ONLINE, "near 50%"), (GREEDY, NOT_STATED)):
        widest = line.but("quiet, δ = 180 s", request_window_s=180, **quiet)
        rows += _rows(study, "trips_saved", [(widest, 300, stated)])
    return [
        f"Online, with Δ = 300 s. {lead}",
        _against_window(study, "s3-bottom", lines, is_sample),
        *study.labelled("", beside_the_paper("s3-bottom", rows), is_sample=is_sample),
    ]


def weekends(study: Study) -> list[Block]:
    daily = study.daily(model="oracle")
    parts = daily.groupby([day.weekday() >= 5 for day in daily.index])[["trips", "solo_s", "saved_s"]].mean()
    if len(parts) < 2:
        raise Lacks("both weekdays and days of a weekend" if len(daily) else OF_THE_FILE)
    week, weekend = (parts.saved_s / parts.solo_s).tolist()
    trips = study.findings.trips_a_day
    rows = [
        (f"{trips}, on weekdays", "about 418,000 a day", words.whole(parts.trips.iloc[0])),
        (f"{trips}, at weekends", "about 350,000 a day", words.whole(parts.trips.iloc[1])),
        ("Time saved on weekdays", NOT_STATED, words.percent(week)),
        ("Time saved at weekends", "slightly less", words.percent(weekend)),
    ]
    return study.labelled("oracle, Δ 300 s, least time, pairs", beside_the_paper("week", rows))


def arrival_rule(study: Study) -> list[Block]:
    stated = [
        ("shared", ORACLE, 60, "94.5%"),
        ("shared", ONLINE, 60, "under 30%"),
        ("time_saved", ONLINE, 60, NOT_STATED),
        ("time_saved", ONLINE, 300, "32%"),
    ]
    modelled, recorded = (
        [
            study.figure(of, max_delay_s=delay_s, arrival=rule, **line.options)
            for of, line, delay_s, _ in stated
        ]
        for rule in ("modelled", "recorded")
    )
    if np.isnan(np.subtract(modelled, recorded)).all():
        raise Lacks(f"{OF_THE_FILE}, under both values of --arrival")
    columns = [
        Column("Measure", [_what(of, line, delay_s) for of, line, delay_s, _ in stated]),
        Column("The paper", [value for *_, value in stated]),
        Column("Modelled arrival", modelled, words.percent),
        Column("Recorded arrival", recorded, words.percent),
    ]
    lead = (
        "A delay counts from the time at which a trip would arrive alone. That can be its start plus its "
        "fastest path, or its recorded drop-off, and the paper can be read either way. Under the second "
        "rule, a trip that was slower than its fastest path gains the difference as slack, and a quicker "
        "one loses it. Street times that are too fast therefore favour that rule. The figures "
        f"above use the {study.rules.arrival} arrival."
    )
    return study.labelled("δ 60 s online", lead, Grid("paper-arrival-values", "Under each rule", columns))


def _two_demands(study: Study) -> tuple[str, dict[str, Any], dict[str, Any]]:
    """Words for the average and the quiet demand, and the options of each: a real day, or a sample."""
    trips, hours = study.trips_by_day, study.findings.hourly.groupby("day").size()
    average: date = (trips - trips.quantile(0.5, "higher")).abs().idxmin()
    quiet: date = (trips - QUIET_SHARE * trips[average]).abs().idxmin()
    is_whole = hours.get(quiet, 0) >= hours.get(average, 0) - 2  # Records may begin or end within a day.
    if is_whole and abs(trips[quiet] / trips[average] - QUIET_SHARE) < _NEAR_QUIET:
        lead = f"The average day is {words.long_date(average)}, and the quiet one {words.long_date(quiet)}."
        return lead, {"day": average}, {"day": quiet}
    shares = [share for share in study.values_of("participation") if study.name(participation=share)]
    share = min(shares, key=lambda share: abs(share - QUIET_SHARE), default=1)
    if abs(share - QUIET_SHARE) >= _NEAR_QUIET:
        raise Lacks(f"a day with about {QUIET_SHARE:.0%} of the usual trips, or {OF_THE_FILE}")
    lead = (
        f"The paper's quiet day has {QUIET_SHARE:.0%} of its average day's trips. These data have no such "
        f"day, so a random {share:.0%} of the demand of {words.long_date(average)} stands in."
    )
    return lead, {"day": average}, {"day": average, "participation": share}


def _against_window(study: Study, name: str, lines: Sequence[Line], is_sample: bool = False) -> Row:
    return Row(
        [
            replace(
                _chart(study, f"{name}-{measure}", measure, "request_window_s", lines),
                scenario=study.label(words.OBJECTIVES[objective_for(measure)], is_sample),
            )
            for measure in ("trips_saved", "time_saved")
        ]
    )


def _chart(
    study: Study, name: str, measure: str, swept: str, lines: Iterable[Line], extra: Sequence[Series] = ()
) -> Figure:
    series, values = [], np.array(study.values_of(swept))
    for line in lines:
        shares = np.array([study.figure(measure, **line.options | {swept: int(value)}) for value in values])
        if (known := ~np.isnan(shares)).sum() > 1:
            series.append(Series(line.label, values[known], 100 * shares[known], line.colour, dash=line.dash))
    if not series:
        raise Lacks(OF_THE_FILE)
    x, title = replace(_AXES[swept], options={"tickvals": values.tolist()}), _MEASURES[measure]
    return chart(f"paper-{name.replace('_', '-')}", title, x, share_axis(title), [*series, *extra])


def _stated(line: Line, delay_s: int, percent: float) -> Series:
    return Series(
        f"In the paper: {line.label.lower()}", [delay_s], [percent], line.colour, "markers", symbol="diamond"
    )


def _rows(study: Study, measure: str, stated: Iterable[tuple[Line, int, str]]) -> list[tuple[str, str, str]]:
    """For each line, delay and value in the paper."""
    return [
        (
            _what(measure, line, delay_s),
            value,
            words.percent(study.figure(measure, max_delay_s=delay_s, **line.options)),
        )
        for line, delay_s, value in stated
    ]


def _gains(study: Study, measure: str, stated: dict[int, str]) -> list[tuple[str, str, str]]:
    rows = []
    for delay_s, value in stated.items():
        pairs, threes = (
            study.figure(measure, max_delay_s=delay_s, **line.options) for line in (ONLINE, GREEDY)
        )
        what = f"What a third trip adds to pairs, greedy, Δ = {delay_s} s (percentage points)"
        rows.append((what, value, words.tenths(100 * (threes - pairs))))
    return rows


def _what(measure: str, line: Line, delay_s: int) -> str:
    return f"{_MEASURES[measure]}: {line.label[0].lower()}{line.label[1:]}, Δ = {delay_s} s"
