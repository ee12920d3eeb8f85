"""The rules under which trips may share a vehicle. `sharing.rule` says what they mean."""

import re
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, fields, replace
from zlib import crc32

from shareability.vocabulary.errors import InputError
from shareability.vocabulary.schemas import TRIPS, kept_name

UNLIMITED = 2**30
"""What `limit` makes of None, for kernels, which take only numbers."""

MAX_DELAY_S = 3_600
MAX_RIDE_SIZE = 6
"""The most trips of a group that is listed."""

MAX_WALK_M = 1_000


def limit(value: int | None) -> int:
    """None means "no limit" everywhere. This is its number."""
    return UNLIMITED if value is None else value


@dataclass(frozen=True, order=True)
class TimeLimit:
    """The routes that a scenario may use: delay at most Δ, and all starts within δ of each other."""

    max_delay_s: int
    max_gap_s: int = UNLIMITED

    def covers(self, other: "TimeLimit") -> bool:
        return self.max_delay_s >= other.max_delay_s and self.max_gap_s >= other.max_gap_s


Reach = TimeLimit
"""The released name."""


def widest(time_limits: Iterable[TimeLimit]) -> list[TimeLimit]:
    """The time limits that no other covers, by rising gap and so by falling delay."""
    distinct = set(time_limits)
    return sorted(
        (each for each in distinct if not any(other.covers(each) for other in distinct - {each})),
        reverse=True,
    )


_TAGS = {
    "stop_time_s": "stop",
    "max_wait_s": "wait",
    "max_early_s": "early",
    "max_detour_pct": "detour",
    "discount": "discount",
    "value_of_time": "vot",
    "discomfort": "discomfort",
    "fare_per_km": "km",
    "max_walk_m": "walk",
    "walk_speed": "pace",
    "max_parties": "parties",
}
"""What stands for each of the riders' limits in a name."""


def _safe_in_a_name(column: str) -> str:
    """A column of `trips` in a few ASCII letters, digits and hyphens. No two columns give the same."""
    plain = re.sub(r"[^a-z0-9]", "-", column)[:32]
    return plain if plain.replace("-", "_") == column else f"{plain}.{crc32(column.encode()):08x}"


def _in_trips(column: str | None) -> str | None:
    return column if column is None or column in TRIPS.schema.names else kept_name(column)


@dataclass(frozen=True)
class Rules:
    """All that decides whether some trips are linked. A limit of None is no limit."""

    model: str = "online"
    max_delay_s: int = 300
    request_window_s: int | None = 60  # None for the oracle
    _: KW_ONLY
    seats: int | None = None
    arrival: str = "modelled"
    stop_time_s: int = 0
    max_wait_s: int | None = None  # Δ limits the wait in any case.
    max_early_s: int = 0
    max_detour_pct: int | None = None
    discount: float | None = None  # With one, a rider shares only if it pays for the time lost.
    value_of_time: float | None = None  # money an hour
    discomfort: float = 1.3
    fare_per_km: float | None = None  # None takes the recorded fare.
    share_within: str | None = None  # a column in which the members of a ride must agree
    max_walk_m: int = 0  # to the pickup, and as far again from the drop-off
    walk_speed: float = 1.25  # metres a second
    max_parties: int | None = None  # requests aboard at once. This and the next two matter only to dispatch.
    requires: str | None = None  # a column that names the tag which a request's vehicle must have
    bookings: bool = False  # Requests are known from their `request_time`, and an early vehicle waits.

    @property
    def time_limit(self) -> TimeLimit:
        return TimeLimit(self.max_delay_s, limit(self.request_window_s))

    reach = time_limit  # the released name

    @property
    def limits(self) -> str:
        """The riders' limits that differ from their defaults, such as `stop30_wait120`."""
        values = ((tag, getattr(self, name), getattr(Rules, name)) for name, tag in _TAGS.items())
        parts = [f"{tag}{value}".removesuffix(".0") for tag, value, usual in values if value != usual]
        if self.within_column:
            parts.append(f"within-{_safe_in_a_name(self.within_column)}")
        if self.requires_column:
            parts.append(f"requires-{_safe_in_a_name(self.requires_column)}")
        return "_".join(parts + ["booked"] * self.bookings)

    @property
    def within_column(self) -> str | None:
        """What `trips` calls the column of `share_within`."""
        return _in_trips(self.share_within)

    @property
    def requires_column(self) -> str | None:
        """What `trips` calls the column of `requires`."""
        return _in_trips(self.requires)

    def refuse_walking(self, what: str) -> None:
        """For a model that serves riders only from door to door."""
        if self.max_walk_m:
            raise InputError(
                f"{what} cannot take --max-walk {self.max_walk_m}: riders walk only in pairs, under --model "
                "online or oracle, and to a dispatched vehicle.\n"
                "Leave out --max-walk, or give it its own run or [[scenarios]] block."
            )

    @property
    def rules(self) -> "Rules":
        """These rules alone, without what a scenario adds to them."""
        return Rules(**{field.name: getattr(self, field.name) for field in fields(Rules)})

    @property
    def without_time_limit(self) -> "Rules":
        """The rules with the default time limit. One search serves all rules that have these in common.

        With walking Δ stays, since it decides what each trip drives alone, and so every saving.
        """
        default = Rules()
        return replace(
            self.rules,
            model=default.model,
            max_delay_s=self.max_delay_s if self.max_walk_m else default.max_delay_s,
            request_window_s=default.request_window_s,
        )

    beyond_reach = without_time_limit  # the released name
