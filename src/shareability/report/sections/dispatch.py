"""What a fleet of a given size achieves, and how that compares with the other models."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from shareability.report import words
from shareability.report.blocks import Block, Column, Facts, Figure, Grid, Key, Row, Section
from shareability.report.charts import (
    BLUE,
    GOLD,
    GREY,
    ORANGE,
    PALETTE,
    PURPLE,
    TEAL,
    Axis,
    Series,
    chart,
    share_axis,
)
from shareability.report.findings import Findings
from shareability.report.replay import FRAME_S, FRAMES, MOST_VEHICLES, STANDING, replay
from shareability.report.street_map import packed
from shareability.vocabulary.arrays import Floats, Ints
from shareability.vocabulary.scenarios import Scenario
from shareability.vocabulary.schemas import OCCUPANCY_STEP_S

_SUMS = ["requests", "served", "wait_s", "delay_s", "driven_s", "empty_s", "served_solo_s"]
_LOADS = {"Empty": GREY, "1 passenger": GOLD, "2 passengers": TEAL, "3 passengers": BLUE, "4 or more": PURPLE}
_REASONS = {
    "no_vehicle_near": ("No vehicle near", ORANGE),
    "vehicles_busy": ("Vehicles busy", PURPLE),
    "limits_too_tight": ("Limits too tight", BLUE),
    "too_many_passengers": ("Too many passengers", GOLD),
    "declined": ("Declined", TEAL),
}


def dispatched_fleet(findings: Findings) -> Section | None:
    days = findings.table("dispatch_results")
    if days.empty or not days.requests.any():
        return None
    totals = _totals(days[days.requests > 0], findings)
    family = totals[totals.family == totals.family.get(findings.name, totals.family.iloc[0])]
    enough = family[family.share >= 0.95]
    name = (
        findings.name
        if findings.name in family.index
        else (family[::-1] if enough.empty else enough).index[0]
    )
    total, own = totals.loc[name], days[days.scenario == name]
    day = own.day.iloc[own.requests.argmax()]
    lead = (
        "Here a fixed fleet serves the trips as requests that arrive unannounced, and refuses those that it "
        "cannot serve within the limits. Its driving includes the way to each pickup and the moves of idle "
        f"vehicles. Figures of a single fleet are for {words.counted(total.vehicles, 'vehicle')}."
    )
    facts = [
        *(_smallest(family, percent) for percent in (95, 99)),
        (words.percent(total.share), f"of requests served by {words.counted(total.vehicles, 'vehicle')}"),
        (words.percent(total.empty_share), "of its driving is empty"),
    ]
    blocks: list[Block] = [lead, Facts(facts), Row(_against_size(findings, totals))]
    if total.served:
        occupancy = findings.table("dispatch_occupancy", scenario=name, day=day)
        refused = findings.table("refused_requests", ["reason", "origin"], scenario=name)
        maps = [_refusals(findings, refused)] if len(refused) else []
        blocks += [Row(_rider_times(findings, name)), Row([_ladder(findings, name, total)])]
        if len(occupancy):
            blocks.append(Row([_occupancy(findings, occupancy, day)]))
            maps.append(_replay(findings, occupancy, name, day))
        blocks += [Row(maps)] if maps else []
    return Section("dispatch", "Dispatching a fleet", [*blocks, _table(findings, totals)])


def _totals(days: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """By scenario. A family covers the same days and differs in its vehicles alone. The largest is first."""
    groups = days.groupby("scenario")
    totals = groups[_SUMS].sum().assign(vehicles=groups.vehicles.first(), day_set=groups.day.agg(frozenset))
    families: dict[object, int] = {}
    totals["family"] = [
        families.setdefault(
            (*(vars(findings.scenarios[name]) | {"vehicles": None}).values(), covered), len(families)
        )
        for name, covered in totals.day_set.items()
    ]
    totals = totals.assign(
        share=totals.served / totals.requests,
        empty_share=totals.empty_s / totals.driven_s,
        sizes=totals.groupby("family").vehicles.transform("size"),
    )
    return totals.sort_values(["sizes", "family", "vehicles"], ascending=[False, True, True])


def _smallest(family: pd.DataFrame, percent: int) -> tuple[str, str]:
    enough = family.vehicles[100 * family.served >= percent * family.requests]
    if enough.empty:
        return words.MISSING, f"no fleet that was run serves {percent}%"
    return words.whole(enough.min()), f"vehicles: the smallest fleet run that serves {percent}%"


def _against_size(findings: Findings, totals: pd.DataFrame) -> list[Figure]:
    families = [family for _, family in totals.groupby("family", sort=False)]
    labels = findings.labels([family.index[0] for family in families], leave_out={"vehicles"})
    return [
        chart(
            name,
            title,
            Axis("Vehicles"),
            share_axis(measure),
            [
                Series(label, family.vehicles, 100 * family[column], PALETTE[index % len(PALETTE)])
                for index, (label, family) in enumerate(zip(labels, families, strict=True))
            ],
        )
        for name, title, measure, column in (
            ("dispatch-service", "Service against fleet size", "Requests served", "share"),
            (
                "dispatch-empty",
                "Empty driving against fleet size",
                "Driving with nobody aboard",
                "empty_share",
            ),
        )
    ]


def _rider_times(findings: Findings, name: str) -> list[Figure]:
    rows, figures = findings.table("dispatch_times", scenario=name), []
    for measure, title, colour in (
        ("wait", "Wait for the vehicle", TEAL),
        ("delay", "Delay on arrival", ORANGE),
    ):
        riders = rows[rows.measure == measure].groupby("up_to_s").riders.sum()
        series = Series(title, riders.index, 100 * riders / riders.sum(), colour, "bars")
        x = Axis(f"{measure.title()}, up to (s)", suffix=" s")
        figures.append(chart(f"dispatch-{measure}", title, x, share_axis("Served requests"), [series]))
    return figures


def _ladder(findings: Findings, name: str, total: pd.Series) -> Figure:
    """Each other model stands there with its best scenario for the same days, trips and riders' limits."""

    def terms(scenario: Scenario) -> object:
        return replace(scenario.rules, model="", request_window_s=None), scenario.participation, scenario.seed

    solo_s = total.served_solo_s or np.nan
    rungs = {"solo": 1.0, "dispatch": (total.driven_s - total.empty_s) / solo_s}
    for model in ("live", "online", "oracle"):
        shares = [
            1 - words.ratio(rows.saved_s.sum(), rows.solo_s.sum())
            for other, rows in findings.results[findings.results.day.isin(total.day_set)].groupby("scenario")
            if findings.scenarios[other].model == model
            and terms(findings.scenarios[other]) == terms(findings.scenarios[name])
            and len(rows) == len(total.day_set)
        ]
        rungs |= {model: min(shares)} if shares else {}
    series = [
        Series("With riders", list(rungs), [100 * share for share in rungs.values()], TEAL, "bars"),
        Series("Empty", ["dispatch"], [100 * total.empty_s / solo_s], GREY, "bars"),
    ]
    note = (
        "Driving as a share of that of the same trips alone; for dispatch, of the requests that it serves. "
        "Only dispatch counts empty driving, and it has no limit on the size of a ride, so it can drive less "
        "than a model of pairs. A model is shown if it was run on the same days with the same riders' limits."
    )
    x, y = Axis("Model", options={"type": "category"}), share_axis("Driving, against solo")
    return chart("dispatch-ladder", "The models side by side", x, y, series, note)


