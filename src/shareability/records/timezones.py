"""Which local clock the records keep, when the user does not say."""

import re
from functools import cache
from importlib import resources

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shareability.records import clock, values
from shareability.records.layouts import CITIES, timezone_near
from shareability.records.places import in_degrees, written_places
from shareability.records.sniff import Kind
from shareability.records.times import MICROS
from shareability.streets.graph import great_circle_m
from shareability.vocabulary.arrays import Floats
from shareability.vocabulary.errors import InputError

_OFFSET = (
    r":\d\d(?:[.,]\d+)? ?(?:[AaPp][Mm] ?)?(?:UTC|GMT)?(?P<offset>[-+]\d\d?(?::?\d\d)?)(?: \(?[A-Z]+\)?)?\s*$"
)
_HOME_DEG = 3
_NEARBY_ZONES = 8


def find_timezone(kinds: list[Kind], given: str | None = None) -> tuple[str, list[str]]:
    """The clock, and a note if it is in doubt.

    It is the one `given`, else that of the layout's city, the one the times carry, or that of a city nearby.
    """
    if given:
        return given, _doubts(kinds, given)
    for clue in (_of_layout, _of_type, _of_position):
        found = {zone: kind.files[0].name for kind in kinds if (zone := clue(kind))}
        if len(found) > 1:
            (one, first), (other, second) = list(found.items())[:2]
            raise InputError(
                f"{first} is on the clock of {one}, and {second} on that of {other}.\n"
                "Run each city on its own."
            )
        if found:
            zone = next(iter(found))
            return zone, _doubts(kinds, zone) if clue is _of_type else []
    return _stand_in(kinds)


def _of_layout(kind: Kind) -> str | None:
    """Other cities copy a layout's names. Swapped axes and lost signs do not make another city."""
    zone = kind.form.shape.layout.timezone
    if zone and (middle := _middle(kind)):
        home = np.abs(next((lat, lon) for lat, lon, each in CITIES if each == zone))
        if all(np.abs(np.abs(point) - home).max() > _HOME_DEG for point in (middle, middle[::-1])):
            return None
    return zone


def _of_type(kind: Kind) -> str | None:
    column_type = kind.form.column(kind.sample, "pickup_time").type if kind.sample else pa.null()
    zone = column_type.tz if pa.types.is_timestamp(column_type) else None
    return zone if zone and "/" in zone and not zone.startswith("Etc/") and clock.is_timezone(zone) else None


def _of_position(kind: Kind) -> str | None:
    return timezone_near(*middle) if (middle := _middle(kind)) else None


def _middle(kind: Kind) -> tuple[float, float] | None:
    if not kind.sample:
        return None
    places = in_degrees(written_places(kind.sample, kind.form), kind.form)
    placed = places.are_known & (np.abs(places.lat) <= 90) & (np.abs(places.lon) <= 180)
    return (
        (float(np.median(places.lat[placed])), float(np.median(places.lon[placed]))) if placed.any() else None
    )


@cache
def _zone_cities() -> tuple[list[str], Floats, Floats]:
    """The zones of the IANA database, with the latitude and longitude of the city that names each."""
    table = resources.files("tzdata").joinpath("zoneinfo", "zone.tab").read_text("utf-8")
    found = re.findall(r"(?m)^\w\w\t([-+]\d\d)(\d\d)\d*([-+]\d{3})(\d\d)\d*\t(\S+)", table)
    numbers = np.array([row[:4] for row in found], np.float64)
    lat, lon = (numbers[:, ::2] + np.copysign(numbers[:, 1::2] / 60, numbers[:, ::2])).T
    return [row[4] for row in found], lat, lon


def _zones_near(middle: tuple[float, float]) -> list[str]:
    if known := timezone_near(*middle):
        return [known]
    names, lat, lon = _zone_cities()
    order = np.argsort(great_circle_m(np.array(middle[0]), np.array(middle[1]), lat, lon))
    return [names[at] for at in order[:_NEARBY_ZONES] if clock.is_timezone(names[at])]


def _doubts(kinds: list[Kind], zone: str) -> list[str]:
    """A named clock should agree with that of some zone near the points. UTC names no place."""
    kind = next((kind for kind in kinds if kind.sample), None)
    if (
        "/" not in zone
        or zone.startswith("Etc/")
        or not kind
        or not kind.sample
        or not (middle := _middle(kind))
    ):
        return []
    moment, nearby = (
        kind.form.times(kind.sample, "pickup").micros.max(keepdims=True) // MICROS,
        _zones_near(middle),
    )
    if any(clock.to_wall(moment, each) == clock.to_wall(moment, zone) for each in nearby):
        return []
    return [
        f"The trips in {kind.files[0].name} lie around {middle[0]:.2f}, {middle[1]:.2f}, which does not "
        f"seem to keep the clock of {zone}. Give the city's own, such as --timezone {nearby[0]}."
    ]


def _stand_in(kinds: list[Kind]) -> tuple[str, list[str]]:
    middle = next(filter(None, map(_middle, kinds)), None)
    likely = _zones_near(middle)[0] if middle else "Europe/Berlin"
    cure = f"Give the city's clock with --timezone, such as {likely}."
    offsets_min, has_instants = set[int](), False
    for kind in kinds:
        if kind.sample:
            has_instants |= bool(kind.form.times(kind.sample, "pickup").instant.any())
            offsets_min |= _offsets_min(kind.form.written_time(kind.sample, "pickup"))
    if offsets_min <= {0}:
        if has_instants:
            return "UTC", [f"Days and hours are those of UTC, because the files name no local clock. {cure}"]
        return "UTC", [f"Times are taken as written, on a clock that never changes. {cure}"]
    hours, minutes = divmod(offsets_min.pop(), 60)
    if offsets_min or minutes or not -12 <= hours <= 14:
        raise InputError(f"The offsets in {kinds[0].files[0].name} do not show one local clock.\n{cure}")
    return f"Etc/GMT{-hours:+d}", [
        f"Days and hours are those of UTC{hours:+d}, as in the first records. {cure}"
    ]


def _offsets_min(written: pa.Array) -> set[int]:
    if pa.types.is_timestamp(written.type):
        texts = re.findall(r"^[-+]\d\d:\d\d$", written.type.tz or "")
    else:
        texts = (
            pc.unique(pc.extract_regex(values.as_text(written), _OFFSET).flatten()[0]).drop_null().to_pylist()
        )
    parts = (re.findall(r"([-+])(\d\d?):?(\d\d)?$", text)[0] for text in texts)
    return {int(sign + "1") * (int(hours) * 60 + int(minutes or 0)) for sign, hours, minutes in parts}
