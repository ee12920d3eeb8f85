"""Polygons from GeoJSON or a shapefile, zipped or not, brought from any projection into degrees."""

import codecs
import io
import posixpath
import struct
import warnings
import zipfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyproj
import shapefile
import shapely
from shapely.geometry import shape

from shareability.plumbing.files import Location
from shareability.streets.opening import parse_json, read_whole, refusing, require, unpacked
from shareability.vocabulary.errors import InputError

_MALFORMED = (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RecursionError)
_DEGREES = "OGC:CRS84"


@dataclass(frozen=True)
class Feature:
    properties: dict[str, Any]
    area: shapely.Geometry  # valid, with x as longitude and y as latitude


_Layer = tuple[list[Feature], str | None]
"""Features in the file's own coordinates, and the projection that it declares."""


def read_polygons(location: Location, what: str) -> list[Feature]:
    """The features that enclose an area. `what` names the file's role in errors."""
    require(location, what)
    with refusing(location, "GeoJSON or a shapefile", shapely.errors.ShapelyError, *_MALFORMED):
        features, projection = _read_layer(location)
        features = [feature for feature in features if shapely.get_dimensions(feature.area) == 2]
        areas = _in_degrees([feature.area for feature in features], projection, location)
        areas = shapely.make_valid(areas, method="structure", keep_collapsed=False)
    kept = [Feature(old.properties, area) for old, area in zip(features, areas, strict=True) if area.area > 0]
    if not kept:
        raise InputError(f"{location} holds no polygon.\nFor {what}, give polygons, not points or lines.")
    return kept


def _read_layer(location: Location) -> _Layer:
    if location.is_folder() or location.name.lower().endswith(".shp"):
        folder = location if location.is_folder() else location.parent
        names = [entry.name for entry, _ in folder.listing()]
        chosen = _choose(names, location) if location.is_folder() else location.name
        return _read_member(chosen, names, lambda name: (folder / name).read_bytes(), location)
    with unpacked(location) as stream:
        content = read_whole(stream, location)
    if not content.startswith(b"PK"):
        return _read_geojson(content, location)
    with refusing(location, "a zip archive", RuntimeError), zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = archive.namelist()
        chosen = _choose(names, location)
        return _read_member(chosen, names, lambda name: read_whole(archive.open(name), location), location)


def _choose(names: list[str], location: Location) -> str:
    visible = [name for name in names if not posixpath.basename(name).startswith(".")]
    for suffixes in (".shp", (".geojson", ".json")):
        found = [name for name in visible if name.lower().endswith(suffixes)]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(
                f"{location} holds several layers: {', '.join(found[:10])}.\n"
                "Name the one to use, unpacking it first if it is in an archive."
            )
    raise InputError(f"{location} holds no .shp or .geojson file.\nGive GeoJSON or a shapefile.")


def _read_member(name: str, names: list[str], read: Callable[[str], bytes], location: Location) -> _Layer:
    stem, suffix = posixpath.splitext(name.lower())
    if suffix != ".shp":
        return _read_geojson(read(name), location)
    wanted = {f"{stem}.{part}": part for part in ("shp", "shx", "dbf", "prj", "cpg")}
    parts = {wanted[other.lower()]: read(other) for other in names if other.lower() in wanted}
    return _read_shapefile(parts, location)


def _read_shapefile(parts: dict[str, bytes], location: Location) -> _Layer:
    streams: dict[str, Any] = {
        part: io.BytesIO(parts[part]) for part in ("shp", "shx", "dbf") if part in parts
    }
    faults = shapefile.ShapefileException, shapefile.GeoJSON_Error, struct.error, Warning, MemoryError
    with refusing(location, "a shapefile", *faults), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        warnings.simplefilter("error", shapefile.PossiblyCorruptFileHeader)
        reader = shapefile.Reader(**streams, encoding=_encoding(parts), encodingErrors="replace")
        outlines = list(reader.iterShapes())
        rows = list(reader.iterRecords(deleted_as_None=True)) if "dbf" in parts else None
        if rows is not None and len(rows) != len(outlines):
            raise ValueError(f"it has {len(outlines)} shapes, but its .dbf has {len(rows)} rows")
        features = [
            Feature(rows[index].as_dict() if rows else {}, shape(outline))  # type: ignore[union-attr]
            for index, outline in enumerate(outlines)
            if outline and outline.shapeType != shapefile.NULL and (not rows or rows[index] is not None)
        ]
    return features, parts.get("prj", b"").decode("utf-8-sig", "replace").strip() or None


def _encoding(parts: dict[str, bytes]) -> str:
    """The encoding that the .cpg file declares, else UTF-8 if the rows are in it, else Windows-1252."""
    declared = parts.get("cpg", b"").decode("ascii", "ignore").strip().removeprefix("ANSI ")
    with suppress(LookupError, ValueError):
        return codecs.lookup(declared).name
    table = parts.get("dbf", b"")
    try:
        table[int.from_bytes(table[8:10], "little") :].decode()  # Those two bytes hold the header's length.
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def _read_geojson(content: bytes, location: Location) -> _Layer:
    document = parse_json(content, location)
    kind = document.get("type") if isinstance(document, dict) else None
    if kind in (None, "Topology"):
        raise InputError(f"{location} is JSON, but not GeoJSON.\nExport it as GeoJSON or as a shapefile.")
    if kind == "FeatureCollection":
        items = document["features"]
    else:
        items = [document if kind == "Feature" else {"geometry": document}]
    features = [Feature(_properties(item), shape(item["geometry"])) for item in items if item.get("geometry")]
    declared = (document.get("crs") or {}).get("properties") or {}
    return features, declared.get("name") or (f"EPSG:{declared['code']}" if "code" in declared else None)


def _properties(item: dict[str, Any]) -> dict[str, Any]:
    own_id = {"id": item["id"]} if "id" in item else {}
    return {**own_id, **(item.get("properties") or {})}


def to_degrees(projection: str, location: Location) -> Callable[..., Any]:
    """A function from a file's x and y to longitude and latitude."""
    try:
        return pyproj.Transformer.from_crs(projection, _DEGREES, always_xy=True).transform
    except pyproj.exceptions.ProjError:
        raise InputError(
            f"{location} declares a projection that is not known: {str(projection)[:80]!r}.\n"
            "Export it again in WGS 84 (EPSG:4326)."
        ) from None


def _in_degrees(areas: list[shapely.Geometry], projection: str | None, location: Location) -> Any:
    transform = to_degrees(projection or _DEGREES, location)
    moved = shapely.transform(np.array(areas, object), transform, interleaved=False)
    if not (np.abs(shapely.get_coordinates(moved)) <= (180, 90)).all():
        cause = (
            "do not fit its projection" if projection else "are not degrees, and it declares no projection"
        )
        raise InputError(
            f"{location} has coordinates that {cause}.\n"
            "Keep a shapefile's own .prj file beside it, or export it again in WGS 84 (EPSG:4326)."
        )
    return moved
