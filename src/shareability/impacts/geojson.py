"""Rides as GeoJSON (RFC 7946): a line along the streets for each ride, and a point for each stop."""

import json
from collections.abc import Iterable, Iterator
from datetime import timedelta
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shareability.routing import router_for
from shareability.streets.graph import StreetGraph, StreetTimes
from shareability.vocabulary.arrays import Floats, Int32s

Feature = dict[str, Any]

_RIDES_AT_ONCE = 5_000
_DECIMALS = 7  # about a centimetre
_RIDE_COLUMNS = ("scenario", "ride_id", "stops", "duration_s", "saved_s", "distance_m", "saved_m", "fare")


def ride_features(rides: pa.Table, graph: StreetGraph, times: StreetTimes) -> Iterator[Feature]:
    """The features of some rows of `rides`, in their order."""
    places = np.column_stack([graph.lon, graph.lat]).round(_DECIMALS)
    for first in range(0, len(rides), _RIDES_AT_ONCE):
        batch = rides.slice(first, _RIDES_AT_ONCE)
        for ride, path in zip(batch.to_pylist(), _street_paths(batch, graph, times), strict=True):
            properties = {name: ride[name] for name in _RIDE_COLUMNS}
            properties |= {"day": ride["day"].isoformat(), "start_time": ride["start_time"].isoformat()}
            yield _feature("LineString", places[path], {"kind": "ride", **properties})
            yield from _stops(ride, places[graph.positions(ride["stop_nodes"])])


def collection_text(features: Iterable[Feature]) -> Iterator[str]:
    """A feature collection in pieces, one feature to a line."""
    yield '{"type": "FeatureCollection", "features": ['
    for number, feature in enumerate(features):
        yield ("," if number else "") + "\n" + json.dumps(feature, allow_nan=False, separators=(",", ":"))
    yield "\n]}\n"


def _street_paths(rides: pa.Table, graph: StreetGraph, times: StreetTimes) -> list[Int32s]:
    """The intersections that each ride passes, on the fastest paths of its slice."""
    slices = times.slice_of(rides["day"].to_numpy(), rides["hour"].to_numpy())
    paths: dict[int, Int32s] = {}
    for time_slice in np.unique(slices):
        rows = np.flatnonzero(slices == time_slice)
        stop_nodes = rides["stop_nodes"].take(rows)
        stops = graph.positions(pc.list_flatten(stop_nodes).to_numpy())
        counts = pc.list_value_length(stop_nodes).to_numpy()
        firsts = np.cumsum(counts) - counts
        # Each stop is reached from the one before it, and a ride's first stop from itself.
        previous = np.roll(stops, 1)
        previous[firsts] = stops[firsts]
        offsets, nodes = router_for(graph).with_times(times.seconds[time_slice]).paths(previous, stops)
        is_new = np.ones(len(nodes), bool)
        is_new[np.delete(offsets[:-1], firsts)] = False
        begins = np.cumsum(is_new)[offsets[firsts]] - 1
        paths.update(zip(rows, np.split(nodes[is_new], begins[1:]), strict=True))
    return [paths[row] for row in range(len(rides))]


def _stops(ride: dict[str, Any], places: Floats) -> Iterator[Feature]:
    for stop, trip_id in enumerate(ride["stops"]):
        properties = {
            "kind": "dropoff" if trip_id in ride["stops"][:stop] else "pickup",
            "ride_id": ride["ride_id"],
            "trip_id": trip_id,
            "stop": stop,
            "time": (ride["start_time"] + timedelta(seconds=ride["stop_s"][stop])).isoformat(),
            "late_s": ride["late_s"][stop],
        }
        yield _feature("Point", places[stop], properties)


def _feature(shape: str, coordinates: Floats, properties: dict[str, Any]) -> Feature:
    geometry = {"type": shape, "coordinates": coordinates.tolist()}
    return {"type": "Feature", "geometry": geometry, "properties": properties}