def _occupancy(findings: Findings, rows: pd.DataFrame, day: Any) -> Figure:
    midnight = pd.Timestamp(day).to_pydatetime().replace(tzinfo=findings.clock).timestamp()
    hours = (
        rows.from_time.to_numpy("datetime64[s]").astype(np.int64) - midnight + OCCUPANCY_STEP_S / 2
    ) / 3600
    load = rows.passengers.clip(upper=len(_LOADS) - 1)
    vehicles = rows.driven_s.groupby([hours, load]).sum().unstack(fill_value=0) / OCCUPANCY_STEP_S
    series = [
        Series(label, vehicles.index, vehicles[count], colour, "bars")
        for count, (label, colour) in enumerate(_LOADS.items())
        if count in vehicles
    ]
    title, note = (
        f"Vehicles driving, by passengers aboard, {day}",
        f"Means over {words.duration(OCCUPANCY_STEP_S)}.",
    )
    x = Axis("Hours since midnight", 1, options={"tick0": 0, "dtick": 3 if np.ptp(hours) > 5 else 0.5})
    return chart("dispatch-occupancy", title, x, Axis("Vehicles"), series, note)


def _refusals(findings: Findings, refused: pd.DataFrame) -> Figure:
    graph, counts = findings.folder.graph(), refused.value_counts().reset_index()
    reasons = [reason for reason in _REASONS if (counts.reason == reason).any()]
    place = graph.positions(counts.origin)
    frame = _dots(findings, graph.lon[place], graph.lat[place], pd.Index(reasons).get_indexer(counts.reason))
    spec = {"kind": "dots", "frames": [frame], "counts": counts["count"], "unit": "Refused requests"}
    keys = [Key(*_REASONS[reason], "box") for reason in reasons]
    return Figure(
        "dispatch-refusals",
        "Refused requests by pickup place",
        spec,
        keys,
        "A dot's area shows their number.",
    )


