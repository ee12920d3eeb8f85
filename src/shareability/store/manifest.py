"""What an output folder holds and what each part was made from, so that only stale work is redone."""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from shareability.method.rides import ScenarioDay
from shareability.method.trips import Day, schema_of_trips
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.rules import TimeLimit
from shareability.vocabulary.scenarios import ScenarioSetup
from shareability.vocabulary.schemas import TABLES, TRIPS, Table

FORMAT_VERSION = 3
_STORED_AS = {"time_limits": "reaches"}


@dataclass
class StoredNetwork:
    key: str  # of the day's timed trips
    next_trips: str | None  # of the next day's, which late links reach
    time_limits: list[TimeLimit]


@dataclass(kw_only=True)
class StoredDay(Day):
    input: str  # key into `Manifest.inputs`
    files: list[str] | None  # that its records came from; None if unknown
    records: str  # key of the trips as recorded
    timed: str | None = None  # key of the trips and the street times, once `solo_s` is there
    networks: dict[str, StoredNetwork] = field(default_factory=dict)  # by `GroupKind.name`
    outcomes: dict[str, str | None] = field(default_factory=dict)  # keys by scenario; None awaits a run
    unproved: list[str] = field(default_factory=list)  # matchings whose prices were never stored
    kept: list[str] = field(default_factory=list)  # the users' own columns that its trips were read with


@dataclass
class StoredInput:
    days: list[str]
    counts: dict[str, Any]


@dataclass
class Manifest:
    table_format: str
    format_version: int = FORMAT_VERSION
    timezone: str | None = None
    streets: str | None = None  # keys
    area: str | None = None
    demand: float = 1.0  # the factor of all the days
    reading: int | None = None  # the `READING` that gave the streets, if it is known
    times: str | None = None
    times_source: str | None = None  # "given", or the fit's name and whether by day type
    fitted_on: str | None = None
    kept: list[str] = field(default_factory=list)  # the users' own columns of `trips`
    sealed: dict[str, str] = field(default_factory=dict)  # keys of the `SEALED` tables, as written
    inputs: dict[str, StoredInput] = field(default_factory=dict)
    days: dict[str, StoredDay] = field(default_factory=dict)  # by ISO date
    scenarios: dict[str, ScenarioSetup] = field(default_factory=dict)  # by name
    solvers: dict[str, int] = field(default_factory=dict)  # the `SOLVER` that chose each one's rides

    def days_of(self, name: str) -> dict[str, int]:
        """The days that a scenario is asked for, in order, with their numbers of trips."""
        return {day: held.trips for day, held in sorted(self.days.items()) if name in held.outcomes}

    def scenario_days(self, name: str) -> list[ScenarioDay]:
        days = self.days_of(name)
        return [ScenarioDay.of(self.scenarios[name], day, days) for day in days]

    @property
    def timed(self) -> dict[str, str | None]:
        """The keys of the days' timed trips."""
        return {name: day.timed for name, day in self.days.items()}

    def to_json(self) -> dict[str, Any]:
        return asdict(self, dict_factory=lambda items: {_STORED_AS.get(k, k): value for k, value in items})

    @classmethod
    def parse(cls, content: bytes, file: str) -> "Manifest":
        try:
            raw = json.loads(content)
            if raw["format_version"] > FORMAT_VERSION:
                raise InputError(
                    f"{file} has format version {raw['format_version']}, and this release reads up to "
                    f"{FORMAT_VERSION}.\nUpgrade shareability."
                )
            raw["inputs"] = {key: StoredInput(**value) for key, value in raw["inputs"].items()}
            raw["scenarios"] = {
                name: ScenarioSetup.from_json(value) for name, value in raw["scenarios"].items()
            }
            if raw["format_version"] == 1:
                _migrate_from_1(raw)
            raw["format_version"] = FORMAT_VERSION  # Version 3 only adds fields, and columns of the tables.
            raw["days"] = {day: _stored_day(value) for day, value in raw["days"].items()}
            return cls(**raw)
        except (json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError) as error:
            raise InputError(f"{file} is damaged ({error}).\nRestore it, or run into a new folder.") from None


def stored_table(name: str, kept: Iterable[str]) -> Table:
    """A table with the columns that a folder gives it: `trips` ends in the users' own."""
    if name != TRIPS.name:
        return TABLES[name]
    return replace(TRIPS, schema=schema_of_trips([*TRIPS.schema.names, *kept]))


def _migrate_from_1(raw: dict[str, Any]) -> None:
    """Version 1 stored no prices and no names of files. It chose pairs as solver 2 does."""
    scenarios = {name: setup.scenario for name, setup in raw["scenarios"].items()}
    raw["solvers"] = {name: 2 if scenario.ride_size == 2 else 1 for name, scenario in scenarios.items()}
    for day in raw["days"].values():
        day["files"] = None
        day["unproved"] = [name for name in day["outcomes"] if scenarios[name].is_matching]


def _stored_day(raw: dict[str, Any]) -> StoredDay:
    for name, network in raw["networks"].items():
        time_limits = [TimeLimit(**each) for each in network["reaches"]]
        raw["networks"][name] = StoredNetwork(network["key"], network["next_trips"], time_limits)
    return StoredDay(**raw)
