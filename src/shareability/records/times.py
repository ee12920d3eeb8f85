"""Dates and times as files write them, read without the machine's locale or time zone."""

import re
from dataclasses import dataclass
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shareability.records import values
from shareability.records.options import FIRST_YEAR, LAST_YEAR
from shareability.vocabulary.arrays import Bools, Floats, Int64s, Ints
from shareability.vocabulary.errors import InputError

MICROS = 10**6
ORDERS = {"month-first": "mdy", "day-first": "dmy", "year-first": "ymd"}
EXCEL, SECONDS = "excel", "seconds"

MOST_SECONDS = 40 * 86_400
BARE_DATE = r"^\s*\d{1,4}[-/.]\d\d?[-/.]\d{1,4}\s*$"

_FIRST_S, _END_S = (np.datetime64(str(year), "s").astype(np.int64) for year in (FIRST_YEAR, LAST_YEAR + 1))
# The years 1990 to 2099. So narrow a range shows a number's unit, and leaves out 20151201190000.
_EPOCH_RANGE_S = (631_152_000, 4_102_444_800)
_EXCEL_DAY_OF_1970 = 25_569
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]

_HALF = r"(?P<half>[ap])\.? ?m\.?"
_OFFSET = (
    r"(?P<zone>z|utc|gmt)? ?(?:(?P<sign>[-+])(?P<zone_h>\d\d?):?(?P<zone_m>\d\d)?(?: \(?[a-z]{1,5}\)?)?)?"
)
# Written out at a pattern's end, a zone is still a zone, and not text to pass over.
_SPELLED_ZONE = r"(?i)(?:(?:[-+]\d\d:?\d\d|%z)(?: (?:%Z|[a-z]{1,5}))?|utc|gmt|(?<!%)z)$"
_CLOCK = (
    r"(?P<hour>\d\d?)[:.h](?P<minute>\d\d?)(?:[:.](?P<second>\d\d?)(?:[.,](?P<fraction>\d+))?)?"
    rf" ?(?:{_HALF})? ?{_OFFSET}(?:\[[\w/]+\])?"
)
_WRITTEN = (
    r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(?P<a>\d{1,4}|[a-z]{3,9})[-/., ]+(?P<b>\d\d?|[a-z]{3,9})[-/., ]+(?P<c>\d{1,4})"
    rf"(?:[t_:]|[., ]+(?:at )?){_CLOCK}$"
)
_COMPACT = (
    r"^(?P<year>(?:19|20)\d\d)(?P<month>\d\d)(?P<day>\d\d)[t _]?"
    rf"(?P<hour>\d\d):?(?P<minute>\d\d):?(?P<second>\d\d)?{_OFFSET}$"
)
_DIRECTIVES = {
    "Y": r"(?P<year>\d{4})",
    "y": r"(?P<year>\d\d)",
    "m": r"(?P<month>\d\d?)",
    "b": r"(?P<month>[a-z]{3,9})",
    "B": r"(?P<month>[a-z]{3,9})",
    "d": r"(?P<day>\d\d?)",
    "H": r"(?P<hour>\d\d?)",
    "I": r"(?P<hour>\d\d?)",
    "M": r"(?P<minute>\d\d?)",
    "S": r"(?P<second>\d\d?)",
    "f": r"(?P<fraction>\d+)",
    "p": _HALF,
    "z": _OFFSET,
    "a": "[a-z]+",
    "A": "[a-z]+",
    "%": "%",
}


@dataclass(frozen=True)
class Times:
    """Microseconds since 1970: in UTC where `instant`, else on the local clock. Zero where not `valid`."""

    micros: Int64s
    valid: Bools
    instant: Bools

    @classmethod
    def checked(cls, micros: Int64s, valid: Bools, instant: Bools | bool) -> "Times":
        valid = valid & (micros >= _FIRST_S * MICROS) & (micros < _END_S * MICROS)
        return cls(np.where(valid, micros, 0), valid, valid & instant)

    def __getitem__(self, rows: Ints | Bools) -> "Times":
        return Times(self.micros[rows], self.valid[rows], self.instant[rows])

    def joined(self, other: "Times") -> "Times":
        return Times(*map(np.append, vars(self).values(), vars(other).values()))

    def otherwise(self, other: "Times") -> "Times":
        micros = np.where(self.valid, self.micros, other.micros)
        return Times(micros, self.valid | other.valid, np.where(self.valid, self.instant, other.instant))


def check_format(time_format: str | None) -> None:
    if time_format and time_format not in (EXCEL, SECONDS, *ORDERS):
        _pattern_of(time_format)


