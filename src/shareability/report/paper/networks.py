"""Figs. 1, 2 and 3A: a few real trips, their links and their rides."""

import heapq
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from itertools import islice
from typing import Any

import networkx as nx
import numpy as np
from scipy.spatial.distance import pdist

from shareability.report import words
from shareability.report.blocks import Block, Figure, Key, Row
from shareability.report.charts import BLUE, GOLD, GREY, INK, ORANGE, PINK, PURPLE, TEAL
from shareability.report.paper.study import NOT_STATED, Lacks, Study, beside_the_paper
from shareability.report.sections.example import Drives, clear_example, ride_blocks
from shareability.report.sections.network import layout
from shareability.sharing.routes import LETTERS
from shareability.studies.period import network_between
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.scenarios import Scenario
from shareability.vocabulary.trips import IDS_PER_SECOND

LINKED_TRIPS, MOST_TRIES = 6, 300
NEAR_S = 1_800
"""Fig. 2 follows links to the trips that start this close to its own."""

_TRIP_COLOURS = (ORANGE, BLUE, PURPLE, GOLD, PINK, TEAL, INK)
_LINK_COLOURS = {"link_colours": [INK, GREY]}
Pairs = list[tuple[int, int]]


def two_matchings(study: Study) -> list[Block]:
    graph = _small_network(_network_around(study, study.scenario(), 60))
    most, heaviest = _matchings(graph)
    picture, (_, hour, _) = _SevenTrips(study, graph), study.busiest
    lead = (
        f"{len(graph)} trips from the hour of {words.clock_hour(hour)}. A link carries "
        "the seconds that its two trips save by sharing. "
    ) + (
        "The trips were picked because the two matchings differ on them."
        if len(most) > len(heaviest)
        else "No such trips were found on which the two matchings differ."
    )
    saved = [sum(graph.edges[pair]["saved_s"] for pair in pairs) for pairs in (most, heaviest)]
    rows = [
        ("C. Most pairs", NOT_STATED, f"{words.counted(len(most), 'pair')}, saving {saved[0]:,} s"),
        (
            "E. Least time",
            "2 pairs, saving 30 + 16, in an example",
            f"{words.counted(len(heaviest), 'pair')}, saving {saved[1]:,} s",
        ),
        ("G. Rides of three trips with never more than two aboard", NOT_STATED, _two_at_a_time(study)),
    ]
    return study.labelled(
        "online, Δ 300 s, δ 60 s",
        lead,
        Row([picture.map("a", "A. The trips", []), picture.network("b", "B. Their network", [])]),
        Row([picture.network("c", "C. Most pairs", most), picture.map("d", "D. Its rides", most)]),
        Row(
            [picture.network("e", "E. Least time", heaviest), picture.map("f", "F. Its rides", heaviest)],
            "Circles on a map are pickups, and squares are drop-offs. A wide line is a shared ride.",
        ),
        beside_the_paper("1", rows),
    )


def two_delays(study: Study) -> list[Block]:
    *_, trip_ids = study.busiest
    figures, rows = [], []
    for panel, delay_s in (("A", 30), ("B", 60)):
        around = _network_around(study, study.scenario(model="oracle", max_delay_s=delay_s), NEAR_S)
        graph = around.subgraph(trip_ids.tolist())
        figures.append(_with_open_links(f"paper-2-{delay_s}", f"{panel}. Δ = {delay_s} s", graph, around))
        ends = [around.degree[trip] for trip in graph]
        links = f"{graph.number_of_edges():,} and {sum(ends) - 2 * graph.number_of_edges():,}"
        rows.append((f"Links among these trips, and to others, at Δ = {delay_s} s", NOT_STATED, links))
        rows.append((f"Trips with no link at Δ = {delay_s} s", NOT_STATED, str(ends.count(0))))
    links, trips = (
        words.whole(study.figure(size, model="oracle", max_delay_s=600)) for size in ("links", "trips")
    )
    rows.append(("Links of all trips at Δ = 600 s", "over 100 billion", links))
    rows.append(("All trips", "over 150 million", trips))
    lead = (
        f"The oracle's network of {words.counted(len(trip_ids), 'consecutive trip')} of the busiest hour. An "
        f"open link leads to another trip that starts within {words.duration(NEAR_S)} of these."
    )
    return study.labelled("oracle", lead, Row(figures), beside_the_paper("2", rows))


