"""`--serve`: find the size of fleet that serves a share of the requests, in few runs of the dispatcher."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from shareability.dispatch.dispatcher import MOST_VEHICLES
from shareability.vocabulary.scenarios import DISPATCH, Scenario
from shareability.vocabulary.schemas import SIZING

Dispatch = Callable[[list[Scenario]], pa.Table]
"""Runs those of some scenarios that have not been run, and returns `dispatch_results`."""

_GROWTH = 4
"""A fleet so many times as large that serves hardly more shows that size is not what is lacking."""


class Service(NamedTuple):
    """What a fleet achieves over all the days."""

    requests: int  # that fit a vehicle
    served: int
    unservable: int = 0

    @classmethod
    def of(cls, rows: pa.Table) -> "Service":
        names = "requests", "too_large", "served", "unservable"
        requests, too_large, *others = (pc.sum(rows[name], min_count=0).as_py() for name in names)
        return cls(requests - too_large, *others)

    @property
    def share(self) -> float:
        return self.served / self.requests if self.requests else 0.0


@dataclass
class Search:
    """For the size of one kind of fleet. It asks for the same sizes whenever it is told the same results."""

    share: float
    tried: dict[int, Service] = field(default_factory=dict)  # by vehicles, in the order of trying

    @property
    def enough(self) -> int | None:
        return min((size for size, each in self.tried.items() if each.share >= self.share), default=None)

    @property
    def too_few(self) -> int:
        """The largest size that was tried below `enough`, or 0."""
        return max((size for size in self.tried if size < (self.enough or math.inf)), default=0)

    def next_size(self) -> int | None:
        """None once the size is found, or is seen to be out of reach."""
        low, high = self.too_few, self.enough
        if high is None:
            if self.obstacle():
                return None
            smaller = max((size for size in self.tried if size < low), default=0)
            most = low * _GROWTH / max(self.tried[low].share, 0.05)
            step = max(math.floor(1.01 * self._between(smaller, low, most)), _just_above(low))
            return min(step, math.ceil(most), MOST_VEHICLES)
        if low >= _just_below(high):
            return None
        is_stuck = len({each.share >= self.share for each in list(self.tried.values())[-3:]}) == 1
        guess = (low + high) / 2 if is_stuck and len(self.tried) > 3 else self._between(low, high, high)
        # A guess near one end of the range is moved to where, if it is right, it ends the search.
        return min(max(round(guess), _just_above(low)), _just_below(high))

    def obstacle(self) -> str:
        """Why no larger fleet is worth trying, if none that was tried is enough."""
        size, largest = max(self.tried.items())
        if not largest.requests:
            return "no request is left to count"
        if (lost := min(each.unservable for each in self.tried.values())) and (
            (largest.requests - lost) / largest.requests < self.share
        ):
            return f"{lost:,} requests have limits too tight, or need a tag that no fitting vehicle has"
        if size >= MOST_VEHICLES or size >= _GROWTH * largest.requests:
            return "a larger fleet is not tried"
        for smaller, other in self.tried.items():
            gain = largest.share - other.share
            if smaller * _GROWTH <= size and gain < min(other.share / 10, (self.share - largest.share) / 2):
                return f"{smaller:,} vehicles served {other.share:.1%}, so look to shifts, starts or limits"
        return ""

    def _between(self, one: int, other: int, most: float) -> float:
        """Each vehicle spares about the same share of the refusals, so their logarithm is near a line."""
        requests = self.tried[other].requests

        def level(share: float) -> float:
            return -math.log(1 - share + 0.5 / requests)

        first, second = (level(self.tried[size].share if size else 0) for size in (one, other))
        if second <= first:
            return most
        return min(one + (other - one) * (level(self.share) - first) / (second - first), most)


def _just_below(size: int) -> int:
    """The smallest fleet that is at most 2% smaller, or else one vehicle smaller."""
    return size - max(size // 50, 1)


def _just_above(size: int) -> int:
    return max(size * 50 // 49 - 1, size + 1)


class Sizing(NamedTuple):
    scenarios: list[Scenario]  # all that were given or tried, each kind of fleet by size
    rows: pa.Table  # of `sizing`
    notes: list[str]


def size_fleets(
    scenarios: Sequence[Scenario], share: float, days: Iterable[str], dispatch: Dispatch
) -> Sizing:
    """Dispatch scenarios that differ only in their vehicles make one search, which begins with those sizes.

    The searches go in step, so that each round's fleets can be dispatched side by side.
    """
    dates = sorted(map(date.fromisoformat, days))
    searches: dict[Scenario, Search] = {}
    wanted = [each for each in scenarios if each.model == DISPATCH]
    while wanted:
        results = dispatch(wanted).filter(pc.field("day").isin(dates))
        for each in wanted:
            search = searches.setdefault(replace(each, vehicles=None), Search(share))
            search.tried[each.vehicles or 0] = Service.of(results.filter(pc.field("scenario") == each.name))
        sizes = ((kind, search.next_size()) for kind, search in searches.items())
        wanted = [replace(kind, vehicles=size) for kind, size in sizes if size]

    tried = [replace(kind, vehicles=size) for kind, each in searches.items() for size in sorted(each.tried)]
    rows = [_row(kind, search) | {"days": dates} for kind, search in searches.items()]
    notes = [
        f"No fleet was found that serves {100 * share:g}%. The largest tried, {row['scenario']}, "
        f"serves {row['served_share']:.1%}; {search.obstacle()}. refused_requests has the reasons."
        for row, search in zip(rows, searches.values(), strict=True)
        if not row["reached"]
    ]
    others = [each for each in scenarios if each.model != DISPATCH]
    return Sizing(others + tried, pa.Table.from_pylist(rows, SIZING.schema), notes)


def _row(kind: Scenario, search: Search) -> dict[str, Any]:
    size = search.enough or search.too_few
    smaller = search.too_few if search.enough else 0
    return {
        "scenario": replace(kind, vehicles=size).name,
        "serve": search.share,
        "reached": search.enough is not None,
        "vehicles": size,
        "served_share": search.tried[size].share,
        "smaller_vehicles": smaller or None,
        "smaller_share": search.tried[smaller].share if smaller else None,
    }
