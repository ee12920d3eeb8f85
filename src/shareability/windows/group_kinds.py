"""The kinds of linked groups that a day can hold side by side."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace

from shareability.vocabulary.rules import Rules, TimeLimit, widest
from shareability.vocabulary.scenarios import Scenario
from shareability.vocabulary.schemas import LARGER_GROUPS, LINKS, TRIPLES, Table


@dataclass(frozen=True)
class GroupKind:
    """Groups of one size under one set of rules. Scenarios that differ only in time limit share them."""

    size: int
    rules: Rules

    @classmethod
    def of(cls, size: int, rules: Rules) -> "GroupKind":
        """Seats decide the routes of a larger group, but only filter pairs."""
        seats = rules.seats if size > 2 else None
        return cls(size, replace(rules.without_time_limit, seats=seats, share_within=rules.within_column))

    @classmethod
    def needed_by(cls, scenario: Scenario) -> list["GroupKind"]:
        return [cls.of(size, scenario) for size in range(2, scenario.listed_size + 1) if scenario.pools]

    @property
    def limits(self) -> str:
        """With walking they end in Δ, on which every saving then depends."""
        return self.rules.limits + (f"_d{self.rules.max_delay_s}" if self.rules.max_walk_m else "")

    @property
    def name(self) -> str:
        parts = f"k{self.size}", self.rules.arrival, str(self.rules.seats or 0), self.limits
        return "_".join(filter(None, parts))

    @property
    def table(self) -> Table:
        return {2: LINKS, 3: TRIPLES}.get(self.size, LARGER_GROUPS)

    @property
    def marks(self) -> dict[str, str | int | None]:
        """The columns that tell this kind's rows from the others of its size."""
        marks = {
            "arrival": self.rules.arrival,
            "seats": self.rules.seats,
            "limits": self.limits or None,
            "size": self.size,
        }
        return {name: value for name, value in marks.items() if name in self.table.schema.names}


def time_limits_needed(scenarios: Iterable[Scenario]) -> dict[GroupKind, list[TimeLimit]]:
    """How far to search, so that one search for each kind serves all of `scenarios`."""
    needed = defaultdict(list)
    for scenario in scenarios:
        for kind in GroupKind.needed_by(scenario):
            needed[kind].append(scenario.time_limit)
    return {kind: widest(time_limits) for kind, time_limits in needed.items()}
