"""A seeded, generated city: a street grid, its true street times, and taxi records driven on them."""

import json
import os
from dataclasses import dataclass
from datetime import date
from math import isqrt
from pathlib import Path

import numpy as np
import pyarrow as pa
from numpy.random import Generator
from pyarrow import csv
from scipy.sparse import csgraph, csr_array

from shareability.generated.zones import area_of, zones_of
from shareability.routing import router_for
from shareability.streets.graph import (
    DAY_TYPES,
    EARTH_RADIUS_M,
    HOURS,
    StreetGraph,
    StreetTimes,
    great_circle_m,
)
from shareability.vocabulary.arrays import Bools, Floats, Int32s, Int64s, Ints
from shareability.vocabulary.errors import InputError

_CORNER_LAT, _CORNER_LON = 38.0, -40.0  # Open sea, so that nobody takes it for a real place.
_DEGREE_M = np.radians(EARTH_RADIUS_M)
_BLOCK_EAST_M, _BLOCK_NORTH_M = 170.0, 130.0
_FIRST_NODE_ID = 100_001
_AVENUE_EVERY = 5
_STREET_M_S, _AVENUE_M_S, _CRUISE_M_S = 7.0, 10.5, 4.0
_MEDIAN_TRIP_M = 2_400.0
_DURATION_NOISE = 0.12
_LONGEST_LOCAL_WAIT_S = 1_800
_DEMAND = np.array([5, 3, 2, 1, 1, 2, 6, 12, 15, 12, 9, 9, 10, 10, 10, 11, 12, 15, 17, 16, 13, 12, 11, 8])


