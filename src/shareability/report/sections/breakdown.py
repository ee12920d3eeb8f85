"""Where and for whom pooling works: by zone, by a trip's length and by corridor."""

import math
from datetime import date
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import shapely

from shareability.report import words
from shareability.report.blocks import Block, Column, Figure, Grid, Key, Row, Section, of_scenario
from shareability.report.charts import Axis, Series, chart, ranking, share_axis
from shareability.report.findings import FEWEST_TRIPS, Findings, with_shares
from shareability.report.sections.places import scale

MOST_TRIPS = 1_500_000
MOST_ZONES, MOST_CORNERS = 2_000, 40_000
CORRIDORS = 10
_UNSURE = Key(f"fewer than {FEWEST_TRIPS} trips", "#e6dccb", "box")


def where_and_for_whom(findings: Findings) -> Section | None:
    if not findings.headline.shared_trips:
        return None
    days = _sample_of_days(findings)
    sums = partial(_sums, findings, days)
    lengths = sums("by_length").sort_values("from_m")
    if lengths.empty:
        return None
    lead = "A ride's saving is split among its trips in proportion to their time alone."
    if len(days) < len(findings.days):
        lead += f" This section sums {len(days)} of the {len(findings.days)} days, evenly spaced."
    blocks: list[Block] = [lead]
    zones = sums("by_zone")
    if len(zones := zones[zones.zone.notna()].sort_values(["trips", "zone"], ascending=[False, True])):
        zones = zones.assign(title=zones.zone_name.fillna("Zone " + zones.zone))
        figures = [_map(findings, zones.head(MOST_ZONES)), *_corridors(findings, sums("by_corridor"))]
        blocks += [_extremes(zones), Row(figures), _table(zones)]
    blocks += _by_length(findings, lengths)
    title = "Where, and for whom" if len(zones) else "Short trips and long ones"
    return Section("breakdown", title, of_scenario(findings.label(), *blocks))


