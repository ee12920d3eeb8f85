"""How to read trip files, and the limits beyond which they are refused."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime

SNAP_RADIUS_M = 100.0
SHORTEST_TRIP_S, LONGEST_TRIP_S = 60, 3 * 3600

MAX_LINE_BYTES = 1 << 20
MAX_COLUMNS = 2000
MAX_TITLE_LINES = 100
MAX_LINES_PER_RECORD = 50
FIRST_YEAR, LAST_YEAR = 1970, 2199


@dataclass(frozen=True)
class ReadOptions:
    """What the files cannot say for themselves.

    `timezone` is the IANA name of the local clock, by default that of a known layout's city. `columns`
    maps roles to column names. `time_format` is `day-first`, `month-first`, `year-first`, `excel` or a
    `strptime` pattern. `start` (inclusive) and `end` (exclusive) bound the pickups on the local clock.
    """

    timezone: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    time_format: str | None = None
    encoding: str | None = None
    start: datetime | None = None
    end: datetime | None = None
