"""The keys of stored work: digests of all that it was made from.

A key names its fields one by one. A field that is added later counts only where it differs from its
default, so that a new option leaves stored keys as they are.
"""

import hashlib
from collections.abc import Mapping
from dataclasses import MISSING, Field, fields

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shareability.method.inputs import Inputs
from shareability.method.rides import ScenarioDay
from shareability.method.windows import Sources, Window
from shareability.records import ReadOptions
from shareability.streets.graph import StreetGraph
from shareability.vocabulary.arrays import Int32s
from shareability.vocabulary.scenarios import Scenario, ScenarioSetup
from shareability.vocabulary.schemas import kept_in

RULES = 1
"""Part of every key. Raise it when a release corrects a result, and stored work is redone."""

READING = 3
"""Raise it when a release reads some files differently. A day whose trips then stay the same is kept."""

_ALWAYS: dict[type, tuple[str, ...]] = {
    Scenario: (
        *("model", "max_delay_s", "request_window_s", "objective", "ride_size"),
        *("participation", "seats", "arrival", "packing", "seed"),
    ),
    ScenarioSetup: (
        "scenario",
        "match_window",
        "task_memory_gb",
        "co2_g_per_km",
        "co2_g_per_hour",
        "fleet_gap_s",
    ),
    ReadOptions: (),
}
_LABELS = {Scenario: "Scenario", ScenarioSetup: "StoredScenario", ReadOptions: "ReadOptions"}

SEALED = ("zones", "fit_quality", "seed_results", "paper_fits", "paper_fit_results")
"""They rest on a file, a trial fit or other draws, and follow from no table. So their keys are kept."""

_TRIP_NUMBERS = (
    *("trip_id", "hour", "pickup_time", "dropoff_time", "origin", "destination", "passengers"),
    *("passengers_assumed", "positions_drawn"),
)
_TRIP_EXTRAS = (
    "times_drawn",
    "already_pooled",
    "max_wait_s",
    "max_delay_s",
    "value_of_time",
    "discomfort",
    "duration_modelled",
    "generated",
)
_TRIP_TEXTS = ("origin_zone", "destination_zone", "request_time")


def digest(*parts: object) -> str:
    """A short fingerprint of arrays, options, and Python's own numbers, text and lists."""
    hashed = hashlib.blake2b(digest_size=12)
    for part in parts:
        hashed.update(
            np.ascontiguousarray(part).data if isinstance(part, np.ndarray) else _text(part).encode()
        )
        hashed.update(b"\0")
    return hashed.hexdigest()


def _text(value: object) -> str:
    if not isinstance(value, Scenario | ScenarioSetup | ReadOptions):
        return repr(value)
    always = _ALWAYS[type(value)]
    compared = (each for each in fields(value) if each.compare)
    changed = (each.name for each in compared if getattr(value, each.name) != _default(each))
    names = [*always, *sorted(set(changed) - set(always))]
    return f"{_LABELS[type(value)]}({', '.join(f'{name}={_text(getattr(value, name))}' for name in names)})"


def _default(field: Field[object]) -> object:
    return field.default if field.default_factory is MISSING else field.default_factory()


def streets_key(graph: StreetGraph) -> str:
    closed = () if graph.can_board is None else (graph.can_board,)
    return digest(graph.node_id, graph.lat, graph.lon, graph.source, graph.target, graph.length_m, *closed)


def input_key(inputs: Inputs) -> str:
    plans = [plan for plan in (inputs.plan, inputs.weights_plan) if plan]
    files = [[(file.name, file.fingerprint) for file in plan.files] for plan in plans]
    basis = (
        plans[0].options,
        plans[0].timezone,
        streets_key(inputs.graph),
        inputs.zones and inputs.zones.digest,
    )
    return digest(RULES, READING, files, *basis, *(plan.area for plan in plans if plan.area is not None))


def trips_key(rows: pa.Table) -> str:
    """Of what a day's records say, whatever the street times."""
    parts: list[object] = [rows[name].cast(pa.int64()).to_numpy() for name in _TRIP_NUMBERS]
    parts += rows["fare"].fill_null(np.inf).to_numpy(), *_coded(rows["vehicle_id"])
    for name in _TRIP_EXTRAS:
        is_flag = rows[name].type == pa.bool_()
        if pc.any(rows[name] if is_flag else rows[name].is_valid()).as_py():
            parts += name, rows[name].cast(pa.float64()).fill_null(np.inf).to_numpy()
    for name in (*_TRIP_TEXTS, *sorted(kept_in(rows.column_names))):
        if rows[name].null_count < len(rows):
            parts += name, *_coded(rows[name])
    return digest(*parts)


def _coded(text: pa.ChunkedArray) -> tuple[Int32s, list[str | None]]:
    text = text.cast(pa.int64()) if pa.types.is_timestamp(text.type) else text
    coded = text.combine_chunks().dictionary_encode(null_encoding="encode")
    return coded.indices.to_numpy(), coded.dictionary.to_pylist()


def rows_key(rows: pa.Table) -> str:
    """Of a small table, whatever its order, and whatever empty columns it gains."""
    return digest(
        sorted(repr([each for each in row.items() if each[1] is not None]) for row in rows.to_pylist())
    )


def timed_key(trips: str, streets: str | None, times: str | None) -> str:
    """Of a day's trips with their solo times, from the keys of all three."""
    return digest(trips, digest(RULES, streets, times))


def window_key(window: Window, timed: Mapping[str, str | None]) -> str:
    """`timed` holds the keys of the days' timed trips."""
    days = [timed[day] for day in window.days]
    return digest(window.scenario, window.memory_gb, days, window.is_seam) + ".arrows"


def scenario_day_key(scenario_day: ScenarioDay, timed: Mapping[str, str | None]) -> str:
    def keys_of(sources: Sources) -> list[object]:
        seams = (seam and window_key(seam, timed) for seam in (sources.seam_before, sources.seam_after))
        return [window_key(sources.window, timed), sources.offset, *seams]

    title = scenario_day.setup.scenario.title  # The tables carry it, though no ride depends on it.
    return digest(
        scenario_day.setup,
        timed[scenario_day.day],
        *(each and keys_of(each) for each in (scenario_day.sources, scenario_day.bounded_by)),
        *filter(None, [title]),
    )
