"""Dispatch beside its peers and plain insertion: in two peak hours, on other maps, and for whole days."""

import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks import commands, workload
from benchmarks.harness import Row, cpu_time, peak_memory_gb
from benchmarks.workload import Day
from shareability import dispatch
from shareability.dispatch import (
    JointAssignment,
    Policy,
    Rebalancing,
    dispatch_day,
    dispatch_faults,
    plain_insertion,
)
from shareability.fitting import fit_trips
from shareability.generated import generate_city
from shareability.records import ReadOptions, read_trips, traces
from shareability.routing.timed_streets import TimedStreets
from shareability.sharing.riders import trips_of
from shareability.streets import read_streets
from shareability.streets.graph import HOURS, StreetTimes
from shareability.vocabulary.arrays import seconds_of
from shareability.vocabulary.rules import Rules
from shareability.vocabulary.schemas import INSTANT
from shareability.vocabulary.trips import Trips

RULES, BATCH_S = Rules(max_delay_s=600, max_wait_s=300, seats=4), 30
MORNING = 8
BOOKED_SHARE, BOOKED_AHEAD_S = 0.3, 1_800
WHOLE_TABLES = "3c40a84"
"""The last commit whose dispatcher knew only tables of all pairs, and vehicles that are alike."""

TIMED = """
import sys, time
import pyarrow.parquet as pq
from shareability.dispatch import Rules, TimedStreets, dispatch_day, warm_up
from shareability.streets import read_street_times, read_streets
graph, trips, seconds = read_streets(sys.argv[1])[0], pq.read_table(sys.argv[3]), []
streets = TimedStreets(graph, read_street_times(sys.argv[2], graph))
warm_up()
for _ in range(3):
    began = time.process_time()
    dispatch_day(trips, streets, Rules(max_delay_s=600, max_wait_s=300, seats=4), 1_500)
    seconds.append(time.process_time() - began)
print(min(seconds))
"""
POOLED = """
import sys, shareability
fleet = dict(model="dispatch", vehicles=4_000, max_wait=300, max_delay=600, seats=4)
pooling = shareability.pool(*sys.argv[1:], road_classes="drive", **fleet)
print(pooling.dispatch_results[["requests", "served", "too_large", "driven_s"]])
"""


@dataclass(frozen=True)
class Service:
    cpu_s: float
    requests: int
    refused_pct: float
    driven_h: float
    wait_s: float
    delay_s: float
    walk_s: float

    def row(self, work: str) -> Row:
        note = (
            f"{100 - self.refused_pct:.2f}% of {self.requests:,} served, {self.driven_h:,.0f} h driven, "
            f"mean wait {self.wait_s:.0f} s, delay {self.delay_s:.0f} s, walk {self.walk_s:.0f} s"
        )
        return Row(work, self.cpu_s, note=note)

    def against(self, work: str, peer: str, **most: float) -> Iterator[Row]:
        """Figures are compared to the digits that the peer's have."""
        for name, theirs in most.items():
            figure, unit = name.split("_")
            ours = round(getattr(self, name), 2 if unit == "pct" else 0)
            yield Row(f"{work}: {figure}", ours, peer, theirs, at_most=1, unit=unit.replace("pct", "%"))


def run() -> Iterator[Row]:
    dispatch.warm_up()
    day, data = workload.day(), os.environ.get("SHAREABILITY_DATA")
    cases = [
        ("Evening hour", day.hour(), (1_500, 2_000)),
        ("Morning hour", day.hour(MORNING), (1_500, 2_000)),
        ("Generated town", _town(), (300,)),
    ]
    if data:
        cases.append(("San Francisco, a day", _san_francisco(Path(data) / "san_francisco"), (40, 100)))
    for name, period, fleets in cases:
        for vehicles in fleets:
            for label, policies in (
                ("plain insertion", [plain_insertion]),
                ("plain insertion, rebalanced", [plain_insertion, Rebalancing()]),
                ("default", None),
            ):
                yield _service(period, vehicles, policies).row(f"{name}, {vehicles:,} vehicles, {label}")
    yield _service(day, 2_000).row("Whole day, 2,000 vehicles, default")
    yield Row("Peak memory, inputs and checks included", peak_memory_gb(), "a task", 4, at_most=1, unit="GB")
    yield _beside_whole_tables(day.hour())
    if data:
        yield from evening_targets(day.hour())
        yield from chengdu(Path(data) / "chengdu", day.hour())
        yield from five_boroughs(Path(data) / "nyc", workload.files().trips)


def evening_targets(evening: Day) -> Iterator[Row]:
    """AMoD2 was measured on the real evening hour in a separate run."""
    work = "Evening hour, 1,500 vehicles"
    yield from _service(evening, 1_500).against(work, "target", refused_pct=3.4, driven_h=1_553)
    walking, label = _service(evening, 1_500, max_walk_m=300), f"{work}, walks of up to 300 m"
    yield walking.row(label)
    yield from walking.against(label, "target", refused_pct=2, driven_h=1_100)
    prompt, label = _service(evening, 1_500, [JointAssignment(2), Rebalancing()]), f"{work}, delay_weight=2"
    yield prompt.row(label)
    yield from prompt.against(label, "AMoD2", refused_pct=5.31, driven_h=1_781, wait_s=136)
    label = f"{work}, {BOOKED_SHARE:.0%} booked {BOOKED_AHEAD_S // 60} minutes ahead"
    yield _service(evening, 1_500, bookings=True).row(label)


