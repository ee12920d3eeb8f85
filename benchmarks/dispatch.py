"""Dispatch beside plain insertion, in two peak hours and on other maps, and the memory of a whole day."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa

from benchmarks import workload
from benchmarks.harness import Row, cpu_time, peak_memory_gb
from benchmarks.workload import Day
from shareability import dispatch, traces
from shareability.dispatch import Policy, Rebalancing, dispatch_day, dispatch_faults, plain_insertion
from shareability.fitting import fit_trips
from shareability.generated import generate_city
from shareability.routing.timed_streets import TimedStreets
from shareability.sharing.riders import trips_of
from shareability.streets import read_streets
from shareability.vocabulary.arrays import seconds_of
from shareability.vocabulary.rules import Rules
from shareability.vocabulary.schemas import INSTANT
from shareability.vocabulary.trips import Trips

RULES, BATCH_S = Rules(max_delay_s=600, max_wait_s=300, seats=4), 30
MORNING = 8


def run() -> Iterator[Row]:
    dispatch.warm_up()
    day = workload.day()
    cases = [
        ("Evening hour", day.hour(), (1_500, 2_000)),
        ("Morning hour", day.hour(MORNING), (1_500, 2_000)),
        ("Generated town", _town(), (300,)),
    ]
    if data := os.environ.get("SHAREABILITY_DATA"):
        cases.append(("San Francisco, a day", _san_francisco(Path(data) / "san_francisco"), (40, 100)))
    for name, period, fleets in cases:
        for vehicles in fleets:
            for label, policies in (
                ("plain insertion", [plain_insertion]),
                ("plain insertion, rebalanced", [plain_insertion, Rebalancing()]),
                ("default", None),
            ):
                yield _dispatched(f"{name}, {vehicles:,} vehicles, {label}", period, vehicles, policies)
    yield _dispatched("Whole day, 2,000 vehicles, default", day, 2_000, None)
    yield Row("Peak memory, inputs and checks included", peak_memory_gb(), "a task", 4, at_most=1, unit="GB")


def _dispatched(work: str, day: Day, vehicles: int, policies: Sequence[Policy] | None) -> Row:
    streets = TimedStreets(day.graph, day.times)
    arguments = _requests(day, streets), streets, RULES, vehicles, BATCH_S
    seconds, tables = cpu_time(lambda: dispatch_day(*arguments, policies=policies))
    if faults := list(dispatch_faults(tables, *arguments)):
        raise AssertionError(faults)
    (total,) = tables["dispatch_results"].to_pylist()
    served = total["served"]
    note = (
        f"{served / total['requests']:.2%} of {total['requests']:,} served, "
        f"{total['driven_s'] / 3600:,.0f} h driven, "
        f"mean wait {total['wait_s'] / served:.0f} s, mean delay {total['delay_s'] / served:.0f} s"
    )
    return Row(work, seconds, note=note)


def _requests(day: Day, streets: TimedStreets) -> pa.Table:
    """Rows of `trips` that take one seat each. These maps have the same slices on every day."""
    trips = day.trips
    columns = {
        "trip_id": np.arange(len(trips)),
        "day": np.zeros(len(trips), "datetime64[D]"),
        "hour": day.slices,
        "pickup_time": pa.array(trips.start * 10**6, INSTANT),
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
