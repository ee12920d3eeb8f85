"""The settings of a run: options from a TOML file and from the caller, checked together."""

import os
import tomllib
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from datetime import datetime
from itertools import product
from typing import Any

from shareability.vocabulary.errors import InputError
from shareability.vocabulary.options import OPTIONS, SCENARIO_OPTIONS, STAGES, read_options
from shareability.vocabulary.scenarios import Scenario

DEFAULT_MAX_GAP_S = 900
DEFAULT_CO2_G_PER_KM = 249.0
"""About 400 g a mile: US EPA, "Greenhouse Gas Emissions from a Typical Passenger Vehicle", 2023."""

DEFAULT_CO2_G_PER_HOUR = 0.0
"""The default per kilometre is an average over all driving, so it leaves nothing to add per hour."""

MAX_SCENARIOS = 1_000
_NEEDS = {
    "trips": ("from", "to", "columns", "time_format", "encoding", "zones"),
    "streets": ("boundary", "road_classes"),
    "zones": ("zone_id", "zone_weights"),
    "fleet": ("fleet_gap",),
}
_FIELD_OF = {"from": "start", "to": "end"}


@dataclass(frozen=True)
class Settings:
    """The fields are the options of `options.py`. `start` and `end` are `--from` and `--to`."""

    out: str
    trips: tuple[str, ...] = ()
    streets: str | None = None
    table_format: str | None = None
    start: datetime | None = None
    end: datetime | None = None
    timezone: str | None = None
    columns: tuple[tuple[str, str], ...] = ()
    time_format: str | None = None
    encoding: str | None = None
    zones: str | None = None
    zone_id: str | None = None
    zone_weights: tuple[str, ...] = ()
    boundary: str | None = None
    road_classes: tuple[str, ...] = ()
    street_times: str | None = None
    fit: str | None = None
    day_types: bool = False
    scenarios: tuple[Scenario, ...] = (Scenario(),)
    match_window: str = "day"
    seed: int = 0
    fleet: bool = False
    fleet_gap: int = DEFAULT_MAX_GAP_S
    co2_per_km: float = DEFAULT_CO2_G_PER_KM
    co2_per_hour: float = DEFAULT_CO2_G_PER_HOUR
    network_stats: bool = False
    dry_run: bool = False
    until: str = STAGES[-1]
    task_memory: float = 4.0
    max_triples: int = 100_000_000
    bucket: int = 3_600
    generated: bool = False  # whether the city is the demo's
    given: frozenset[str] = field(default=frozenset(), compare=False)  # names of the options that were set

    @classmethod
    def of(cls, config: str | os.PathLike[str] | None = None, **options: Any) -> "Settings":
        """Settings from `options`, which go before those in the `config` file."""
        filed, grids = _read_config(config) if config else ({}, [])
        overrides = read_options(options)
        values = filed | overrides
        _check_together(values)
        scenarios = _scenarios([filed | grid | overrides for grid in grids or [{}]])
        fields = {_FIELD_OF.get(name, name): values[name] for name in values if name not in SCENARIO_OPTIONS}
        return cls(**fields, scenarios=scenarios, given=frozenset(values).union(*grids))

    def reaches(self, stage: str) -> bool:
        return STAGES.index(stage) <= STAGES.index(self.until)

    def to_json(self) -> dict[str, Any]:
        name_of = {field_name: name for name, field_name in _FIELD_OF.items()}
        values = {name_of.get(name, name): value for name, value in asdict(self).items() if name != "given"}
        return values | {"scenarios": [scenario.name for scenario in self.scenarios]}


def _read_config(path: str | os.PathLike[str]) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    try:
        with open(path, encoding="utf-8-sig") as file:
            values = tomllib.loads(file.read())
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror}.\nCheck the path after --config."
        ) from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(
            f"{path} is not valid TOML: {error}.\nWrite lines like max_delay = [60, 300]."
        ) from None
    grids, where = values.pop("scenarios", []), f"{path}: "
    if not isinstance(grids, list) or not all(isinstance(grid, dict) for grid in grids):
        raise InputError(f"{where}scenarios is not a list of tables.\nOpen each with [[scenarios]].")
    return read_options(values, where), [read_options(grid, where, SCENARIO_OPTIONS) for grid in grids]


def _check_together(values: Mapping[str, Any]) -> None:
    if "out" not in values:
        raise InputError("No output folder is given.\nPass --out DIR.")
    for needed, names in _NEEDS.items():
        for name in names:
            if name in values and not values.get(needed):
                flag, other = OPTIONS[name].flag, OPTIONS[needed].flag
                raise InputError(f"{flag} has no effect without {other}.\nAdd {other}, or leave {flag} out.")
    if "from" in values and "to" in values and values["from"] >= values["to"]:
        raise InputError(f"--from {values['from']} is not before --to {values['to']}.\n--to is exclusive.")
    if "street_times" in values and (values.get("fit") or values.get("day_types")):
        raise InputError(
            "--street-times leaves nothing to fit, so --fit and --day-types cannot apply.\n"
            "Leave out one or the other. A street-times file can have a day_type column of its own."
        )


def _scenarios(grids: list[dict[str, Any]]) -> tuple[Scenario, ...]:
    found: dict[Scenario, None] = {}
    for grid in grids:
        names = [name for name in SCENARIO_OPTIONS if name in grid]
        for choice in product(*(grid[name] for name in names)):
            scenario = _scenario(grid.get("seed", 0), **dict(zip(names, choice, strict=True)))
            if scenario.model != "live" or scenario.ride_size == 2:
                found[scenario] = None
            if len(found) > MAX_SCENARIOS:
                raise InputError(
                    f"The lists make over {MAX_SCENARIOS:,} scenarios.\nSplit them between runs."
                )
    if not found:
        raise InputError("--model live forms rides of two only.\nUse --ride-size 2, or --model online.")
    return tuple(found)


def _scenario(
    seed: int, max_delay: int = Scenario.max_delay_s, request_window: int = 60, **choice: Any
) -> Scenario:
    """Whatever cannot matter to a scenario takes its default, so that one scenario has one name."""
    if choice.get("ride_size") != 3:
        choice.pop("packing", None)
    return Scenario(
        max_delay_s=max_delay,
        request_window_s=None if choice.get("model") == "oracle" else request_window,
        seed=seed if choice.get("participation", 1) < 1 else 0,
        **choice,
    )
