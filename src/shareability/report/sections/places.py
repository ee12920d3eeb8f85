"""The two maps of the city: where trips pool, and how fast its streets are."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from shareability.report import words
from shareability.report.blocks import Figure, Key, Row, Section
from shareability.report.findings import Findings
from shareability.report.street_map import packed
from shareability.vocabulary.arrays import Bools, Floats

_FEW_TO_MANY = ("#e3f1ee", "#b0dbd3", "#6fbcb1", "#2a948b", "#07564f")
_EVERY = "the same in every scenario"
_SLOW_TO_FAST = ("#a50f26", "#ee6a2e", "#e2b93b", "#5fa8cf", "#27479b")


def maps(findings: Findings) -> Section | None:
    places = findings.table("pooling_places", scenario=findings.name)
    if places.empty:
        return None
    lead = (
        "The first map counts trips by the square in which they begin. The second shows the speeds on which "
        f"every figure here rests. They were {findings.source_of_times}."
    )
    note = "North is up. With a mouse, drag to zoom in and double-click to zoom out."
    return Section(
        "places",
        "Where trips pool",
        [lead, Row([_pooling(places, findings.label()), _speeds(findings)], note)],
    )


def _pooling(places: pd.DataFrame, label: str) -> Figure:
    cells = places.groupby(["lon", "lat"], as_index=False)[["trips", "shared_trips"]].sum()
    spec = {
        "kind": "places",
        "cell_m": places.cell_m.iloc[0],
        **{name: cells[name] for name in cells},
        "choices": ["Number of shared trips", "Share of trips shared"],
        "chosen": 0,
        "scales": [scale(cells.shared_trips, ""), scale(100 * cells.shared_trips / cells.trips, "%")],
    }
    return Figure("places-pooling", "Shared trips by pickup place", spec, choice="Show", scenario=label)


def scale(values: pd.Series, unit: str) -> dict[str, Any]:
    """The classes of a map of shaded areas. Values with no unit are counts."""
    breaks = _breaks(values.dropna().to_numpy(float))
    return {
        "values": values,
        "breaks": breaks,
        "keys": [vars(key) for key in _keys(breaks, _FEW_TO_MANY, unit)],
    }


def _speeds(findings: Findings) -> Figure:
    hours = sorted(set(findings.hourly.hour.tolist()))
    spec, keys = _speed_spec(findings, {hour: findings.street_seconds(hour) for hour in hours})
    spec["chosen"] = hours.index(findings.busiest_hour) if findings.busiest_hour in hours else 0
    days = f" on a {findings.busiest_day:%A}" if findings.street_times.by_day_type else ""
    if len(hours) == 1:
        return Figure(
            "places-speeds",
            f"Street speeds at {words.clock_hour(hours[0])}{days}",
            spec,
            keys,
            scenario=_EVERY,
        )
    return Figure("places-speeds", f"Street speeds by hour{days}", spec, keys, choice="Hour", scenario=_EVERY)


def speed_maps(
    findings: Findings, name: str, seconds: Mapping[int, Floats], bold: Mapping[int, Bools]
) -> list[Figure]:
    """A map for each hour, all on one scale. `seconds` and `bold` give a value for each street."""
    spec, keys = _speed_spec(findings, seconds)
    figures = []
    for hour, title, halves in zip(seconds, spec["choices"], spec["halves_km_h"], strict=True):
        thick = packed(findings.street_map.lines_with(bold[hour]), "u1")
        own = spec | {"choices": [title], "halves_km_h": [halves], "bold": thick}
        figures.append(Figure(f"{name}-{hour}", title, own, keys))
    return figures


def _speed_spec(findings: Findings, seconds: Mapping[int, Floats]) -> tuple[dict[str, Any], list[Key]]:
    speeds = np.array([findings.street_map.speeds_km_h(each) for each in seconds.values()])
    breaks = _breaks(speeds)
    spec = {
        "kind": "speeds",
        "choices": [words.clock_hour(hour) for hour in seconds],
        "halves_km_h": [packed(np.minimum(np.rint(2 * row), 255), "u1") for row in speeds],
        "breaks": breaks,
    }
    return spec, _keys(breaks, _SLOW_TO_FAST, " km/h")


def _breaks(values: Floats) -> list[int]:
    """Round numbers that cut the values into at most five classes of about equal size."""
    quantiles = np.quantile(values, [0.2, 0.4, 0.6, 0.8]) if values.size else values
    return sorted({max(round(float(f"{value:.2g}")), 1) for value in quantiles}) or [1]


def _keys(breaks: list[int], colours: Sequence[str], unit: str) -> list[Key]:
    if unit:
        names = [f"under {breaks[0]:,}{unit}", *(f"{low:,}–{high:,}" for low, high in pairwise(breaks))]
    else:
        names = [f"{low:,}" + f"–{high - 1:,}" * (high - 1 > low) for low, high in pairwise([0, *breaks])]
    names.append(f"{breaks[-1]:,}{unit} or more")
    spread = np.linspace(0, len(colours) - 1, len(names)).round().astype(int)
    return [Key(name, colours[index], "box") for name, index in zip(names, spread, strict=True)]
