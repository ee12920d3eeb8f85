"""The options of a run: one table that serves the command line, TOML files and Python alike."""

import difflib
import math
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any
from zoneinfo import ZoneInfo

from shareability.vocabulary.errors import InputError
from shareability.vocabulary.rules import MAX_DELAY_S
from shareability.vocabulary.scenarios import OBJECTIVES

STAGES = ("streets", "snap", "fit", "network", "match")

Parser = Callable[[Any], Any]


def _number(kind: type, low: float, high: float = math.inf, above: bool = False) -> Parser:
    def parse(value: Any) -> Any:
        try:
            number = math.nan if isinstance(value, bool) else float(value)
        except (TypeError, ValueError):
            number = math.nan
        in_range = math.isfinite(number) and low <= number <= high and not (above and number == low)
        if not in_range or number != kind(number):
            span = f"{'above' if above else 'from'} {low:,}" + (f" up to {high:,}" if high < math.inf else "")
            raise ValueError(f"a {'whole ' if kind is int else ''}number {span}")
        return kind(number)

    return parse


def _one_of(*choices: str) -> Parser:
    def parse(value: Any) -> str:
        if value not in choices:
            raise ValueError(" or ".join(choices))
        return str(value)

    return parse


def _text(value: Any) -> str:
    if not isinstance(value, str | os.PathLike) or not os.fspath(value):
        raise ValueError("text that is not empty")
    return str(os.fspath(value))


def _switch(value: Any) -> bool:
    if not isinstance(value, bool):
        raise ValueError("true or false")
    return value


def _local_time(value: Any) -> datetime:
    try:
        time = datetime.fromisoformat(value.isoformat() if isinstance(value, date) else value)
        if time.tzinfo is None and 1970 <= time.year < 2200:
            return time
    except (TypeError, ValueError):
        pass
    raise ValueError("a local date or time with no offset, such as 2015-12-01 or 2015-12-01T19:00")


def _timezone(value: Any) -> str:
    try:
        return ZoneInfo(value).key
    except (KeyError, ValueError, TypeError, OSError):
        raise ValueError("an IANA name, such as America/New_York") from None


def _column(value: Any) -> tuple[str, str]:
    role, column = value if isinstance(value, tuple) else _text(value).partition("=")[::2]
    if not (isinstance(column, str) and role.strip() and column.strip()):
        raise ValueError("ROLE=COLUMN, such as pickup_time=departed")
    return role.strip(), column.strip()


@dataclass(frozen=True)
class Option:
    """`form` is `one` value, a comma-separated `list`, several `paths`, or a `switch`."""

    name: str
    parse: Parser
    metavar: str
    help: str
    form: str = "one"

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    def read(self, value: Any, where: str = "") -> Any:
        if self.form in ("one", "switch"):
            return self._parsed(value, where)
        if isinstance(value, Mapping):
            value = value.items()
        elif isinstance(value, str) and self.form == "list":
            value = [item.strip() for item in value.split(",")]
        elif isinstance(value, str) or not isinstance(value, Iterable):
            value = [value]
        items = tuple(dict.fromkeys(self._parsed(item, where) for item in value))
        if not items:
            raise InputError(f"{where}{self.flag} is an empty list.\nGive at least one value.")
        return items

    def _parsed(self, value: Any, where: str) -> Any:
        try:
            return self.parse(value)
        except ValueError as expected:
            raise InputError(f"{where}{self.flag} cannot be {value!r}.\nGive {expected}.") from None


_SECONDS, _GRAMS = _number(int, 0, MAX_DELAY_S), _number(float, 0)

