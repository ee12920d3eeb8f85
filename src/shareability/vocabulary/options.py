"""The options: one table that serves the command line, TOML files, Python's keywords and their types."""

import datetime
import difflib
import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, Protocol, TypedDict, get_type_hints

from shareability.vocabulary import parsers
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.fleets import Roster
from shareability.vocabulary.parsers import Parser, number, one_of, text
from shareability.vocabulary.rules import MAX_DELAY_S, MAX_RIDE_SIZE, MAX_WALK_M
from shareability.vocabulary.scenarios import ANY_SIZE, MODELS, OBJECTIVES, SEARCH

STAGES = ("streets", "snap", "fit", "network", "match")

# One value, several, or text with commas between them.
Wholes = int | str | Iterable[int]
Numbers = float | str | Iterable[float]
Words = str | Iterable[str]
Path = str | os.PathLike[str]


class Frame(Protocol):
    """A Spark DataFrame, classic or of Spark Connect."""

    def createOrReplaceTempView(self, name: str) -> None: ...


class Rows(Protocol):
    """A DataFrame of any library, or an Arrow table."""

    @property
    def columns(self) -> Any: ...


@dataclass(frozen=True)
class Option:
    """`form` is `one` value, a comma-separated `list`, several `paths`, or a `switch`."""

    parse: Parser
    metavar: str
    help: str
    form: str = "one"
    sets: str = ""  # the field of `Scenario` or `Settings`, if its name is another
    name: str = ""
    stage: str = ""  # the first on which it acts

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    def read(self, value: object, where: str = "") -> object:
        if self.form in ("one", "switch"):
            return self._parsed(value, where)
        if isinstance(value, Mapping):
            value = value.items()
        elif isinstance(value, str) and self.form == "list":
            value = [item.strip() for item in value.split(",")]
        elif isinstance(value, str) or hasattr(value, "columns") or not isinstance(value, Iterable):
            value = [value]
        items = tuple(dict.fromkeys(self._parsed(item, where) for item in value))
        if not items:
            raise InputError(f"{where}{self.flag} is an empty list.\nGive at least one value.")
        return items

    def _parsed(self, value: object, where: str) -> object:
        try:
            return self.parse(value)
        except ValueError as expected:
            raise InputError(f"{where}{self.flag} cannot be {value!r}.\nGive {expected}.") from None


def _switch(help: str, stage: str = "") -> Option:
    return Option(parsers.switch, "", help, "switch", stage=stage)


def _list(parse: Parser, metavar: str, help: str, sets: str = "") -> Option:
    return Option(parse, f"{metavar},...", help, "list", sets)


def _column_or_none(value: object) -> str | None:
    return None if value is None or text(value).lower() == "none" else text(value)


def _ride_size(value: object) -> object:
    try:
        return ANY_SIZE if value == "any" else number(int, 2, MAX_RIDE_SIZE)(value)
    except ValueError as expected:
        raise ValueError(f"{expected}, or any") from None


def _parties(value: object) -> object:
    try:
        return None if value in (None, "any", "none") else number(int, 1, 1_000)(value)
    except ValueError as expected:
        raise ValueError(f"{expected}, or any") from None


def _fleet(value: object) -> object:
    if hasattr(value, "columns"):
        return Roster(str(id(value)), value)
    if isinstance(value, str | os.PathLike) and not re.fullmatch(r"[-+\d._eE\s]*", text(value)):
        return Roster(text(value), text(value))
    try:
        return number(int, 1, 1_000_000)(value)
    except ValueError as expected:
        raise ValueError(f"{expected}, or a file or DataFrame of vehicles") from None


_SECONDS, _AMOUNT = number(int, 0, MAX_DELAY_S), number(float, 0)


# fmt: off
class _Files(TypedDict, total=False):
    """input and output"""

    trips: Annotated[Path | Iterable[Path] | Frame, Option(
        text, "PATH", "files, folders, globs or table:NAME (default: stored trips)", "paths", stage="snap")]
    streets: Annotated[Path, Option(text, "PATH", "a map (default: the stored streets)")]
    out: Annotated[Path, Option(text, "DIR", "the folder of tables to write or add to")]
    table_format: Annotated[str, Option(one_of("delta", "parquet"), "FORMAT", "delta (default) or parquet")]
    catalog: Annotated[str, Option(
        parsers.schema_name, "NAME", "also register the tables in this schema of Spark's catalogue")]
    append: Annotated[bool, _switch("add the records to the stored days that they fall on", "snap")]
    replace: Annotated[bool, _switch("let the records replace the stored days that they fall on", "snap")]


