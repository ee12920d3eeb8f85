"""The settings of a run: options from a TOML file and from the caller, checked together."""

import datetime
import os
import tomllib
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from itertools import product
from typing import Any

from shareability.vocabulary.errors import InputError
from shareability.vocabulary.fleets import DEFAULT_CO2_G_PER_HOUR as DEFAULT_CO2_G_PER_HOUR
from shareability.vocabulary.fleets import DEFAULT_CO2_G_PER_KM as DEFAULT_CO2_G_PER_KM
from shareability.vocabulary.fleets import Rates, Roster
from shareability.vocabulary.options import (
    OPTIONS,
    READING_OPTIONS,
    SCENARIO_OPTIONS,
    STAGES,
    Option,
    read_options,
)
from shareability.vocabulary.scenarios import ANY_SIZE, DISPATCH, Scenario, ScenarioSetup
from shareability.vocabulary.schemas import TRIPS, kept_name

DEFAULT_MAX_GAP_S = 900
DEFAULT_FIT = "smooth"
MAX_SCENARIOS = 1_000
FIRST_FLEET = 100
"""Where `--serve` begins if no fleet is given. It is quick to run, and tells about how many it takes."""

_TABLE = "table:"
_NEEDS = {
    "zones": ("zone_id", "zone_weights"),
    "trips": (*(name for name in READING_OPTIONS if name != "timezone"), "append", "replace", "spread"),
    "streets": ("boundary", "road_classes"),
    "fleet": ("fleet_gap",),
}
"""Options that mean nothing without another."""

_OF_MATCHINGS = {"match_window", "fleet", "near_misses", "network_stats", "paper", "task_memory"}
_OF_DISPATCH = {"serve", "cost_per_hour", "cost_per_km"}


