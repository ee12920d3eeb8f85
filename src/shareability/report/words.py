"""Numbers and scenarios in plain words."""

import math
from collections.abc import Collection, Sequence
from datetime import date, datetime
from typing import Any

from shareability.vocabulary.scenarios import ANY_SIZE, Scenario

MISSING = "–"
NUMBERS = {2: "two", 3: "three", 4: "four", 5: "five", 6: "six"}
OBJECTIVES = {"min-time": "least time", "max-trips": "fewest trips"}
_LIMITS = {
    "stop_time_s": "stops of {} s",
    "max_wait_s": "wait {} s",
    "max_early_s": "early {} s",
    "max_detour_pct": "detour {}%",
    "discount": "discount {:.3g}",
    "value_of_time": "{:g} an hour",
    "discomfort": "discomfort {:g}",
    "fare_per_km": "{:g} a km",
    "max_walk_m": "walk {} m",
    "walk_speed": "at {:g} m/s",
    "share_within": "same {}",
    "requires": "tags from {}",
    "bookings": "booked ahead",
    "warm_up_s": "warm-up {} s",
}
_SAID_IF_UNUSUAL = (*_LIMITS, "vehicles", "batch_s", "vehicle_starts", "max_parties", "effort")


class AtLeast(float):
    """A saving that a search found. `percent` says that more may be possible."""


def is_missing(value: Any) -> bool:
    return value is None or (isinstance(value, float) and not math.isfinite(value))


def ratio(part: float, whole: float) -> float:
    return part / whole if whole else math.nan


def percent(share: float) -> str:
    if is_missing(share):
        return MISSING
    if isinstance(share, AtLeast):
        return f"at least {math.floor(round(1000 * share, 9)) / 10:.1f}%"
    if 0.9995 <= share < 1 - 1e-9:
        return "over 99.9%"
    return "under 0.1%" if 0 < share < 0.0005 else f"{100 * share:z.1f}%"


def span(low: float, high: float) -> str:
    return f"{percent(low)} to {percent(high)}"


def shortfall(share: float) -> str:
    """A distance from the optimum, rounded up so that it stays a bound."""
    if is_missing(share):
        return "not proved"
    return f"{math.ceil(round(10_000 * share, 9)) / 100:.2f}%" if share > 0 else "0%"


def ceiling(share: float) -> str:
    """A share, rounded up so that it stays a bound."""
    return percent(math.ceil(round(1000 * share, 9)) / 1000)


def whole(number: float) -> str:
    return MISSING if is_missing(number) else f"{number:z,.0f}"


def amount(number: float) -> str:
    """A whole number, but a small one keeps two digits, so that it is not 0."""
    return whole(number) if is_missing(number) or abs(number) >= 10 else f"{float(f'{number:.2g}'):zg}"


def tenths(number: float) -> str:
    return MISSING if is_missing(number) else f"{number:z,.1f}"


def hundredths(number: float) -> str:
    return MISSING if is_missing(number) else f"{number:z,.2f}"


def ten_thousandths(number: float) -> str:
    return MISSING if is_missing(number) else f"{number:z,.4f}"


def scientific(number: float) -> str:
    return MISSING if is_missing(number) else f"{number:.2e}"


def clock_hour(hour: int) -> str:
    return f"{hour:02d}:00"


def text(value: Any) -> str:
    return MISSING if is_missing(value) else str(value)


def in_figures(value: str | None) -> str:
    """Text that a table sets like a number."""
    return text(value)


def listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def counted(number: float, noun: str) -> str:
    return f"{whole(number)} {noun}{'' if number == 1 else 's'}"


def duration(seconds: float) -> str:
    """In full words, for a sentence."""
    minutes, rest = divmod(round(seconds), 60)
    return counted(minutes, "minute") if minutes and not rest else counted(round(seconds), "second")


