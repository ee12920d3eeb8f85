"""Which column of a file plays which role."""

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import cast

from shareability.records.layouts import (
    COORDINATES,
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
    ZONES,
    Layout,
    plain,
)
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.options import OPTIONS

Roles = Mapping[str, int]  # The position of each role's column.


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


def find_roles(names: Sequence[str], layout: Layout, chosen: Mapping[str, str]) -> Roles:
    """The user's choices come first, then the layout's, then ordinary names. A column has one role."""
    wanted = [(role, str(name)) for role, name in (*chosen.items(), *layout.columns.items())]
    return _find_roles(tuple(names), tuple(wanted), len(chosen))


@lru_cache(maxsize=256)
def _find_roles(names: tuple[str, ...], wanted: tuple[tuple[str, str], ...], choices: int) -> Roles:
    free = {plain(name): position for position, name in reversed(list(enumerate(names))) if plain(name)}
    roles: dict[str, int] = {}

    def assign(role: str, name: str) -> None:
        rivals = next((units for units in (SECONDS_PER, METRES_PER) if role in units), (role,))
        if name in free and not any(rival in roles for rival in rivals):
            roles[role] = free.pop(name)

    for role, name in wanted[:choices]:
        assign(role, plain(name))
    chosen = set(roles)
    for role, name in wanted[choices:]:
        assign(role, plain(name))
    for role, ordinary in ORDINARY_NAMES.items():
        for name in filter(free.__contains__, ordinary):
            assign(role, name)
    for rank, group in enumerate(PLACES):  # The way that the user names comes before those that are found.
        ahead = {role for other in PLACES[:rank] for role in other}
        if chosen.issuperset(group) and chosen.isdisjoint(ahead):
            roles = {role: position for role, position in roles.items() if role not in ahead}
    if (places := place_roles(roles)) in (LINE, NODES) and "pickup_time" not in roles:
        for name in ONLY_TIME:
            assign("pickup_time", name)
    for end in ENDS:
        if f"{end}_time" not in roles and f"{end}_date" in roles:
            roles[f"{end}_time"] = roles.pop(f"{end}_date")
    if not chosen.isdisjoint(SECONDS_PER) and "dropoff_time" not in chosen:
        roles.pop("dropoff_time", None)
    unused = {role for group in (POINTS, LINE, NODES) if group != places for role in group}
    return {role: position for role, position in roles.items() if role not in unused}


def place_roles(roles: Roles) -> tuple[str, ...]:
    """The roles that give a file's places; none if it lacks some of each way's."""
    return next((group for group in PLACES if all(role in roles for role in group)), ())


def end_role(roles: Roles) -> str | None:
    """The role that says when a trip ends."""
    return next((role for role in ("dropoff_time", *SECONDS_PER) if role in roles), None)


def missing_roles(roles: Roles) -> list[str]:
    """What a trip needs and these roles lack."""
    missing = [] if "pickup_time" in roles else ["pickup_time"]
    if end_role(roles) is None and place_roles(roles) not in (LINE, NODES):
        missing.append("dropoff_time")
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
        example = ",".join(f"{role}=NAME" for role in missing)
        raise InputError(
            f"{file} has no column for {', '.join(missing)}.\nIts columns are: {shown}.\n"
            f"Name them with --columns {example} (in a file with no header, by number from 1). "
            "duration_s can stand for dropoff_time. The places can also be a polyline, or pickup_point and "
            "dropoff_point, pickup_zone and dropoff_zone, or pickup_node and dropoff_node."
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
