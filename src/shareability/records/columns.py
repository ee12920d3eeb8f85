"""Which column of a file plays which role."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import product
from typing import cast

from shareability.records.layouts import (
    ABOARD,
    AXIS_WORDS,
    COORDINATES,
    COUNT,
    COUNT_NAMES,
    END_WORDS,
    ENDS,
    FIX_ROLES,
    LAYOUTS,
    LINE,
    METRES_PER,
    NODES,
    ONLY_TIME,
    ORDINARY,
    ORDINARY_NAMES,
    PLACES,
    POINTS,
    ROLES,
    SECONDS_PER,
    SHAPE_NAMES,
    WAITS,
    ZONES,
    Layout,
    plain,
)
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.options import OPTIONS

Roles = Mapping[str, int]  # The position of each role's column.
NONE = "none"

_ABOARD_NAMES = {name for role in ABOARD for name in ORDINARY_NAMES[role]}


def parse_columns(text: str) -> dict[str, str]:
    """The mapping that `role=name,role=name` spells."""
    items = [item for item in text.split(",") if item.strip()]
    columns = dict(cast(Iterable[tuple[str, str]], OPTIONS["columns"].read(items))) if items else {}
    check_roles(columns)
    return columns


def check_roles(columns: Mapping[str, str]) -> None:
    if unknown := [role for role in columns if role not in (*ROLES, *FIX_ROLES)]:
        raise InputError(
            f"--columns names the unknown role {unknown[0]!r}.\nRoles: {', '.join(ROLES)}. "
            f"For GPS fixes: {', '.join(FIX_ROLES)}."
        )


def layout_of(names: Sequence[str]) -> Layout:
    present = set(map(plain, names))
    fits = (layout for layout in LAYOUTS if present.issuperset(map(plain, layout.signature.split())))
    return next(fits, ORDINARY)


def find_roles(
    names: Sequence[str], layout: Layout, chosen: Mapping[str, str], barred: Iterable[tuple[str, int]] = ()
) -> Roles:
    """The user's choices come first, then the layout's, then ordinary names. A column has one role.

    A role that the user gives as `none` has no column. `barred` holds roles with positions that they lack.
    """
    wanted = [(role, str(name)) for role, name in (*chosen.items(), *layout.columns.items())]
    return _find_roles(tuple(names), tuple(wanted), len(chosen), frozenset(barred))


def rivals_of(role: str) -> Collection[str]:
    """The same quantity in each of its units. A file has it in one."""
    return next((units for units in (SECONDS_PER, METRES_PER, WAITS, ABOARD) if role in units), (role,))


def role_among(rivals: Iterable[str], roles: Roles) -> str | None:
    return next((role for role in rivals if role in roles), None)


@lru_cache(maxsize=256)
def _find_roles(
    names: tuple[str, ...],
    wanted: tuple[tuple[str, str], ...],
    choices: int,
    barred: frozenset[tuple[str, int]],
) -> Roles:
    free = {plain(name): position for position, name in reversed(list(enumerate(names))) if plain(name)}
    absent = {role for role, name in wanted[:choices] if plain(name) == NONE and NONE not in free}
    roles: dict[str, int] = {}

    def assign(role: str, candidates: Iterable[str]) -> None:
        for name in filter(free.__contains__, candidates):
            if (role, free[name]) not in barred and (absent | roles.keys()).isdisjoint(rivals_of(role)):
                roles[role] = free.pop(name)

    for role, name in wanted[:choices]:
        assign(role, [plain(name)])
    chosen = set(roles)
    for aboard, duration in zip(ABOARD, SECONDS_PER, strict=False):  # Its name says that it holds no wait.
        if duration in roles and plain(names[roles[duration]]) in _ABOARD_NAMES:
            roles[aboard] = roles.pop(duration)
            absent.add(duration)
    for role, name in wanted[choices:]:
        assign(role, [plain(name)])
    for role, ordinary in ORDINARY_NAMES.items():
        assign(role, ordinary)
    for rank, group in enumerate(PLACES):  # The way that the user names comes before those that are found.
        ahead = {role for other in PLACES[:rank] for role in other} - set(group)
        if chosen.issuperset(group) and chosen.isdisjoint(ahead):
            roles = {role: position for role, position in roles.items() if role not in ahead}
    if not place_roles(roles):
        for role in COORDINATES:
            if len(found := [plain(name) for name in names if _coordinate_in(name) == role]) == 1:
                assign(role, found)
        for end, other in (ENDS, ENDS[::-1]):  # A layer's points are the end that its columns lack.
            if roles.keys() & {f"{other}_lat", f"{other}_point"} and f"{end}_lat" not in roles:
                assign(f"{end}_point", SHAPE_NAMES)
    places = place_roles(roles)
    if places in (LINE, NODES) or (places and roles.keys().isdisjoint(("pickup_date", "dropoff_time"))):
        assign("pickup_time", ONLY_TIME)
    for end in ENDS:
        if f"{end}_time" not in (*roles, *absent) and f"{end}_date" in roles:
            roles[f"{end}_time"] = roles.pop(f"{end}_date")
    if not chosen.isdisjoint(SECONDS_PER) and "dropoff_time" not in chosen:
        roles.pop("dropoff_time", None)
    unused = {*POINTS, *LINE, *NODES} - set(places)
    return {role: position for role, position in roles.items() if role not in unused}


@lru_cache(maxsize=4096)
def _coordinate_in(name: str) -> str | None:
    """The role of a name that has an end and an axis at its two ends, as Pickup Stop Latitude has."""
    spelled = re.sub("(?i)(pick|drop).?(up|off)", lambda found: (found[1] + found[2]).capitalize(), name)
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", spelled).casefold()) or [""]
    for end, axis in product(END_WORDS, AXIS_WORDS):
        for one, other in ((words[0], words[-1]), (words[-1], words[0])):
            if len(one) > 1 and one in END_WORDS[end].split() and other in AXIS_WORDS[axis]:
                return f"{end}_{axis}"
    return None


def place_roles(roles: Roles) -> tuple[str, ...]:
    """The roles that give a file's places; none if it lacks some of each way's."""
    return next((group for group in PLACES if all(role in roles for role in group)), ())


def end_role(roles: Roles) -> str | None:
    """The role that says when a trip ends."""
    return role_among(("dropoff_time", *SECONDS_PER, *ABOARD), roles)


def missing_roles(roles: Roles) -> list[str]:
    """What a trip needs and these roles lack."""
    missing = [] if "pickup_time" in roles else ["pickup_time"]
    if not place_roles(roles):
        by_zone = roles.keys().isdisjoint(COORDINATES) and not roles.keys().isdisjoint(ZONES)
        missing += [role for role in (ZONES if by_zone else COORDINATES) if role not in roles]
    return missing


def needed_roles(roles: Roles) -> list[str]:
    """The roles without which a record of this file cannot be a trip."""
    return list(filter(None, ("pickup_time", end_role(roles), *place_roles(roles))))


def require_roles(file: str, names: Sequence[str], roles: Roles) -> None:
    if missing := missing_roles(roles):
        shown = ", ".join(printable(name) for name in names[:60]) + (", ..." if len(names) > 60 else "")
        missing[1:1] = ["dropoff_time"] * (missing[0] == "pickup_time" and end_role(roles) is None)
        counts = [printable(name) for name in names if plain(name) in COUNT_NAMES and COUNT not in roles]
        example = ",".join(f"{role}=NAME" for role in missing)
        raise InputError(
            f"{file} has no column for {', '.join(missing)}.\nIts columns are: {shown}.\n"
            f"Name them with --columns {example} (in a file with no header, by number from 1). "
            "duration_s can stand for dropoff_time. The places can also be a polyline, or pickup_point and "
            "dropoff_point, pickup_zone and dropoff_zone, or pickup_node and dropoff_node."
            + "".join(f" If a row stands for several trips, pass --count {name}." for name in counts[:1])
        )
    plain_names = list(map(plain, names))
    for role in needed_roles(roles):
        if plain_names.count(plain_names[roles[role]]) > 1:
            raise InputError(
                f"{file} has two columns named {printable(names[roles[role]])}, so either could be {role}.\n"
                "Rename or remove one of them."
            )


def printable(text: str, limit: int = 60) -> str:
    """A file's text, made safe and short enough for a message."""
    shown = "".join(letter if letter.isprintable() else "?" for letter in text[:limit])
    return shown + "..." * (len(text) > limit)
