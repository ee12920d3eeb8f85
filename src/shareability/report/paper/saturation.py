"""Fig. 3C: the share of trips shared against the trips in a day, with the paper's curves and ours."""

import math

import numpy as np
import pandas as pd

from shareability.report import words
from shareability.report.blocks import Block, Column, Grid, Row
from shareability.report.charts import INK, MODEL_COLOURS, Axis, Series, chart, share_axis
from shareability.report.paper.study import OF_THE_FILE, Lacks, Study, beside_the_paper
from shareability.report.sections.demand import MOST_POINTS
from shareability.studies.saturation import SATURATED_SHARE, Curve, fit_curve

DELAY_S = 120
"""The paper names no delay for this figure. Its text on the figure's quietest day has this one."""

_FEWEST_IN_THE_PAPER = 1_962
_BEYOND = "beyond the data"
_NO_CURVE = Curve(math.nan, math.nan, math.nan)
_STATED = {
    ("max-trips", "Hill"): Curve(1.5e-6, 1.39, math.nan),
    ("min-time", "Hill"): Curve(1.1e-4, 0.92, math.nan),
    ("min-time", "Langmuir"): Curve(4.4e-5, 1, math.nan),
}


def against_demand(study: Study) -> list[Block]:
    if not study.findings.whole_days:
        raise Lacks("whole days of trips, since the paper's curves are of trips a day")
    series, rows, colour = [], [], MODEL_COLOURS["oracle"]
    for (objective, kind), stated in _STATED.items():
        days, label = _days(study, objective), words.OBJECTIVES[objective].capitalize()
        fitted = fit_curve(days.trips, days.shared, 1.0 if kind == "Langmuir" else None)
        rows.append((f"{label}, {kind}", stated, fitted or _NO_CURVE))
        if kind == "Hill":
            dash, shown = "solid" if objective == "min-time" else "dot", days[:: 1 + len(days) // MOST_POINTS]
            trips = np.geomspace(days.trips.min(), days.trips.max(), 60)
            series.append(Series(label, shown.trips, 100 * shown.shared, colour, "markers", dash))
            if fitted:
                series.append(Series(f"{label}, fitted", trips, 100 * fitted(trips), colour, "lines", dash))
            if len(trips := trips[trips >= _FEWEST_IN_THE_PAPER]):
                series.append(
                    Series(f"{label}, in the paper", trips, 100 * stated(trips), INK, "lines", dash)
                )
    lead = (
        "A point is one day, with a share of its vehicles left out at random, or of its trips where no "
        "vehicle is named. The paper names no delay for this figure. No curve is read beyond the demands "
        "that it was fitted to."
    )
    x = Axis("Trips a day", options={"tickformat": ",d"})
    figure = chart("paper-3c-shared", "Trips shared", x, share_axis("Trips shared"), series)
    demand = _days(study, "max-trips").trips
    most_shared, known = rows[0][2], pd.Interval(demand.min(), demand.max(), "both")
    values = [
        (
            f"Trips shared at {trips:,} a day, by the curve for fewest trips",
            stated,
            words.percent(float(most_shared(trips))) if trips in known else _BEYOND,
        )
        for trips, stated in ((26_500, "about 87%, on the day of a hurricane"), (100_000, "near the maximum"))
    ]
    blocks = Row([figure]), _curves(rows, known), beside_the_paper("3c", values)
    return study.labelled(f"oracle, Δ {DELAY_S} s, pairs", lead, *blocks, is_sample=True)


def _days(study: Study, objective: str) -> pd.DataFrame:
    """The oracle's days at every participation, by rising demand."""
    days = pd.concat(
        study.daily(model="oracle", max_delay_s=DELAY_S, objective=objective, participation=share)
        for share in study.values_of("participation")
    )
    days = days[days.trips > 0]
    if days.participation.nunique() < 3:
        raise Lacks(OF_THE_FILE)
    return days.sort_values("trips")


def _curves(rows: list[tuple[str, Curve, Curve]], known: pd.Interval) -> Grid:
    labels, stated, fitted = zip(*rows, strict=True)
    saturated = f"Trips a day for {SATURATED_SHARE:.0%} shared"
    theirs, ours = ([curve.trips_at(SATURATED_SHARE) for curve in curves] for curves in (stated, fitted))
    columns = [
        Column("Curve", labels),
        Column("The paper's K", [curve.k for curve in stated], words.scientific),
        Column("K here", [curve.k for curve in fitted], words.scientific),
        Column("The paper's n", [curve.n for curve in stated], words.hundredths),
        Column("n here", [curve.n for curve in fitted], words.hundredths),
        Column(
            "R² here (the paper: over 0.99)", [curve.r_squared for curve in fitted], words.ten_thousandths
        ),
        Column(f"{saturated}, by the paper's K and n", map(_about, theirs)),
        Column("Here", [_about(trips) if trips in known else _BEYOND for trips in ours]),
    ]
    return Grid("paper-3c-curves", "Fits of K·xⁿ / (1 + K·xⁿ), where x is the trips in a day", columns)


def _about(trips: float) -> str:
    return f"about {words.whole(float(f'{trips:.2g}'))}"
