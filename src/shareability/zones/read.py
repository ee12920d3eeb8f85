"""From zone polygons to each zone's intersections."""

import os
from collections import defaultdict
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import shapely
from numpy.typing import NDArray

from shareability.plumbing.files import Location
from shareability.streets.graph import EARTH_RADIUS_M, StreetGraph
from shareability.vocabulary.arrays import Ints
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.schemas import ZONES
from shareability.zones.sampler import ZoneSampler, zone_key

if TYPE_CHECKING:
    from shareability.streets.polygons import Feature

ID_FIELDS = (
    *("locationid", "location_id", "zone_id", "zoneid", "taz", "taz_id"),
    *("area_numbe", "area_number", "geoid", "geoid20", "geoid10", "id"),
)
"""The fields taken for the zone id when none is named, in order of preference and in any letter case."""
NAME_FIELDS = (
    "name",
    "zone_name",
    "zonename",
    "zone",
    "taz_name",
    "community",
    "ntaname",
    "namelsad",
    "label",
)

# A zone with few intersections is on the map only if enough of its area is near them. Otherwise one
# bridge ramp would stand for a whole district beyond the map's edge.
FEW_INTERSECTIONS = 10
NEAR_M = 250.0
NEAR_SHARE = 0.25
# A zone too small to hold an intersection borrows those around it, if most of it would snap to them.
SNAP_M = 100.0
SNAP_SHARE = 0.5


def read_zones(
    location: str | os.PathLike[str] | Location, graph: StreetGraph, id_field: str | None = None
) -> ZoneSampler:
    """Read GeoJSON or a shapefile. Features with one id are parts of one zone."""
    location = Location.parse(location)
    return sampler_of(read_zone_rows(location, id_field), graph, str(location))


def read_zone_rows(location: Location, id_field: str | None = None) -> pa.Table:
    """The rows of `zones`."""
    from shareability.streets.polygons import read_polygons  # Tasks only draw, and need no PROJ.

    features = read_polygons(location, "the zones")
    field = _id_field(features, id_field, location)
    zones = [parts for _, parts in sorted(_group(features, field).items())]
    return ZONES.rows(
        zone=[_as_text(first.properties[field]) for first, *_ in zones],
        name=[_name_of(first, field) for first, *_ in zones],
        geometry=[shapely.union_all([part.area for part in parts]).wkb for parts in zones],
    )


def sampler_of(rows: pa.Table, graph: StreetGraph, origin: str) -> ZoneSampler:
    """From rows of `zones` in any order. `origin` is what an error calls them."""
    shapes = dict(zip(rows["zone"].to_pylist(), shapely.from_wkb(rows["geometry"].to_pylist()), strict=True))
    ids = sorted(shapes, key=zone_key)
    areas = np.array([shapes[zone] for zone in ids], object)
    points = shapely.STRtree(
        np.where(graph.boarding_mask, shapely.points(graph.lon, graph.lat), np.array(None))
    )
    members = {zone: _intersections(shapes[zone], points) for zone in ids}
    if not any(map(len, members.values())):
        west, south, east, north = shapely.total_bounds(areas)
        raise InputError(
            f"No zone of {origin} lies on the map. The zones span latitude {south:.3f} to {north:.3f} and "
            f"longitude {west:.3f} to {east:.3f}; the map is around {np.median(graph.lat):.3f}, "
            f"{np.median(graph.lon):.3f}.\n"
            "Check that both are of one city, and that the zones' coordinates have longitude first."
        )
    return ZoneSampler.of(graph, members, _holders(areas, graph))


def _holders(areas: NDArray[np.object_], graph: StreetGraph) -> Ints:
    """The smallest of the areas that holds each intersection, or -1."""
    by_size = np.argsort(shapely.area(areas), kind="stable")
    rank, node = shapely.STRtree(shapely.points(graph.lon, graph.lat)).query(areas[by_size], "intersects")
    smallest = np.full(graph.node_count, len(areas))
    np.minimum.at(smallest, node, rank)
    return np.asarray(np.append(by_size, -1)[smallest])


def _as_text(value: object) -> str:
    return str(int(value) if isinstance(value, float) and value.is_integer() else value).strip()


def _name_of(feature: "Feature", id_field: str) -> str | None:
    said = {name.strip().lower(): value for name, value in feature.properties.items() if name != id_field}
    return next((_as_text(said[name]) for name in NAME_FIELDS if said.get(name)), None)


def _id_field(features: list["Feature"], chosen: str | None, location: Location) -> str:
    fields = list(dict.fromkeys(name for feature in features for name in feature.properties))
    by_lower_case = {name.strip().lower(): name for name in fields}
    if chosen in fields:
        return str(chosen)
    for candidate in [chosen.strip().lower()] if chosen else ID_FIELDS:
        if candidate in by_lower_case:
            return by_lower_case[candidate]
    if not chosen and len(fields) == 1:
        return fields[0]
    if not fields:
        raise InputError(
            f"{location} gives its polygons no ids.\n"
            "Give each feature an id property, or keep the shapefile's .dbf file beside it."
        )
    lack = f"no field {chosen!r}" if chosen else "no field that is plainly the zone id"
    raise InputError(
        f"{location} has {lack}. Its fields are: {', '.join(fields[:40])}.\n"
        "Name the one that the trip records use with --zone-id."
    )


def _group(features: list["Feature"], field: str) -> dict[str, list["Feature"]]:
    zones = defaultdict(list)
    for feature in features:
        zones[zone_key(feature.properties.get(field))].append(feature)
    zones.pop("", None)
    return {**_lost_tlc_zones(features, field), **zones}


def _lost_tlc_zones(features: list["Feature"], field: str) -> dict[str, list["Feature"]]:
    """The TLC's file repeats LocationID 56 and 103 where records say 57, 104 and 105.

    Its OBJECTID has those numbers, and equals the LocationID on every other feature.
    """
    if field.lower() not in ("locationid", "location_id"):
        return {}
    rows = [{name.lower(): zone_key(value) for name, value in each.properties.items()} for each in features]
    stated, counted = [row.get(field.lower()) for row in rows], [row.get("objectid", "") for row in rows]
    if {key for key, number in zip(stated, counted, strict=True) if key == number} != set(stated):
        return {}
    return {
        number: [replace(feature, properties={**feature.properties, field: number})]
        for number, feature in zip(counted, features, strict=True)
        if number
    }


def _intersections(area: shapely.Geometry, points: shapely.STRtree) -> Ints:
    """The positions to draw from: none if the zone is off the map."""
    inside = np.sort(points.query(area, "intersects"))
    if len(inside) >= FEW_INTERSECTIONS:
        return inside
    scale = np.radians(EARTH_RADIUS_M) * np.array([np.cos(np.radians(area.centroid.y)), 1.0])
    west, south, east, north = area.bounds
    across, up = SNAP_M / scale
    around = (
        inside
        if len(inside)
        else points.query(shapely.box(west - across, south - up, east + across, north + up))
    )
    if not len(around):
        return inside
    flat = shapely.make_valid(shapely.transform(area, lambda degrees: degrees * scale))
    places = shapely.points(shapely.get_coordinates(points.geometries[around]) * scale)
    reach_m, share = (NEAR_M, NEAR_SHARE) if len(inside) else (SNAP_M, SNAP_SHARE)
    close = shapely.dwithin(flat, places, reach_m)
    covered = flat.intersection(shapely.union_all(shapely.buffer(places[close], reach_m)))
    return np.sort(around[close]) if covered.area >= share * flat.area else inside[:0]
