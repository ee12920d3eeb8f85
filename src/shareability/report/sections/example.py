"""One pooled ride, beside the solo trips that it replaces."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import timedelta
from itertools import cycle, pairwise
from string import ascii_uppercase
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.dataset as ds
from scipy.sparse import csgraph, csr_array

from shareability.report import words
from shareability.report.blocks import Block, Column, Figure, Grid, Key, Row, Section, of_scenario
from shareability.report.charts import BLUE, GOLD, INK, ORANGE, PINK, PURPLE
from shareability.report.findings import Findings
from shareability.streets.graph import StreetGraph, great_circle_m
from shareability.vocabulary.arrays import Floats, Int32s, Int64s
from shareability.vocabulary.scenarios import Scenario

CANDIDATES = 200
MOST_TRIPS = 12
_COLOURS = (
    ORANGE,
    BLUE,
    PURPLE,
    GOLD,
    PINK,
    "#4d7c0f",
    "#0e8fb5",
    "#7a3b12",
    "#b91c1c",
    "#55626a",
    "#312e81",
)


@dataclass(frozen=True)
class _Rider:
    letter: str
    colour: str
    pickup: int  # positions among the ride's stops
    dropoff: int


class Drives:
    """Fastest paths between a ride's stops. SciPy needs no compiled kernel for so few."""

    def __init__(self, graph: StreetGraph, seconds: Floats, node_ids: Int64s) -> None:
        self._graph, self.nodes = graph, graph.positions(node_ids)
        streets = csr_array((seconds, (graph.source, graph.target)), shape=(graph.node_count,) * 2)
        self._seconds, self._before = csgraph.dijkstra(streets, indices=self.nodes, return_predecessors=True)

    def seconds(self, start: int, end: int) -> int:
        return int(self._seconds[start, self.nodes[end]] + 0.5)

    def path(self, stops: list[int]) -> dict[str, Floats]:
        """The longitudes and latitudes of a drive through the given stops."""
        backwards = [self.nodes[stops[-1]]]
        for _, start in pairwise(reversed(stops)):
            while backwards[-1] != self.nodes[start]:
                backwards.append(self._before[start, backwards[-1]])
        return {"lon": self._graph.lon[backwards[::-1]], "lat": self._graph.lat[backwards[::-1]]}


def one_ride(findings: Findings) -> Section | None:
    if findings.busiest_hour is None:
        return None
    ride, scenario = clear_example(findings.busiest_rides, findings.folder.graph()), findings.scenario
    start = ride.start_time.to_pydatetime().astimezone(findings.clock)
    driven_s = ride.duration_s - scenario.stop_time_s * len(ride.stops)
    lead = (
        f"A ride of {len(ride.stops) // 2} trips, at {start:%H:%M} on {words.long_date(start.date())}. "
        f"Apart, they take {words.minutes_and_seconds(driven_s + ride.saved_s)} of driving. Together they "
        f"take {words.minutes_and_seconds(driven_s)}, which saves {words.minutes_and_seconds(ride.saved_s)}."
    )
    if len(ride.stops) > 2 * (mean := findings.busiest_rides.stops.map(len).mean() / 2):
        lead += (
            f" It is one of the larger rides: those of its hour hold {words.tenths(mean)} trips on average."
        )
    if scenario.stop_time_s:
        lead += (
            f" Either way, each of the {len(ride.stops)} stops adds {words.duration(scenario.stop_time_s)}."
        )
    if scenario.max_walk_m:
        lead += " Riders walk in both cases. Below, the solo trips go from door to door."
    return Section("example", "One pooled ride", [lead, *ride_blocks(findings, ride, "example")])


def ride_blocks(findings: Findings, ride: Any, name: str) -> list[Block]:
    """Two maps and a timetable of a row of `rides`, from the busiest day."""
    graph, scenario = findings.folder.graph(), findings.scenarios[ride.scenario]
    seconds = findings.street_seconds(ride.hour)
    drives = Drives(graph, seconds, ride.stop_nodes)
    apart = Drives(graph, seconds, _doors(findings, ride)) if scenario.max_walk_m else drives
    trip_ids = dict.fromkeys(ride.stops)
    letters = ascii_uppercase if len(trip_ids) <= 26 else map(str, range(1, len(trip_ids) + 1))
    riders = [
        _Rider(letter, colour, *np.flatnonzero(ride.stops == trip_id).tolist())
        for trip_id, letter, colour in zip(trip_ids, letters, cycle(_COLOURS), strict=False)
    ]
    start = ride.start_time.to_pydatetime()
    clock = [
        f"{(start + timedelta(seconds=int(s))).astimezone(findings.clock):%H:%M:%S}" for s in ride.stop_s
    ]
    maps = _maps(name, riders, apart, drives, graph, clock)
    return of_scenario(
        findings.label(ride.scenario), maps, *_timetable(name, ride, scenario, riders, apart, clock)
    )


def _doors(findings: Findings, ride: Any) -> Int64s:
    """The rider's own origin or destination, for each stop."""
    wanted = ds.field("trip_id").isin(ride.stops)
    trips = findings.folder.dataset("trips").to_table(["trip_id", "origin", "destination"], wanted)
    ends = trips.to_pandas().set_index("trip_id").loc[ride.stops]
    return np.asarray(np.where(ends.index.duplicated(), ends.destination, ends.origin))