@dataclass(frozen=True)
class Settings:
    """The fields are those that `options.py` sets."""

    trips: tuple[str, ...] = ()
    streets: str | None = None
    out: str = ""
    table_format: str | None = None
    catalog: str | None = None
    append: bool = False
    replace: bool = False
    start: datetime.datetime | None = None
    end: datetime.datetime | None = None
    skip_other_days: bool = False
    timezone: str | None = None
    columns: tuple[tuple[str, str], ...] = ()
    keep: tuple[str, ...] = ()
    where: tuple[tuple[str, tuple[str, ...]], ...] = ()
    time_format: str | None = None
    time_unit: str | None = None
    date: datetime.date | None = None
    encoding: str | None = None
    rounded: str = "draw"
    keep_reversals: bool = False
    max_snap: float = 100.0
    shift: tuple[float, float] | None = None
    zones: str | None = None
    zone_id: str | None = None
    zone_weights: tuple[str, ...] = ()
    area: str | None = None
    count: str | None = None
    demand: float = 1.0
    crs: str | None = None
    boundary: str | None = None
    road_classes: tuple[str, ...] = ()
    street_times: str | None = None
    fit: str | None = None
    day_types: bool = False
    scenarios: tuple[Scenario, ...] = (Scenario(),)
    match_window: str = "day"
    seed: int = 0
    spread: int = 0
    fleet: bool = False
    fleet_gap: int = DEFAULT_MAX_GAP_S
    co2_per_km: float = DEFAULT_CO2_G_PER_KM
    co2_per_hour: float = DEFAULT_CO2_G_PER_HOUR
    serve: float | None = None
    cost_per_hour: float | None = None
    cost_per_km: float | None = None
    near_misses: bool = False
    network_stats: bool = False
    paper: bool = False
    task_memory: float = 4.0
    max_triples: int = 100_000_000
    dry_run: bool = False
    until: str = STAGES[-1]
    prove: bool = False
    bucket: int = 3_600
    generated: bool = False  # whether the city is the demo's
    policies: tuple[Callable[[Any], object], ...] | None = field(default=None, compare=False)  # in `pool`
    given: frozenset[str] = field(default=frozenset(), compare=False)  # names of the options that were set
    notes: tuple[str, ...] = field(default=(), compare=False)  # on those that cannot take effect

    @classmethod
    def of(cls, config: str | os.PathLike[str] | None = None, **options: object) -> "Settings":
        """Settings from `options`, which go before those in the `config` file."""
        filed, blocks = _read_config(config) if config else ({}, [])
        overrides = read_options(options)
        if "street_times" in overrides:  # They go before the file's way of fitting.
            filed = {name: value for name, value in filed.items() if name not in ("fit", "day_types")}
        values = {name: value for name, value in (filed | overrides).items() if value is not False}
        _check_together(values)
        grids = [filed | block | overrides for block in blocks or [{}]]
        scenarios, given = _scenarios(grids), frozenset(values).union(*blocks)
        plain = {OPTIONS[name].sets: values[name] for name in values if name not in SCENARIO_OPTIONS}
        settings = cls(**plain, scenarios=scenarios, given=given)
        return replace(settings, notes=tuple(dict.fromkeys(_idle_options(settings, grids))))

    @property
    def trips_table(self) -> str | None:
        """The catalogue's table that holds the trips, if one does."""
        named = [each.removeprefix(_TABLE) for each in self.trips if each.startswith(_TABLE)]
        if named and len(self.trips) > 1:
            raise InputError(
                f"--trips {_TABLE}{named[0]} comes with other trips.\n"
                "Give one table or view alone, and add the others in a further run with --append."
            )
        return named[0] if named else None

    @property
    def kept_columns(self) -> tuple[str, ...]:
        """The columns of the records that `trips` is to carry."""
        ruling = (name for each in self.scenarios for name in (each.share_within, each.requires))
        asked = (*self.keep, *(name for name in ruling if name and name not in TRIPS.schema.names))
        first_of_name: dict[str, str] = {}
        for column in asked:
            first_of_name.setdefault(kept_name(column), column)
        return tuple(first_of_name.values())

    @property
    def names_scenarios(self) -> bool:
        """A run that gives neither streets nor an option of scenarios takes up its folder's own."""
        return bool(self.streets) or not self.given.isdisjoint(SCENARIO_OPTIONS)

    def runs_to(self, stage: str) -> bool:
        return STAGES.index(stage) <= STAGES.index(self.until)

    def setup(self, scenario: Scenario, stored: ScenarioSetup | None = None) -> ScenarioSetup:
        """What is asked of a scenario. A further option that is not given stays as it is `stored`."""
        if stored and not scenario.title:
            scenario = replace(scenario, title=stored.scenario.title)
        if scenario.model == DISPATCH:
            given = {each.name: getattr(self, each.name) for each in fields(Rates) if each.name in self.given}
            rates = replace(stored.rates if stored else Rates(), **given)
            return ScenarioSetup(scenario, "day", 0, 0, 0, None, rates=rates, policies=self.policies)
        if not scenario.pools:
            return ScenarioSetup(scenario, "day", 0, 0, 0, None)
        further: dict[str, tuple[str, Any]] = {
            "match_window": ("match_window", self.match_window),
            "task_memory": ("task_memory_gb", self.task_memory),
            "co2_per_km": ("co2_g_per_km", self.co2_per_km),
            "co2_per_hour": ("co2_g_per_hour", self.co2_per_hour),
            "near_misses": ("near_misses", self.near_misses or None),
            "fleet_gap": ("fleet_gap_s", self.fleet_gap if self.fleet else None),
        }
        asked = dict(further.values())
        for option, (name, _) in further.items():
            if option not in self.given and getattr(stored, name, None) is not None:
                asked[name] = getattr(stored, name)
        return ScenarioSetup(scenario, **asked)

    def notes_without_dispatch(self, scenarios: Iterable[Scenario]) -> list[str]:
        """On the options that act on dispatch alone. `scenarios` are the run's, which may be stored ones."""
        if not self.runs_to("network") or any(each.model == DISPATCH for each in scenarios):
            return []
        idle = sorted(self.given & _OF_DISPATCH) + ["policies"] * (self.policies is not None)
        flags = (OPTIONS[name].flag if name in OPTIONS else name for name in idle)
        return [f"{flag} has no effect without --model dispatch." for flag in flags]

    def to_json(self) -> dict[str, object]:
        name_of = {option.sets: name for name, option in OPTIONS.items()}
        shown = (each.name for each in fields(self) if each.compare)
        values = {name_of.get(name, name): getattr(self, name) for name in shown}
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
    for needed, names in _NEEDS.items():
        for name in names:
            if name in values and needed not in values:
                flag, other = OPTIONS[name].flag, OPTIONS[needed].flag
                raise InputError(f"{flag} has no effect without {other}.\nAdd {other}, or leave {flag} out.")
    if "crs" in values and not {"trips", "streets"} & set(values):
        raise InputError("--crs has no effect without --trips or --streets.\nAdd one, or leave --crs out.")
    if "skip_other_days" in values and not {"from", "to"} & set(values):
        raise InputError("--skip-other-days needs a period.\nAdd --from and --to, or leave it out.")
    if "append" in values and "replace" in values:
        raise InputError("--append and --replace contradict each other.\nGive one of them.")
    if "from" in values and "to" in values and values["from"] >= values["to"]:
        raise InputError(f"--from {values['from']} is not before --to {values['to']}.\n--to is exclusive.")
    if "street_times" in values and {"fit", "day_types"} & set(values):
        raise InputError(
            "--street-times leaves nothing to fit, so --fit and --day-types cannot apply.\n"
            "Leave out one or the other. A street-times file can have a day_type column of its own."
        )