def chengdu(folder: Path, evening: Day) -> Iterator[Row]:
    """Its durations are of drives at 10 m/s."""
    graph, _ = read_streets(str(folder / "chengdu_2018.osm.pbf"), "drive")
    options = ReadOptions(timezone="Asia/Shanghai", max_snap_m=260)
    rows = read_trips([str(folder / "requests.csv.gz")], graph, options)
    rows = rows.filter(rows["reason"].is_null()).sort_by("trip_id")
    times = StreetTimes(np.tile(graph.length_m / 10, (HOURS, 1)))
    large = _service(Day(graph, times, trips_of(rows, graph), rows["hour"].to_numpy()), 3_000)
    ours, theirs = (1_000 * each.cpu_s / each.requests for each in (large, _service(evening, 1_500)))
    yield large.row("Chengdu, 3,000 vehicles")
    yield Row("Chengdu, CPU time a request", ours, "Manhattan's evening", theirs, at_most=4, unit="ms")
    yield Row("Chengdu, peak memory with all the above", peak_memory_gb(), "limit", 2, at_most=1, unit="GB")


def five_boroughs(folder: Path, trips: Path) -> Iterator[Row]:
    """All of `pool`, with reading and fitting, on the clock."""
    measured = commands.measure(sys.executable, "-c", POOLED, trips, folder / "five_boroughs_stitched.gpkg")
    work = "Five boroughs, whole day, 4,000 vehicles"
    yield Row(work, measured.seconds, "limit", 900, at_most=1)
    yield Row(f"{work}, peak memory", measured.memory_gb, "limit", 3, at_most=1, unit="GB")


def _beside_whole_tables(evening: Day) -> Row:
    files, source = workload.files(), commands.source_of(WHOLE_TABLES)
    pq.write_table(_requests(evening, TimedStreets(evening.graph, evening.times)), source.parent / "requests")
    timed = [sys.executable, "-c", TIMED, files.streets, files.street_times, source.parent / "requests"]
    ours, theirs = (
        float(subprocess.check_output(timed, env=os.environ | more))
        for more in ({}, {"PYTHONPATH": str(source)})
    )
    return Row("Evening hour, 1,500 vehicles: CPU time", ours, WHOLE_TABLES, theirs, at_most=1.15)


def _service(day: Day, vehicles: int, policies: Sequence[Policy] | None = None, **rules: int) -> Service:
    streets = TimedStreets(day.graph, day.times)
    arguments = _requests(day, streets), streets, replace(RULES, **rules), vehicles, BATCH_S
    seconds, tables = cpu_time(lambda: dispatch_day(*arguments, policies=policies))
    if faults := list(dispatch_faults(tables, *arguments)):
        raise AssertionError(faults)
    (total,) = tables["dispatch_results"].to_pylist()
    requests, served = total["requests"], total["served"]
    means = ((total[name] or 0) / served for name in ("wait_s", "delay_s", "walk_s"))
    return Service(seconds, requests, 100 * (1 - served / requests), total["driven_s"] / 3_600, *means)


def _requests(day: Day, streets: TimedStreets) -> pa.Table:
    """Rows of `trips` that take one seat each. These maps have the same slices on every day."""
    trips = day.trips
    unbooked = np.random.default_rng(0).random(len(trips)) >= BOOKED_SHARE
    columns = {
        "trip_id": np.arange(len(trips)),
        "day": np.zeros(len(trips), "datetime64[D]"),
        "hour": day.slices,
        "pickup_time": pa.array(trips.start * 10**6, INSTANT),
        "request_time": pa.array((trips.start - BOOKED_AHEAD_S) * 10**6, INSTANT, mask=unbooked),
        "dropoff_time": pa.array(trips.dropoff * 10**6, INSTANT),
        "origin": day.graph.node_id[trips.origin],
        "destination": day.graph.node_id[trips.destination],
        "solo_s": streets.drive(day.slices, trips.origin, trips.destination)[0],
        "passengers": np.ones(len(trips), np.int32),
    }
    return pa.table(columns)


def _town() -> Day:
    city = generate_city(intersections=3_600, trips_per_day=3_000, seed=7, hour=17, bad_share=0)
    times = (seconds_of(city.records[name]) for name in ("pickup_time", "dropoff_time"))
    count = city.records.num_rows
    trips = Trips(*times, city.origin, city.destination, np.ones(count, np.int32))
    return Day(city.graph, city.times, trips, np.full(count, 17, np.int32))


def _san_francisco(folder: Path) -> Day:
    """The cabs' trips within the map, on street times fitted to them."""
    graph, _ = read_streets(str(folder / "network.xml.gz"), crs="EPSG:26743")
    rows = traces.read_planned(traces.plan_records(folder / "traces_2008-05-22.zip"), graph)
    rows = rows.filter(rows["reason"].is_null()).sort_by("trip_id")
    trips, hours = trips_of(rows, graph), rows["hour"].to_numpy()
    fitted = fit_trips(graph, hours, trips.origin, trips.destination, trips.dropoff - trips.start)
    return Day(graph, fitted.times, trips, hours)