class _Records(TypedDict, total=False):
    """reading records"""

    from_: Annotated[str | datetime.date, Option(
        parsers.local_time, "TIME", "first local pickup time, inclusive", sets="start")]
    to: Annotated[str | datetime.date, Option(
        parsers.local_time, "TIME", "last local pickup time, exclusive", sets="end")]
    skip_other_days: Annotated[bool, _switch("leave unread the files that cannot hold --from to --to")]
    timezone: Annotated[str, Option(
        parsers.timezone, "NAME", "IANA name of the local clock (default: found from the records)")]
    columns: Annotated[str | Mapping[str, str], _list(
        parsers.column, "ROLE=COLUMN", "columns that are not recognised by name")]
    keep: Annotated[Words, _list(text, "COLUMN", "columns of the records to carry into trips")]
    where: Annotated[str | Mapping[str, Words], Option(
        parsers.conditions, "COLUMN=VALUE,...", "the records that are rides (default: all that may be)")]
    time_format: Annotated[str, Option(text, "FORMAT", "day-first, month-first or a strptime pattern")]
    time_unit: Annotated[str, Option(
        one_of("s", "min", "h"), "UNIT", "of times given as numbers after midnight: s (default), min or h")]
    date: Annotated[str | datetime.date, Option(parsers.day, "DATE", "the day of times that have no date")]
    encoding: Annotated[str, Option(text, "NAME", "encoding of CSV files (default: detected)")]
    rounded: Annotated[str, Option(
        one_of("draw", "nearest", "keep"), "RULE",
        "draw (default) after rounded times, around them if rounded to the nearest, or keep them")]
    keep_reversals: Annotated[bool, _switch("keep a fare's negative twin as a trip")]
    max_snap: Annotated[float, Option(
        number(float, 0, 10_000, above=True), "M", "most metres to an intersection (default: 100)")]
    shift: Annotated[str | tuple[float, float], Option(
        parsers.degrees, "LAT,LON", "degrees to add to every position; write --shift=-0.002,0.006")]
    zones: Annotated[Path, Option(text, "PATH", "zone polygons: for records with zone ids, or to sum by")]
    zone_id: Annotated[str, Option(text, "FIELD", "the id field of --zones (default: detected)")]
    zone_weights: Annotated[Path | Iterable[Path], Option(
        text, "PATH", "trips with coordinates, to draw ends where people board", "paths")]
    area: Annotated[Path, Option(text, "PATH", "polygons that must hold both ends of a trip")]
    count: Annotated[str, Option(text, "COLUMN", "the column that says how many trips a row stands for")]
    demand: Annotated[float, Option(
        number(float, 0, 1_000, above=True), "FACTOR", "so many times the recorded trips (default: 1)")]


class _Maps(TypedDict, total=False):
    """reading maps"""

    crs: Annotated[str, Option(
        text, "CRS", "of a map or trips in projected coordinates, such as EPSG:26743")]
    boundary: Annotated[Path, Option(text, "PATH", "a polygon to clip the map to")]
    road_classes: Annotated[Words, _list(text, "CLASS", "OpenStreetMap highway classes to keep")]


class _Times(TypedDict, total=False):
    """travel times"""

    street_times: Annotated[Path, Option(
        text, "PATH", "source, target, hour, seconds (default: fitted to the trips)")]
    fit: Annotated[str, Option(one_of("smooth", "paper"), "METHOD", "smooth (default) or paper")]
    day_types: Annotated[bool, _switch("fit weekdays, Saturdays and Sundays apart")]


