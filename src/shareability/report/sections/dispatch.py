"""What a fleet of a given size achieves, and how that compares with the other models."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from shareability.report import words
from shareability.report.blocks import Block, Column, Facts, Figure, Grid, Key, Row, Section, of_scenario
from shareability.report.charts import (
    BLUE,
    GOLD,
    GREY,
    MODEL_COLOURS,
    ORANGE,
    PINK,
    PURPLE,
    TEAL,
    Axis,
    Series,
    chart,
    clock_axis,
    looks,
    share_axis,
)
from shareability.report.findings import Findings, alike_in
from shareability.report.replay import FRAME_S, FRAMES, MOST_VEHICLES, STANDING, replay
from shareability.report.street_map import packed
from shareability.vocabulary.arrays import Floats, Ints
from shareability.vocabulary.scenarios import Scenario
from shareability.vocabulary.schemas import OCCUPANCY_STEP_S

_LOADS = {"Empty": GREY, "1 passenger": GOLD, "2 passengers": TEAL, "3 passengers": BLUE, "4 or more": PURPLE}
_REASONS = {
    "no_vehicle_near": ("No vehicle near", ORANGE),
    "vehicles_busy": ("Vehicles busy", PURPLE),
    "limits_too_tight": ("Limits too tight", BLUE),
    "too_many_passengers": ("Too many passengers", GOLD),
    "no_vehicle_with_tag": ("No vehicle has the tag", PINK),
    "declined": ("Declined", TEAL),
}


def dispatched_fleet(findings: Findings) -> Section | None:
    totals, featured = findings.fleets.totals, findings.fleets.featured
    if featured is None:
        return None
    name = findings.name if findings.name in totals.index else featured
    total, own = totals.loc[name], findings.table("dispatch_results", scenario=name)
    day, family = own.day.iloc[own.requests.argmax()], totals[totals.family == total.family]
    lead = (
        "Here a fixed fleet serves the trips as requests, and refuses those that it cannot serve within the "
        "limits. Its driving includes the way to each pickup and the moves of idle vehicles."
    )
    if total.too_large > 0:
        lead += (
            f" Parties too large for any vehicle make {words.counted(total.too_large, 'request')}. "
            "They are left out of the shares served below."
        )
    blocks: list[Block] = [lead, *of_scenario(findings.label(name), _facts(total))]
    blocks += of_scenario(findings.label(name, {"vehicles"}), *_sizes(family, findings.fleets.level))
    blocks += [Row(_against_size(findings, totals))] * (len(totals) > 1)
    if total.served:
        occupancy = findings.table("dispatch_occupancy", scenario=name, day=day)
        refused = findings.table("refused_requests", ["reason", "origin", "in_warm_up"], scenario=name)
        refused = refused.loc[refused.in_warm_up.ne(True), ["reason", "origin"]]
        maps = [_refusals(findings, refused)] if len(refused) else []
        rows = [_rider_times(findings, name), [_ladder(findings, name, total)]]
        if len(occupancy):
            rows.append([_occupancy(findings, occupancy, day)])
            maps.append(_replay(findings, occupancy, name, day))
        blocks += of_scenario(findings.label(name), *map(Row, filter(None, [*rows, maps])))
    return Section("dispatch", "Dispatching a fleet", [*blocks, _table(findings, totals)])


def _facts(total: pd.Series) -> Facts:
    facts = [
        (words.percent(total.share), f"of requests served by {words.counted(total.vehicles, 'vehicle')}"),
        (words.percent(total.empty_share), "of its driving time is empty"),
        (words.amount(total.driven_m / 1_000), "kilometres driven"),
        (words.hundredths(words.ratio(total.cost, total.served)), "the cost of a served trip"),
    ]
    return Facts([fact for fact in facts if fact[0] != words.MISSING])


def _sizes(family: pd.DataFrame, level: float) -> list[Facts]:
    """The smallest fleets that suffice. Where only one size was run, that it does is no news."""
    facts = [
        (words.whole(enough.iloc[0]), f"vehicles: the smallest fleet run that serves {100 * share:g}%")
        for share in sorted({level, 0.99})
        if len(enough := family.vehicles[family.share >= share])
    ]
    if not facts:
        return [Facts([(words.MISSING, f"no fleet that was run serves {100 * min(level, 0.99):g}%")])]
    return [Facts(facts)] * (len(family) > 1)


def _against_size(findings: Findings, totals: pd.DataFrame) -> list[Figure]:
    families = [family for _, family in totals.groupby("family", sort=False)]
    names = [family.index[0] for family in families]
    scenarios = [findings.scenarios[name] for name in names]
    lines = list(zip(_labels(findings, names), families, looks(scenarios, "vehicles"), strict=True))
    figures = [
        chart(
            name,
            f"{title} against fleet size",
            Axis("Vehicles"),
            share_axis(measure),
            [
                Series(label, rows.vehicles, 100 * rows[column], look[0], dash=look[1])
                for label, rows, look in lines
            ],
        )
        for name, title, measure, column in (
            ("dispatch-service", "Service", "Requests served", "share"),
            ("dispatch-empty", "Empty driving", "Driving with nobody aboard", "empty_share"),
        )
    ]
    return [replace(figure, scenario=findings.common_label(names, {"vehicles"})) for figure in figures]


def _labels(findings: Findings, names: list[str]) -> list[str]:
    """What tells kinds of fleet apart. Beside a limit on the parties, having none does."""
    limits = {findings.scenarios[name].max_parties for name in names}
    silent = alike_in([findings.scenarios[name] for name in names]) | {"vehicles"}
    labels = []
    for name in names:
        is_open = len(limits) > 1 and findings.scenarios[name].max_parties is None
        told = ", ".join(filter(None, [words.label(findings.scenarios[name], silent), "pooled" * is_open]))
        labels.append(told or words.label(findings.scenarios[name], {"vehicles"}))
    return labels


def _rider_times(findings: Findings, name: str) -> list[Figure]:
    rows, figures = findings.table("dispatch_times", scenario=name), []
    for measure, title in ("wait", "Wait for the vehicle"), ("delay", "Delay on arrival"):
        riders = rows[rows.measure == measure].groupby("up_to_s").riders.sum()
        series = Series(title, riders.index, 100 * riders / riders.sum(), MODEL_COLOURS["dispatch"], "bars")
        ticks = {"dtick": 60 * (1 + int(riders.index.max()) // 660)}
        x = Axis(f"{measure.title()}, up to (s)", suffix=" s", options=ticks)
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
        *(
            Series("With riders", [bar], [100 * share], MODEL_COLOURS[model], "bars", in_legend=False)
            for model, share in rungs.items()
            for bar in ["solo, never empty" if model == "solo" else model]
        ),
        Series("Empty", ["dispatch"], [100 * total.empty_s / solo_s], GREY, "bars"),
    ]
    note = (
        "Driving as a share of that of the same trips alone; for dispatch, of the requests that it serves. "
        "Only dispatch counts empty driving, and it has no limit on the size of a ride, so it can drive less "
        "than a model of pairs. A model is shown if it was run on the same days with the same riders' limits."
    )
    if findings.scenarios[name].warm_up_s:
        note += " Dispatch's driving here includes the rest of the rides that began in its warm-up."
    x, y = Axis("Model", options={"type": "category"}), share_axis("Driving, against solo")
    return chart("dispatch-ladder", "The models side by side", x, y, series, note)


def _occupancy(findings: Findings, rows: pd.DataFrame, day: Any) -> Figure:
    middle = rows.from_time.to_numpy("datetime64[s]").astype(np.int64) + OCCUPANCY_STEP_S // 2
    load = rows.passengers.clip(upper=len(_LOADS) - 1)
    vehicles = rows.driven_s.groupby([middle, load]).sum().unstack(fill_value=0) / OCCUPANCY_STEP_S
    series = [
        Series(label, vehicles.index, vehicles[count], colour, "bars")
        for count, (label, colour) in enumerate(_LOADS.items())
        if count in vehicles
    ]
    title = f"Vehicles driving, by passengers aboard, {words.long_date(day)}"
    note = f"Means over {words.duration(OCCUPANCY_STEP_S)}."
    x = clock_axis(middle.min() - OCCUPANCY_STEP_S // 2, middle.max() + OCCUPANCY_STEP_S // 2, findings.clock)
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
    note = f"At most {MOST_VEHICLES:,} vehicles are drawn, and none that is off shift or has stood for hours."
    return Figure(
        "dispatch-replay",
        f"The fleet at its busiest, {words.long_date(day)}",
        spec,
        keys,
        note,
        choice="Time",
    )


def _dots(findings: Findings, lon: Floats, lat: Floats, kinds: Ints) -> str:
    """Three 16-bit numbers a dot: its place on the street map's grid, and the index of its key."""
    grid = findings.street_map.for_page()
    x, y = np.rint((lon - grid["west"]) / grid["lonStep"]), np.rint((lat - grid["south"]) / grid["latStep"])
    return packed(np.column_stack([x, y, kinds]), "<u2")


def _table(findings: Findings, totals: pd.DataFrame) -> Grid:
    names = list(totals.index)
    columns = [
        Column("Scenario", _labels(findings, names), csv_only=totals.family.nunique() == 1),
        Column("Vehicles", totals.vehicles, words.whole),
        Column("Requests", totals.requests, words.whole),
        Column("Too large", totals.too_large, words.whole, csv_only=not totals.too_large.gt(0).any()),
        Column("Served", totals.share, words.percent),
        Column("Mean wait (s)", totals.wait_s / totals.served, words.whole),
        Column("Mean delay (s)", totals.delay_s / totals.served, words.whole),
        Column("Hours driven", totals.driven_s / 3600, words.amount),
        Column("Empty", totals.empty_share, words.percent),
        Column("Kilometres", totals.driven_m / 1_000, words.amount),
        Column("Cost of a trip", totals.cost / totals.served, words.hundredths),
    ]
    title, label = "Service and driving of each fleet", findings.common_label(names, {"vehicles"})
    return Grid("dispatch-results", title, columns, folded=len(totals) > 8, scenario=label)