def parse_times(column: pa.Array, time_format: str | None) -> Times:
    """A column's times. A date whose day and month could be swapped is read only with a `time_format`."""
    if pa.types.is_timestamp(column.type):
        return _from_timestamps(column)
    is_pattern = "%" in (time_format or "")
    if not is_pattern and (values.is_number(column) or _is_digits(column)):
        counted = _from_numbers(values.numbers(column)[0], time_format)
        if counted.valid.sum() == len(column) - column.null_count:
            return counted
    if values.is_text(column) and not is_pattern and (iso := _as_iso(column)) is not None:
        return _from_timestamps(iso)
    text, rows = values.distinct(values.ids(column) if values.is_number(column) else column)
    return _from_text(text, time_format)[rows]


def are_day_numbers(column: pa.Array) -> bool:
    """Whether most values could be a spreadsheet's times: days of 1990 to 2099, with long fractions."""
    counts = values.numbers(column)[0]
    days = counts - _EXCEL_DAY_OF_1970
    in_range = (days > _EPOCH_RANGE_S[0] / 86_400) & (days < _EPOCH_RANGE_S[1] / 86_400)
    return bool(
        2 * (np.round(counts[in_range], 3) != counts[in_range]).sum() > len(column) - column.null_count
    )


def are_seconds_of_day(column: pa.Array) -> bool:
    """Whether most values could count seconds from a midnight. A simulation may run on for some days."""
    if pa.types.is_duration(column.type):
        return True
    counts = values.numbers(column)[0]
    in_range = (counts >= 0) & (counts < MOST_SECONDS)
    return bool(2 * in_range.sum() > len(column) - column.null_count) and not are_day_numbers(column)


def _is_digits(column: pa.Array) -> bool:
    """Ten or thirteen digits are an epoch number, and never a date written without its punctuation."""
    return values.is_text(column) and bool(values.matches(column[:1], r"^\d{10}(\d{3})?$").any())


def _as_iso(column: pa.Array) -> pa.Array | None:
    if (pc.min(pc.binary_length(column)).as_py() or 0) < len("2015-12-01 19:00"):
        return None  # Arrow would read a bare date as midnight.
    naive = values.cast_or_none(column, pa.timestamp("us"))
    return values.cast_or_none(column, pa.timestamp("us", "UTC")) if naive is None else naive


