"""A scenario: one choice of every option that decides which trips ride together."""

from dataclasses import KW_ONLY, dataclass, replace

from shareability.vocabulary.rules import Rules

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
    packing: str = "best"  # Matters only with rides of three.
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
            self.packing if self.packing != "best" else "",
            f"seed{self.seed}" if self.seed else "",
        ]
        return "_".join(filter(None, parts))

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
