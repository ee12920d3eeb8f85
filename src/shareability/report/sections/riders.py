"""What pooled riders experience: their waits and delays."""

import pandas as pd

from shareability.report import words
from shareability.report.blocks import Facts, Figure, Row, Section, of_scenario
from shareability.report.charts import Axis, Series, chart, share_axis
from shareability.report.findings import Findings


def waits_and_delays(findings: Findings) -> Section | None:
    rows = findings.table("rider_times", scenario=findings.name)
    if rows.empty:
        return None
    wait, delay = (
        rows[rows.measure == measure].groupby("up_to_s")[["riders", "total_s"]].sum()
        for measure in ("wait", "delay")
    )
    nine_in_ten = delay.index[10 * delay.riders.cumsum() >= 9 * delay.riders.sum()][0]
    facts = [
        (words.minutes_and_seconds(wait.total_s.sum() / wait.riders.sum()), "mean wait for the vehicle"),
        (words.minutes_and_seconds(delay.total_s.sum() / delay.riders.sum()), "mean delay on arrival"),
        (words.minutes_and_seconds(nine_in_ten), "of delay, or less, for nine riders in ten"),
    ]
    figures = [
        _histogram("riders-wait", "Wait for the vehicle", "Wait", wait, findings.colour),
        _histogram("riders-delay", "Delay on arrival", "Delay", delay, findings.colour),
    ]
    lead = (
        f"The limit of {words.duration(findings.scenario.max_delay_s)} is the worst case. These are the "
        "waits and delays of the riders who share. The delay includes the wait"
        + (", and the wait the walk to the pickup." if findings.scenario.max_walk_m else ".")
    )
    note = "The bar at 0 holds the riders who lose no time."
    return Section(
        "riders",
        "What riders experience",
        of_scenario(findings.label(), lead, Facts(facts), Row(figures, note)),
    )


def _histogram(name: str, title: str, measure: str, bins: pd.DataFrame, colour: str) -> Figure:
    series = Series(title, bins.index, 100 * bins.riders / bins.riders.sum(), colour, "bars")
    return chart(
        name, title, Axis(f"{measure}, up to (s)", suffix=" s"), share_axis("Pooled riders"), [series]
    )
