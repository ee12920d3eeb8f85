"""A scenario: one choice of every option that decides which trips ride together."""

from dataclasses import KW_ONLY, dataclass, replace

from shareability.vocabulary.rules import Rules, limit

OBJECTIVES = ("min-time", "max-trips")
NO_POOLING = "solo"
"""The scenario of the `fleet` tables in which every trip rides alone."""


@dataclass(frozen=True)
class Scenario(Rules):
    """The rules, and how rides are chosen among the groups that they link."""

    objective: str = "min-time"
    ride_size: int = 2
    participation: float = 1.0
    _: KW_ONLY
    packing: str = "best"  # Matters only with rides of more than two.
    seed: int = 0  # Matters only with a participation below 1.

    @property
    def name(self) -> str:
        """The `scenario` column, such as `online_d300_w60_min-time_k2`."""
        if self.model == NO_POOLING:
            sample = f"_p{self.participation!r}" if self.participation < 1 else ""
            return NO_POOLING + sample + (f"_seed{self.seed}" if self.seed else "")
        parts = [
            self.model,
            f"d{self.max_delay_s}",
            f"w{self.request_window_s}" if self.request_window_s is not None else "",
            self.objective,
            f"k{self.ride_size}",
            f"p{self.participation!r}" if self.participation < 1 else "",
            f"seats{self.seats}" if self.seats else "",
            self.arrival if self.arrival != "modelled" else "",
            self.limits,
            self.packing if self.packing != "best" else "",
            f"seed{self.seed}" if self.seed else "",
        ]
        return "_".join(filter(None, parts))

    @property
    def simplest(self) -> "Scenario":
        """Whatever cannot matter takes its default, so that one scenario has one name."""
        ride_size = 2 if self.model == "live" else self.ride_size
        return replace(
            self,
            request_window_s=None if self.model == "oracle" else self.request_window_s,
            max_wait_s=self.max_wait_s if limit(self.max_wait_s) < self.max_delay_s else None,
            ride_size=ride_size,
            packing=self.packing if ride_size > 2 else Scenario.packing,
            seed=self.seed if self.participation < 1 else 0,
        )

    @property
    def offline(self) -> "Scenario":
        """The scenario whose matching bounds this one: `online` for `live`, and otherwise itself."""
        return replace(self, model="online") if self.model == "live" else self

    @property
    def unpooled(self) -> "Scenario":
        """The same trips, each riding alone."""
        return Scenario(NO_POOLING, participation=self.participation, seed=self.seed)

    @property
    def pools(self) -> bool:
        return self.model != NO_POOLING

    @property
    def is_matching(self) -> bool:
        """Whether its rides are an optimal matching of pairs, whose proof is stored."""
        return self.model in ("oracle", "online") and self.ride_size == 2

    def achieved(self, saved_s: int, trips_saved: int) -> int:
        """Whichever of the two the objective counts."""
        return saved_s if self.objective == "min-time" else trips_saved


@dataclass(frozen=True)
class Question:
    """A scenario, with the further options that its tables depend on."""

    scenario: Scenario
    match_window: str
    task_memory_gb: float
    co2_g_per_km: float
    co2_g_per_hour: float
    fleet_gap_s: int | None  # None asks for no fleet.
    suffix: str = ""  # Tells apart the solo fleets of two gaps.

    @property
    def name(self) -> str:
        return self.scenario.name + self.suffix

    @property
    def solo(self) -> "Question | None":
        """The fleet that the same trips need without pooling, if a fleet is asked for."""
        if self.fleet_gap_s is None:
            return None
        return Question(self.scenario.unpooled, "day", 0, 0, 0, self.fleet_gap_s)
