"""A small map and records on it whose outcome is known, for the tests of trip files."""

import csv
import io
import random
from collections import Counter
from datetime import datetime, timedelta

import numpy as np
import pyarrow as pa

from shareability.records import ReadOptions, read_trips
from shareability.streets.graph import StreetGraph
from shareability.zones import UNKNOWN_ZONE, ZONE_OFF_MAP

NEW_YORK = "America/New_York"
SIDE, STEP = 6, 0.004


def grid(lat=40.74, lon=-73.99):
    """A ring of 36 intersections on a grid, at least 330 m apart. Ids are 100, 110, 120 and so on."""
    nodes = np.arange(SIDE * SIDE, dtype=np.int32)
    places = np.round(lat + nodes // SIDE * STEP, 6), np.round(lon + nodes % SIDE * STEP, 6)
    return StreetGraph(
        100 + 10 * nodes.astype(np.int64), *places, nodes, np.roll(nodes, -1), np.full(36, 400.0)
    )


GRAPH = grid()


def record(start="2015-12-13 19:00:07", seconds=600, origin=0, destination=7, graph=GRAPH, **changes):
    start = datetime.fromisoformat(start) if isinstance(start, str) else start
    return {
        "pickup_time": start,
        "dropoff_time": start + timedelta(seconds=seconds),
        "pickup_lat": float(graph.lat[origin]),
        "pickup_lon": float(graph.lon[origin]),
        "dropoff_lat": float(graph.lat[destination]),
        "dropoff_lon": float(graph.lon[destination]),
        "passengers": 2,
        "fare": 12.5,
        "vehicle_id": "Zoë",
        "note": "none taken",
    } | changes


def records(count=30, seed=0, first="2015-12-13 09:00:00", graph=GRAPH):
    """Records that all become trips, and differ in their notes."""
    draw, first = random.Random(seed), datetime.fromisoformat(first)
    return [
        record(
            first + timedelta(seconds=draw.randrange(40_000)),
            draw.randrange(60, 3000),
            *draw.sample(range(SIDE * SIDE), 2),
            graph,
            passengers=draw.randint(1, 5),
            fare=draw.randrange(250, 250_000) / 100,
            note=f"café {number}",
        )
        for number in range(count)
    ]


def as_text(rows, delimiter=",", time=str, number=str, header=str, **dialect):
    """Rows as CSV, with functions that spell the times, the floats and the names."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, **{"lineterminator": "\n"} | dialect)
    writer.writerow(map(header, rows[0]))
    for row in rows:
        writer.writerow({datetime: time, float: number}.get(type(v), lambda v: v)(v) for v in row.values())
    return text.getvalue()


def write(path, content):
    """Write rows as CSV, or text or bytes as they are."""
    content = as_text(content) if isinstance(content, list) else content
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def read(paths, graph=GRAPH, zones=None, **options):
    return read_trips(paths, graph, ReadOptions(**options), zones)


class Zones:
    """Zone n is intersection n, but 50 is off the map. Keeps the keys that it was given."""

    def draw(self, pickup_zone, dropoff_zone, distance_m, hour, key):
        self.given = distance_m.tolist(), hour.tolist(), key.tolist()
        codes = {"50": ZONE_OFF_MAP, **{str(node): node for node in range(36)}}
        ends = pickup_zone.to_pylist(), dropoff_zone.to_pylist()
        return tuple(np.array([codes.get(zone, UNKNOWN_ZONE) for zone in end]) for end in ends)

    def spelled(self, ids):
        return ids

    def at(self, positions):
        return pa.array(positions).cast(pa.string())


def trips_of(table):
    """The trips in order of id, without their places in the files."""
    trips = table.filter(table["reason"].is_null()).drop_columns(["file", "record"])
    return trips.sort_by("trip_id").to_pylist()


def counts(table):
    total = Counter()
    for reason, weight in zip(table["reason"].to_pylist(), table["weight"].to_pylist(), strict=True):
        total[reason] += weight
    return dict(total)


def durations(table):
    ends = zip(table["pickup_time"].to_pylist(), table["dropoff_time"].to_pylist(), strict=True)
    return [(end - start).total_seconds() for start, end in ends]
