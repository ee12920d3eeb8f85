"""How to read a file's fields: their roles, and how its times and numbers are written."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shareability.records import values
from shareability.records.columns import Roles, end_role, needed_roles, place_roles
from shareability.records.layouts import (
    COORDINATES,
    COUNT,
    ENDS,
    LINE,
    METRES_PER,
    NODES,
    SHAPE_NAMES,
    ZONES,
    plain,
)
from shareability.records.options import SECONDS_PER_UNIT, ReadOptions
from shareability.records.rows import Rows
from shareability.records.shape import Shape
from shareability.records.times import MICROS, MOST_SECONDS, SECONDS, Times, parse_times
from shareability.vocabulary.arrays import Bools

_TIME_OF_DAY = r"(?i)^\s*\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([ap]\.?m\.?)?\s*$"
RANGE_OF_TIMES = r"^\s*(\d\d?:\d\d)\s*[-–]\s*(\d\d?:\d\d)\s*$"
_DECIMAL_ROLES = (*COORDINATES, *METRES_PER, "fare", COUNT)


class RideTest(NamedTuple):
    """The values of a column that are `wanted`, or that are not, whatever their letter case."""

    position: int
    pattern: str
    wanted: bool

    def fails(self, column: pa.Array) -> Bools:
        found = pc.dictionary_encode(column, null_encoding="encode")
        matched = values.matches(values.labels(found.dictionary), f"(?i)^(?:{self.pattern})$")
        return np.asarray((matched != self.wanted)[np.asarray(found.indices)])


@dataclass(frozen=True)
class Form:
    """`grouping` is the mark between thousands. A line with under `fewest_fields` was cut short, and in a
    file with no header each must have `fields`. `crs` is the projection of the coordinates.

    Times are rounded to `rounding_s` (the pickups alone with `exact_dropoffs`) and coordinates to `decimals`,
    unless those are 0. In a file that `is_anonymous`, two trips may well have equal records. In one
    that `lacks_durations`, a record that lasts no time is a request. A matrix's periods last
    `period_s`, unless a column ends them.
    """

    shape: Shape
    roles: Roles
    time_format: str | None = None
    grouping: str = ""
    fewest_fields: int = 0
    rounding_s: int = 0
    exact_dropoffs: bool = False
    decimals: int = 0
    is_anonymous: bool = False
    fields: int = 0
    crs: str | None = None
    options: ReadOptions = field(default_factory=ReadOptions)
    lacks_durations: bool = False
    ride_tests: tuple[RideTest, ...] = ()
    period_s: int = 0

    @property
    def by_zone(self) -> bool:
        return place_roles(self.roles) == ZONES

    @property
    def is_coarse(self) -> bool:
        """Whether neither a record's times nor its places tell it from others."""
        by_area = self.decimals or self.shape.layout.blurred or place_roles(self.roles) in (ZONES, NODES)
        return bool(self.rounding_s and by_area) or COUNT in self.roles

    @property
    def draws(self) -> bool:
        return self.options.rounded != "keep"

    @property
    def rounds_to_nearest(self) -> bool:
        return self.options.rounded == "nearest" or self.shape.layout.blurred

    @property
    def is_log(self) -> bool:
        """Whether its rows are GPS fixes."""
        return "time" in self.roles

    @property
    def has_timed_line(self) -> bool:
        """Whether only the number of a line's points tells how long its trip lasted."""
        is_open = place_roles(self.roles) == LINE and end_role(self.roles) is None
        return is_open and plain(self.name(LINE[0])) not in (*SHAPE_NAMES, "route")

    @property
    def has_date_apart(self) -> bool:
        return "pickup_date" in self.roles or self.options.date is not None

    @property
    def counts_seconds(self) -> bool:
        return self.time_format == SECONDS

    def column(self, rows: Rows, role: str) -> pa.Array:
        """A matrix may give both ends of a period in one column, as 07:00-09:00."""
        column = rows.columns[self.roles[role]]
        if COUNT in self.roles and role in ("pickup_time", "dropoff_time") and values.is_text(column):
            return pc.replace_substring_regex(
                column, RANGE_OF_TIMES, r"\1" if role == "pickup_time" else r"\2"
            )
        return column

    def name(self, role: str) -> str:
        return self.shape.names[self.roles[role]]

    def is_chosen(self, role: str) -> bool:
        """Whether the user named this role's column."""
        return plain(self.name(role)) in (plain(str(name)) for name in self.options.columns.values())

    def written_time(self, rows: Rows, end: str) -> pa.Array:
        """One end's times as the file has them, with the date put first where it stands apart.

        For seconds after midnight, it is that midnight.
        """
        column = self.column(rows, f"{end}_time")
        if dated := next((role for role in (f"{end}_date", "pickup_date") if role in self.roles), None):
            dates = self.column(rows, dated)
        elif self.options.date:
            dates = pa.repeat(f"{self.options.date:%Y-%m-%d}", len(rows))
        else:
            return pa.nulls(len(rows), pa.string()) if self.counts_seconds else column
        if self.counts_seconds:
            column = pa.repeat("00:00", len(rows))
        if not (lacks_date := is_time_of_day(column)).any():
            return column
        dates = pc.replace_substring_regex(values.as_text(dates), r"[T ]00:00[:.0]*Z?$", "")
        return pc.if_else(lacks_date, pc.binary_join_element_wise(dates, column, " "), column)

    def times(self, rows: Rows, end: str) -> Times:
        times = parse_times(self.written_time(rows, end), self.time_format)
        if self.counts_seconds:
            unit_s = SECONDS_PER_UNIT[self.options.time_unit or "s"]
            seconds = values.seconds(self.column(rows, f"{end}_time"), unit_s, self.grouping)[0]
            seconds = seconds if unit_s == 1 else np.rint(seconds)  # 6.1133 h stands for a whole second.
            valid = times.valid & (seconds >= 0) & (seconds < MOST_SECONDS)
            micros = times.micros + np.rint(np.where(valid, seconds, 0) * MICROS).astype(np.int64)
            times = Times.checked(micros, valid, False)
        in_utc = "utc" in plain(self.name(f"{end}_time"))
        return Times(times.micros, times.valid, times.valid) if in_utc else times

    def ends(self, rows: Rows) -> list[Times]:
        """The pickup times, and the drop-off times if the file has any."""
        return [self.times(rows, end) for end in ENDS if f"{end}_time" in self.roles]

    def step_s(self, rows: Rows) -> int:
        """The most seconds that all these times are whole multiples of, up to an hour."""
        seconds = [end.micros[end.valid] // MICROS for end in self.ends(rows)]
        return int(np.gcd.reduce(np.concatenate([[3600], *seconds])))


def is_time_of_day(column: pa.Array) -> Bools:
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