@dataclass(frozen=True)
class City:
    """`origin`, `destination` (positions in the graph) and `is_bad` hold the truth about each record."""

    graph: StreetGraph
    times: StreetTimes
    timezone: str
    records: pa.Table
    origin: Int32s
    destination: Int32s
    is_bad: Bools

    def write(self, folder: str | os.PathLike[str]) -> None:
        """Writes trips.csv, street_times.csv, zones.geojson, area.geojson and the folder streets."""
        graph, folder = self.graph, Path(folder)
        (folder / "streets").mkdir(parents=True, exist_ok=True)
        source, target = graph.node_id[graph.source], graph.node_id[graph.target]
        slices, streets = np.divmod(np.arange(self.times.seconds.size), graph.street_count)
        times = {"source": source[streets], "target": target[streets], "hour": slices % HOURS}
        times["seconds"] = self.times.seconds.ravel()
        if self.times.by_day_type:
            times["day_type"] = pa.array(DAY_TYPES).take(slices // HOURS)
        tables = {
            "trips.csv": self.records,
            "streets/nodes.csv": pa.table({"node_id": graph.node_id, "lat": graph.lat, "lon": graph.lon}),
            "streets/streets.csv": pa.table({"source": source, "target": target, "length_m": graph.length_m}),
            "street_times.csv": pa.table(times),
        }
        for name, table in tables.items():
            with open(folder / name, "wb") as file:
                file.write(",".join(table.column_names).encode() + b"\n")
                csv.write_csv(table, file, csv.WriteOptions(include_header=False, quoting_style="none"))
        for name, polygons in {"zones.geojson": zones_of(graph), "area.geojson": area_of(graph)}.items():
            (folder / name).write_text(json.dumps(polygons), encoding="utf-8")


def generate_city(
    intersections: int = 900,
    trips_per_day: int = 30_000,
    days: int = 1,
    seed: int = 0,
    *,
    first_day: date = date(2024, 3, 5),
    hour: int | None = None,
    by_day_type: bool = False,
    bad_share: float = 0.02,
) -> City:
    """A city with `trips_per_day` records on each day, in order of pickup. Its clock is UTC.

    A record lasts its fastest path's time, give or take 12%. `hour` puts every pickup in that hour,
    `by_day_type` gives weekends faster streets (72 slices), and `bad_share` of the records are spoilt.
    """
    if intersections < 4 or trips_per_day < 0 or days < 1 or seed < 0:
        raise InputError(
            "A generated city needs 4 intersections or more, a day or more, and no negative number."
        )
    if hour not in (None, *range(HOURS)) or not 0 <= bad_share <= 1:
        raise InputError("A generated city's hour is from 0 to 23, and its bad_share from 0 to 1.")
    map_random, random = np.random.default_rng(seed).spawn(2)
    grid = _Grid(intersections, isqrt(intersections))
    graph = _streets(grid, map_random)
    bustle = _bustle(grid, map_random)
    times = _street_times(grid, graph, bustle, by_day_type, map_random)

    count = trips_per_day * days
    hours = random.choice(HOURS, count, p=_DEMAND / _DEMAND.sum()) if hour is None else hour
    day = np.datetime64(first_day, "D").astype(np.int64) + np.repeat(np.arange(days), trips_per_day)
    start: Int64s = np.sort(day * 86_400 + hours * 3_600 + random.integers(0, 3_600, count))
    origin, destination = _ends(grid, bustle, count, random)
    seconds, metres = _drive(graph, times, times.slice_of(day, start // 3_600 % HOURS), origin, destination)
    duration = np.maximum(60, np.rint(seconds * random.lognormal(0, _DURATION_NOISE, count))).astype(np.int64)
    vehicle = _vehicles(grid, start, start + duration, origin, destination)
    names = pa.array(np.char.mod("cab-%05d", np.arange(vehicle.max(initial=0) + 1)))

    pickup_lat, pickup_lon = _near(graph.lat[origin], graph.lon[origin], 30, random)
    dropoff_lat, dropoff_lon = _near(graph.lat[destination], graph.lon[destination], 30, random)
    columns = {
        "pickup_time": start.astype("datetime64[s]"),
        "dropoff_time": (start + duration).astype("datetime64[s]"),
        "pickup_latitude": pickup_lat,
        "pickup_longitude": pickup_lon,
        "dropoff_latitude": dropoff_lat,
        "dropoff_longitude": dropoff_lon,
        "passenger_count": random.choice(
            np.arange(1, 6, dtype=np.int32), count, p=[0.7, 0.17, 0.06, 0.04, 0.03]
        ),
        "vehicle_id": names.take(vehicle),
        "fare_amount": np.round(2 * (2.5 + metres / 700 + duration / 240)) / 2,
    }
    is_bad = random.random(count) < bad_share
    _spoil(columns, random.permutation(np.flatnonzero(is_bad)))
    return City(graph, times, "UTC", pa.table(columns), origin, destination, is_bad)


@dataclass(frozen=True)
class _Grid:
    """Intersections in rows from the south. The last row may be short."""

    count: int
    columns: int

    @property
    def rows(self) -> int:
        return -(-self.count // self.columns)

    def places(self, nodes: Ints) -> tuple[Ints, Ints]:
        """Row and column."""
        return np.divmod(nodes, self.columns)


def _near(lat: Floats, lon: Floats, within_m: float, random: Generator) -> tuple[Floats, Floats]:
    north, east = random.triangular(-within_m, 0, within_m, (2, len(lat))) / _DEGREE_M
    return np.round(lat + north, 6), np.round(lon + east / np.cos(np.radians(_CORNER_LAT)), 6)


def _streets(grid: _Grid, random: Generator) -> StreetGraph:
    """Avenues, the rim and all north-south streets run both ways. The other rows alternate."""
    nodes = np.arange(grid.count, dtype=np.int32)
    row, column = grid.places(nodes)
    lat = _CORNER_LAT + row * _BLOCK_NORTH_M / _DEGREE_M
    lon = _CORNER_LON + column * _BLOCK_EAST_M / _DEGREE_M / np.cos(np.radians(_CORNER_LAT))
    lat, lon = _near(lat, lon, 20, random)
    has_east = (column + 1 < grid.columns) & (nodes + 1 < grid.count)
    two_way = (row % _AVENUE_EVERY == 0) | (row >= grid.rows - 1)
    eastward = nodes[has_east & (two_way | (row % 2 == 0))]
    westward = nodes[has_east & (two_way | (row % 2 == 1))]
    south, north = nodes[: -grid.columns], nodes[grid.columns :]
    source = np.concatenate([eastward, westward + 1, south, north])
    target = np.concatenate([eastward + 1, westward, north, south])
    order = np.lexsort((target, source))
    source, target = source[order], target[order]
    length_m = np.round(great_circle_m(lat[source], lon[source], lat[target], lon[target]), 2)
    return StreetGraph(_FIRST_NODE_ID + np.arange(grid.count), lat, lon, source, target, length_m)


def _bustle(grid: _Grid, random: Generator) -> Floats:
    """How busy each intersection is, up to 1: a broad centre and scattered hot spots."""
    row, column = grid.places(np.arange(grid.count))
    bustle = 0.03 + 0.3 * np.exp(-12 * ((row / grid.rows - 0.5) ** 2 + (column / grid.columns - 0.5) ** 2))
    for spot_row, spot_column, radius, height in random.uniform(
        [0.1, 0.1, 1.2, 0.8], [0.9, 0.9, 3, 1.6], (4 + isqrt(grid.count) // 10, 4)
    ):
        distance_2 = (row - spot_row * grid.rows) ** 2 + (column - spot_column * grid.columns) ** 2
        bustle += height * np.exp(-distance_2 / (2 * radius**2))
    return np.asarray(bustle / bustle.max())


def _street_times(
    grid: _Grid, graph: StreetGraph, bustle: Floats, by_day_type: bool, random: Generator
) -> StreetTimes:
    """Free-flowing times, stretched by traffic in busy hours and most of all in busy places."""
    row, column = grid.places(graph.source)
    is_avenue = np.where(np.abs(graph.source - graph.target) == 1, row, column) % _AVENUE_EVERY == 0
    speed = np.where(is_avenue, _AVENUE_M_S, _STREET_M_S) * random.lognormal(0, 0.08, graph.street_count)
    traffic = np.outer([1, 0.5, 0.25] if by_day_type else [1], _DEMAND / _DEMAND.max()).ravel()
    stretch = 1 + np.outer(traffic, 0.35 + 1.2 * bustle[graph.target])
    return StreetTimes(np.round(graph.length_m / speed * stretch, 2))


def _ends(grid: _Grid, bustle: Floats, count: int, random: Generator) -> tuple[Int32s, Int32s]:
    """Busy places send the most trips. A trip picks among a few places a typical distance away."""
    origin = random.choice(grid.count, count, p=bustle / bustle.sum()).astype(np.int32)
    row, column = grid.places(origin)
    destination, best = (origin + grid.count // 2) % grid.count, np.zeros(count)
    for _ in range(6):
        reach = random.lognormal(np.log(_MEDIAN_TRIP_M), 0.5, count)
        bearing = random.uniform(0, 2 * np.pi, count)
        to_row = _reflect(row + reach * np.sin(bearing) / _BLOCK_NORTH_M, grid.rows)
        to_column = _reflect(column + reach * np.cos(bearing) / _BLOCK_EAST_M, grid.columns)
        candidate = np.minimum(to_row * grid.columns + to_column, grid.count - 1)
        is_far = np.abs(to_row - row) + np.abs(to_column - column) > min(6, grid.columns // 2)
        appeal = (is_far & (candidate != origin)) * bustle[candidate] / random.exponential(1, count)
        destination, best = np.where(appeal > best, candidate, destination), np.maximum(appeal, best)
    return origin, destination


def _reflect(place: Floats, size: int) -> Int32s:
    folded = np.rint(place).astype(np.int32) % (2 * size)
    return np.asarray(np.minimum(folded, 2 * size - 1 - folded))


def _drive(
    graph: StreetGraph, times: StreetTimes, slices: Ints, origin: Int32s, destination: Int32s
) -> tuple[Floats, Floats]:
    router = router_for(graph)
    seconds, metres = np.empty((2, len(slices)))
    for time_slice in np.unique(slices):
        trips = np.flatnonzero(slices == time_slice)
        travel = router.with_times(times.seconds[time_slice])
        seconds[trips], metres[trips] = travel.drive(origin[trips], destination[trips])
    return seconds, metres


def _vehicles(grid: _Grid, start: Ints, end: Ints, origin: Int32s, destination: Int32s) -> Int32s:
    """Chains trips, first within small districts and then within ever larger ones, with time to cross."""
    following = np.full(len(start), -1)
    is_first = np.ones(len(start), np.bool_)
    side, is_whole_city = 2, False
    while not is_whole_city:
        is_whole_city = side >= grid.rows
        row, column = grid.places(np.arange(grid.count))
        district = row // side * grid.columns + column // side
        crossing_s = int((min(side, grid.rows) + 1) * (_BLOCK_EAST_M + _BLOCK_NORTH_M) / _CRUISE_M_S)
        free, waiting = np.flatnonzero(following < 0), np.flatnonzero(is_first)
        before, after = _hand_over(
            district[destination[free]], end[free] + crossing_s, district[origin[waiting]], start[waiting]
        )
        before, after = free[before], waiting[after]
        chained = is_whole_city | (start[after] - end[before] < crossing_s + _LONGEST_LOCAL_WAIT_S)
        following[before[chained]], is_first[after[chained]] = after[chained], False
        side *= 3
    before = np.flatnonzero(following >= 0)
    chains = csr_array((np.ones(len(before)), (before, following[before])), shape=(len(start), len(start)))
    return np.asarray(csgraph.connected_components(chains, directed=False)[1])


def _hand_over(free_in: Ints, free_at: Ints, wanted_in: Ints, wanted_at: Ints) -> tuple[Int64s, Int64s]:
    """Gives each request the vehicle that came free last in its district, as brackets are matched."""
    district, time = np.concatenate([free_in, wanted_in]), np.concatenate([free_at, wanted_at])
    events = np.argsort((district << 40) + time, kind="stable")
    is_request = events >= len(free_in)
    level = np.cumsum(np.where(is_request, -1, 1)) + is_request
    events = events[np.argsort(level, kind="stable")]
    one, other = events[:-1], events[1:]
    matched = (one < len(free_in)) & (other >= len(free_in))
    matched &= (district[one] == district[other]) & (time[one] <= time[other])
    return one[matched], other[matched] - len(free_in)


def _spoil(columns: dict[str, Floats], records: Ints) -> None:
    """The faults of real meters: no position, a position off the map, no duration, and no movement."""
    unplaced, astray, instant, parked = (records[fault::4] for fault in range(4))
    columns["pickup_latitude"][unplaced] = columns["pickup_longitude"][unplaced] = 0
    columns["dropoff_latitude"][astray] = _CORNER_LAT - 0.05
    columns["dropoff_time"][instant] = columns["pickup_time"][instant]
    for axis in ("latitude", "longitude"):
        columns[f"dropoff_{axis}"][parked] = columns[f"pickup_{axis}"][parked]
