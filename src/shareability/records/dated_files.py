"""Which files can hold the trips of a period, judged without reading their records."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from pathlib import PurePosixPath

import pyarrow as pa
import pyarrow.parquet as pq

from shareability.records.columns import find_roles, layout_of
from shareability.records.options import ReadOptions
from shareability.records.sources import Source, each

_MARGIN = timedelta(days=1)
"""A file may be cut by UTC, and its statistics may be in UTC."""

_DATE = re.compile(
    r"(?<![a-z\d])((?:19|20)\d\d)(?:[-_./](\d\d?)(?:[-_./](\d\d?))?|(\d\d)(\d\d)?)(?![a-su-z\d])",
    re.IGNORECASE,
)
_FOLDERS = 3

Days = tuple[date, date]
"""The first and the last."""


def of_period(sources: Sequence[Source], options: ReadOptions) -> tuple[list[Source], list[str]]:
    """The sources that may hold it, or all if none seems to, and a note on the others."""
    first = (options.start or datetime.min).date()
    last = ((options.end or datetime.max) - datetime.resolution).date()

    def may_hold(source: Source) -> bool:
        named = _named(source)
        if named and first - named[1] > _MARGIN:  # A later file may hold late records.
            return False
        measured = _measured(source, options) if source.name.endswith(".parquet") else None
        return not measured or (first - measured[1] <= _MARGIN and measured[0] - last <= _MARGIN)

    kept = [source for source, holds in zip(sources, each(may_hold, sources), strict=True) if holds]
    if len(kept) in (0, len(sources)):
        return list(sources), []
    return kept, [
        f"{len(sources) - len(kept):,} files were not read, since their names date them before the period, "
        "or their statistics outside it. To search them too, run with --from and --to alone."
    ]


def _named(source: Source) -> Days | None:
    """By the file's name, or else by folders such as `2015/12/01` or `year=2015/month=12`."""
    path = PurePosixPath(source.member or source.location.path)
    folders = "/".join(part.rpartition("=")[2] for part in path.parent.parts[-_FOLDERS:])
    return _days_in(path.name) or _days_in(folders)


def _days_in(text: str) -> Days | None:
    found: list[date] = []
    for match in _DATE.finditer(text):
        month, day = match[2] or match[4], match[3] or match[5]
        with suppress(ValueError):
            first = date(int(match[1]), int(month), int(day or 1))
            found += first, first if day else (first + timedelta(days=31)).replace(day=1) - timedelta(days=1)
    return (min(found), max(found)) if found else None


def _measured(source: Source, options: ReadOptions) -> Days | None:
    """By the pickups' statistics in a Parquet footer. Damage is for the reading to report."""
    with suppress(pa.ArrowException, OSError, ValueError, OverflowError), source.raw() as stream:
        file = pq.ParquetFile(stream)
        names = tuple(file.schema.names)
        roles = find_roles(names, layout_of(names), options.columns)
        if "pickup_time" in roles and "pickup_date" not in roles:
            groups = map(file.metadata.row_group, range(file.num_row_groups))
            told = [group.column(roles["pickup_time"]).statistics for group in groups]
            if all(one and one.has_min_max and isinstance(one.min, datetime) for one in told):
                return min(one.min for one in told).date(), max(one.max for one in told).date()
    return None
