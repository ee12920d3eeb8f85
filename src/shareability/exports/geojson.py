"""Layers as GeoJSON (RFC 7946)."""

import json
from collections.abc import Iterable, Iterator
from datetime import date
from itertools import islice
from typing import Any

import pyarrow as pa
import shapely

from shareability.exports.layers import GEOMETRY, ride_layers
from shareability.streets.graph import StreetGraph, StreetTimes

Feature = dict[str, Any]


def features(layer: pa.Table) -> Iterator[Feature]:
    shapes = shapely.to_geojson(shapely.orient_polygons(shapely.from_wkb(layer[GEOMETRY].to_numpy())))
    for shape, row in zip(shapes, layer.drop_columns(GEOMETRY).to_pylist(), strict=True):
        row |= {name: value.isoformat() for name, value in row.items() if isinstance(value, date)}
        yield {"type": "Feature", "geometry": json.loads(shape or "null"), "properties": row}


def ride_features(rides: pa.Table, graph: StreetGraph, times: StreetTimes) -> Iterator[Feature]:
    """A line for each of some rows of `rides`, in their order, and after it a point for each of its stops."""
    for lines, stops in ride_layers(rides, graph, times):
        points = features(stops.drop_columns(["lon", "lat"]))
        for line in features(lines.add_column(0, "kind", pa.repeat("ride", len(lines)))):
            yield line
            yield from islice(points, len(line["properties"]["stops"]))


def collection_text(features: Iterable[Feature]) -> Iterator[str]:
    """A feature collection in pieces, one feature to a line."""
    yield '{"type": "FeatureCollection", "features": ['
    for number, feature in enumerate(features):
        yield ("," if number else "") + "\n" + json.dumps(feature, allow_nan=False, separators=(",", ":"))
    yield "\n]}\n"
