"""The generated city's zones and service area, as GeoJSON."""

from itertools import product
from typing import Any

import numpy as np
import shapely

from shareability.streets.graph import StreetGraph

_ROWS, _COLUMNS = "ABCD", "1234"
_MARGIN_DEGREES = 0.0006  # about half a block


def zones_of(graph: StreetGraph) -> dict[str, Any]:
    """Sixteen equal rectangles that cover the map, from A1 in the north-west to D4."""
    lon, lat = _borders(graph)
    zones = product(enumerate(_ROWS), enumerate(_COLUMNS))
    return _collection(
        *(
            (shapely.box(lon[x], lat[y + 1], lon[x + 1], lat[y]), {"zone_id": number, "name": row + column})
            for number, ((y, row), (x, column)) in enumerate(zones, 1)
        )
    )


def area_of(graph: StreetGraph) -> dict[str, Any]:
    """All but the northern row of zones."""
    lon, lat = _borders(graph)
    return _collection((shapely.box(lon[0], lat[-1], lon[-1], lat[1]), {"name": "Service area"}))


def _borders(graph: StreetGraph) -> tuple[list[float], list[float]]:
    """From the west, and from the north."""
    lon = np.linspace(graph.lon.min() - _MARGIN_DEGREES, graph.lon.max() + _MARGIN_DEGREES, len(_COLUMNS) + 1)
    lat = np.linspace(graph.lat.max() + _MARGIN_DEGREES, graph.lat.min() - _MARGIN_DEGREES, len(_ROWS) + 1)
    return lon.round(6).tolist(), lat.round(6).tolist()


def _collection(*areas: tuple[shapely.Polygon, dict[str, object]]) -> dict[str, Any]:
    features = [
        {"type": "Feature", "geometry": shapely.geometry.mapping(area), "properties": properties}
        for area, properties in areas
    ]
    return {"type": "FeatureCollection", "features": features}
