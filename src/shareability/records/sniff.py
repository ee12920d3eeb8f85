"""Finding the form of each file, with one close look for each kind of file."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

from shareability.plumbing.files import Location
from shareability.records import dates, values
from shareability.records.bookings import with_request_times
from shareability.records.coarseness import FEWEST_RECORDS, Rounding, rounding_of
from shareability.records.columns import Roles, find_roles, require_roles
from shareability.records.durations import with_durations
from shareability.records.form import Form, fewest_fields_of, grouping_of, style_of
from shareability.records.guesses import borne_out
from shareability.records.matrices import require_count, with_periods
from shareability.records.options import ReadOptions
from shareability.records.places import crs_of
from shareability.records.rides import ride_tests
from shareability.records.rows import Rows
from shareability.records.sampling import sample_file
from shareability.records.shape import Shape, find_shape
from shareability.records.sources import Source, each
from shareability.records.time_faults import lacks_afternoon, require_times
from shareability.records.times import SECONDS, are_seconds_of_day
from shareability.vocabulary.arrays import Ints

_ENOUGH_RECORDS = 200
_SPREAD_FILES, _MOST_SAMPLED_FILES = 16, 50


@dataclass(frozen=True)
class TripFile:
    """A file of records, or a member of a zip file, and how to read it."""

    source: Source
    form: Form = field(repr=False)

    @property
    def name(self) -> str:
        return self.source.name

    @property
    def location(self) -> Location:
        return self.source.location

    @property
    def size(self) -> int:
        """The bytes that it takes up. A member's source has the size of the whole zip file."""
        return self.source.entries[-1].compress_size if self.source.entries else self.source.size

    @property
    def mtime(self) -> float:
        """When the file was last changed, in seconds since 1970."""
        return self.source.mtime

    @property
    def fingerprint(self) -> str:
        """A hash that changes with the content. Each use reads the file."""
        return self.source.fingerprint()


@dataclass(frozen=True)
class Kind:
    """Files that have the same columns and write their fields alike, and a sample of their records.

    `sampled_from` holds each sampled record's position in `files`. `notes` are by sort.
    """

    files: list[TripFile]
    sample: Rows | None
    sampled_from: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    lacks_afternoon: bool = False
    notes: dict[str, str] = field(default_factory=dict)

    def scan(self, most_records: int) -> Iterable[Rows]:
        return _Scan(self.files, most_records)

    @property
    def form(self) -> Form:
        return self.files[0].form


Survey = Callable[[Sequence[Source], ReadOptions], list[tuple[Shape, list[str], Roles]]]
"""Gives each file's shape, the fields of its first record, and its columns' roles."""


def survey_trips(sources: Sequence[Source], options: ReadOptions) -> list[tuple[Shape, list[str], Roles]]:
    shapes = each(lambda source: find_shape(source, options), sources)
    return [(shape, first, find_roles(shape.names, shape.layout, options.columns)) for shape, first in shapes]


def sniff(sources: Sequence[Source], options: ReadOptions, most_records: int, survey: Survey) -> list[Kind]:
    """`most_records` bounds the search of a file for a date that shows its order of day and month."""
    groups: dict[object, list[TripFile]] = defaultdict(list)
    for source, (shape, first, roles) in zip(sources, survey(sources, options), strict=True):
        key = shape.names, shape.types, shape.delimiter, shape.systems, style_of(roles, first)
        if key not in groups:
            require_count(source.name, shape.names, options)
            require_roles(source.name, shape.names, roles)
        groups[key].append(TripFile(source, Form(shape, roles, options.time_format, options=options)))
    return [kind_of(files, most_records) for files in groups.values()]


def kind_of(files: list[TripFile], most_records: int) -> Kind:
    """The files with their forms completed from a sample, or a refusal of their times."""
    if not (samples := _samples(files)):
        return Kind(files, None)
    sample, form = Rows.joined(list(samples.values())), files[0].form
    name, everything = files[0].name, _Scan(files, most_records)
    form = replace(form, grouping=grouping_of(form.roles, sample))
    if not form.is_log:
        form = replace(form, roles=borne_out(form, sample)[0])
        require_roles(name, form.shape.names, form.roles)
    formats = _time_formats(_given(files, form), sample, most_records)
    form, notes = replace(form, time_format=formats[0]), dict[str, str]()
    require_times(name, form, sample, everything)
    if not form.is_log:
        roles, notes = borne_out(form, sample)  # Durations can now be held against the times.
        form, on_periods = with_periods(name, replace(form, roles=roles), sample, everything)
        form, on_durations = with_durations(name, form, sample, everything)
        notes |= on_periods | on_durations
    form, on_requests = with_request_times(name, form, sample)
    notes |= on_requests
    tests, on_rides = ride_tests(name, form, sample)
    form = replace(
        form,
        fewest_fields=fewest_fields_of(form.roles, sample),
        fields=int(np.bincount(sample.widths).argmax()) if form.shape.is_numbered else 0,
        crs=crs_of(form, sample),
        ride_tests=tests,
    )
    files = [
        TripFile(file.source, replace(file.form, time_format=each))
        for file, each in zip(_given(files, form), formats, strict=True)
    ]
    is_morning = lacks_afternoon(name, form, sample, everything)
    origins = np.repeat(list(samples), list(map(len, samples.values())))
    return Kind(_with_rounding(files, samples, everything), sample, origins, is_morning, notes | on_rides)


