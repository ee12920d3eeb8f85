"""The two orders in which the report takes scenarios."""

from dataclasses import fields
from typing import Any

from shareability.vocabulary.scenarios import Scenario

_MODEL_RANK = {"online": 0, "live": 1, "oracle": 2, "dispatch": 3}


def place_in_a_table(scenario: Scenario) -> tuple[Any, ...]:
    """Named scenarios first, then by model, and by rising value of each option."""
    first = (not scenario.title, scenario.title or "", -scenario.participation, _MODEL_RANK[scenario.model])
    last = ("ride_size", "packing", "request_window_s", "max_delay_s", "vehicles")
    rest = [field.name for field in fields(Scenario) if field.name not in (*last, "roster")]
    values = (scenario.roster and scenario.roster.key, *(getattr(scenario, name) for name in (*rest, *last)))
    return (*first, *((value is not None, value) for value in values))


def oddness(scenario: Scenario) -> tuple[Any, ...]:
    """Orders scenarios by how far they are from the default options."""
    default = Scenario()
    return (
        -scenario.participation,
        _MODEL_RANK[scenario.model],
        scenario.objective != default.objective,
        scenario.ride_size,
        scenario.packing != default.packing,
        scenario.max_walk_m,
        scenario.limits,
        scenario.seats or 0,
        scenario.arrival != default.arrival,
        abs(scenario.max_delay_s - default.max_delay_s),
        abs((scenario.request_window_s or 0) - (default.request_window_s or 0)),
    )
