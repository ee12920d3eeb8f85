"""A file holds what its name says, or is not written."""

import mimetypes
import posixpath
from collections.abc import Sequence

from shareability.vocabulary.errors import InputError

_OTHER_FORMATS = """
    adjlist arrow avro bz2 db dbf docx dxf edgelist edges feather fgb gdb geojson geojsonl geojsons
    geoparquet gexf gml gpkg gpx graphml gz jsonl kml kmz md mif mtx ncol ndjson ods omx orc osm parquet
    pbf pptx shp sqlite tab tgz topojson xlsb xlsm xlsx xz zst
"""
"""Those that Python's own table lacks."""


def suffix_to_write(name: str, suffixes: Sequence[str]) -> str:
    """Which of `suffixes` a file's name asks for. One that names no format, as `.tmp`, gets the first."""
    suffix = posixpath.splitext(name)[1].lower()
    if suffix in suffixes:
        return suffix
    is_known = suffix in mimetypes.MimeTypes().types_map[True] or suffix[1:] in _OTHER_FORMATS.split()
    if is_known and suffix != ".txt":
        raise InputError(f"{name} cannot be written as {suffix}.\nEnd its name in {' or '.join(suffixes)}.")
    return suffixes[0]
