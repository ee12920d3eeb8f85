"""Fig. S2 and Table S1: the paper's fit of street times, and the smooth one beside it."""

import pandas as pd

from shareability.fitting.fit import FEWEST_OBSERVATIONS
from shareability.report import words
from shareability.report.blocks import Block, Column, Grid, Row
from shareability.report.paper.study import Lacks, Study, beside_the_paper
from shareability.report.sections.places import speed_maps
from shareability.vocabulary.scenarios import Scenario

MAPPED_HOURS = (0, 8, 16, 22)
_TRIPS_TO_FIT = (
    f"an hour with {FEWEST_OBSERVATIONS} trips or more of recorded duration, and a run with --paper since "
    "the trips last changed"
)
_FITS = {"paper": "The paper's fit", "smooth": "The smooth fit"}
# fmt: off
TABLE_S1 = pd.DataFrame({
    "error": [
        0.1541, 0.1301, 0.1433, 0.1463, 0.1438, 0.1448, 0.1517, 0.1535, 0.1560, 0.1541, 0.1568, 0.1644,
        0.1639, 0.1547, 0.1486, 0.1553, 0.1388, 0.1486, 0.1457, 0.1540, 0.1602, 0.1649, 0.1693, 0.1799,
    ],
    "kept_pct": [
        94.91, 96.64, 97.76, 98.12, 98.16, 98.17, 98.04, 98.04, 98.01, 97.97, 97.96, 97.85,
        97.97, 98.12, 98.20, 98.19, 98.13, 98.05, 97.86, 97.61, 97.23, 96.85, 96.54, 95.78,
    ],
    "streets": [
        8582, 8664, 8781, 8673, 8707, 8443, 8485, 8554, 8600, 8596, 8629, 8650,
        8833, 8820, 8622, 8866, 8687, 8853, 8845, 8718, 8698, 8600, 8641, 8578,
    ],
})
# fmt: on


def speeds(study: Study) -> list[Block]:
    hours, streets = _fitted_hours(study), _streets(study)
    shown = [hour for hour in MAPPED_HOURS if hour in hours.index] or [int(hours.trips.idxmax())]
    seconds, imputed = (
        {hour: streets[of][hour].to_numpy() for hour in shown} for of in ("seconds", "imputed")
    )
    maps = speed_maps(study.findings, "paper-s2", seconds, imputed)
    mean_m_s = streets.seconds.rdiv(study.findings.folder.graph().length_m, axis=0).mean()[hours.index]
    rows = [
        (
            f"Mean speed of the streets {when} (m/s)",
            stated,
            words.tenths(mean_m_s.reindex(some).mean(skipna=False)),
        )
        for when, stated, some in (
            ("from 08:00 to 15:00", "about 5.5", range(8, 15)),
            ("at 00:00", "about 8.5", [0]),
        )
    ]
    rows.append(
        (
            "Streets imputed, over the hours",
            "8.3%",
            words.percent(streets.imputed[hours.index].mean(axis=None)),
        )
    )
    lacking = ", ".join(words.clock_hour(hour) for hour in MAPPED_HOURS if hour not in shown)
    lead = (
        "Speeds under the paper's fit. A street in bold is imputed: the fit routed no trip along it, in one "
        "direction or both, so it has its neighbours' speed."
    ) + (f" The paper's maps for {lacking} need trips in those hours." if lacking else "")
    return [
        lead,
        *(Row(maps[first : first + 2]) for first in range(0, len(maps), 2)),
        beside_the_paper("s2", rows),
    ]


def quality(study: Study) -> list[Block]:
    hours, smooth = _fitted_hours(study), _quality(study, "smooth")
    imputed = _streets(study).imputed[hours.index]
    ours = pd.DataFrame(
        {
            "error": hours.fitted_error,
            "smooth_error": smooth.fitted_error.reindex(hours.index),
            "kept": hours.observations_kept / hours.observations,
            "streets": (~imputed).sum(),
        }
    )
    stated = TABLE_S1.loc[ours.index]
    ours, stated = (pd.concat([rows, rows.mean().to_frame("Mean").T]) for rows in (ours, stated))
    columns = [
        Column("Hour", ours.index.map(str)),
        Column("Mean relative error, in the paper", stated.error, words.ten_thousandths),
        Column("Here, by the paper's fit", ours.error, words.ten_thousandths),
        Column("Here, by the smooth fit", ours.smooth_error, words.ten_thousandths),
        Column("Kept by the filters, in the paper", stated.kept_pct / 100, words.percent),
        Column("Kept here", ours.kept, words.percent),
        Column("Streets on a path, in the paper", stated.streets, words.whole),
        Column("Streets on a path here", ours.streets, words.whole),
    ]
    lead = (
        "An hour's trips with the same ends are merged into one observation, and errors are over the "
        "observations that the filters keep. The share kept is of observations here, and of trips in the "
        "paper. The paper merges about 150 million trips on 9,452 streets. Here "
        f"{words.counted(hours.trips.sum(), 'trip')} on {words.counted(len(imputed), 'street')} give "
        f"{words.hundredths(hours.trips.sum() / hours.observations.sum())} trips an observation. Fewer leave "
        "more chance in each observation, and more streets unused."
    )
    if len(hours) < 24:
        lead += " The other hours need more trips, and both means are over the hours shown."
    return [lead, Grid("paper-table-s1-values", "By hour of the day", columns)]


def effect_of_fit(study: Study) -> list[Block]:
    _fitted_hours(study)
    results = study.findings.table("paper_fit_results").set_index("fit").sort_index()
    if len(results) < len(_FITS):
        raise Lacks(_TRIPS_TO_FIT)
    tested = (_quality(study, fit) for fit in results.index)
    errors = [
        words.ratio((each.unseen_error * each.unseen_trips).sum(), each.unseen_trips.sum()) for each in tested
    ]
    columns = [
        Column("Street times", results.index.map(_FITS)),
        Column("Error on unseen trips", errors, words.percent),
        Column("Trips shared", results.shared_trips / results.trips, words.percent),
        Column("Time saved", results.saved_s / results.solo_s, words.percent),
    ]
    lead = (
        f"The trips of {words.long_date(results.day.iloc[0])}, pooled on the times of each fit. The paper "
        "has one fit, and states no error on unseen trips."
    )
    basis = ", ".join(filter(None, [words.label(Scenario()), study.basis()]))
    return [lead, Grid("paper-fit-values", "Under each fit", columns, scenario=basis)]


def _quality(study: Study, fit: str) -> pd.DataFrame:
    return study.findings.table("paper_fits", fit=fit).set_index("hour").sort_index()


def _fitted_hours(study: Study) -> pd.DataFrame:
    """The rows of `paper_fits` for the hours that have trips enough for times of their own."""
    hours = _quality(study, "paper")
    if not (enough := hours.observations_kept >= FEWEST_OBSERVATIONS).any():
        raise Lacks(_TRIPS_TO_FIT)
    return hours[enough]


def _streets(study: Study) -> pd.DataFrame:
    """`seconds` and `imputed`, each with a row for each street in the graph's order and a column an hour."""
    rows = study.findings.table("paper_street_times")
    return rows.pivot(index=["source", "target"], columns="hour")