def _given(files: list[TripFile], form: Form) -> list[TripFile]:
    return [TripFile(file.source, replace(form, shape=file.form.shape)) for file in files]


def _samples(files: list[TripFile]) -> dict[int, Rows]:
    """By position, of files spread over all. Where they are tiny, more are taken."""
    spread = np.unique(np.linspace(0, len(files) - 1, _SPREAD_FILES).astype(int)).tolist()
    samples = dict[int, Rows]()
    for count, at in enumerate(dict.fromkeys([*spread, *range(min(len(files), _MOST_SAMPLED_FILES))])):
        if count >= len(spread) and sum(map(len, samples.values())) >= _ENOUGH_RECORDS:
            break
        if rows := sample_file(files[at].source, files[at].form.shape, len(spread)):
            samples[at] = rows
    return dict(sorted(samples.items()))


@dataclass(frozen=True)
class _Scan:
    """The files' records in order, for a question that the sample leaves open."""

    files: list[TripFile]
    most_records: int

    def __iter__(self) -> Iterator[Rows]:
        count = 0
        for rows in (rows for file in self.files for rows in file.form.shape.rows(file.source)):
            yield rows
            if (count := count + max(len(rows), _ENOUGH_RECORDS)) >= self.most_records:
                return


def _with_rounding(files: list[TripFile], samples: dict[int, Rows], everything: _Scan) -> list[TripFile]:
    """One rounding serves all the files, unless those that are sampled differ. Then each has its own."""
    common = rounding_of(files[0].form, Rows.joined(list(samples.values())), everything)

    def own(file: TripFile, sample: Rows | None) -> Rounding:
        if sample is None or len(sample) < FEWEST_RECORDS:
            return common
        return rounding_of(file.form, sample, replace(everything, files=[file]))

    roundings = [common] * len(files)
    if len(files) > 1 and any(own(files[at], sample) != common for at, sample in samples.items()):
        roundings = [
            own(file, samples.get(at) or sample_file(file.source, file.form.shape, _SPREAD_FILES))
            for at, file in enumerate(files)
        ]
    return [
        TripFile(file.source, each.given_to(file.form)) for file, each in zip(files, roundings, strict=True)
    ]


def _time_formats(files: list[TripFile], sample: Rows, most_records: int) -> list[str | None]:
    """Each file's own dates decide. One that leaves it open follows the others, if they all agree."""
    form = files[0].form
    is_counted = (form.options.date or form.options.time_unit) and not form.time_format
    if is_counted and are_seconds_of_day(form.column(sample, "pickup_time")):
        return [SECONDS] * len(files)
    written = form.written_time(sample, "pickup")
    if form.time_format or not dates.has_digit_dates(written):
        return [form.time_format] * len(files)
    as_published = form.shape.layout.american and values.matches(written, r"(?i)[ap]\.?m\b").any()
    found = [
        dates.weigh_dates(file.name, _all_times(file), 0 if as_published else 2 * most_records)
        for file in files
    ]
    shown = {order for evidence in found if len(evidence.orders) == 1 for order in evidence.orders}
    usual = shown or ({"month-first"} if as_published else set())
    formats: list[str | None] = []
    for file, evidence in zip(files, found, strict=True):
        orders = usual if len(usual) == 1 and usual <= evidence.orders else evidence.orders
        if len(orders) > 1 and not evidence.is_settled:
            raise dates.ask_for_order(file.name, evidence)
        formats.append(min(orders))
    return formats


def _all_times(file: TripFile) -> Iterator[pa.Array]:
    """The drop-offs count too: those after midnight may be the only dates that depend on the order."""
    ends = [end for end in ("pickup", "dropoff") if f"{end}_time" in file.form.roles]
    for rows in file.form.shape.rows(file.source):
        yield pa.concat_arrays([values.as_text(file.form.written_time(rows, end)) for end in ends])