class _Scenarios(TypedDict, total=False):
    """scenarios (lists multiply)"""

    max_delay: Annotated[Wholes, _list(
        _SECONDS, "S", "most delay to a rider, in seconds (default: 300)", "max_delay_s")]
    model: Annotated[Words, _list(
        one_of(*MODELS), "MODEL", "oracle, online (default), live or dispatch")]
    request_window: Annotated[Wholes, _list(
        _SECONDS, "S", "most seconds between the starts of a ride's trips (default: 60)", "request_window_s")]
    objective: Annotated[Words, _list(one_of(*OBJECTIVES), "GOAL", "min-time (default) or max-trips")]
    ride_size: Annotated[int | str | Iterable[int | str], _list(
        _ride_size, "N", "most trips in a ride: up to 6, or any (default: 2)")]
    participation: Annotated[Numbers, _list(
        number(float, 0, 1, above=True), "SHARE", "share of the vehicles that take part (default: 1)")]
    seats: Annotated[Wholes, _list(number(int, 1, 1_000), "N", "most passengers on board (default: any)")]
    arrival: Annotated[Words, _list(
        one_of("modelled", "recorded"), "RULE", "what delays count from: modelled (default) or recorded")]
    packing: Annotated[Words, _list(
        one_of("best", "greedy", SEARCH), "METHOD",
        "of larger rides: best (default), the paper's greedy, or search, which lists no groups")]
    effort: Annotated[Wholes, _list(
        number(int, 1, 1_000_000), "N", "the search's steps a trip (default: 15)")]
    stop_time: Annotated[Wholes, _list(
        _SECONDS, "S", "seconds that each stop holds the vehicle (default: 0)", "stop_time_s")]
    max_wait: Annotated[Wholes, _list(
        _SECONDS, "S", "most seconds from a start to its pickup (default: --max-delay)", "max_wait_s")]
    max_early: Annotated[Wholes, _list(
        _SECONDS, "S", "most seconds that a pickup may come early (default: 0)", "max_early_s")]
    max_detour: Annotated[Wholes, _list(
        number(int, 0, 10_000), "PERCENT", "most time aboard beyond the direct time", "max_detour_pct")]
    discount: Annotated[Numbers, _list(
        number(float, 0, 1), "SHARE", "of the fare; riders then share only if it pays for their time")]
    value_of_time: Annotated[Numbers, _list(
        number(float, 0, above=True), "MONEY", "what an hour is worth to a rider; needed with --discount")]
    discomfort: Annotated[Numbers, _list(
        parsers.hundredths, "FACTOR", "how much worse a shared second feels (default: 1.3)")]
    fare_per_km: Annotated[Numbers, _list(
        number(float, 0), "MONEY", "a price that stands for the recorded fares")]
    share_within: Annotated[str | Iterable[str | None], _list(
        _column_or_none, "COLUMN", "a column in which a ride's trips must agree, or none (default)")]
    max_walk: Annotated[Wholes, _list(
        number(int, 0, MAX_WALK_M), "M", "most metres on foot at each end (default: 0)", "max_walk_m")]
    walk_speed: Annotated[Numbers, _list(
        number(float, 0.1, 10), "SPEED", "of walking, in metres a second (default: 1.25)")]
    vehicles: Annotated[int | Path | Rows | Iterable[int | Path | Rows], _list(
        _fleet, "N", "size of the fleet to dispatch, or a file of its vehicles")]
    batch: Annotated[Wholes, _list(
        number(int, 1, MAX_DELAY_S), "S", "seconds between dispatch decisions (default: 30)", "batch_s")]
    vehicle_starts: Annotated[Wholes, Option(
        parsers.node_ids, "NODE,...", "intersections at which dispatched vehicles start, taken in turn")]
    max_parties: Annotated[int | str | Iterable[int | str | None], _list(
        _parties, "N", "most requests aboard in dispatch: 1 is unpooled, or any (default)")]
    requires: Annotated[str, Option(text, "COLUMN", "names the tag that a request's vehicle needs")]
    bookings: Annotated[bool, _switch("dispatch knows of a request from its request_time")]
    warm_up: Annotated[int, Option(
        number(int, 0, 86_400), "S", "first seconds of dispatch, left out of figures", sets="warm_up_s")]
    name: Annotated[str, Option(text, "TEXT", "of the scenarios, for the report and tables", sets="title")]


