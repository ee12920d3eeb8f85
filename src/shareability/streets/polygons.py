"""The polygons of a layer, zipped or not, brought from any projection into degrees."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import shapely

from shareability.plumbing.files import Location
from shareability.streets.graph import StreetGraph
from shareability.streets.layers import Properties, read_layer
from shareability.streets.opening import choose_file, refusing, require, unzipped, visible
from shareability.streets.projections import locate
from shareability.vocabulary.arrays import Bools
from shareability.vocabulary.errors import InputError

_SUFFIXES = (".shp",), (".gpkg",), (".geojson", ".json"), (".parquet", ".geoparquet")


@dataclass(frozen=True)
class Feature:
    properties: Properties
    area: shapely.Geometry  # valid, with x as longitude and y as latitude


def read_polygons(location: Location, what: str) -> list[Feature]:
    """The features that enclose an area. `what` names the file's role in errors."""
    require(location, what)
    with unzipped(location) as opened:
        layer = read_layer(_layer_in(opened) if opened.is_folder() else opened, dimension=2)
    x, y = shapely.get_coordinates(layer.shapes).T.copy()
    lon, lat, _ = locate(x, y, layer.crs, None, location, takes_crs=False)
    with refusing(location, "polygons", shapely.errors.ShapelyError):
        areas = shapely.set_coordinates(shapely.force_2d(layer.shapes), np.column_stack([lon, lat]))
        areas = shapely.make_valid(areas, method="structure", keep_collapsed=False)
    kept = [Feature(row, area) for row, area in zip(layer.rows, areas, strict=True) if area.area > 0]
    if not kept:
        raise InputError(f"{location} holds no polygon.\nFor {what}, give polygons, not points or lines.")
    return kept


def read_area(location: Location, graph: StreetGraph) -> Bools:
    """Marks the intersections that lie within a service area, or on its edge."""
    area = shapely.union_all([feature.area for feature in read_polygons(location, "the service area")])
    shapely.prepare(area)
    is_inside = np.asarray(shapely.intersects_xy(area, graph.lon, graph.lat))
    if not is_inside.any():
        raise InputError(
            f"No intersection lies within {location}, which is around {area.centroid.y:.3f}, "
            f"{area.centroid.x:.3f}; the map is around {graph.lat.mean():.3f}, {graph.lon.mean():.3f}.\n"
            "Check that both are of one city, and that the area's coordinates have longitude first."
        )
    return is_inside


def _layer_in(folder: Location) -> Location:
    for files, suffixes in product((visible(folder), visible(folder, recursive=True)), _SUFFIXES):
        if found := [file for file in files if file.name.lower().endswith(suffixes)]:
            return choose_file(found, folder)
    raise InputError(f"{folder} holds no .shp, .gpkg, .geojson or .parquet file.\nGive one with polygons.")
