"""What a map says of a road: its class, whether a taxi may use it, and in which directions."""

import difflib
import re
from collections import Counter
from collections.abc import Collection, Iterable
from functools import lru_cache
from typing import Protocol

from shareability.vocabulary.errors import InputError

DEFAULT_CLASSES = ("primary", "secondary", "tertiary", "residential", "unclassified", "road", "living_street")
_RAMPS = tuple(f"{name}_link" for name in ("motorway", "trunk", "primary", "secondary", "tertiary"))
DRIVE_CLASSES = (*DEFAULT_CLASSES, "motorway", "trunk", *_RAMPS)
CLASS_SETS = {"default": DEFAULT_CLASSES, "drive": DRIVE_CLASSES}
_NOT_FOR_CARS = (
    *("busway", "bus_guideway", "pedestrian", "cycleway", "footway", "path"),
    *("bridleway", "steps", "corridor", "raceway", "escape", "construction", "proposed"),
)
KNOWN_CLASSES = (*DRIVE_CLASSES, "service", "track", *_NOT_FOR_CARS)

UNSTATED, FORWARD, BACKWARD, BOTH, NEITHER = 0, 1, 2, 3, 4
ONEWAY = {
    **dict.fromkeys(("yes", "true", "1", "y", "ft", "forward"), FORWARD),
    **dict.fromkeys(("-1", "reverse", "tf", "backward"), BACKWARD),
    **dict.fromkeys(("no", "false", "0", "n", "b", "tw", "both", "reversible", "alternating"), BOTH),
    "nv": NEITHER,
    "": UNSTATED,
}
ACCESS_KEYS = ("taxi", "psv", "motorcar", "motor_vehicle", "vehicle", "access")
"""OpenStreetMap's keys that bear on a taxi, the most specific first."""
_CLOSED = {"no", "private", "agricultural", "forestry", "emergency", "military", "delivery"}


class Tags(Protocol):
    def get(self, key: str, /) -> str | None: ...


def parse_road_classes(choice: str | Iterable[str] | None) -> frozenset[str]:
    """The `highway` values of a list, or of comma-separated text. `default` and `drive` name sets."""
    items = [choice] if isinstance(choice, str) else list(choice or ())
    names = [name for item in items for name in re.split(r"[,\s]+", item.lower()) if name]
    known = [*CLASS_SETS, *KNOWN_CLASSES]
    for name in names:
        if name not in known:
            guess = "".join(f" Did you mean {near}?" for near in difflib.get_close_matches(name, known, 1))
            raise InputError(f"--road-classes: {name!r} is no road class.{guess}\nUse {', '.join(known)}.")
    return frozenset(member for name in names or ["default"] for member in CLASS_SETS.get(name, [name]))


class RoadFilter:
    """Chooses the roads of one map, and counts those that it leaves out."""

    def __init__(self, choice: str | Iterable[str] | None) -> None:
        self._classes, self._is_chosen = parse_road_classes(choice), bool(choice)
        self._passed_over: Counter[str] = Counter()
        self._closed, self._has_classes = 0, False

    def wants(self, road_class: str | None, by_default: bool = True, count: int = 1) -> bool:
        """Whether roads of this class are chosen. An edge made of several ways may list several classes.

        A transport model's network is already a choice of roads, so `by_default` is False for it: unless
        the user names classes, it loses only those that no car uses.
        """
        named = _words(road_class or "")
        if not named or (not by_default and named.isdisjoint(KNOWN_CLASSES)):
            return True
        self._has_classes = True
        if by_default or self._is_chosen:
            wanted = bool(named & self._classes) and (named - self._classes).issubset(DRIVE_CLASSES)
        else:
            wanted = named.isdisjoint(_NOT_FOR_CARS)
            self._closed += count * (not wanted)
        if not wanted:
            self._passed_over.update(dict.fromkeys(named, count))
        return wanted

    def admits(self, road_class: str | None, is_open: bool, by_default: bool = True, count: int = 1) -> bool:
        """Whether roads are both wanted and open."""
        wanted = self.wants(road_class, by_default, count)
        self._closed += count * (wanted and not is_open)
        return wanted and is_open

    def notes(self) -> list[str]:
        notes = [f"Left out as closed to taxis: {self._closed:,} of the map's roads."] if self._closed else []
        if self._is_chosen and not self._has_classes:
            notes.append("--road-classes has no effect: the map names no classes.")
        return notes

    def nothing_left(self, name: object) -> InputError:
        if self._closed:
            return InputError(f"{name} has only roads that are closed to taxis.\nUse a map for driving.")
        if not self._passed_over:
            return InputError(f"{name} has no road.\nCheck that it was exported whole, with its streets.")
        others = ", ".join(f"{other} ({count:,})" for other, count in self._passed_over.most_common(8))
        return InputError(
            f"{name} has no road of the classes {', '.join(sorted(self._classes))}.\n"
            f"It has {others}. Choose with --road-classes."
        )


def is_open(tags: Tags) -> bool:
    """Whether a taxi may drive on a way with these OpenStreetMap tags. An area's outline is no road."""
    if "yes" in _words(tags.get("area") or ""):
        return False
    for key in ACCESS_KEYS:
        value = tags.get(key)
        if value and (key, value) != ("psv", "no"):  # That one marks a road with no bus lane.
            # `a;b` admits either kind of traffic, and `[a, b]` lists the ways of one edge.
            return not any(_words(part) and _words(part) <= _CLOSED for part in value.split(","))
    return True


def directions(tags: Tags) -> int:
    """`FORWARD`, `BACKWARD` or `BOTH`, relative to the order of an OpenStreetMap way's nodes."""
    return ONEWAY.get((tags.get("oneway") or "").strip().lower()) or implied_directions(tags) or BOTH


def implied_directions(tags: Tags) -> int:
    implied = tags.get("junction") in ("roundabout", "circular") or tags.get("highway") == "motorway"
    return FORWARD if implied else UNSTATED


def edge_directions(tags: Tags) -> int:
    """`FORWARD`, `BOTH` or `UNSTATED` for an edge of OSMnx, which points the way of its traffic."""
    stated = {ONEWAY.get(word, UNSTATED) for word in _words(tags.get("oneway") or "")}
    if stated & {FORWARD, BACKWARD}:
        return FORWARD
    return BOTH if BOTH in stated else implied_directions(tags)


def column_directions(values: Collection[str], name: object, letters: bool = False) -> dict[str, int]:
    """What each distinct value of a `oneway` column means, given in lower case.

    F and T may be "from" and "to", as they are if `letters` is set or B stands for "both". Esri's N closes
    a street where FT and TF are used.
    """
    meanings = dict(ONEWAY)
    if letters or "b" in values:
        meanings |= {"f": FORWARD, "t": BACKWARD}
    if "ft" in values or "tf" in values:
        meanings["n"] = NEITHER
    found = {value: meanings.get(re.sub(r"[.,]0+$", "", value)) for value in values}
    if unclear := sorted(value for value in values if found[value] is None):
        raise InputError(
            f"{name} has the `oneway` value {unclear[0][:40]!r}, whose meaning is not clear.\n"
            "Write yes for traffic from a street's start to its end, -1 for the reverse, and no for both."
        )
    return {value: meaning or UNSTATED for value, meaning in found.items()}


@lru_cache(4096)
def _words(text: str) -> frozenset[str]:
    return frozenset(re.findall(r"-?\w+", text.lower()))