def _scenarios(grids: list[dict[str, Any]]) -> tuple[Scenario, ...]:
    found: dict[str, Scenario] = {}
    for grid in grids:
        lists = _lists(grid)
        for choice in product(*lists.values()):
            values = {option.sets: value for option, value in zip(lists, choice, strict=True)}
            if isinstance(values.get("vehicles"), Roster):
                values["roster"] = values.pop("vehicles")
            elif "serve" in grid:
                values.setdefault("vehicles", FIRST_FLEET)
            chosen = _checked(Scenario(**values, seed=grid.get("seed", 0)).simplest, grid)
            if not found.setdefault(chosen.name, chosen).title:
                found[chosen.name] = chosen
            if len(found) > MAX_SCENARIOS:
                raise InputError(
                    f"The lists make over {MAX_SCENARIOS:,} scenarios.\nSplit them between runs."
                )
    return tuple(found.values())


def _lists(grid: dict[str, Any]) -> dict[Option, tuple[Any, ...]]:
    options = (OPTIONS[name] for name in SCENARIO_OPTIONS if name in grid)
    return {each: grid[each.name] if each.form == "list" else (grid[each.name],) for each in options}


def _checked(scenario: Scenario, grid: dict[str, Any]) -> Scenario:
    if grid.get("model") == ("live",) and 2 not in grid.get("ride_size", [2]):
        raise InputError("--model live forms rides of two only.\nUse --ride-size 2, or --model online.")
    if scenario.model == DISPATCH and not (scenario.vehicles or scenario.roster):
        raise InputError(
            "--model dispatch needs a fleet.\n"
            "Add --vehicles, such as 1500,2000 or a file of them, or let --serve 0.95 find its size."
        )
    if scenario.model == "live":
        scenario.refuse_walking("--model live")
    if scenario.ride_size > 2:
        scenario.refuse_walking(
            f"--ride-size {'any' if scenario.ride_size == ANY_SIZE else scenario.ride_size}"
        )
    if scenario.discount is not None and scenario.value_of_time is None:
        raise InputError(
            "--discount needs a value of time, by which riders weigh it.\n"
            "Add --value-of-time, in the fares' money an hour."
        )
    return scenario


def _idle_options(settings: Settings, grids: list[dict[str, Any]]) -> Iterator[str]:
    """A note for each option that is given and cannot change anything."""
    lists_groups = any(scenario.listed_size > 2 for scenario in settings.scenarios)
    for name in sorted(settings.given):
        if not settings.runs_to(OPTIONS[name].stage):
            yield f"{OPTIONS[name].flag} has no effect, since the run stops after {settings.until}."
        elif name in _OF_MATCHINGS and not any(scenario.pools for scenario in settings.scenarios):
            yield f"{OPTIONS[name].flag} has no effect on --model dispatch."
        elif name == "near_misses" and any(scenario.max_walk_m for scenario in settings.scenarios):
            yield "--near-misses has no effect on the scenarios with --max-walk."
        elif name == "max_triples" and settings.names_scenarios and not lists_groups:
            yield "--max-triples has no effect on pairs, or on a search, which lists no larger group."
    for grid in grids:
        if "live" in grid.get("model", ()) and max(grid.get("ride_size", [2])) > 2:
            yield "--model live forms rides of two only, so it is run with --ride-size 2."
        for option, values in _lists(grid).items():
            used = {getattr(scenario, option.sets) for scenario in settings.scenarios}
            if option.name == "vehicles":
                used |= {scenario.roster for scenario in settings.scenarios}
            elif option.name == "effort":
                used = {scenario.effort for scenario in settings.scenarios if scenario.searches}
            idle = (each for each in values if each not in used and each is not False)
            yield from (_on_idle(option, each, ANY_SIZE in grid.get("ride_size", ())) for each in idle)


def _on_idle(option: Option, value: object, searches: bool) -> str:
    if option.name == "name":
        return f"The name {value!r} is not used: an earlier block has named the same scenarios."
    if value is True or isinstance(value, Roster):
        return f"{option.flag} makes no difference to any of these scenarios."
    if option.name == "packing" and searches:
        return f"--packing {value} has no effect on --ride-size any, whose rides only the search can find."
    said = "any" if value == ANY_SIZE else value
    return f"{option.flag} {said} makes no difference to any of these scenarios."
