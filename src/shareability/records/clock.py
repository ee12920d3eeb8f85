"""Between a city's wall clock and instants, in whole seconds since 1970, across its clock changes."""

from datetime import datetime, timedelta
from functools import cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from shareability.records.times import MICROS, Times
from shareability.vocabulary.arrays import Floats, Int64s
from shareability.vocabulary.errors import InputError

DAY_S = 86_400
_ERA_S = 128 * DAY_S  # Clock changes are looked up, and cached, for this long at a time.


def is_timezone(name: str) -> bool:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return False
    return True


def check_timezone(name: str) -> None:
    if not is_timezone(name):
        raise InputError(
            f"--timezone {name!r} is not a known time zone.\nGive an IANA name, such as America/New_York."
        )


def wall_seconds(moment: datetime) -> int:
    """A naive time as seconds on its own clock, rounded up."""
    return -((datetime(1970, 1, 1) - moment) // timedelta(seconds=1))


def to_wall(instants: Int64s, timezone: str) -> Int64s:
    changes, offsets = _changes_around(instants, timezone)
    return np.asarray(instants + offsets[np.searchsorted(changes, instants, side="right")])


def readings(times: Times, timezone: str) -> tuple[Int64s, Int64s]:
    """Each time as an instant, by the offset before a clock change and by the one after it.

    The two differ only for wall times that a change repeats or skips.
    """
    seconds = times.micros // MICROS
    changes, offsets = _changes_around(seconds, timezone)
    before, after = (
        seconds - offsets[np.searchsorted(changes + edge(offsets[:-1], offsets[1:]), seconds, side="right")]
        for edge in (np.maximum, np.minimum)
    )
    return np.where(times.instant, seconds, before), np.where(times.instant, seconds, after)


def settle(pickup: Times, dropoff: Times, duration_s: Floats, timezone: str) -> tuple[Int64s, Int64s]:
    """The instants of both ends.

    Where a clock change allows several readings, take the one nearest the recorded duration (NaN if
    there is none), or else the shortest that does not run backwards. Among equals, the first.
    """
    (start, late_start), (end, late_end) = readings(pickup, timezone), readings(dropoff, timezone)
    doubtful = np.flatnonzero(((start != late_start) | (end != late_end)) & pickup.valid & dropoff.valid)
    starts = np.stack([each[doubtful] for each in (start, start, late_start, late_start)])
    ends = np.stack([each[doubtful] for each in (end, late_end, end, late_end)])
    elapsed, recorded = ends - starts, duration_s[doubtful]
    misfit = np.where(recorded > 0, np.abs(elapsed - recorded), np.abs(elapsed) + DAY_S * (elapsed < 0))
    best = np.argmin(misfit, axis=0), np.arange(len(doubtful))
    start[doubtful], end[doubtful] = starts[best], ends[best]
    return start, end


def _changes_around(seconds: Int64s, timezone: str) -> tuple[Int64s, Int64s]:
    """Instants of change, and the offsets before the first and after each, right for these times."""
    present = np.flatnonzero(np.bincount(np.maximum(seconds, 0) // _ERA_S, minlength=1))
    eras = sorted({int(era) + step for era in present for step in (-1, 0, 1)})
    table = np.array([change for era in eras for change in _changes_in(era, timezone)] or [(0, 0)], np.int64)
    return table[1:, 0], table[:, 1]


@cache
def _changes_in(era: int, timezone: str) -> list[tuple[int, int]]:
    """The era's start and each change in it, with the offset from then on."""
    zone, origin = ZoneInfo(timezone), datetime(1970, 1, 1, tzinfo=ZoneInfo("UTC"))

    def offset(instant: int) -> int:
        shift = (origin + timedelta(seconds=instant)).astimezone(zone).utcoffset()
        return int(shift.total_seconds()) if shift else 0

    changes = [(era * _ERA_S, offset(era * _ERA_S))]
    for low in range(era * _ERA_S, (era + 1) * _ERA_S, DAY_S):
        high = low + DAY_S
        if offset(high) != changes[-1][1]:
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (middle, high) if offset(middle) == changes[-1][1] else (low, middle)
            changes.append((high, offset(high)))
    return changes