# fmt: off
GROUPS = {
    "input and output": (
        Option("trips", _text, "PATH", "trip files, folders or globs (default: the stored trips)", "paths"),
        Option("streets", _text, "PATH", "an OpenStreetMap file, OSMnx GraphML, or a folder with nodes.csv "
               "and streets.csv (default: the stored streets)"),
        Option("out", _text, "DIR", "the folder of tables to write or add to"),
        Option("table_format", _one_of("delta", "parquet"), "FORMAT", "delta (default) or parquet"),
        Option("from", _local_time, "TIME", "first local pickup time, inclusive"),
        Option("to", _local_time, "TIME", "last local pickup time, exclusive"),
    ),
    "reading records and maps": (
        Option("timezone", _timezone, "NAME", "IANA name of the local clock (default: the layout's city)"),
        Option("columns", _column, "ROLE=COLUMN,...", "columns that are not recognised by name", "list"),
        Option("time_format", _text, "FORMAT", "day-first, month-first or a strptime pattern"),
        Option("encoding", _text, "NAME", "encoding of CSV files (default: detected)"),
        Option("zones", _text, "PATH", "zone polygons, for records with zone ids in place of coordinates"),
        Option("zone_id", _text, "FIELD", "the field of --zones that holds the id (default: detected)"),
        Option("zone_weights", _text, "PATH", "trips with coordinates, to draw ends where people board",
               "paths"),
        Option("boundary", _text, "PATH", "a polygon to clip the map to"),
        Option("road_classes", _text, "CLASS,...", "OpenStreetMap highway classes to keep", "list"),
    ),
    "travel times": (
        Option("street_times", _text, "PATH", "source, target, hour, seconds (default: fit from the trips)"),
        Option("fit", _one_of("smooth", "paper"), "METHOD", "smooth (default) or paper"),
        Option("day_types", _switch, "", "fit weekdays, Saturdays and Sundays apart", "switch"),
    ),
    "scenarios (lists multiply)": (
        Option("max_delay", _SECONDS, "S,...", "most delay to a rider, in seconds (default: 300)", "list"),
        Option("model", _one_of("oracle", "online", "live"), "MODEL,...",
               "oracle, online (default) or live", "list"),
        Option("request_window", _SECONDS, "S,...",
               "most seconds between the starts of a ride's trips (default: 60)", "list"),
        Option("objective", _one_of(*OBJECTIVES), "GOAL,...",
               "min-time (default) or max-trips", "list"),
        Option("ride_size", _number(int, 2, 3), "N,...", "most trips in a ride: 2 (default) or 3", "list"),
        Option("participation", _number(float, 0, 1, above=True), "SHARE,...",
               "share of the vehicles that take part (default: 1)", "list"),
        Option("seats", _number(int, 1, 1_000), "N,...", "most passengers on board (default: any)", "list"),
        Option("arrival", _one_of("modelled", "recorded"), "RULE,...",
               "the arrival that delays count from: modelled (default) or recorded", "list"),
        Option("packing", _one_of("best", "greedy"), "METHOD,...",
               "how rides of three are chosen: best (default) or the paper's greedy", "list"),
    ),
    "matching and further results": (
        Option("match_window", _one_of("day", "all"), "WINDOW",
               "day (default), or all for one matching over every stored day"),
        Option("seed", _number(int, 0, 2**31 - 1), "N", "seed of zone draws and participation (default: 0)"),
        Option("fleet", _switch, "", "also find the fewest vehicles that can drive the rides", "switch"),
        Option("fleet_gap", _number(int, 0, 21_600), "S",
               "most seconds between a vehicle's rides (default: 900)"),
        Option("co2_per_km", _GRAMS, "GRAMS", "CO2 of a vehicle-kilometre (default: 249)"),
        Option("co2_per_hour", _GRAMS, "GRAMS", "further CO2 of a vehicle-hour (default: 0)"),
        Option("network_stats", _switch, "", "also measure degrees and components (GraphFrames)", "switch"),
    ),
    "resources": (
        Option("dry_run", _switch, "", "print the estimate of the network, and change nothing", "switch"),
        Option("until", _one_of(*STAGES), "STAGE", f"stop after one of {', '.join(STAGES)}"),
        Option("task_memory", _number(float, 0, above=True), "GB",
               "memory of a matching task; a larger window is split (default: 4)"),
        Option("max_triples", _number(int, 1), "N", "refuse more triples a day than this (default: 1e8)"),
        Option("bucket", _number(int, 60, 86_400), "S", "length of a time bucket (default: 3600)"),
    ),
}
# fmt: on
OPTIONS = {option.name: option for group in GROUPS.values() for option in group}
SCENARIO_OPTIONS = tuple(option.name for option in GROUPS["scenarios (lists multiply)"])


def read_options(
    values: Mapping[str, Any], where: str = "", among: Iterable[str] = OPTIONS
) -> dict[str, Any]:
    """The values that are given, parsed, under their options' names. `where` opens any error."""
    parsed = {}
    for key, value in values.items():
        name = key.replace("-", "_").removesuffix("_")
        if name not in among:
            near = difflib.get_close_matches(name, among, 1)
            cure = f"Did you mean {near[0]}?" if near else f"Use {', '.join(among)}."
            raise InputError(f"{where}{key!r} is not an option here.\n{cure}")
        if value is not None:
            parsed[name] = OPTIONS[name].read(value, where)
    return parsed
