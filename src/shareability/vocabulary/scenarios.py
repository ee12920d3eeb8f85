"""A scenario: one choice of every option that decides which trips ride together."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any
from zlib import crc32

from shareability.vocabulary.fleets import Rates, Roster
from shareability.vocabulary.rules import UNLIMITED, Rules, limit

OBJECTIVES = ("min-time", "max-trips")
MODELS = ("oracle", "online", "live", "dispatch")
DISPATCH = "dispatch"
NO_POOLING = "solo"
"""The scenario of the `fleet` tables in which every trip rides alone."""

ANY_SIZE = UNLIMITED
"""The `ride_size` of `--ride-size any`. Tables hold it as null."""

SEARCH = "search"
"""The `packing` that improves on the exact pairs by a search, and lists no larger group."""

_OF_DISPATCH = (
    *("vehicles", "roster", "batch_s", "vehicle_starts", "warm_up_s"),
    *("max_parties", "requires", "bookings"),
)


@dataclass(frozen=True)
class Scenario(Rules):
    """The rules, and how rides are chosen among the groups that they link."""

    objective: str = "min-time"
    ride_size: int = 2
    participation: float = 1.0
    _: KW_ONLY
    packing: str = "best"  # Matters only with rides of more than two.
    effort: int = 15  # the search's steps a trip
    seed: int = 0  # Matters only to a search, and with a participation below 1.
    vehicles: int | None = None  # This and the next four matter only to dispatch.
    roster: Roster | None = None  # A fleet of another size than the roster's has its mix.
    batch_s: int = 30
    vehicle_starts: tuple[int, ...] = ()  # intersections, which the vehicles take in turn
    warm_up_s: int = 0
    title: str | None = field(default=None, compare=False)  # the user's own name for it

    @property
    def name(self) -> str:
        """The `scenario` column, such as `online_d300_w60_min-time_k2`."""
        if self.model == NO_POOLING:
            sample = f"_p{self.participation!r}" if self.participation < 1 else ""
            stops = f"_{self.limits}" if self.limits else ""
            return NO_POOLING + sample + stops + (f"_seed{self.seed}" if self.seed else "")
        choice = [self.objective, f"k{'any' if self.ride_size == ANY_SIZE else self.ride_size}"]
        if self.model == DISPATCH:
            starts = f"from{crc32(repr(self.vehicle_starts).encode()):08x}" if self.vehicle_starts else ""
            choice = [
                f"v{self.vehicles}",
                f"fleet{self.roster.key}" if self.roster else "",
                f"b{self.batch_s}",
                starts,
                f"warm{self.warm_up_s}" * bool(self.warm_up_s),
            ]
        parts = [
            self.model,
            f"d{self.max_delay_s}",
            f"w{self.request_window_s}" if self.request_window_s is not None else "",
            *choice,
            f"p{self.participation!r}" if self.participation < 1 else "",
            f"seats{self.seats}" if self.seats else "",
            self.arrival if self.arrival != "modelled" else "",
            self.limits,
            f"{SEARCH}{self.effort}" if self.searches else self.packing if self.packing != "best" else "",
            f"seed{self.seed}" if self.seed else "",
        ]
        return "_".join(filter(None, parts))

    @property
    def simplest(self) -> "Scenario":
        """Whatever cannot matter takes its default, so that one scenario has one name."""
        is_dispatch = self.model == DISPATCH
        has_pairs_only = is_dispatch or self.model == "live"
        packing = SEARCH if self.ride_size == ANY_SIZE else self.packing
        searches = packing == SEARCH and self.ride_size > 2 and not has_pairs_only
        is_idle = {
            "max_wait_s": limit(self.max_wait_s) >= self.max_delay_s,
            "ride_size": has_pairs_only,
            "packing": has_pairs_only or self.ride_size == 2,
            "effort": not searches,
            "seed": self.participation == 1 and not searches,
            "walk_speed": not self.max_walk_m,
            **dict.fromkeys(("value_of_time", "discomfort", "fare_per_km"), self.discount is None),
            **dict.fromkeys(("objective", "max_early_s"), is_dispatch),
            **dict.fromkeys(_OF_DISPATCH, not is_dispatch),
        }
        defaults = {name: getattr(Scenario, name) for name, idle in is_idle.items() if idle}
        has_window = self.model in ("online", "live")
        window_s = self.request_window_s if has_window else None
        return replace(self, **{"packing": packing, **defaults}, request_window_s=window_s)

    @property
    def offline(self) -> "Scenario":
        """The scenario whose matching bounds this one: `online` for `live`, and otherwise itself."""
        return replace(self, model="online") if self.model == "live" else self

    @property
    def unpooled(self) -> "Scenario":
        """The same trips, each riding alone."""
        seed = self.seed if self.participation < 1 else 0
        return Scenario(NO_POOLING, participation=self.participation, seed=seed, stop_time_s=self.stop_time_s)

    @property
    def pools(self) -> bool:
        """Whether it chooses rides among linked groups, and so has rows in `results`."""
        return self.model not in (NO_POOLING, DISPATCH)

    @property
    def is_matching(self) -> bool:
        """Whether its rides are an optimal matching of pairs, whose proof is stored."""
        return self.model in ("oracle", "online") and self.ride_size == 2

    @property
    def searches(self) -> bool:
        """Whether its rides are found by a search, and so have no bound."""
        return self.packing == SEARCH

    @property
    def listed_size(self) -> int:
        """The most trips of a group in its network."""
        return 2 if self.searches else self.ride_size

    def achieved(self, saved_s: int, trips_saved: int) -> int:
        """Whichever of the two the objective counts."""
        return saved_s if self.objective == "min-time" else trips_saved


@dataclass(frozen=True)
class ScenarioSetup:
    """A scenario, with the further options that its tables depend on."""

    scenario: Scenario
    match_window: str
    task_memory_gb: float
    co2_g_per_km: float
    co2_g_per_hour: float
    fleet_gap_s: int | None  # None asks for no fleet.
    suffix: str = ""  # Tells apart the solo fleets of two gaps.
    near_misses: bool | None = None  # whether to seek them on large days too
    rates: Rates = Rates()  # noqa: RUF009  (of dispatch)
    policies: tuple[Callable[[Any], object], ...] | None = field(default=None, compare=False)  # in `pool`

    @classmethod
    def from_json(cls, raw: dict[str, Any]) -> "ScenarioSetup":
        values: dict[str, Any] = {
            name: tuple(value) if isinstance(value, list) else value
            for name, value in raw["scenario"].items()
        }
        values["roster"] = values.get("roster") and Roster(**values["roster"])
        parts: dict[str, Any] = {"scenario": Scenario(**values), "rates": Rates(**raw.get("rates", {}))}
        return cls(**raw | parts)

    @property
    def name(self) -> str:
        return self.scenario.name + self.suffix

    @property
    def solo(self) -> "ScenarioSetup | None":
        """The fleet that the same trips need without pooling, if a fleet is asked for."""
        if self.fleet_gap_s is None:
            return None
        return ScenarioSetup(self.scenario.unpooled, "day", 0, 0, 0, self.fleet_gap_s)
