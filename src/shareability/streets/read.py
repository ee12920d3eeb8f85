"""Reading a map of any supported format into a street graph."""

import json
import os
import re
from collections.abc import Iterable

from shareability.plumbing.files import Location
from shareability.streets import build
from shareability.streets.build import Draft
from shareability.streets.graph import StreetGraph
from shareability.streets.opening import refusing, require, unpacked
from shareability.streets.projections import parse_crs
from shareability.streets.roads import parse_road_classes
from shareability.vocabulary.errors import InputError

Path = str | os.PathLike[str] | Location


def read_streets(
    location: Path,
    road_classes: str | Iterable[str] | None = None,
    boundary: Path | None = None,
    crs: str | None = None,
) -> tuple[StreetGraph, list[str]]:
    """The largest strongly connected part of a map, and notes on what was left out.

    The map is OpenStreetMap PBF or XML, Overpass JSON, OSMnx GraphML, or a folder with `nodes.csv` and
    `streets.csv`. `road_classes` are the `highway` values to keep, and `boundary` a polygon file to clip to.
    """
    location, classes = Location.parse(location), parse_road_classes(road_classes)
    require(location, "the map")
    outline = None if boundary is None else _Outline(Location.parse(boundary))
    draft, has_shape_points, notes = _read(location, classes)
    if road_classes and location.is_folder():
        notes.append("--road-classes has no effect: a map folder names no classes.")
    if crs and not parse_crs(crs).is_geographic:
        notes.append("--crs does not apply to the map, which is in degrees or states its own.")
    given_streets = draft.street_ids() if not has_shape_points else None
    draft = build.measure(draft)
    if outline:
        draft, clipping = outline.clip(draft, location)
        notes += clipping
    if has_shape_points:
        draft = build.fold_shape_points(build.merge_coincident(draft))
    kept, losses = build.connect(build.drop_loops_and_parallels(draft), str(location))
    return build.finish(kept, draft.street_ids() if given_streets is None else given_streets), notes + losses


def _read(location: Location, classes: frozenset[str]) -> tuple[Draft, bool, list[str]]:
    """The map, whether it still has shape points, and notes. Each reader's libraries load only if used."""
    file_format = "folder" if location.is_folder() else _format_of(location)
    if file_format == "folder":
        from shareability.streets.folder import read_folder

        draft, notes = read_folder(location)
        return draft, False, notes
    if file_format == "graphml":
        from shareability.streets.graphml import read_graphml

        draft, folded = read_graphml(location, classes)
        return draft, not folded, []
    if file_format == "json":
        from shareability.streets.overpass import read_overpass

        draft, notes = read_overpass(location, classes)
    else:
        from shareability.streets.osm import read_osm

        draft, notes = read_osm(location, classes, file_format)
    return draft, True, notes


def _format_of(location: Location) -> str:
    with refusing(location, "a map"), unpacked(location) as stream:
        head = stream.read(8192)
    if b"OSMHeader" in head[:32]:
        return "pbf"
    text = head.decode(json.detect_encoding(head), "replace").lstrip()
    if text.startswith("{"):
        return "json"
    if root := re.search(r"<(osm|graphml)[\s>]", text):
        return "xml" if root[1] == "osm" else "graphml"
    if location.name.lower().startswith(("nodes.", "streets.")) and ".csv" in location.name.lower():
        raise InputError(f"{location} is only a part of a map.\nName its folder, {location.parent}.")
    raise InputError(
        f"{location} is {'in no known map format' if head else 'empty'}.\n"
        "Give OpenStreetMap PBF or XML, Overpass JSON or OSMnx GraphML, plain, gzip or bzip2, "
        "or a folder with nodes.csv and streets.csv."
    )


class _Outline:
    """A boundary. It is read before the map, so that a fault in it shows at once."""

    def __init__(self, location: Location) -> None:
        import shapely

        from shareability.streets.polygons import read_polygons

        self._location = location
        self._area = shapely.union_all([feature.area for feature in read_polygons(location, "the boundary")])
        shapely.prepare(self._area)

    def clip(self, draft: Draft, source: Location) -> tuple[Draft, list[str]]:
        import shapely

        inside = draft.with_nodes(shapely.intersects_xy(self._area, draft.lon, draft.lat))
        if not len(inside.source):
            west, south, east, north = self._area.bounds
            raise InputError(
                f"No street of {source} lies inside {self._location}, which spans latitude {south:.3f} to "
                f"{north:.3f} and longitude {west:.3f} to {east:.3f}.\n"
                "Check that both are of one city, and that the boundary's coordinates have longitude first."
            )
        kept_km, all_km = inside.length_m.sum() / 1000, draft.length_m.sum() / 1000
        return inside, [f"Inside the boundary: {kept_km:,.1f} of {all_km:,.1f} km of streets."]