def clear_example(rides: pd.DataFrame, graph: StreetGraph) -> Any:
    """Of the longest rides that a map can show, one that saves about their median and has its stops apart."""
    trips = rides.stops.map(len) // 2
    size = trips[trips <= max(MOST_TRIPS, trips.min())].max()
    rides = rides[trips == size].sort_values("ride_id")
    in_turn = rides.stops.str[0] != rides.stops.str[-1]  # Where one trip lies within another, one hides it.
    rides = rides[in_turn] if in_turn.any() else rides
    typical = rides.iloc[np.argsort((rides.saved_s - rides.saved_s.median()).abs().to_numpy(), kind="stable")]
    nodes = graph.positions(np.stack(typical.stop_nodes[:CANDIDATES].tolist()))
    one, other = (nodes[:, end] for end in np.triu_indices(nodes.shape[1], 1))
    apart_m = great_circle_m(graph.lat[one], graph.lon[one], graph.lat[other], graph.lon[other])
    return typical.iloc[np.argmax(np.minimum(apart_m.min(axis=1) / (apart_m.max(axis=1) + 1), 0.12))]


def _maps(
    name: str, riders: list[_Rider], apart: Drives, drives: Drives, graph: StreetGraph, clock: list[str]
) -> Row:
    widths = (7, 3, 1.5) if len(riders) <= 3 else (2.5,) * len(riders)
    solo = [
        {"name": f"Trip {one.letter}", "colour": one.colour, "width": width}
        | apart.path([one.pickup, one.dropoff])
        for one, width in zip(riders, widths, strict=False)
    ]
    pooled = [{"name": "Pooled ride", "colour": INK, "width": 3.5} | drives.path(list(range(len(clock))))]
    frame = {axis: np.concatenate([path[axis] for path in solo + pooled]) for axis in ("lon", "lat")}

    def figure(part: str, title: str, paths: list[dict[str, Any]], nodes: Int32s, at: list[str]) -> Figure:
        stops = [
            {
                "lon": graph.lon[nodes[stop]],
                "lat": graph.lat[nodes[stop]],
                "letter": one.letter,
                "colour": one.colour,
                "pickup": stop == one.pickup,
                "text": f"{one.letter} gets {'in' if stop == one.pickup else 'out'}{at[stop]}",
            }
            for one in riders
            for stop in (one.pickup, one.dropoff)
        ]
        spec = {"kind": "ride", "frame": frame, "paths": paths, "stops": _by_corner(stops)}
        return Figure(f"{name}-{part}", title, spec, [Key(path["name"], path["colour"]) for path in paths])

    figures = [
        figure("solo", f"Alone: {len(riders)} vehicles", solo, apart.nodes, [""] * len(clock)),
        figure("pooled", "Pooled: 1 vehicle", pooled, drives.nodes, [f" at {time}" for time in clock]),
    ]
    crowded = any(len(figure.spec["stops"]) < len(clock) for figure in figures)
    note = (
        "Circles are pickups and squares are drop-offs." + " A + marks further stops at a corner." * crowded
    )
    return Row(figures, note)


def _by_corner(stops: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """One marker for the stops that would hide each other."""
    corners = defaultdict(list)
    for stop in stops:
        corners[stop["lon"], stop["lat"]].append(stop)
    return [
        here[0]
        | {"letter": here[0]["letter"] + "+" * (len(here) > 1), "text": "<br>".join(s["text"] for s in here)}
        for here in corners.values()
    ]


def _timetable(
    name: str, ride: Any, scenario: Scenario, riders: list[_Rider], apart: Drives, clock: list[str]
) -> list[Block]:
    pickups, dropoffs = [one.pickup for one in riders], [one.dropoff for one in riders]
    aboard_s = ride.stop_s[dropoffs] - ride.stop_s[pickups] - scenario.stop_time_s
    columns = [
        Column("Trip", [one.letter for one in riders]),
        Column("Picked up", [clock[stop] for stop in pickups]),
        Column("Wait (s)", ride.late_s[pickups], words.whole),
        Column("On board (s)", aboard_s, words.whole),
        *([Column("Walk out (s)", ride.walk_s[dropoffs], words.whole)] if scenario.max_walk_m else []),
        Column("Alone (s)", list(map(apart.seconds, pickups, dropoffs)), words.whole),
        Column("Delay (s)", ride.late_s[dropoffs], words.whole),
        *(
            Column(heading, ride.walk_m[stops], words.whole)
            for heading, stops in (("Walk in (m)", pickups), ("Walk out (m)", dropoffs))
            if scenario.max_walk_m
        ),
        Column("Trip id", [str(ride.stops[stop]) for stop in pickups], csv_only=True),
    ]
    lost = (
        "the wait, the time on board and the walk out"
        if scenario.max_walk_m
        else "the wait and the time on board"
    )
    note = (
        "The delay counts from the recorded arrival."
        if scenario.arrival == "recorded"
        else f"The delay is {lost}, less the time alone."
    )
    if scenario.stop_time_s:
        note += " The time on board begins once the rider has got in, and includes the stops for others."
    return [Grid(f"{name}-riders", "What it means for each rider", columns), note]
