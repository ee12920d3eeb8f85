"""Which local clock the records keep, when the user does not say."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shareability.records import clock, values
from shareability.records.layouts import CITIES, timezone_near
from shareability.records.places import in_degrees, written_places
from shareability.records.sniff import Kind
from shareability.vocabulary.errors import InputError

_OFFSET = (
    r":\d\d(?:[.,]\d+)? ?(?:[AaPp][Mm] ?)?(?:UTC|GMT)?(?P<offset>[-+]\d\d?(?::?\d\d)?)(?: \(?[A-Z]+\)?)?\s*$"
)
_HOME_DEG = 3


def find_timezone(kinds: list[Kind]) -> tuple[str, list[str]]:
    """The clock, and a note if it is in doubt.

    It is that of the layout's city, the one the times carry, or that of a city nearby.
    """
    for clue in (_of_layout, _of_type, _of_position):
        found = {zone: kind.files[0].name for kind in kinds if (zone := clue(kind))}
        if len(found) > 1:
            (one, first), (other, second) = list(found.items())[:2]
            raise InputError(
                f"{first} is on the clock of {one}, and {second} on that of {other}.\n"
                "Run each city on its own."
            )
        if found:
            return next(iter(found)), []
    for kind in kinds:
        if kind.form.shape.layout.timezone and (zone := _zone_at(_middle(kind))):
            return zone, [
                f"{kind.files[0].name} has another city's layout, so its clock is taken from its points: "
                f"{zone}. --timezone gives another."
            ]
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


def _zone_at(middle: tuple[float, float] | None) -> str | None:
    import tzfpy  # Its borders take a while to load.

    zone = tzfpy.get_tz(*middle[::-1]) if middle else ""
    return zone if zone and not zone.startswith("Etc/") and clock.is_timezone(zone) else None


def _stand_in(kinds: list[Kind]) -> tuple[str, list[str]]:
    likely = _zone_at(next(filter(None, map(_middle, kinds)), None)) or "Europe/Berlin"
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
