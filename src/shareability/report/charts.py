"""Line and bar charts, described for `charts.js`."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from shareability.report.blocks import Figure, Key
from shareability.vocabulary.scenarios import Scenario

TEAL, ORANGE, BLUE, PURPLE, GOLD, PINK = "#0b7a75", "#d9590f", "#2b5fb4", "#7b4bb0", "#a67c00", "#c2407e"
GREY, INK = "#b4bcc2", "#1c2529"
PALETTE = (TEAL, ORANGE, BLUE, PURPLE, GOLD, PINK, INK, GREY)


@dataclass(frozen=True)
class Axis:
    """`title` names the unit. Tooltips show `digits` decimals; `options` go to Plotly."""

    title: str
    digits: int = 0
    suffix: str = ""
    options: dict[str, Any] | None = None


@dataclass(frozen=True)
class Series:
    name: str
    x: Any
    y: Any
    colour: str = TEAL
    mode: str = "lines+markers"  # or lines, markers, bars
    dash: str = "solid"
    in_legend: bool = True


def share_axis(title: str) -> Axis:
    """For values from 0 to 100."""
    return Axis(f"{title} (%)", 1, "%")


HOUR_AXIS = Axis("Hour of the day", options={"dtick": 3, "range": [-0.7, 23.7]})


def day_axis(days: Sequence[date]) -> Axis:
    """Over a short period Plotly would put ticks between the days."""
    span = (max(days) - min(days)).days
    ticks = {"dtick": 86_400_000 * (1 + span // 4), "tick0": min(days)} if span < 60 else {"nticks": 5}
    return Axis("Day", options={"type": "date", "tickformat": "%e %b", "hoverformat": "%a %e %b %Y"} | ticks)


def chart(name: str, title: str, x: Axis, y: Axis, series: Sequence[Series], note: str = "") -> Figure:
    spec = {"kind": "chart", "x": vars(x), "y": vars(y), "series": [vars(one) for one in series]}
    keys = [
        Key(one.name, one.colour, "box" if one.mode == "bars" else one.dash)
        for one in series
        if one.in_legend and len(series) > 1
    ]
    return Figure(name, title, spec, keys, note)


def looks(scenarios: Sequence[Scenario], swept: str) -> list[tuple[str, str]]:
    """A colour and a dash for the line of each scenario. The dash tells the objective."""
    colours: dict[tuple[Any, ...], str] = {}
    chosen = []
    for scenario in scenarios:
        rest = tuple((vars(scenario) | {swept: None, "objective": None}).values())
        colour = colours.setdefault(rest, PALETTE[len(colours) % len(PALETTE)])
        chosen.append((colour, "solid" if scenario.objective == "min-time" else "dot"))
    return chosen