def _replay(findings: Findings, occupancy: pd.DataFrame, name: str, day: Any) -> Figure:
    begin = occupancy.groupby("from_time").driven_s.sum().idxmax().tz_convert(findings.clock)
    lon, lat, passengers = replay(findings, name, day, begin)
    kinds = np.where(passengers == STANDING, len(_LOADS), np.minimum(passengers, len(_LOADS) - 1))
    spec = {
        "kind": "dots",
        "frames": [_dots(findings, *frame) for frame in zip(lon, lat, kinds, strict=True)],
        "choices": [f"{begin + pd.Timedelta(seconds=FRAME_S * frame):%H:%M:%S}" for frame in range(FRAMES)],
        "chosen": 0,
    }
    keys = [Key(label, colour, "box") for label, colour in (*_LOADS.items(), ("Standing", ORANGE))]
    note = f"At most {MOST_VEHICLES:,} vehicles are drawn. One that has stood for hours is left out."
    return Figure("dispatch-replay", f"The fleet at its busiest, {day}", spec, keys, note, choice="Time")


def _dots(findings: Findings, lon: Floats, lat: Floats, kinds: Ints) -> str:
    """Three 16-bit numbers a dot: its place on the street map's grid, and the index of its key."""
    grid = findings.street_map.for_page()
    x, y = np.rint((lon - grid["west"]) / grid["lonStep"]), np.rint((lat - grid["south"]) / grid["latStep"])
    return packed(np.column_stack([x, y, kinds]), "<u2")


def _table(findings: Findings, totals: pd.DataFrame) -> Grid:
    columns = [
        Column("Scenario", findings.labels(totals.index), csv_only=totals.family.nunique() == 1),
        Column("Vehicles", totals.vehicles, words.whole),
        Column("Requests", totals.requests, words.whole),
        Column("Served", totals.share, words.percent),
        Column("Mean wait (s)", totals.wait_s / totals.served, words.whole),
        Column("Mean delay (s)", totals.delay_s / totals.served, words.whole),
        Column("Hours driven", totals.driven_s / 3600, words.whole),
        Column("Empty", totals.empty_share, words.percent),
    ]
    return Grid("dispatch-results", "Service and driving of each fleet", columns, folded=len(totals) > 8)
