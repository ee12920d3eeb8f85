"""Fig. S1: how long the recorded vehicles are occupied, and how long between two trips."""

import pandas as pd

from shareability.report import words
from shareability.report.blocks import Block, Figure, Row
from shareability.report.charts import Axis, Series, chart
from shareability.report.paper.study import Lacks, Study, beside_the_paper
from shareability.report.sections.vehicles import STATES, spells_chart
from shareability.studies.results import OFF_DUTY_S, time_on_duty


def durations(study: Study) -> list[Block]:
    spells = study.findings.table("vehicle_times")
    if spells.empty:
        raise Lacks("records that name each trip's vehicle")
    figures = [spells_chart(study.findings, "paper-s1-main"), _inset(spells)]
    shifts = time_on_duty(spells)
    whole = spells[spells.day.isin(shifts.day)]
    occupied, between = (
        rows[rows.state == state] for rows, state in ((spells, "occupied"), (whole, "between"))
    )
    on_duty = words.ratio(shifts.occupied_s.sum(), shifts.occupied_s.sum() + shifts.empty_s.sum())
    short = words.ratio(between.spells[between.to_s <= OFF_DUTY_S].sum(), between.spells.sum())
    oracle, online = (on_duty * study.figure("time_saved", model=model) for model in ("oracle", "online"))
    rows = [
        ("Commonest length of a trip", "about 6 min", _peak(occupied)),
        ("Commonest time between trips", "under 2 min", _peak(between)),
        ("Times between trips that are under half an hour", "over 96%", words.percent(short)),
        ("Time on duty that is occupied", "about 75%", words.percent(on_duty)),
        ("Time on duty saved, oracle, Δ = 300 s", "30%", words.percent(oracle)),
        ("Time on duty saved, online, Δ = 300 s", "24%", words.percent(online)),
    ]
    sample = (
        "Few of these trips follow each other in one vehicle, as in a sample. The times between them are no "
        "empty drives, so the values that rest on those need all trips of each vehicle."
    )
    return [sample if shifts.empty else "", Row(figures), *study.labelled("", beside_the_paper("s1", rows))]


def _inset(spells: pd.DataFrame) -> Figure:
    series = []
    for state, (label, colour) in STATES.items():
        bins = spells[spells.state == state].groupby(["from_s", "to_s"], as_index=False).spells.sum()
        share_a_minute = 100 * bins.spells / bins.spells.sum() / ((bins.to_s - bins.from_s) / 60)
        series.append(Series(label, (bins.from_s + bins.to_s) / 120, share_a_minute, colour))
    log = {"type": "log", "dtick": 1}
    x, y = Axis("Length (min)", 1, " min", log), Axis("Spells in each minute (%)", 5, "%", log)
    note = "Bins are a minute wide for the first hour, then an hour. A gap across midnight is not counted."
    return chart("paper-s1-inset", "The inset: all lengths, on logarithmic axes", x, y, series, note)


def _peak(spells: pd.DataFrame) -> str:
    minutes = spells[spells.from_s < 3_600].groupby("from_s").spells.sum()
    return words.MISSING if minutes.empty else f"{minutes.idxmax() // 60} to {minutes.idxmax() // 60 + 1} min"
