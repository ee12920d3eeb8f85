"""A city's roads from the Overpass API, with Nominatim to find a place by its name.

A user's words go to Nominatim as a URL parameter. Only numbers and known road classes enter a query.
"""

import hashlib
import json
import mmap
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlencode

from shareability.fetch.download import Download, base_url, read_answer
from shareability.streets.formats.overpass import failure_in_xml
from shareability.streets.roads import DRIVE_CLASSES, parse_road_classes
from shareability.vocabulary.errors import InputError

MAX_SPAN_DEGREES = 3.0
QUERY_TIMEOUT_S = 600


@dataclass(frozen=True)
class Area:
    """`statement` prepares the area in Overpass QL, and `within` is the filter that then selects it."""

    label: str
    stem: str
    statement: str
    within: str


def box(text: str) -> Area:
    """The area of `west,south,east,north`, in degrees."""
    try:
        west, south, east, north = map(float, text.split(","))
        sound = -180 <= west < east <= 180 and -90 <= south < north <= 90
    except ValueError:
        sound = False
    if not sound:
        raise InputError(
            f"--bbox takes west,south,east,north in degrees, not {text!r}.\n"
            "For Manhattan: --bbox=-74.02,40.70,-73.91,40.88"
        )
    _refuse_vast("The box", east - west, north - south)
    label = f"latitude {south} to {north}, longitude {west} to {east}"
    stem = f"streets_{west}_{south}_{east}_{north}"
    return Area(label, stem, "", f"{south:.7f},{west:.7f},{north:.7f},{east:.7f}")


def find_place(name: str, url: str) -> Area:
    """Nominatim's best match that has an outline."""
    home = base_url(url, "--nominatim-url")
    advice = "Try the name with its country, or give the city's bounding box with --bbox."
    parameters = urlencode({"q": name, "format": "jsonv2", "limit": 10}, errors="replace")
    answer = read_answer(f"{home}/search?{parameters}", advice)
    try:
        place = next(filter(_has_outline, json.loads(answer)), None)
        if place is not None:
            kind, number = place["osm_type"], int(place["osm_id"])
            label = "".join(filter(str.isprintable, place["display_name"]))
            south, north, west, east = map(float, place["boundingbox"])
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError):
        raise InputError(f"{home} did not answer as Nominatim does.\nCheck --nominatim-url.") from None
    if place is None:
        raise InputError(f"Nominatim knows no outline of a place named {name!r}.\n{advice}")
    _refuse_vast(label, east - west, north - south)
    return Area(label, _stem(name), f"{kind}({number});map_to_area->.city;", "area.city")


def roads_of(area: Area, road_classes: str | Iterable[str], url: str) -> Download:
    classes = sorted(parse_road_classes(road_classes))
    query = (
        f"[out:xml][timeout:{QUERY_TIMEOUT_S}];{area.statement}"
        f'way["highway"~"^({"|".join(classes)})$"]({area.within});(._;>;);out body;'
    )
    # Another choice of classes is another file, so that one is never taken for the other.
    mark = "" if classes == sorted(DRIVE_CLASSES) else "-" + hashlib.sha256(query.encode()).hexdigest()[:6]
    return Download(
        f"{base_url(url, '--overpass-url')}?{urlencode({'data': query})}",
        f"{area.stem}{mark}.osm",
        _osm_fault,
        "Check the area, try a smaller one, or use another server with --overpass-url.",
        timeout_s=QUERY_TIMEOUT_S + 60,
    )


def _has_outline(place: dict[str, object]) -> bool:
    return place.get("osm_type") in ("relation", "way") and place.get("category") in ("boundary", "place")


def _refuse_vast(label: str, width: float, height: float) -> None:
    if max(width, height) > MAX_SPAN_DEGREES:
        raise InputError(
            f"{label} spans {max(width, height):.1f} degrees, and the limit is {MAX_SPAN_DEGREES:g}.\n"
            "Give the city itself with --bbox, or use a regional extract with `run --boundary`."
        )


def _stem(name: str) -> str:
    return "-".join(re.findall(r"[^\W_]+", name.casefold()))[:50] or "streets"


def _osm_fault(path: Path) -> str | None:
    if remark := failure_in_xml(path):
        return f"Overpass ended it with {remark[:200]!r}"
    if not path.stat().st_size:
        return "it is empty"
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        if not content[-100:].rstrip().endswith(b"</osm>"):
            return "it is not a whole OpenStreetMap document"
        return "the area has no roads" if content.rfind(b"<way ") < 0 else None
