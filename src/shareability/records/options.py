"""How to read trip files, and the limits beyond which they are refused."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field

SNAP_RADIUS_M = 100.0
SHORTEST_TRIP_S, LONGEST_TRIP_S = 60, 3 * 3600

STEADY_M_S = 6.0
"""The speed by which a request with no duration is given one."""
SECONDS_PER_UNIT = {"s": 1, "min": 60, "h": 3600}

FIRST_YEAR, LAST_YEAR = 1970, 2199


@dataclass(frozen=True)
class ReadOptions:
    """What the files cannot say for themselves.

    `timezone` is the IANA name of the local clock, by default that of a known layout's city. `columns`
    maps roles to column names. `time_format` is `day-first`, `month-first`, `year-first`, `excel` or a
    `strptime` pattern. `start` (inclusive) and `end` (exclusive) bound the pickups on the local clock.

    `keep_reversals` keeps a fare's negative twin as a trip. `rounded` is `draw`, to draw rounded times and
    coordinates within their intervals by `seed`, `nearest`, to centre those of times, or `keep`. An end must
    be closer than `max_snap_m` to an intersection. `crs` names the system of projected coordinates. `date`
    is the day of times that have none, and `time_unit` the unit of those that count from midnight. `shift`
    holds degrees to add to every latitude and every longitude. `skip_other_days` leaves unread the files that
    cannot hold the period.

    `keep` names the columns to carry along. `where` gives columns, each with a ride's values. With
    `bookings`, each file must say when its rides were requested. `demand` multiplies the trips.
    """

    timezone: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    time_format: str | None = None
    encoding: str | None = None
    start: dt.datetime | None = None
    end: dt.datetime | None = None
    keep_reversals: bool = False
    rounded: str = "draw"
    max_snap_m: float = SNAP_RADIUS_M
    crs: str | None = None
    seed: int = 0
    date: dt.date | None = None
    shift: tuple[float, float] | None = None
    skip_other_days: bool = False
    keep: tuple[str, ...] = ()
    where: tuple[tuple[str, tuple[str, ...]], ...] = ()
    time_unit: str | None = None
    bookings: bool = False
    demand: float = 1.0
