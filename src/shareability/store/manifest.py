"""What an output folder holds and what each part was made from, so that only stale work is redone."""

import hashlib
import json
from dataclasses import asdict, dataclass, field
from datetime import date, timedelta
from typing import Any

import numpy as np

from shareability.streets.graph import StreetGraph
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.rules import Reach
from shareability.vocabulary.scenarios import Scenario

FORMAT_VERSION = 1

RULES = 1
"""Part of every key. Raise it when a release corrects a result, and stored work is redone."""


def digest(*parts: Any) -> str:
    """A short fingerprint of arrays, and of values whose `repr` says all there is to say."""
    hashed = hashlib.blake2b(digest_size=12)
    for part in parts:
        hashed.update(
            np.ascontiguousarray(part).data if isinstance(part, np.ndarray) else repr(part).encode()
        )
        hashed.update(b"\0")
    return hashed.hexdigest()


def streets_digest(graph: StreetGraph) -> str:
    return digest(graph.node_id, graph.lat, graph.lon, graph.source, graph.target, graph.length_m)


@dataclass
class StoredNetwork:
    key: str  # of the day's timed trips
    next_trips: str | None  # of the next day's, which late links reach
    reaches: list[Reach]


@dataclass
class StoredDay:
    input: str  # key into `Manifest.inputs`
    records: str  # digest of the trips as recorded
    trips: int
    hours: dict[str, list[int]]  # the first and last start in each
    timed: str | None = None  # digest of the trips and the street times, once `solo_s` is there
    longest_s: dict[str, int] = field(default_factory=dict)  # of its trips, by arrival rule
    networks: dict[str, StoredNetwork] = field(default_factory=dict)  # by variant
    outcomes: dict[str, str | None] = field(default_factory=dict)  # keys by scenario; None awaits a run


@dataclass
class StoredInput:
    days: list[str]
    counts: dict[str, Any]


@dataclass
class StoredScenario:
    """A scenario with the further options that its tables depend on."""

    scenario: Scenario
    match_window: str
    task_memory_gb: float
    co2_g_per_km: float
    co2_g_per_hour: float
    fleet_gap_s: int | None


@dataclass
class Manifest:
    table_format: str
    format_version: int = FORMAT_VERSION
    timezone: str | None = None
    streets: str | None = None  # digests
    times: str | None = None
    times_source: str | None = None  # "given", or the fit's name and whether by day type
    fitted_on: str | None = None
    inputs: dict[str, StoredInput] = field(default_factory=dict)
    days: dict[str, StoredDay] = field(default_factory=dict)  # by ISO date
    scenarios: dict[str, StoredScenario] = field(default_factory=dict)

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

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
            raw["days"] = {day: _stored_day(value) for day, value in raw["days"].items()}
            raw["scenarios"] = {
                name: StoredScenario(**value | {"scenario": Scenario(**value["scenario"])})
                for name, value in raw["scenarios"].items()
            }
            return cls(**raw)
        except (json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError) as error:
            raise InputError(f"{file} is damaged ({error}).\nRestore it, or run into a new folder.") from None


def next_day(day: str) -> str:
    return (date.fromisoformat(day) + timedelta(days=1)).isoformat()


def previous_day(day: str) -> str:
    return (date.fromisoformat(day) - timedelta(days=1)).isoformat()


def _stored_day(raw: dict[str, Any]) -> StoredDay:
    networks = {
        table: StoredNetwork(**value | {"reaches": [Reach(**reach) for reach in value["reaches"]]})
        for table, value in raw["networks"].items()
    }
    raw["networks"] = networks
    return StoredDay(**raw)
