"""Small towns with whole-second streets, requests on them, and a fleet's stops read by the definitions."""

from dataclasses import dataclass
from datetime import UTC, date, datetime
from functools import cache

import numpy as np
import pyarrow as pa
from support.maps import lattice_graph
from support.routing import dijkstra

from shareability.routing.timed_streets import TimedStreets
from shareability.streets.graph import StreetTimes
from shareability.vocabulary.schemas import INSTANT
from shareability.vocabulary.trips import IDS_PER_SECOND

DAY = date(2024, 1, 1)
NINE = int(datetime(2024, 1, 1, 9, tzinfo=UTC).timestamp())


@dataclass
class Town:
    streets: TimedStreets
    seconds: np.ndarray  # [hour, from, to], by SciPy

    def ids(self, positions):
        return self.streets.graph.node_id[positions]

    def trips(self, start_s, origin, destination, passengers=1, **more):
        """Rows of `trips` that start so long after 09:00, in rising order. Places are positions."""
        start = NINE + np.asarray(start_s, np.int64)
        hour, count = (start // 3600 % 24).astype(np.int32), len(start)
        origin, destination = np.asarray(origin, int), np.asarray(destination, int)
        solo_s = np.floor(self.seconds[hour, origin, destination] + 0.5).astype(np.int32)
        columns = {
            "trip_id": start * IDS_PER_SECOND + np.arange(count),
            "day": pa.repeat(DAY, count),
            "hour": hour,
            "pickup_time": pa.array(start * 10**6, INSTANT),
            "dropoff_time": pa.array((start + solo_s * 5 // 4 - 20) * 10**6, INSTANT),
            "origin": self.ids(origin),
            "destination": self.ids(destination),
            "solo_s": solo_s,
            "passengers": np.broadcast_to(np.int32(passengers), count).copy(),
        }
        return pa.table(columns | more)

    def random_trips(self, rng, count, first_s=-600, last_s=600, most_passengers=3):
        nodes = self.streets.graph.node_count
        origin = rng.integers(nodes, size=count)
        return self.trips(
            np.sort(rng.integers(first_s, last_s, count)),
            origin,
            (origin + rng.integers(1, nodes, count)) % nodes,
            rng.integers(1, most_passengers + 1, count),
            fare=rng.integers(0, 30, count).astype(float),
        )


def town_of(graph, seconds):
    tables = np.array([dijkstra(graph, hour) for hour in seconds])
    return Town(TimedStreets(graph, StreetTimes(seconds)), tables)


@cache
def town(seed=0, side=6, whole=True):
    """Every hour has its own times. Unless they are whole, legs are rounded, and some take no time."""
    graph, rng = lattice_graph(side, side), np.random.default_rng(seed)
    shape = 24, graph.street_count
    return town_of(
        graph, rng.integers(15, 90, shape) * 1.0 if whole else rng.integers(1, 400, shape) ** 2 / 2048
    )


@cache
def avenue(length=12):
    """One two-way street, a minute from each intersection to the next."""
    graph = lattice_graph(length, 1)
    return town_of(graph, np.full((24, graph.street_count), 60.0))


def at(seconds):
    return datetime.fromtimestamp(NINE + seconds, UTC)


def timeline(stops, place):
    """Each stop as (vehicle, kind, position of its intersection, seconds after 09:00)."""
    nodes = place.streets.graph.positions(stops["node"]).tolist()
    times = [int(time.timestamp()) - NINE for time in stops["time"].to_pylist()]
    return list(zip(stops["vehicle"].to_pylist(), stops["kind"].to_pylist(), nodes, times, strict=True))


def result_of(tables):
    return tables["dispatch_results"].to_pylist()[0]
