"""The street map and its travel times.

The readers load on first use, because every task imports this package for `graph` alone.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from shareability.streets.read import read_streets
    from shareability.streets.times import read_street_times

__all__ = ["read_street_times", "read_streets"]
_MODULES = {"read_streets": "read", "read_street_times": "times"}


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