def oracle_ride(study: Study) -> list[Block]:
    (day, hour, _), findings = study.busiest, study.findings
    rides = findings.table("rides", scenario=study.scenario(model="oracle").name, day=day, hour=hour)
    apart_s = rides.stops.map(lambda stops: int(np.ptp(stops // IDS_PER_SECOND))).astype(int)
    if not (apart_s > 60).any():
        raise Lacks("a ride in the busiest hour whose trips start more than 60 s apart")
    ride = clear_example(rides[apart_s >= apart_s[apart_s > 60].median()], findings.folder.graph())
    lead = (
        f"These two trips start {words.minutes_and_seconds(apart_s[ride.name])} apart, so they cannot share "
        f"online. The oracle pools them and saves {words.minutes_and_seconds(ride.saved_s)}. Of its rides in "
        f"that hour, {words.percent((apart_s > 60).mean())} are out of the online model's reach. The paper "
        "draws such a ride, and states no value."
    )
    return [lead, *ride_blocks(findings, ride, "paper-3a")]


def _network_around(study: Study, scenario: Scenario, margin_s: int) -> nx.Graph:
    first, last = study.busiest[2][[0, -1]] // IDS_PER_SECOND
    start, end = (datetime.fromtimestamp(int(time), UTC) for time in (first - margin_s, last + margin_s + 1))
    try:
        return network_between(study.findings.folder, scenario, start, end)
    except InputError:
        raise Lacks("a less crowded busiest hour, since this one holds too many links to draw") from None


def _matchings(graph: nx.Graph) -> tuple[Pairs, Pairs]:
    """The most pairs, and the pairs that save most."""
    most, heaviest = (sorted(nx.max_weight_matching(graph, flag, "saved_s")) for flag in (True, False))
    return most, heaviest


def _small_network(whole: nx.Graph) -> nx.Graph:
    """Some linked trips on which the matchings differ most, and a trip that links to none of them. Their ends
    lie apart, so that a map can show them."""

    def candidates() -> Iterator[nx.Graph]:
        for trip in islice((trip for trip in whole if whole.degree[trip]), MOST_TRIES):
            yield whole.subgraph(islice(nx.dfs_preorder_nodes(whole, trip), LINKED_TRIPS)).copy()

    def spacing(trips: Iterable[int]) -> float:
        nodes = [whole.nodes[trip] for trip in trips]
        apart = pdist(
            [(node[f"{end}lat"], node[f"{end}lon"]) for node in nodes for end in ("", "destination_")]
        )
        return float(apart.min() / max(apart.max(), 1e-9))

    def clarity(graph: nx.Graph) -> tuple[float, ...]:
        most, heaviest = _matchings(graph)
        return len(most) - len(heaviest), len(graph), spacing(graph)

    if (linked := max(candidates(), key=clarity, default=None)) is None:
        raise Lacks("trips that can share online in the middle of the busiest hour")
    others = sorted(set(whole) - set(linked) - nx.node_boundary(whole, linked))
    return whole.subgraph([*linked, *heapq.nlargest(1, others, lambda trip: spacing([*linked, trip]))])


class _SevenTrips:
    """Draws a small network, and the drives of its trips under a matching."""

    def __init__(self, study: Study, graph: nx.Graph) -> None:
        self._graph, self._trips = graph, sorted(graph)
        self._place = nx.circular_layout(list(nx.dfs_preorder_nodes(graph)))
        self._streets = study.findings.folder.graph()
        ends = [graph.nodes[trip][end] for trip in self._trips for end in ("origin", "destination")]
        self._drives = Drives(self._streets, study.findings.street_seconds(study.busiest[1]), np.array(ends))

    def network(self, panel: str, title: str, chosen: Pairs) -> Figure:
        trips = [
            _point(trip, self._place[trip], colour, f"Trip {number}") | {"label": str(number)}
            for number, (trip, colour) in enumerate(zip(self._trips, _TRIP_COLOURS, strict=False), 1)
        ]
        links = [
            {"a": self._trips.index(a), "b": self._trips.index(b), "saved_s": saved_s, "label": str(saved_s)}
            | {"chosen": (a, b) in chosen or (b, a) in chosen}
            for a, b, saved_s in self._graph.edges(data="saved_s")
        ]
        spec = {"kind": "network", "trips": trips, "links": links} | _LINK_COLOURS
        return Figure(f"paper-1{panel}", title, spec)

    def map(self, panel: str, title: str, chosen: Pairs) -> Figure:
        alone = [[2 * index, 2 * index + 1] for index in range(len(self._trips))]
        shared = [self._stops(pair) for pair in chosen]
        rides = shared + [stops for stops in alone if not any(stops[0] in ride for ride in shared)]
        paths = [
            {
                "name": "Trip " + " and ".join(str(stop // 2 + 1) for stop in stops if stop % 2 == 0),
                "colour": _TRIP_COLOURS[stops[0] // 2],
                "width": 5 if stops in shared else 1.5,
            }
            | self._drives.path(stops)
            for stops in rides
        ]
        stops = [
            {
                "lon": self._streets.lon[node],
                "lat": self._streets.lat[node],
                "letter": str(stop // 2 + 1),
                "colour": _TRIP_COLOURS[stop // 2],
                "pickup": stop % 2 == 0,
                "text": f"Trip {stop // 2 + 1} {'ends' if stop % 2 else 'begins'}",
            }
            for stop, node in enumerate(self._drives.nodes)
        ]
        frame = {axis: [stop[axis] for stop in stops] for axis in ("lon", "lat")}
        return Figure(
            f"paper-1{panel}", title, {"kind": "ride", "frame": frame, "paths": paths, "stops": stops}
        )

    def _stops(self, pair: tuple[int, int]) -> list[int]:
        """A link's route, as positions among the trips' ends."""
        route, members = self._graph.edges[pair]["route"], sorted(map(self._trips.index, pair))
        return [2 * members[LETTERS.index(each)] + (each in route[:at]) for at, each in enumerate(route)]


def _two_at_a_time(study: Study) -> str:
    """Three are aboard at once only if a ride begins with three pickups."""
    day, hour, _ = study.busiest
    name = study.name(ride_size=3, packing="greedy")
    rides = study.findings.table("rides", ["stops"], scenario=name, day=day, hour=hour).stops if name else []
    threes = [len(set(stops[:3])) < 3 for stops in rides if len(stops) == 6]
    return f"{sum(threes):,} of {len(threes):,} in that hour" if threes else words.MISSING


def _with_open_links(name: str, title: str, graph: nx.Graph, around: nx.Graph) -> Figure:
    place, position = layout(graph), {trip: index for index, trip in enumerate(graph)}
    trips = [
        _point(trip, place[trip], ORANGE if degree else INK, words.counted(degree, "link"))
        for trip, degree in around.degree(graph)
    ]
    links = [
        {"a": position[a], "b": position[b], "saved_s": saved_s, "chosen": True}
        for a, b, saved_s in graph.edges(data="saved_s")
    ]
    for trip in graph:
        outside = [other for other in around[trip] if other not in position]
        for other, angle in zip(outside, np.linspace(0, 2 * np.pi, len(outside), False), strict=True):
            end = place[trip] + 0.06 * np.array(
                [np.cos(angle + position[trip]), np.sin(angle + position[trip])]
            )
            saved_s = around.edges[trip, other]["saved_s"]
            links.append({"a": position[trip], "b": len(trips), "saved_s": saved_s, "chosen": False})
            trips.append(_point(other, end, GREY, "") | {"hidden": True})
    keys = [
        Key("Link among these trips", INK),
        Key("Open link", GREY),
        Key("Trip with a link", ORANGE, "disc"),
        Key("Trip with none", INK, "disc"),
    ]
    return Figure(name, title, {"kind": "network", "trips": trips, "links": links} | _LINK_COLOURS, keys)


def _point(trip: int, place: np.ndarray, colour: str, text: str) -> dict[str, Any]:
    return {
        "id": str(trip),
        "x": round(float(place[0]), 4),
        "y": round(float(place[1]), 4),
        "colour": colour,
        "text": text,
    }