def hours(seconds: float) -> str:
    """A sum of time, in minutes where it is short."""
    if abs(seconds) >= 7200:
        return f"{amount(seconds / 3600)} hours"
    return (
        counted(round(seconds / 60), "minute") if abs(seconds) >= 120 else counted(round(seconds), "second")
    )


def minutes_and_seconds(seconds: float) -> str:
    minutes, rest = divmod(abs(round(seconds)), 60)
    sign = "-" if round(seconds) < 0 else ""
    return f"{sign}{minutes} min {rest:02d} s" if minutes else f"{sign}{rest} s"


def long_date(day: date) -> str:
    return f"{day:%A} {day.day} {day:%B %Y}"


def period(days: Sequence[date], pickups: tuple[datetime, datetime] | None = None) -> str:
    """With the first and the last pickup, it gives their times too, rounded outwards to five minutes."""
    first, last, begins, ends = long_date(min(days)), long_date(max(days)), "", ""
    if pickups:
        begin, end = ((60 * time.hour + time.minute) // 5 * 5 for time in pickups)
        begins, ends = (f"{minute // 60:02d}:{minute % 60:02d}" for minute in (begin, end + 5))
    if len(days) == 1:
        return f"{first}, {begins} to {ends}" if pickups else first
    at = " at " * bool(pickups)
    return f"{len(days)} days, from {first}{at}{begins} to {last}{at}{ends}"


def short_period(days: Sequence[date]) -> str:
    first = f"{days[0].day} {days[0]:%B %Y}"
    return f"on {first}" if len(days) == 1 else f"{len(days)} days from {first}"


def demand(factor: float) -> str:
    times = {0.5: "half ", 1: "", 2: "twice "}.get(factor, f"{factor:g} times ")
    return f"{times}the recorded demand"


def ride_size(size: int) -> str:
    """The most trips in a ride, which is not the number of its seats."""
    return (
        "pairs" if size == 2 else "rides of any size" if size == ANY_SIZE else f"up to {NUMBERS[size]} trips"
    )


def label(scenario: Scenario, leave_out: Collection[str] = ()) -> str:
    """Such as "Pilot: online, Δ 300 s, δ 60 s, least time, pairs", less the fields named in `leave_out`."""
    notice_s, parties = scenario.request_window_s, scenario.max_parties
    parts = {
        "model": scenario.model,
        "max_delay_s": f"Δ {scenario.max_delay_s} s",
        "request_window_s": "" if notice_s is None else f"δ {notice_s} s",
        "objective": OBJECTIVES[scenario.objective],
        "ride_size": ride_size(scenario.ride_size),
        "participation": f"{100 * scenario.participation:g}% take part" if scenario.participation < 1 else "",
        "seats": counted(scenario.seats, "seat") if scenario.seats else "",
        "arrival": "recorded arrival" if scenario.arrival == "recorded" else "",
        "packing": {"greedy": "greedy", "search": "by search"}.get(scenario.packing, ""),
        "effort": f"effort {scenario.effort:,}",
        "seed": f"seed {scenario.seed}" if scenario.seed else "",
        "vehicles": counted(scenario.vehicles or 0, "vehicle"),
        "roster": f"own fleet {scenario.roster.key}" if scenario.roster else "",
        "max_parties": "unpooled" if parties == 1 else f"up to {parties} parties",
        "batch_s": f"batches of {scenario.batch_s} s",
        "vehicle_starts": f"from {counted(len(scenario.vehicle_starts), 'place')}",
    }
    for name, words in _LIMITS.items():
        parts[name] = words.format(getattr(scenario, name) or 0)
    unsaid = {name for name in _SAID_IF_UNUSUAL if getattr(scenario, name) == getattr(Scenario, name)}
    leave_out = {*leave_out, *unsaid, *(() if scenario.pools else ("objective", "ride_size"))}
    rules = ", ".join(part for name, part in parts.items() if part and name not in leave_out)
    return ": ".join(filter(None, ["" if "title" in leave_out else scenario.title, rules]))
