"""Which local clock the records keep, when the user does not say."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shareability.records import clock, values
from shareability.records.layouts import timezone_near
from shareability.records.sniff import Kind
from shareability.vocabulary.errors import InputError

_OFFSET = r":\d\d(?:[.,]\d+)? ?(?:[AaPp][Mm] ?)?(?:UTC|GMT)?(?P<offset>[-+]\d\d?(?::?\d\d)?)\s*$"
_CURE = "Give the city's clock with --timezone, such as Europe/Berlin."


def find_timezone(kinds: list[Kind]) -> tuple[str, list[str]]:
    """The clock, and a warning if it is only a stand-in.

    It is that of the layout's city, else the one the times carry, else that of a known city nearby.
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
    return _stand_in(kinds)


def _of_layout(kind: Kind) -> str | None:
    return kind.form.shape.layout.timezone


def _of_type(kind: Kind) -> str | None:
    column_type = kind.form.column(kind.sample, "pickup_time").type if kind.sample else pa.null()
    zone = column_type.tz if pa.types.is_timestamp(column_type) else None
    return zone if zone and "/" in zone and not zone.startswith("Etc/") and clock.is_timezone(zone) else None


def _of_position(kind: Kind) -> str | None:
    if not kind.sample or kind.form.by_zone:
        return None
    lat, lon = (
        values.numbers(kind.form.column(kind.sample, role))[0] for role in ("pickup_lat", "pickup_lon")
    )
    placed = (np.abs(lat) <= 90) & (np.abs(lon) <= 180) & (lat != 0)
    return timezone_near(np.median(lat[placed]), np.median(lon[placed])) if placed.any() else None


def _stand_in(kinds: list[Kind]) -> tuple[str, list[str]]:
    offsets_min, has_instants = set(), False
    for kind in kinds:
        if kind.sample:
            has_instants |= bool(kind.form.times(kind.sample, "pickup").instant.any())
            offsets_min |= _offsets_min(kind.form.written_time(kind.sample, "pickup"))
    if offsets_min <= {0}:
        if has_instants:
            return "UTC", [f"Days and hours are those of UTC, because the files name no local clock. {_CURE}"]
        return "UTC", [f"Times are taken as written, on a clock that never changes. {_CURE}"]
    hours, minutes = divmod(offsets_min.pop(), 60)
    if offsets_min or minutes or not -12 <= hours <= 14:
        raise InputError(f"The offsets in {kinds[0].files[0].name} do not show one local clock.\n{_CURE}")
    return f"Etc/GMT{-hours:+d}", [
        f"Days and hours are those of UTC{hours:+d}, as in the first records. {_CURE}"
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
