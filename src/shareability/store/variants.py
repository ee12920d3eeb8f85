"""The networks that a day can hold side by side, and the names of their files."""

from dataclasses import dataclass

from shareability.vocabulary.rules import Reach
from shareability.vocabulary.scenarios import Scenario
from shareability.vocabulary.schemas import LINKS, TRIPLES, Table
from shareability.vocabulary.trips import MAX_SOLO_S


@dataclass(frozen=True, order=True)
class Variant:
    """Pairs or triples under one arrival rule. Seats decide a triple's routes, but only filter pairs."""

    size: int
    arrival: str
    seats: int = 0  # no limit

    @classmethod
    def needed_by(cls, scenario: Scenario) -> list["Variant"]:
        pairs = cls(2, scenario.arrival)
        return [pairs, cls(3, scenario.arrival, scenario.seats or 0)] if scenario.ride_size == 3 else [pairs]

    @classmethod
    def parse(cls, name: str) -> "Variant":
        size, arrival, seats = name.split("_")
        return cls(int(size.removeprefix("k")), arrival, int(seats))

    @property
    def name(self) -> str:
        return f"k{self.size}_{self.arrival}_{self.seats}"

    @property
    def table(self) -> Table:
        return LINKS if self.size == 2 else TRIPLES

    @property
    def prefix(self) -> str:
        return f"{self.name}-"

    def tag(self, first_start: int) -> str:
        """Files sort by name into the order of their first trips."""
        return f"{self.prefix}{first_start + 10**10:011d}"

    def horizon_s(self, reaches: list[Reach], longest_s: int) -> int:
        """How long after a group's first trip another can start, if that trip is due within `longest_s`.

        A second rider boards before the first alights. A third may board as late as the second alights.
        """
        hops = longest_s if self.size == 2 else longest_s + MAX_SOLO_S
        return max(min(reach.max_gap_s, hops + (self.size - 1) * reach.max_delay_s) for reach in reaches)
