"""The fewest vehicles that can drive the rides, and the saving net of their empty driving."""

import numpy as np
import pandas as pd

from shareability.report import words
from shareability.report.blocks import Column, Facts, Figure, Grid, Row, Section
from shareability.report.charts import GREY, ORANGE, TEAL, Axis, Series, chart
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
    peak = own.iloc[own.vehicles_solo.argmax()]
    lead = (
        f"A vehicle can take another ride if it gets there in time, at most {words.duration(peak.max_gap_s)} "
        "after its last one ends. These are the smallest fleets that can drive every ride"
        + (" on each of the days" if len(own) > 1 else "")
        + ("." if name == findings.name else f" ({words.label(findings.scenarios[name])}).")
    )
    facts = [
        (words.whole(total.vehicles_solo), "vehicles without pooling"),
        (words.whole(total.vehicles), "vehicles with pooling"),
        (words.percent(total.net_saved), "of driving time saved, empty driving included"),
    ]
    columns = [
        Column("Scenario", findings.labels(totals.index)),
        Column("Vehicles, solo", totals.vehicles_solo, words.whole),
        Column("Vehicles, pooled", totals.vehicles, words.whole),
        Column("Hours empty, solo", totals.empty_s_solo / 3600, words.whole),
        Column("Hours empty, pooled", totals.empty_s / 3600, words.whole),
        Column("Net time saved", totals.net_saved, words.percent),
    ]
    table = Grid("fleet-results", "Fleets and empty driving", columns, folded=len(totals) > 8)
    figures = [_under_way(findings, peak), _driving(total)]
    return Section("fleet", "The fleet it takes", [lead, Facts(facts), Row(figures), table])


def _beside_solo(findings: Findings) -> pd.DataFrame:
    """Each pooled day with the unpooled one of the same trips, as in the `fleet_savings` view."""
    fleet = findings.table("fleet")
    solo = fleet.scenario.map({name: scenario.unpooled.name for name, scenario in findings.scenarios.items()})
    unpooled = fleet.assign(same_trips=fleet.scenario.str.replace(r"_gap\d+$", "", regex=True))
    return fleet.assign(same_trips=solo.astype(unpooled.same_trips.dtype)).merge(
        unpooled, on=["same_trips", "day", "max_gap_s"], how="inner", suffixes=("", "_solo")
    )


def _totals(days: pd.DataFrame) -> pd.DataFrame:
    groups = days.groupby("scenario")
    sums = groups[["saved_s", "occupied_s", "occupied_s_solo", "empty_s", "empty_s_solo"]].sum()
    net_saved = (sums.saved_s + sums.empty_s_solo - sums.empty_s) / (sums.occupied_s_solo + sums.empty_s_solo)
    return sums.join(groups[["vehicles", "vehicles_solo"]].max()).assign(net_saved=net_saved)


def _under_way(findings: Findings, day: pd.Series) -> Figure:
    midnight = pd.Timestamp(day.day).to_pydatetime().replace(tzinfo=findings.clock).timestamp()
    series = []
    for label, scenario, colour in (("Solo", day.scenario_solo, ORANGE), ("Pooled", day.scenario, TEAL)):
        rides = findings.table("fleet_chains", ["start_time", "duration_s"], scenario=scenario, day=day.day)
        start = rides.start_time.to_numpy("datetime64[s]").astype(np.int64) - midnight
        end = start + rides.duration_s.to_numpy()
        minutes = 60 * np.arange(27 * 60).reshape(-1, STEP_MINUTES)
        busy = np.searchsorted(np.sort(start), minutes, "right") - np.searchsorted(
            np.sort(end), minutes, "right"
        )
        within = (minutes[:, -1] >= start.min(initial=2**31)) & (minutes[:, 0] <= end.max(initial=-1))
        series.append(
            Series(label, minutes.mean(axis=1)[within] / 3600, busy.mean(axis=1)[within], colour, "lines")
        )
    title = "Vehicles with riders on board" + (f", {day.day}" if len(findings.days) > 1 else "")
    x = Axis("Hours since midnight", 1)
    return chart("fleet-under-way", title, x, Axis("Vehicles"), series, f"Means over {STEP_MINUTES} minutes.")


def _driving(total: pd.Series) -> Figure:
    kinds = ["Solo", "Pooled"]
    series = [
        Series("With riders", kinds, [total.occupied_s_solo / 3600, total.occupied_s / 3600], TEAL, "bars"),
        Series("Empty", kinds, [total.empty_s_solo / 3600, total.empty_s / 3600], GREY, "bars"),
    ]
    x = Axis("Rides", options={"type": "category"})
    return chart("fleet-driving", "Hours driven", x, Axis("Driving (vehicle-hours)"), series)
