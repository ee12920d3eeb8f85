"""The day that benchmarks work on: the real one with SHAREABILITY_DATA set, else a generated one."""

import os
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pyarrow as pa

from shareability.routing import router_for
from shareability.sharing.pairs import find_pairs
from shareability.streets import read_street_times, read_streets
from shareability.streets.graph import StreetGraph, StreetTimes
from shareability.vocabulary.arrays import Int32s
from shareability.vocabulary.rules import TimeLimit
from shareability.vocabulary.trips import Trips

SCRATCH = Path(__file__).parent.parent / "build" / "bench"
EVENING = 19
ONLINE, ORACLE = TimeLimit(300, 60), TimeLimit(300)


@dataclass(frozen=True)
class Files:
    trips: Path
    streets: Path
    street_times: Path
    timezone: str
    label: str
    zones: Path


@dataclass(frozen=True)
class Day:
    graph: StreetGraph
    times: StreetTimes
    trips: Trips
    slices: Int32s  # of each trip

    def hour(self, hour: int = EVENING) -> "Day":
        """The pickups of one hour, on their own."""
        rows = np.flatnonzero(self.slices % 24 == hour)
        return Day(self.graph, self.times, self.trips[rows], self.slices[rows])

    def network(self, time_limit: TimeLimit) -> tuple[int, Int32s, Int32s, Int32s]:
        """Node count, ends and weights of the linked pairs, as int32 arrays."""
        router, parts = router_for(self.graph), []
        for time_slice in np.unique(self.slices):
            anchors = np.flatnonzero(self.slices == time_slice)
            first, end = anchors[0], np.searchsorted(self.trips.start, self.trips.start[anchors[-1]] + 30_000)
            times = router.with_times(self.times.seconds[time_slice])
            for pairs in find_pairs(self.trips[first:end], anchors - first, times, [time_limit], False):
                best = (np.diff(pairs.a, append=-1) != 0) | (np.diff(pairs.b, append=-1) != 0)
                parts.append((pairs.a[best] + int(first), pairs.b[best] + int(first), pairs.saved_s[best]))
        u, v, weight = (np.concatenate(column) for column in zip(*parts, strict=True))
        return len(self.trips), u, v, weight


@cache
def files() -> Files:
    if data := os.environ.get("SHAREABILITY_DATA"):
        streets = Path(data).resolve() / "manhattan"
        trips = streets.parent / "nyc" / "yellow_2015-12-01.csv.gz"
        zones = streets.parent / "zones" / "taxi_zones.zip"
        return Files(trips, streets, streets / "weekday_times.csv.gz", "America/New_York", "real", zones)
    from shareability.generated import generate_city

    folder = SCRATCH / "generated"
    city = generate_city(intersections=4_000, trips_per_day=150_000, days=1, seed=0)
    city.write(folder)
    inputs = folder / "trips.csv", folder / "streets", folder / "street_times.csv"
    return Files(*inputs, city.timezone, "generated", folder / "zones.geojson")


@cache
def day() -> Day:
    inputs = files()
    graph, _ = read_streets(str(inputs.streets))
    times = read_street_times(str(inputs.street_times), graph)
    table = snapped(inputs, graph)
    start, dropoff = (
        table[name].cast(pa.int64()).to_numpy() // 10**6 for name in ("pickup_time", "dropoff_time")
    )
    ends = (graph.positions(table[name]) for name in ("origin", "destination"))
    trips = Trips(start, dropoff, *ends, np.array(table["passengers"], np.int32))
    return Day(graph, times, trips, times.slice_of(table["day"].to_numpy(), table["hour"].to_numpy()))


def snapped(inputs: Files, graph: StreetGraph) -> pa.Table:
    from shareability.records import ReadOptions, read_trips

    table = read_trips([str(inputs.trips)], graph, ReadOptions(timezone=inputs.timezone, keep_reversals=True))
    return table.filter(table["reason"].is_null()).sort_by("trip_id")