def _from_timestamps(column: pa.Array) -> Times:
    counts = np.asarray(column.cast(pa.int64()).fill_null(0))
    per_second = values.units_per_second(column)
    if per_second >= MICROS:
        micros = counts // (per_second // MICROS)
    else:
        micros = np.clip(counts, -1, _END_S * per_second) * (MICROS // per_second)
    return Times.checked(micros, np.asarray(column.is_valid()), column.type.tz is not None)


def _from_numbers(counts: Floats, time_format: str | None) -> Times:
    if time_format == EXCEL:
        seconds = np.round((np.clip(counts, 0, 1e6) - _EXCEL_DAY_OF_1970) * 86_400)
        return Times.checked(np.nan_to_num(seconds).astype(np.int64) * MICROS, ~np.isnan(counts), False)
    micros = np.zeros(len(counts), np.int64)
    for per_second in (1, 1e3, 1e6, 1e9):
        fits = (counts >= _EPOCH_RANGE_S[0] * per_second) & (counts < _EPOCH_RANGE_S[1] * per_second)
        micros[fits] = np.round(counts[fits] * (MICROS / per_second))
    return Times.checked(micros, micros > 0, True)


def _from_text(text: pa.Array, time_format: str | None) -> Times:
    text = pc.replace_substring_regex(pc.ascii_lower(text), r"\s+", " ")
    parts = _parts(text, _WRITTEN)
    times = _assemble(parts, *_date_of(parts, ORDERS.get(time_format or "")))
    if (times.valid | np.asarray(text.is_null())).all() and "%" not in (time_format or ""):
        return times
    times = times.otherwise(_from_pattern(text, _COMPACT))
    times = times.otherwise(_from_numbers(values.numbers(text)[0], time_format))
    if time_format and "%" in time_format:
        return _from_pattern(text, _pattern_of(time_format)).otherwise(times)
    return times


def _parts(text: pa.Array, pattern: str) -> dict[str, pa.Array]:
    found = pc.extract_regex(text, pattern)
    return {field.name: part.fill_null("") for field, part in zip(found.type, found.flatten(), strict=True)}


def _from_pattern(text: pa.Array, pattern: str) -> Times:
    parts = _parts(text, pattern)
    return _assemble(parts, _year(parts["year"]), _month(parts["month"]), _whole(parts["day"]))


def _length(part: pa.Array) -> Int64s:
    return np.asarray(pc.binary_length(part))


def _whole(part: pa.Array) -> Int64s:
    """Digits as a number, and anything else as 0."""
    return np.asarray(pc.if_else(pc.ascii_is_decimal(part), part, "0").cast(pa.int64()))


def _year(part: pa.Array) -> Int64s:
    year = _whole(part)
    return np.where(_length(part) == 2, year + np.where(year < 70, 2000, 1900), year)


def _month(part: pa.Array) -> Int64s:
    named = pc.index_in(pc.utf8_slice_codeunits(part, 0, 3), value_set=pa.array(_MONTHS))
    return np.asarray(np.asarray(named.fill_null(-1)) + 1 + _whole(part))


def _date_of(parts: dict[str, pa.Array], order: str | None) -> tuple[Int64s, Int64s, Int64s]:
    """Year, month and day. A leading year or a month's name settles the order; else `order` does."""
    a, b, c = parts["a"], parts["b"], parts["c"]
    a_named, b_named = (np.asarray(pc.ascii_is_alpha(part)) for part in (a, b))
    shown = (_length(a) == 4) | a_named | b_named
    ymd = (_length(a) == 4) & ~a_named | (~a_named & (_length(c) <= 2) & (order == "ymd"))
    mdy = a_named | (~shown & (order == "mdy"))
    dmy = b_named | (~shown & (order == "dmy"))
    year = np.where(ymd, _year(a), _year(c))
    month = np.select([ymd, mdy, dmy], [_month(b), _month(a), _month(b)], 0)
    return year, month, np.select([ymd, mdy], [_whole(c), _whole(b)], _whole(a))


def _assemble(parts: dict[str, pa.Array], year: Int64s, month: Int64s, day: Int64s) -> Times:
    def part(name: str) -> pa.Array:
        return parts[name] if name in parts else pa.repeat("", len(year))

    hour, minute, second, zone_h, zone_m = (
        _whole(part(name)) for name in ("hour", "minute", "second", "zone_h", "zone_m")
    )
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    first, following = (
        each.astype("datetime64[D]").astype(np.int64) for each in (months, months + np.timedelta64(1, "M"))
    )
    twelve_hour = _length(part("half")) > 0
    valid = (month >= 1) & (month <= 12) & (day >= 1) & (day <= following - first)
    valid &= (minute < 60) & (second <= 60) & (zone_h <= 14) & (zone_m < 60)
    valid &= np.where(twelve_hour, hour <= 12, hour < 48)  # A timetable's day runs on past 24:00.
    hour = np.where(twelve_hour, hour % 12 + 12 * np.asarray(pc.equal(part("half"), "p")), hour)
    offset = (zone_h * 3600 + zone_m * 60) * np.where(np.asarray(pc.equal(part("sign"), "-")), -1, 1)
    seconds = (first + day - 1) * 86_400 + hour * 3600 + minute * 60 + second - offset
    fraction = _whole(pc.utf8_slice_codeunits(pc.utf8_rpad(part("fraction"), 6, "0"), 0, 6))
    instant = _length(part("zone")) + _length(part("sign")) > 0
    return Times.checked(seconds * MICROS + fraction, valid, instant)


@cache
def _pattern_of(time_format: str) -> str:
    """A `strptime` pattern as a regular expression over lower-case text."""
    spelled = time_format.strip().replace("%F", "%Y-%m-%d").replace("%T", "%H:%M:%S")
    pieces = re.findall(r"%-?.?|\s+|.", re.sub(_SPELLED_ZONE, "%z", spelled))
    pattern = "".join(map(_expression_of, pieces))
    groups = re.findall(r"\(\?P<(\w+)>", pattern)
    complete = {"year", "month", "day", "hour", "minute"}.issubset(groups) and len(set(groups)) == len(groups)
    known = all(piece[-1] in _DIRECTIVES and len(piece) > 1 for piece in pieces if piece[0] == "%")
    if not complete or not known or ("%I" in time_format and "half" not in groups):
        raise InputError(
            f"--time-format {time_format!r} does not spell a date and a time of day.\n"
            f"Give {', '.join(ORDERS)}, {EXCEL}, {SECONDS}, or a pattern such as '%d/%m/%Y %H:%M:%S' "
            f"made of %{' %'.join(_DIRECTIVES)}."
        )
    return f"^{pattern}$"


def _expression_of(piece: str) -> str:
    if piece[0] == "%":
        return _DIRECTIVES.get(piece[-1], "")
    return " " if piece.isspace() else rf"\x{{{ord(piece.lower() if piece.isascii() else piece):x}}}"
