"""What is known of the trip files before any task reads them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa

from shareability.plumbing.delimited.lines import check_encoding
from shareability.records import clock, dates
from shareability.records.columns import NONE, check_roles, printable
from shareability.records.dated_files import of_period
from shareability.records.expansion import count_trips
from shareability.records.form import Form
from shareability.records.kept import check_kept, positions_of
from shareability.records.layouts import COUNT, ENDS
from shareability.records.listing import Records, find_sources
from shareability.records.matrices import as_matrices
from shareability.records.notes import notes_on_kinds, notes_on_rounding, notes_on_skipped
from shareability.records.options import SECONDS_PER_UNIT, ReadOptions
from shareability.records.parse import Period, parse_rows
from shareability.records.rows import Rows
from shareability.records.sampling import sample_file
from shareability.records.schema import PARSED
from shareability.records.sniff import Kind, Survey, TripFile, sniff, survey_trips
from shareability.records.tables import with_tables
from shareability.records.times import check_format
from shareability.records.timezones import find_timezone
from shareability.records.values import is_nowhere
from shareability.streets.projections import parse_crs
from shareability.vocabulary.arrays import Bools
from shareability.vocabulary.errors import InputError

_MOST_SAMPLED_KINDS, _SMALL_BYTES = 20, 1 << 18


@dataclass(frozen=True)
class InputPlan:
    """The trip files in order of name, and a `sample` of their records, whatever the period.

    `area` marks the intersections at which a trip may begin and end. `counted_trips` is about how many
    the first rows of any matrices stand for.
    """

    files: tuple[TripFile, ...]
    period: Period
    sample: pa.Table = field(repr=False, compare=False)
    notes: tuple[str, ...] = ()
    options: ReadOptions = field(default_factory=ReadOptions)
    area: Bools | None = field(default=None, repr=False, compare=False)
    counted_trips: int = 0

    @property
    def timezone(self) -> str:
        return self.period.timezone

    @property
    def file_names(self) -> list[str]:
        return [file.name for file in self.files]

    @property
    def zone_files(self) -> list[TripFile]:
        """The files that have zone ids and no coordinates."""
        return [file for file in self.files if file.form.by_zone]

    @property
    def has_zone_centres(self) -> bool:
        """Whether the coordinates are only the centres of zones, whose ids are there too."""
        forms = [file.form for file in self.files if not file.form.by_zone]
        return bool(forms) and all(
            form.shape.layout.blurred and "pickup_zone" in form.roles for form in forms
        )

    def wider_sample(self) -> pa.Table:
        """Records of all hours. Those of `sample` are from the files' starts, which may all be at night."""
        file = max(self.files, key=lambda file: file.size)
        if file.size < _SMALL_BYTES or file.form.is_log:
            return self.sample
        rows = sample_file(file.source, file.form.shape, is_thorough=True)
        return pa.Table.from_batches(_parsed(rows, file.form, self.timezone), PARSED) if rows else self.sample

    def check_zones(self, has_zones: bool) -> None:
        """Refuse to go on without zones if a file needs them."""
        if not has_zones and (files := self.zone_files):
            raise InputError(
                f"{files[0].name} has zone ids ({printable(files[0].form.name('pickup_zone'))}) but no "
                "coordinates.\nPass the zone polygons with --zones, for example taxi_zones.zip from the TLC."
            )

    def warnings(self, max_delay_s: int | Iterable[int], has_zones: bool = False) -> list[str]:
        """What could make the results mislead, at this maximum delay or the smallest of these."""
        delay_s = min(max_delay_s) if isinstance(max_delay_s, Iterable) else max_delay_s
        warnings = list(notes_on_rounding(self.files, delay_s))
        if self.has_zone_centres and not has_zones:
            warnings.append(
                f"The coordinates in {self.files[0].name} are the centres of zones, which overstates "
                "sharing. Pass the community areas with --zones to have positions drawn within them."
            )
        if not has_zones and not self.zone_files and (count := self._count_only_zoned()):
            warnings.append(
                f"{count:,} of {len(self.sample):,} sampled records have zone ids but no coordinates. "
                "Pass the zone polygons with --zones to keep them."
            )
        return [*warnings, *self.notes]

    def _count_only_zoned(self) -> int:
        return int(
            np.logical_or.reduce(
                [
                    is_nowhere(*(np.asarray(self.sample[f"{end}_{axis}"]) for axis in ("lat", "lon")))
                    & np.asarray(self.sample[f"{end}_zone"].is_valid())
                    for end in ENDS
                ]
            ).sum()
        )


