"""Reading a map of any supported format into a street graph."""

import os
from collections.abc import Iterable

from shareability.plumbing.files import Location
from shareability.streets import build
from shareability.streets.build import Draft
from shareability.streets.formats.detect import read_map
from shareability.streets.formats.sketch import Reading
from shareability.streets.graph import StreetGraph
from shareability.streets.lengths import measure
from shareability.streets.oddities import NOTE_START
from shareability.streets.opening import require
from shareability.streets.projections import parse_crs
from shareability.streets.roads import RoadFilter
from shareability.vocabulary.errors import InputError

Path = str | os.PathLike[str] | Location


def read_streets(
    location: Path,
    road_classes: str | Iterable[str] | None = None,
    boundary: Path | None = None,
    crs: str | None = None,
) -> tuple[StreetGraph, list[str]]:
    """The largest strongly connected part of a map, and notes on how it was read.

    Args:
        location: OpenStreetMap PBF or XML, Overpass JSON, GraphML, a MATSim or SUMO network, a layer of
            lines, or a folder of tables, such as GMNS's and FleetPy's. It may be zipped.
        road_classes: The `highway` values to keep.
        boundary: A file of polygons to clip the map to.
        crs: The coordinate system of a projected map that states none, such as `EPSG:26743`.
    """
    location = Location.parse(location)
    reading = Reading(RoadFilter(road_classes), parse_crs(crs) if crs else None)
    require(location, "the map")
    outline = None if boundary is None else _Outline(Location.parse(boundary))
    try:
        return _graph_of(location, reading, outline)
    except InputError as error:  # What was passed over may be the cause.
        odd = [note for note in reading.notes if note.startswith(NOTE_START)]
        raise InputError("\n".join([str(error), *odd])) from None


def _graph_of(
    location: Location, reading: Reading, outline: "_Outline | None"
) -> tuple[StreetGraph, list[str]]:
    sketch = read_map(location, reading)
    draft, notes = measure(sketch.draft, sketch.unit, reading.oddities(location))
    notes = reading.notes + reading.roads.notes() + notes
    if outline:
        draft, clipping = outline.clip(draft, location)
        notes += clipping
    if sketch.has_shape_points:
        draft = build.fold_shape_points(build.merge_coincident(draft))
    kept, losses = build.connect(build.drop_loops_and_parallels(draft), str(location))
    kept, closures = build.settle_boarding(kept)
    map_streets = (draft if sketch.has_shape_points else sketch.draft).street_ids()
    return build.finish(kept, map_streets), notes + losses + closures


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