class _Results(TypedDict, total=False):
    """matching and further results"""

    match_window: Annotated[str, Option(
        one_of("day", "all"), "WINDOW", "day (default), or all for one matching over every stored day")]
    seed: Annotated[int, Option(
        number(int, 0, 2**31 - 1), "N", "seed of draws and of participation (default: 0)", stage="snap")]
    spread: Annotated[int, Option(
        number(int, 2, 100), "N", "pool the busiest day with so many seeds, and compare", stage="match")]
    fleet: Annotated[bool, _switch("also find the fewest vehicles that can drive the rides")]
    fleet_gap: Annotated[int, Option(
        number(int, 0, 21_600), "S", "most seconds between a vehicle's rides (default: 900)")]
    co2_per_km: Annotated[float, Option(_AMOUNT, "GRAMS", "CO2 of a vehicle-kilometre (default: 249)")]
    co2_per_hour: Annotated[float, Option(_AMOUNT, "GRAMS", "further CO2 of a vehicle-hour (default: 0)")]
    serve: Annotated[float, Option(
        number(float, 0, 1, above=True), "SHARE", "find the dispatched fleet that serves this share",
        stage="match")]
    cost_per_hour: Annotated[float, Option(_AMOUNT, "MONEY", "of a dispatched vehicle on shift")]
    cost_per_km: Annotated[float, Option(_AMOUNT, "MONEY", "of a dispatched vehicle's driving")]
    near_misses: Annotated[bool, _switch("say why trips have no link on days of over 20,000 trips too")]
    network_stats: Annotated[bool, _switch("also measure degrees and components", "match")]
    paper: Annotated[bool, _switch("also compare the fits, and report the figures of Santi et al.", "match")]
    task_memory: Annotated[float, Option(
        number(float, 0, above=True), "GB", "memory of a task; a larger window is split (default: 4)")]
    max_triples: Annotated[int, Option(
        number(int, 1), "N", "refuse a day with more groups of three or more (default: 1e8)")]


class _Batch(TypedDict, total=False):
    """the batch"""

    dry_run: Annotated[bool, _switch("print the estimate of the network, and change nothing")]
    until: Annotated[str, Option(one_of(*STAGES), "STAGE", f"stop after one of {', '.join(STAGES)}")]
    prove: Annotated[bool, _switch("match again the stored scenarios whose proof is not stored", "match")]
    bucket: Annotated[int, Option(
        number(int, 60, 86_400), "S", "length of a time bucket (default: 3600)", stage="network")]
# fmt: on


class _Common(_Records, _Maps, _Times, _Scenarios, _Results, total=False):
    config: Path


class Options(_Common, total=False):
    """The keywords of `pool`: the flags of `shareability run` with underscores, and `from_` for `--from`."""

    policies: Iterable[Callable[[Any], object]]


class RunOptions(_Common, _Files, _Batch, total=False):
    """The keywords of `run`."""


def _declared_in(group: type, stage: str) -> tuple[Option, ...]:
    declared = {
        key.removesuffix("_"): hint.__metadata__[0]
        for key, hint in get_type_hints(group, include_extras=True).items()
    }
    return tuple(
        replace(option, name=name, sets=option.sets or name, stage=option.stage or stage)
        for name, option in declared.items()
    )


_FIRST_STAGES = {
    _Files: "streets",
    _Records: "snap",
    _Maps: "streets",
    _Times: "fit",
    _Scenarios: "network",
    _Results: "network",
    _Batch: "streets",
}
GROUPS = {str(group.__doc__): _declared_in(group, stage) for group, stage in _FIRST_STAGES.items()}
OPTIONS = {option.name: option for group in GROUPS.values() for option in group}
READING_OPTIONS = tuple(option.name for option in GROUPS[str(_Records.__doc__)])
SCENARIO_OPTIONS = tuple(_Scenarios.__annotations__)
RUN_ONLY = RunOptions.__annotations__.keys() - Options.__annotations__.keys() - {"trips", "streets"}


def read_options(
    values: Mapping[str, object], where: str = "", among: Iterable[str] = OPTIONS
) -> dict[str, Any]:
    """The values that are given, parsed, under their options' names. `where` opens any error."""
    parsed = {}
    for key, value in values.items():
        name = key.replace("-", "_").removesuffix("_")
        if name not in among:
            near = difflib.get_close_matches(name, among)
            near.sort(key=lambda other: Counter(other) != Counter(name))  # Swapped letters come first.
            cure = f"Did you mean {near[0]}?" if near else f"Use {', '.join(among)}."
            raise InputError(f"{where}{key!r} is not an option here.\n{cure}")
        if value is not None:
            parsed[name] = OPTIONS[name].read(value, where)
    return parsed
