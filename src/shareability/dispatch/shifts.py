"""Shifts as people write them: clock times, which repeat each day, or dates with times, which hold once."""

import re
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from shareability.streets.oddities import shown

Spell = tuple[int | None, int | None]
"""A shift's start and end in epoch seconds. None leaves it open."""

_CLOCK = re.compile(r"(\d\d?):([0-5]\d)(?::([0-5]\d))? *([ap]m)?", re.IGNORECASE)
_DATED = re.compile(r"(19[7-9]|2[01]\d)\d-\d\d-\d\d[ T]\d.*")
_DAY = timedelta(days=1)


def checked_shift(start: str, end: str) -> tuple[str | None, str | None]:
    """The two in one spelling. Raises `ValueError` with the fault and its cure."""
    first, last = _moment(start, "shift_start"), _moment(end, "shift_end")
    if first is not None and last is not None:
        if _kind(first) != _kind(last):
            raise ValueError(
                f"shift_start {shown(start)} and shift_end {shown(end)} are of two kinds.\n"
                "Give both as clock times, or both with a date, and an offset to both or neither."
            )
        if isinstance(first, datetime) and isinstance(last, datetime) and last <= first:
            raise ValueError(f"the shift ends at {end}, which is not after {start}.\nGive it a later end.")
    return _spelled(first), _spelled(last)


def spells(start: str | None, end: str | None, day: date, clock: ZoneInfo, span: Spell) -> list[Spell]:
    """A shift on a day whose requests have this `span`.

    One that passes midnight may meet them twice: the evening before's, and the day's own.
    """
    first, last = _moment(start or ""), _moment(end or "")

    def instant(moment: timedelta | datetime | None, days: int = 0) -> int | None:
        if isinstance(moment, timedelta):
            moment = datetime.combine(day, time()) + moment + days * _DAY
        return int(moment.replace(tzinfo=moment.tzinfo or clock).timestamp()) if moment else None

    if isinstance(last, timedelta) and first is None:
        last = last or _DAY
    if not isinstance(first, timedelta) or not isinstance(last, timedelta):
        return [(instant(first), instant(last))]
    last = first % _DAY + ((last - first) % _DAY or _DAY)
    earlier, own = ((instant(first % _DAY, days), instant(last, days)) for days in (-1, 0))
    if (earlier[1] or 0) <= (span[0] or 0):
        return [own]
    return [earlier, own] if (own[0] or 0) <= (span[1] or 0) else [earlier]


def _moment(text: str, column: str = "") -> timedelta | datetime | None:
    """A clock time is the time since midnight. As in timetables, its hours may pass 24."""
    if not text:
        return None
    if clock := _CLOCK.fullmatch(text):
        hours, minutes, seconds = (int(part or 0) for part in clock.groups()[:3])
        if clock[4] and 1 <= hours <= 12:
            return timedelta(
                hours=hours % 12 + 12 * (clock[4].lower() == "pm"), minutes=minutes, seconds=seconds
            )
        if not clock[4] and hours <= 36:
            return timedelta(hours=hours, minutes=minutes, seconds=seconds)
    if _DATED.fullmatch(text):
        with suppress(ValueError):
            return datetime.fromisoformat(text)
    raise ValueError(
        f"{column} is {shown(text)}.\nGive a local time such as 06:30, or one with a date: 2015-12-01 06:30."
    )


def _kind(moment: timedelta | datetime) -> str:
    return "clock" if isinstance(moment, timedelta) else "instant" if moment.tzinfo else "local"


def _spelled(moment: timedelta | datetime | None) -> str | None:
    if isinstance(moment, timedelta):
        seconds = int(moment.total_seconds())
        return f"{seconds // 3600:02d}:{seconds // 60 % 60:02d}:{seconds % 60:02d}"
    return moment.isoformat() if moment else None
