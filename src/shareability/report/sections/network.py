"""The shareability network: a picture of a few minutes, and its structure against the delay."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import networkx as nx
import numpy as np
import pandas as pd

from shareability.report import words
from shareability.report.blocks import Block, Column, Figure, Grid, Key, Row, Section
from shareability.report.charts import GOLD, GREY, INK, Axis, Series, chart, looks, share_axis
from shareability.report.findings import Findings
from shareability.report.sections.sweeps import DELAY_AXIS, main_sweeps, sweep_label, sweep_lines
from shareability.streets.graph import great_circle_m
from shareability.studies.components import network_rules
from shareability.studies.period import network_between
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.trips import IDS_PER_SECOND

MINUTES = 3
MOST_TRIPS = 110
MOST_DEGREE_LINES = 6
_OF_THE_CHOICE = ("objective", "ride_size", "packing", "effort")


def structure(findings: Findings) -> Section | None:
    blocks = [*_picture(findings), *_statistics(findings)]
    lead = (
        "Each trip is a point, and a link joins two trips that one vehicle could serve in time and with less "
        f"driving. This network has {words.counted(findings.headline.links, 'link')}. Pooling is the choice "
        "of links in which no trip is in two rides."
    )
    if findings.scenario.ride_size > 2:
        lead += " A larger ride can also join trips that have no link."
    return Section("network", "The shareability network", [lead, *blocks]) if blocks else None


def _picture(findings: Findings) -> list[Block]:
    if findings.busiest_hour is None:
        return []
    seconds = np.sort(findings.busiest_rides.stops.map(min) // IDS_PER_SECOND)
    start = datetime.fromtimestamp((int(seconds[len(seconds) // 2]) // 60 - 1) * 60, UTC)
    end = start + timedelta(minutes=MINUTES)
    try:
        whole = network_between(findings.folder, findings.scenario, start, end)
    except InputError:
        return [f"Even {MINUTES} minutes of it hold too many links to draw."]
    if not whole.number_of_edges():
        return []
    graph = _neighbourhood(whole)
    place, position = layout(graph), {trip: index for index, trip in enumerate(graph)}
    pooled = {trip for *pair, chosen in graph.edges(data="chosen") if chosen for trip in pair}
    trips = [
        {
            "id": str(trip),
            "x": round(place[trip][0], 4),
            "y": round(place[trip][1], 4),
            "colour": INK if trip in pooled else GOLD,
            "text": f"Starts at {about['pickup_time'][11:19]}<br>"
            f"{words.minutes_and_seconds(about['solo_s'])} alone<br>"
            f"{words.counted(whole.degree[trip], 'link')} in these minutes",
        }
        for trip, about in graph.nodes(data=True)
    ]
    links = [{"a": position[a], "b": position[b], **about} for a, b, about in graph.edges(data=True)]
    part = "All of" if len(graph) == len(whole) else f"From one neighbourhood, {len(graph)} of"
    note = (
        f"{part} the {words.whole(len(whole))} trips that start from "
        f"{start.astimezone(findings.clock):%H:%M} to {end.astimezone(findings.clock):%H:%M}. "
        "Linked trips are drawn close together; this is not a map."
    )
    spec = {"kind": "network", "trips": trips, "links": links, "link_colours": [findings.colour, GREY]}
    keys = [
        Key("Chosen to share", findings.colour),
        Key("Could share", GREY),
        Key("Trip, pooled here", INK, "disc"),
        Key("Trip, alone or pooled outside the picture", GOLD, "disc"),
    ]
    chosen = "matching" if findings.scenario.ride_size == 2 else "rides"
    title = f"The network over {MINUTES} minutes, and its {chosen}"
    return [Row([Figure("network-picture", title, spec, keys, note, scenario=findings.label())])]


def _neighbourhood(graph: nx.Graph) -> nx.Graph:
    """The trips that begin nearest to the middle of them all, each with its partners."""
    trips = list(graph)
    lat, lon = (np.array([value for _, value in graph.nodes(data=axis)]) for axis in ("lat", "lon"))
    kept: set[int] = set()
    for index in np.argsort(great_circle_m(lat, lon, np.median(lat), np.median(lon)), kind="stable"):
        if len(kept) >= MOST_TRIPS:
            break
        kept |= {trips[index], *(other for other, link in graph[trips[index]].items() if link["chosen"])}
    part = graph.copy()
    part.remove_nodes_from(set(trips) - kept)
    return part


def layout(graph: nx.Graph) -> dict[int, np.ndarray]:
    """Springs, with every trip also tied to an unseen hub so that small components stay in view."""
    springs = nx.Graph()
    springs.add_weighted_edges_from(
        (a, b, 1.0 if chosen else 0.4) for a, b, chosen in graph.edges(data="chosen")
    )
    springs.add_weighted_edges_from(("hub", trip, 0.12) for trip in graph)
    return dict(nx.spring_layout(springs, k=1.6 / np.sqrt(len(springs)), iterations=150, seed=0))


def _statistics(findings: Findings) -> list[Block]:
    stats = _current_statistics(findings)
    if stats.empty:
        return []
    sweeps = [
        kept
        for names in main_sweeps(findings, "max_delay_s")
        if len(kept := [n for n in names if n in stats.index]) > 1
    ]
    blocks: list[Block] = [_against_delay(findings, stats, sweeps)] if sweeps else []
    shown = (sweeps[0] if sweeps else list(stats.index))[:MOST_DEGREE_LINES]
    stats = stats.loc[findings.in_order(stats.index)]
    columns = [
        Column("Network", findings.labels(stats.index, _OF_THE_CHOICE)),
        Column("Links", stats.links, words.whole),
        Column("Mean links a trip", stats.mean_degree, words.tenths),
        Column("Most links of a trip", stats.max_degree, words.whole),
        Column("Isolated trips", stats.isolated_trips, words.whole),
        Column("Components", stats.components, words.whole),
        Column("Trips in the largest", stats.largest_component, words.whole),
    ]
    table = Grid(
        "network-stats",
        "Structure of each network",
        columns,
        folded=len(stats) > 8,
        scenario=findings.common_label(list(stats.index), _OF_THE_CHOICE),
    )
    return [*blocks, Row([_degrees(findings, shown)]), table]


def _current_statistics(findings: Findings) -> pd.DataFrame:
    """One row for each distinct network, less those that a later run has changed."""
    stats = findings.table("network_stats").set_index("scenario")
    names: dict[object, str] = {}
    for name, total in findings.totals.iterrows():
        if name in stats.index and all(
            stats[size][name] == total[size] for size in ("days", "trips", "links")
        ):
            names.setdefault(network_rules(findings.scenarios[name]), name)
    return stats.loc[list(names.values())]


def _against_delay(findings: Findings, stats: pd.DataFrame, sweeps: list[list[str]]) -> Row:
    measures = [
        ("isolated", "Trips with no link", share_axis("Trips"), 100 * stats.isolated_trips / stats.trips),
        ("components", "Connected components", Axis("Components"), stats.components),
        ("largest", "Largest component", share_axis("Trips"), 100 * stats.largest_component / stats.trips),
    ]
    figures = [
        chart(f"network-{name}", title, DELAY_AXIS, y, sweep_lines(findings, sweeps, "max_delay_s", values))
        for name, title, y, values in measures
    ]
    label = sweep_label(findings, sweeps, "max_delay_s")
    return Row(
        [replace(figure, scenario=label) for figure in figures],
        "A component is a set of trips joined by chains of links. A trip with no link is one.",
    )


def _degrees(findings: Findings, names: list[str]) -> Figure:
    degrees, series = findings.table("network_degrees").sort_values("degree"), []
    styles = looks([findings.scenarios[name] for name in names], "objective")
    for name, label, (colour, dash) in zip(names, findings.labels(names), styles, strict=True):
        rows = degrees[degrees.scenario == name]
        series.append(Series(label, rows.degree, 100 * rows.trips / rows.trips.sum(), colour, "lines", dash))
    y = Axis("Trips (%)", 4, "%", {"type": "log", "dtick": 1})
    figure = chart("network-degrees", "Degree distribution", Axis("Links of a trip"), y, series)
    return replace(figure, scenario=findings.common_label(names, _OF_THE_CHOICE))
