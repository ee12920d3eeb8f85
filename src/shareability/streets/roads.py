"""What OpenStreetMap's tags say of a road: its class, and the directions that it may be driven in."""

import difflib
import re
from collections import Counter
from collections.abc import Iterable
from typing import Any

from shareability.vocabulary.errors import InputError

DEFAULT_CLASSES = ("primary", "secondary", "tertiary", "residential", "unclassified", "road", "living_street")
_RAMPS = tuple(f"{name}_link" for name in ("motorway", "trunk", "primary", "secondary", "tertiary"))
DRIVE_CLASSES = (*DEFAULT_CLASSES, "motorway", "trunk", *_RAMPS)
CLASS_SETS = {"default": DEFAULT_CLASSES, "drive": DRIVE_CLASSES}
_OTHER_CLASSES = (
    *("service", "track", "busway", "bus_guideway", "pedestrian", "cycleway", "footway", "path"),
    *("bridleway", "steps", "corridor", "raceway", "escape", "construction", "proposed"),
)

FORWARD, BACKWARD, BOTH = 1, 2, 3


def parse_road_classes(choice: str | Iterable[str] | None) -> frozenset[str]:
    """The `highway` values of a list, or of comma-separated text. `default` and `drive` name sets."""
    items = [choice] if isinstance(choice, str) else list(choice or ())
    names = [name for item in items for name in re.split(r"[,\s]+", item.lower()) if name]
    known = [*CLASS_SETS, *DRIVE_CLASSES, *_OTHER_CLASSES]
    for name in names:
        if name not in known:
            guess = "".join(f" Did you mean {near}?" for near in difflib.get_close_matches(name, known, 1))
            raise InputError(f"--road-classes: {name!r} is no road class.{guess}\nUse {', '.join(known)}.")
    return frozenset(member for name in names or ["default"] for member in CLASS_SETS.get(name, [name]))


def directions(tags: Any) -> int:
    """`FORWARD`, `BACKWARD` or `BOTH`, relative to the order of a way's nodes."""
    oneway = str(tags.get("oneway", "")).strip().lower()
    if oneway in ("yes", "true", "1"):
        return FORWARD
    if oneway in ("-1", "reverse"):
        return BACKWARD
    if oneway in ("no", "false", "0", "reversible", "alternating"):
        return BOTH
    implied = tags.get("junction") in ("roundabout", "circular") or tags.get("highway") == "motorway"
    return FORWARD if implied else BOTH


def no_roads(name: object, classes: frozenset[str], found: Counter[str]) -> InputError:
    others = ", ".join(f"{other} ({count:,})" for other, count in found.most_common(8))
    cure = f"It has {others}. Choose with --road-classes." if found else "Use an extract with `highway` ways."
    return InputError(f"{name} has no road of the classes {', '.join(sorted(classes))}.\n{cure}")
