"""The fewest vehicles that can drive the rides, and the saving net of their empty driving."""

import numpy as np
import pandas as pd

from shareability.report import words
from shareability.report.blocks import Column, Facts, Figure, Grid, Row, Section, of_scenario
from shareability.report.charts import GREY, INK, MODEL_COLOURS, Axis, Series, chart, clock_axis
from shareability.report.findings import Findings

STEP_MINUTES = 10


def fewest_vehicles(findings: Findings) -> Section | None:
    days = _beside_solo(findings)
    if days.empty:
        return None
    totals = _totals(days)
    totals = totals.loc[
        [name for name in dict.fromkeys([findings.name, *findings.totals.index]) if name in totals.index]
    ]
    name, total = totals.index[0], totals.iloc[0]
    own = days[days.scenario == name]
    peak = own.iloc[own.solo_vehicles.argmax()]
    lead = (
        f"A vehicle can take another ride if it gets there in time, at most {words.duration(peak.max_gap_s)} "
        "after its last one ends. These are the smallest fleets that can drive every ride"
        + (" on each of the days" if len(own) > 1 else "")
        + "."
        + " Each vehicle begins where its first ride does, so a short period understates the empty driving."
        * (not findings.whole_days)
        + " Solo trips go from door to door, so the gain includes that of walking."
        * bool(own.walk_saved_s.any())
        + " The time with riders includes the stops." * bool(findings.scenarios[name].stop_time_s)
    )
    whose = "their driving" if findings.scenarios[name].participation < 1 else "driving"
    facts = [
        (words.whole(total.solo_vehicles), "vehicles without pooling"),
        (words.whole(total.vehicles), "vehicles with pooling"),
        (words.percent(total.net_saved), f"of {whose} time saved, empty driving included"),
    ]
    totals = totals.loc[findings.in_order(totals.index)]
    columns = [
        Column("Scenario", findings.labels(totals.index)),
        Column("Vehicles, solo", totals.solo_vehicles, words.whole),
        Column("Vehicles, pooled", totals.vehicles, words.whole),
        Column("Hours empty, solo", totals.solo_empty_s / 3600, words.amount),
        Column("Hours empty, pooled", totals.empty_s / 3600, words.amount),
        Column("Net time saved", totals.net_saved, words.percent),
    ]
    table = Grid(
        "fleet-results",
        "Fleets and empty driving",
        columns,
        folded=len(totals) > 8,
        scenario=findings.common_label(list(totals.index)),
    )
    colour = MODEL_COLOURS[findings.scenarios[name].model]
    figures = Row([_under_way(findings, peak, colour), _driving(total, colour)])
    blocks = [lead, *of_scenario(findings.label(name), Facts(facts), figures), table]
    return Section("fleet", "The fleet it takes", blocks)


def _beside_solo(findings: Findings) -> pd.DataFrame:
    """The rows of `fleet_savings`, with each pooled fleet's gap and its time with riders."""
    fleet = findings.table("fleet", ["scenario", "day", "max_gap_s", "occupied_s"])
    savings = findings.folder.view("fleet_savings").to_pandas()
    return savings[savings.vehicles > 0].merge(fleet, on=["scenario", "day"]).sort_values(["scenario", "day"])


def _totals(days: pd.DataFrame) -> pd.DataFrame:
    groups = days.groupby("scenario")
    sums = groups[["net_saved_s", "occupied_s", "solo_driven_s", "empty_s", "solo_empty_s"]].sum()
    fleets = groups[["vehicles", "solo_vehicles"]].max()
    return sums.join(fleets).assign(net_saved=sums.net_saved_s / sums.solo_driven_s)


def _under_way(findings: Findings, day: pd.Series, pooled_colour: str) -> Figure:
    series, step_s = [], 60 * STEP_MINUTES
    for label, scenario, colour in (
        ("Solo", day.solo_scenario, INK),
        ("Pooled", day.scenario, pooled_colour),
    ):
        rides = findings.table("fleet_chains", ["start_time", "duration_s"], scenario=scenario, day=day.day)
        start = rides.start_time.to_numpy("datetime64[s]").astype(np.int64)
        end = start + rides.duration_s.to_numpy()
        steps = np.arange(start.min() // step_s * step_s, end.max() + 1, step_s)
        minutes = steps[:, None] + 60 * np.arange(STEP_MINUTES)
        begun, ended = (np.searchsorted(np.sort(times), minutes, "right") for times in (start, end))
        series.append(Series(label, steps + step_s // 2, (begun - ended).mean(axis=1), colour, "lines"))
    title = "Vehicles with riders on board" + f", {words.long_date(day.day)}" * (len(findings.days) > 1)
    x = clock_axis(series[0].x[0], series[0].x[-1], findings.clock)
    return chart("fleet-under-way", title, x, Axis("Vehicles"), series, f"Means over {STEP_MINUTES} minutes.")


def _driving(total: pd.Series, colour: str) -> Figure:
    kinds, solo_occupied_s = ["Solo", "Pooled"], total.solo_driven_s - total.solo_empty_s
    series = [
        Series("With riders", kinds, [solo_occupied_s / 3600, total.occupied_s / 3600], colour, "bars"),
        Series("Empty", kinds, [total.solo_empty_s / 3600, total.empty_s / 3600], GREY, "bars"),
    ]
    x = Axis("Rides", options={"type": "category"})
    return chart("fleet-driving", "Hours driven", x, Axis("Driving (vehicle-hours)"), series)