def plan_inputs(
    paths: Records,
    options: ReadOptions | None = None,
    hadoop: Mapping[str, str] | None = None,
    *,
    most_records: int = dates.SCANNED_RECORDS,
    survey: Survey = survey_trips,
) -> InputPlan:
    """List the files under `paths`, and find from their first records how to read each.

    A table is read as a Parquet file of the same data would be.

    `hadoop` holds Spark's `fs.s3a.*` settings. `most_records` bounds the search of a file for a date that
    tells day from month. Raises `InputError` for what can be seen to be wrong this early.
    """
    options, skipped = options or ReadOptions(), list[str]()
    check_options(options)
    sources = find_sources(paths, hadoop, skipped)
    sources, unread = of_period(sources, options) if options.skip_other_days else (sources, [])
    sources, tableless = with_tables(sources, options, survey)
    kinds = sniff(*as_matrices(sources, options), most_records, survey)
    _check_columns_exist(options, kinds)

    timezone, notes = (options.timezone, list[str]()) if options.timezone else find_timezone(kinds)
    sampled = [(kind.sample, kind.form) for kind in kinds if kind.sample][:_MOST_SAMPLED_KINDS]
    notes += notes_on_kinds(kinds, timezone, options) + _notes_on_kept(options, kinds)
    notes += notes_on_skipped(skipped) + unread + tableless
    period = period_of(options, timezone)
    matrices = (kind for kind in kinds if kind.sample and COUNT in kind.form.roles)
    counted = [
        count_trips(each.files[0].name, each.form, each.scan(most_records), period) for each in matrices
    ]
    return InputPlan(
        tuple(sorted((file for kind in kinds for file in kind.files), key=lambda file: file.name)),
        period,
        pa.Table.from_batches([batch for each in sampled for batch in _parsed(*each, timezone)], PARSED),
        tuple(notes),
        options,
        counted_trips=sum(counted),
    )


def check_options(options: ReadOptions) -> None:
    if options.shift is not None and not (len(options.shift) == 2 and np.abs(options.shift).max() <= 1):
        raise InputError(
            "--shift takes two numbers of degrees, from -1 to 1.\nGive it as --shift=0.002,-0.003."
        )
    if options.crs is not None:
        parse_crs(options.crs)
    if options.rounded not in ("draw", "nearest", "keep"):
        raise InputError(f"--rounded {options.rounded!r} is not known.\nGive draw, nearest or keep.")
    if options.time_unit not in (None, *SECONDS_PER_UNIT):
        raise InputError(f"--time-unit {options.time_unit!r} is not known.\nGive s, min or h.")
    if not 0 < options.max_snap_m < np.inf:
        raise InputError(f"--max-snap {options.max_snap_m} is not a distance.\nGive metres, above 0.")
    check_roles(options.columns)
    check_format(options.time_format)
    if options.timezone is not None:
        clock.check_timezone(options.timezone)
    if options.encoding is not None:
        check_encoding(options.encoding)


def _check_columns_exist(options: ReadOptions, kinds: list[Kind]) -> None:
    present = list({name for kind in kinds for name in kind.form.shape.names})
    asked = {str(name): f"--columns gives {name!r} for {role}" for role, name in options.columns.items()}
    asked = {name: said for name, said in asked.items() if name.lower() != NONE}
    asked |= {name: f"--keep or --share-within names {name!r}" for name in options.keep}
    for name, said in asked.items():
        if not positions_of(name, present):
            raise InputError(
                f"{said}, but no file has such a column.\n"
                f"{kinds[0].files[0].name} has: {', '.join(map(printable, kinds[0].form.shape.names[:60]))}."
            )
    for kind in kinds:
        check_kept(kind.files[0].name, kind.form.shape.names, options.keep)


def _notes_on_kept(options: ReadOptions, kinds: list[Kind]) -> list[str]:
    return [
        f"{lacking[0].files[0].name} has no column {printable(name)}, so its trips have no value there."
        for name in options.keep
        if (lacking := [kind for kind in kinds if not positions_of(name, kind.form.shape.names)])
    ]


def period_of(options: ReadOptions, timezone: str) -> Period:
    def seconds(moment: datetime | None, default: float) -> float:
        if moment is None:
            return default
        local = moment.astimezone(ZoneInfo(timezone)) if moment.tzinfo else moment
        return clock.wall_seconds(local.replace(tzinfo=None))

    period = Period(timezone, seconds(options.start, -np.inf), seconds(options.end, np.inf))
    if period.start >= period.end:
        raise InputError(
            f"--from {options.start} is not before --to {options.end}.\n--to itself is left out."
        )
    return period


def _parsed(rows: Rows, form: Form, timezone: str) -> Iterable[pa.RecordBatch]:
    return parse_rows(rows, np.zeros(len(rows), np.int32), form, Period(timezone))