def _sample_of_days(findings: Findings) -> list[date]:
    """The views read every trip of a day, so a long period is thinned. A step of whole weeks is avoided."""
    step = math.ceil(findings.headline.trips / MOST_TRIPS)
    step += step % 7 == 0
    return findings.days[min(step, len(findings.days)) // 2 :: step]


def _sums(findings: Findings, days: list[date], view: str) -> pd.DataFrame:
    rows = findings.folder.view(view, scenario=findings.name, days=days).to_pandas()
    return with_shares(rows[rows.trips > 0])


def _extremes(zones: pd.DataFrame) -> str:
    sure = zones[zones.trips >= FEWEST_TRIPS].sort_values("shared", kind="stable")
    if len(sure) < 2:
        return ""
    least, most = sure.iloc[0], sure.iloc[-1]
    return (
        f"Of the trips from {most.title}, {words.percent(most.shared)} are shared, and of those from "
        f"{least.title}, {words.percent(least.shared)}. These are the extremes among the "
        f"{words.whole(len(sure))} zones that send {FEWEST_TRIPS} trips or more."
    )


def _map(findings: Findings, zones: pd.DataFrame) -> Figure:
    zones = zones.merge(findings.table("zones", ["zone", "geometry"]), "inner", "zone")
    shapes = _simplified(shapely.from_wkb(zones.geometry.to_numpy()), findings.street_map.span / 1000)
    middles, sure = shapely.point_on_surface(shapes), zones.trips >= FEWEST_TRIPS
    outlines = [
        {
            "name": zone.title,
            "lon": round(middle.x, 5),
            "lat": round(middle.y, 5),
            "rings": [
                shapely.get_coordinates(ring).round(5) for ring in shapely.get_rings(shapely.get_parts(shape))
            ],
            "text": f"{words.counted(zone.trips, 'trip')}, {words.percent(zone.shared)} shared<br>"
            f"{words.percent(zone.time_saved)} of their time saved",
        }
        for zone, shape, middle in zip(zones.itertuples(), shapes, middles, strict=True)
    ]
    scales = {
        "Trips shared (%)": scale(100 * zones.shared.where(sure), "%"),
        "Time saved (%)": scale(100 * zones.time_saved.where(sure), "%"),
        "Mean delay of those who share (s)": scale(zones.mean_delay_s.where(sure), " s"),
    }
    for each in scales.values():
        each["keys"] += [vars(_UNSURE)] * bool(each["values"].isna().any())
    spec = {
        "kind": "zones",
        "zones": outlines,
        "choices": list(scales),
        "chosen": 0,
        "scales": list(scales.values()),
    }
    return Figure("breakdown-zones", "By the zone where a trip begins", spec, choice="Show")


def _simplified(shapes: Any, tolerance: float) -> Any:
    """With no more detail than the map can show, or than the page has room for. `tolerance` is in degrees."""
    for _ in range(8):
        shapes, tolerance = shapely.simplify(shapes, tolerance), 2 * tolerance
        if np.sum(shapely.get_num_coordinates(shapes)) <= MOST_CORNERS:
            break
    return shapely.orient_polygons(shapes)


def _corridors(findings: Findings, corridors: pd.DataFrame) -> list[Figure]:
    zoned = corridors.dropna(subset=["origin_zone", "destination_zone"])
    order = ["saved_s", "origin_zone", "destination_zone"]
    top = zoned[zoned.saved_s > 0].sort_values(order, ascending=[False, True, True]).head(CORRIDORS)
    if top.empty:
        return []
    origin, destination = (
        top[f"{end}_name"].fillna("Zone " + top[f"{end}_zone"]) for end in ("origin", "destination")
    )
    names = (origin + " → " + destination).where(top.origin_zone != top.destination_zone, "Within " + origin)
    notes = [
        f"{words.counted(row.trips, 'trip')}, {words.percent(row.shared)} shared" for row in top.itertuples()
    ]
    note = (
        f"These {len(top)} of {words.counted(len(zoned), 'corridor')} give "
        f"{words.percent(top.saved_s.sum() / corridors.saved_s.sum())} of the saving."
    )
    bars, x = Series("", names, top.saved_s / 3600, findings.colour), Axis("Driving saved (hours)", 2, " h")
    return [ranking("breakdown-corridors", "The corridors that save most", x, bars, notes, note)]


def _table(zones: pd.DataFrame) -> Grid:
    columns = [
        Column("Zone", zones.title),
        Column("Trips", zones.trips, words.whole),
        Column("Trips shared", zones.shared, words.percent),
        Column("Time saved", zones.time_saved, words.percent),
        Column("Hours saved", zones.saved_s / 3600, words.amount),
        Column("Mean delay of those who share (s)", zones.mean_delay_s, words.whole),
        Column("Zone id", zones.zone, csv_only=True),
    ]
    return Grid("breakdown-results", words.counted(len(zones), "zone"), columns, folded=True)


def _by_length(findings: Findings, lengths: pd.DataFrame) -> list[Block]:
    lengths = lengths.assign(band=list(map(_band, lengths.from_m, lengths.to_m)))
    is_sure = lengths.trips >= min(FEWEST_TRIPS, lengths.trips.max())
    note = f"Lengths with fewer than {FEWEST_TRIPS} trips are not drawn." * (not is_sure.all())
    sure = lengths[is_sure]
    x = Axis("Length of the trip (km)", options={"type": "category"})
    figures = [
        chart(
            f"length-{name}",
            title,
            x,
            share_axis(y),
            [Series(title, sure.band, 100 * values, findings.colour, "bars")],
        )
        for name, title, y, values in (
            ("shared", "Trips shared, by length", "Trips shared", sure.shared),
            ("time-saved", "Time saved, by length", "Time saved", sure.time_saved),
            ("delay", "Delay of those who share", "Delay, against time alone", sure.delay_share),
        )
    ]
    pooled, lead = lengths[lengths.shared_trips > 0], ""
    if len(pooled) > 1 and pooled.band.iloc[0] in set(sure.band):
        short, longer = pooled.iloc[0], pooled.iloc[1:]
        lead = (
            f"A trip of {short.band} km that shares is delayed by {words.percent(short.delay_share)} of its "
            f"time alone, against {words.percent(longer.delay_s.sum() / longer.shared_solo_s.sum())} for "
            "longer ones."
        )
    return [lead, Row(figures, note)]


def _band(from_m: float, to_m: float) -> str:
    return f"{from_m / 1000:g}" + ("+" if words.is_missing(to_m) else f"–{to_m / 1000:g}")
