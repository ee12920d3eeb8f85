"""How to read a file's fields: their roles, and how its times and numbers are written."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shareability.records import values
from shareability.records.columns import Roles, has_all, needed_roles
from shareability.records.layouts import COORDINATES, METRES_PER, plain
from shareability.records.rows import Rows
from shareability.records.shape import Shape
from shareability.records.times import MICROS, Times, parse_times
from shareability.vocabulary.arrays import Array

_TIME_OF_DAY = r"(?i)^\s*\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([ap]\.?m\.?)?\s*$"
_ROUNDINGS_S = (3600, 1800, 900, 600, 300, 120, 60, 30, 15, 10)
_BLURRED_S = 900
_DECIMAL_ROLES = (*COORDINATES, *METRES_PER, "fare")


@dataclass(frozen=True)
class Form:
    """`grouping` is the mark between thousands. A line with under `fewest_fields` was cut short. Times are
    rounded to `rounding_s`, unless that is 0."""

    shape: Shape
    roles: Roles
    time_format: str | None = None
    grouping: str = ""
    fewest_fields: int = 0
    rounding_s: int = 0

    @property
    def by_zone(self) -> bool:
        return not has_all(self.roles, COORDINATES)

    def column(self, rows: Rows, role: str) -> pa.Array:
        return rows.columns[self.roles[role]]

    def name(self, role: str) -> str:
        return self.shape.names[self.roles[role]]

    def written_time(self, rows: Rows, end: str) -> pa.Array:
        """One end's times as the file has them, with the date put first where it has a column of its own."""
        column = self.column(rows, f"{end}_time")
        dated = next((role for role in (f"{end}_date", "pickup_date") if role in self.roles), None)
        if not dated or not (lacks_date := is_time_of_day(column)).any():
            return column
        dates = pc.replace_substring_regex(
            values.as_text(self.column(rows, dated)), r"[T ]00:00[:.0]*Z?$", ""
        )
        whole = pc.binary_join_element_wise(dates, column, " ")
        return pc.if_else(lacks_date, whole, column)

    def times(self, rows: Rows, end: str) -> Times:
        times = parse_times(self.written_time(rows, end), self.time_format)
        in_utc = "utc" in plain(self.name(f"{end}_time"))
        return Times(times.micros, times.valid, times.valid) if in_utc else times


def is_time_of_day(column: pa.Array) -> Array:
    return values.matches(column, _TIME_OF_DAY) if values.is_text(column) else np.zeros(len(column), bool)


def style_of(roles: Roles, fields: list[str]) -> tuple[str, bool]:
    """How a record writes its time and numbers, whatever their values. Files alike in this share a form."""
    time, date, lat, fare = (
        fields[roles[role]][:40] if roles.get(role, len(fields)) < len(fields) else ""
        for role in ("pickup_time", "pickup_date", "pickup_lat", "fare")
    )
    return _skeleton(f"{date} {time}"), bool(re.search(r",(\d\d?|\d{4,})\b", f"{lat} {fare}"))


def _skeleton(time: str) -> str:
    """A time with only its punctuation left, and whether each number is as long as a year."""
    return re.sub(r"[a-zA-Z]+", "a", re.sub(r"\d{1,3}", "0", time))


def grouping_of(roles: Roles, sample: Rows) -> str:
    """The mark that is not the decimal one, judged by the numbers that can only be read one way."""
    columns = [sample.columns[roles[role]] for role in _DECIMAL_ROLES if role in roles]
    points, commas = (
        sum(
            values.matches(text, rf"[{mark}](\d\d?|\d{{4,}})\D*$").sum()
            for text in filter(values.is_text, columns)
        )
        for mark in ".,"
    )
    return "," if points > commas else "." if commas else ""


def fewest_fields_of(roles: Roles, sample: Rows) -> int:
    """Past the last needed field if lines commonly go on, since one that stops there may stop within it."""
    needed = max(roles[role] for role in needed_roles(roles)) + 1
    goes_on = len(sample.columns) > needed and (sample.widths > needed).mean() >= 0.95
    return min(needed + int(goes_on), int(sample.widths.max()))


def rounding_of(form: Form, sample: Rows) -> int:
    """The step to which nearly all times are rounded; 0 if there is none, or too few to tell."""
    if form.shape.layout.blurred:
        return _BLURRED_S
    # In a file sorted by pickup the first pickups may all be at midnight, so the drop-offs count too.
    ends = [form.times(sample, end) for end in ("pickup", "dropoff") if f"{end}_time" in form.roles]
    seconds = [times.micros[times.valid] // MICROS for times in ends]
    fits = (
        step for step in _ROUNDINGS_S if all((end % step == 0).sum() >= 0.9 * len(end) for end in seconds)
    )
    return next(fits, 0) if len(seconds[0]) >= 20 else 0
