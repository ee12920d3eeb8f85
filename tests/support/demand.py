"""A small generated city with zones, for the tests of zones, areas, matrices and demand."""

import json

import numpy as np
import shapely
from support.folders import write_city

from shareability.streets import read_streets


def write_polygons(path, polygons):
    """`polygons` pairs properties with shapes."""
    features = [
        {"type": "Feature", "properties": properties, "geometry": shapely.geometry.mapping(shape)}
        for properties, shape in polygons
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


class ZonedCity:
    """Its quarters are the zones 1 to 4, and the western two its `area`. Trips start from 8:00 to 9:00."""

    def __init__(self, folder):
        self.files = write_city(folder, intersections=144, trips_per_day=600, hour=8, seed=3)
        self.graph = graph = read_streets(self.files["streets"])[0]
        self.map = {name: value for name, value in self.files.items() if name != "trips"}
        x, y = ([axis.min() - 0.01, np.mean(axis), axis.max() + 0.01] for axis in (graph.lon, graph.lat))
        boxes = [shapely.box(x[i], y[j], x[i + 1], y[j + 1]) for i in (0, 1) for j in (0, 1)]
        named = [({"zone_id": at, "name": f"Quarter {at}"}, box) for at, box in enumerate(boxes, 1)]
        self.zones = write_polygons(folder / "zones.geojson", named)
        self.area = write_polygons(folder / "area.geojson", [({}, box) for box in boxes[:2]])
        quarter = 1 + 2 * (graph.lon > x[1]) + (graph.lat > y[1])
        self.zone_of = dict(zip(graph.node_id.tolist(), map(str, quarter), strict=True))
