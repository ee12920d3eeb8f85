"""Line and bar charts, described for `charts.js`."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import Any
from zoneinfo import ZoneInfo

from shareability.report import words
from shareability.report.blocks import Figure, Key
from shareability.vocabulary.scenarios import Scenario

TEAL, ORANGE, BLUE, PURPLE, GOLD, PINK = "#0b7a75", "#d9590f", "#2b5fb4", "#7b4bb0", "#a67c00", "#c2407e"
GREY, INK = "#b4bcc2", "#1c2529"
PALETTE = (TEAL, ORANGE, BLUE, PURPLE, GOLD, PINK, INK, GREY)
SHADES = {
    "online": (TEAL, "#5cc4b8", "#06332f", "#6fa230"),
    "oracle": (ORANGE, "#f5ad6b", "#6e2904", "#c9a400"),
    "live": (BLUE, "#86b0f0", "#14295c", "#1fa5d6"),
    "dispatch": (PURPLE, "#c3a1ea", "#3b1d5e", PINK),
}
"""Each model's own colour, then those of its further lines in one chart."""

MODEL_COLOURS = {model: shades[0] for model, shades in SHADES.items()} | {"solo": INK}
WHISKERS = "A whisker is the range over several draws."
_DASHES = {"min-time": ("solid", "dash", "longdash"), "max-trips": ("dot", "dashdot", "longdashdot")}
_CLOCK_STEPS_S = (60, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600)


@dataclass(frozen=True)
class Axis:
    """`title` names the unit. Tooltips show `digits` decimals, and with none the ticks are whole numbers too.

    `options` go to Plotly. On an x axis, `say` puts each value, and each of its `tickvals`, in words.
    """

    title: str
    digits: int = 0
    suffix: str = ""
    options: dict[str, Any] | None = None
    say: Callable[[Any], str] | None = None


@dataclass(frozen=True)
class Series:
    name: str
    x: Any
    y: Any
    colour: str = TEAL
    mode: str = "lines+markers"  # or lines, markers, bars
    dash: str = "solid"
    in_legend: bool = True
    symbol: str = ""  # diamond, in place of round markers
    ranges: Any = None  # the lowest and highest value of each point, drawn as a whisker

    @property
    def key(self) -> Key:
        points = self.symbol or ("disc" if self.dash == "solid" else "ring")
        return Key(self.name, self.colour, {"bars": "box", "markers": points}.get(self.mode, self.dash))


def share_axis(title: str) -> Axis:
    """For values from 0 to 100."""
    return Axis(f"{title} (%)", 1, "%")


HOUR_AXIS = Axis(
    "Hour of the day", options={"tickvals": [0, 6, 12, 18], "range": [-0.7, 23.7]}, say=words.clock_hour
)


def clock_axis(first_s: float, last_s: float, clock: ZoneInfo) -> Axis:
    """For instants in seconds since 1970, which stay in order when the clocks change."""

    def local(second: float) -> datetime:
        return datetime.fromtimestamp(second, clock)

    step_s = next((step for step in _CLOCK_STEPS_S if last_s - first_s <= 6 * step), _CLOCK_STEPS_S[-1])
    minutes = range(int(first_s) // 60 * 60, int(last_s) + 60, 60)
    ticks = [at for at in minutes if (3600 * local(at).hour + 60 * local(at).minute) % step_s == 0]
    return Axis("Time of day", options={"tickvals": ticks}, say=lambda second: f"{local(second):%H:%M}")


def day_axis(days: Sequence[date]) -> Axis:
    """Over a short period Plotly would put ticks between the days."""
    span = (max(days) - min(days)).days
    ticks = {"dtick": 86_400_000 * (1 + span // 4), "tick0": min(days)} if span < 60 else {"nticks": 5}
    return Axis("Day", options={"type": "date", "tickformat": "%e %b", "hoverformat": "%a %e %b %Y"} | ticks)


def chart(name: str, title: str, x: Axis, y: Axis, series: Sequence[Series], note: str = "") -> Figure:
    drawn = [vars(one) | ({"said": list(map(x.say, one.x))} if x.say else {}) for one in series]
    spec = {"kind": "chart", "x": _axis_spec(x), "y": _axis_spec(y), "series": drawn}
    keys = [one.key for one in series if one.in_legend and len(series) > 1]
    return Figure(name, title, spec, keys, note)


def ranking(name: str, title: str, x: Axis, bars: Series, notes: Sequence[str], note: str = "") -> Figure:
    """Bars with long names, in the order given. Each has one of `notes` in its tooltip."""
    spec = {"kind": "ranking", "x": _axis_spec(x), "names": bars.x, "values": bars.y, "colour": bars.colour}
    return Figure(name, title, spec | {"notes": notes}, note=note)


def _axis_spec(axis: Axis) -> dict[str, Any]:
    options = dict(axis.options or {})
    if axis.say and "tickvals" in options:
        options["ticktext"] = list(map(axis.say, options["tickvals"]))
    return {"title": axis.title, "digits": axis.digits, "suffix": axis.suffix, "options": options}


def apart_from(scenario: Scenario, *names: str) -> Scenario:
    """A key that is equal for scenarios which differ only in these fields, or in their titles."""
    blanks: dict[str, Any] = dict.fromkeys(names)
    return replace(scenario, **blanks)


def looks(scenarios: Sequence[Scenario], swept: str) -> list[tuple[str, str]]:
    """A colour and a dash for the line of each scenario. They tell its model and its objective."""
    variants: dict[str, dict[Scenario, int]] = defaultdict(dict)
    chosen = []
    for scenario in scenarios:
        known, shades, dashes = variants[scenario.model], SHADES[scenario.model], _DASHES[scenario.objective]
        tier, shade = divmod(
            known.setdefault(apart_from(scenario, swept, "objective"), len(known)), len(shades)
        )
        chosen.append((shades[shade], dashes[tier % len(dashes)]))
    return chosen
