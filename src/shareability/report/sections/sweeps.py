"""What is shared and saved, against the maximum delay and against the request window."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from shareability.report import words
from shareability.report.blocks import Block, Row, Section, of_scenario
from shareability.report.charts import GREY, WHISKERS, Axis, Series, chart, looks, share_axis
from shareability.report.findings import Findings

MOST_LINES = 12
DELAY_AXIS = Axis("Maximum delay Δ (s)", suffix=" s")
_MEASURES = {"shared": "Trips shared", "trips_saved": "Vehicle trips saved", "time_saved": "Time saved"}
_MEANINGS = {
    "oracle": "The oracle knows every trip in advance.",
    "online": "Online, only trips that start close together may share.",
    "live": "Live, each request is answered without a look at later ones.",
    "max-trips": "Rides chosen for the fewest trips take no account of time, and so save less of it.",
    "search": "Rides found by search save at least what is drawn; others may save more.",
}


def delay(findings: Findings) -> Section | None:
    if not (sweeps := main_sweeps(findings, "max_delay_s")):
        return None
    firsts = [findings.scenarios[names[0]] for names in sweeps]
    shown = {
        option for scenario in firsts for option in (scenario.model, scenario.objective, scenario.packing)
    }
    blocks: list[Block] = [
        "The longer riders will wait, the more trips can be combined. "
        + _span(findings, sweeps[0], "max_delay_s", "a maximum delay Δ"),
        _charts(findings, "delay", sweeps, "max_delay_s", DELAY_AXIS),
        " ".join(text for option, text in _MEANINGS.items() if option in shown),
    ]
    return Section("delay", "What patience buys", blocks)


def request_window(findings: Findings) -> Section | None:
    lead = (
        "A wider request window gives each trip more partners to choose from, and makes riders book earlier."
    )
    blocks = _against(findings, "window", "request_window_s", lead, "a window δ", "Request window δ (s)")
    return Section("window", "What notice buys", blocks) if blocks else None


def stop_time(findings: Findings) -> Section | None:
    lead = "Each stop holds everyone who is on board, and so uses up their patience."
    blocks = _against(findings, "stops", "stop_time_s", lead, "a stop", "Time for each stop (s)")
    return Section("stops", "What boarding time costs", blocks) if blocks else None


def _against(findings: Findings, name: str, field: str, lead: str, what: str, axis: str) -> list[Block]:
    """The words and charts for an option in seconds; none if no scenarios differ in it alone."""
    if not (sweeps := main_sweeps(findings, field)):
        return []
    charts = _charts(findings, name, sweeps, field, Axis(axis, suffix=" s"))
    return [f"{lead} {_span(findings, sweeps[0], field, what)}", charts]


def discount(findings: Findings) -> Section | None:
    if not (sweeps := main_sweeps(findings, "discount")):
        return None
    x = Axis("Discount (share of the fare)", 2)
    blocks: list[Block] = [
        "Riders share only if the discount pays for the time that they lose, so a larger one wins more.",
        _charts(findings, "discount", sweeps, "discount", x),
        *_break_even(findings, sweeps, x),
    ]
    return Section("discount", "What a discount buys", blocks)


def _break_even(findings: Findings, sweeps: list[list[str]], x: Axis) -> list[Block]:
    sums = findings.table("impacts").groupby("scenario")[["break_even_rebate", "shared_fare"]].sum()
    even = sums.break_even_rebate / sums.shared_fare.where(sums.shared_fare > 0)
    even = even.reindex(findings.totals.index)
    if even[sweeps[0]].isna().all():
        return []
    offered = pd.Series({name: findings.scenarios[name].discount for name in sweeps[0]})
    most = offered[offered <= even[sweeps[0]]].max()
    lines = sweep_lines(findings, sweeps, "discount", 100 * even)
    lines.append(Series("Discount given", offered, 100 * offered, GREY, "lines", "dot"))
    title = "The discount that the saving pays for"
    return [
        "The operator breaks even if the discount gives back no more than the saved hours can earn at the "
        "recorded fares. "
        + ("None here does." if pd.isna(most) else f"The largest here that does is {words.percent(most)}."),
        *of_scenario(
            sweep_label(findings, sweeps, "discount"),
            Row([chart("discount-even", title, x, share_axis("Discount"), lines)]),
        ),
    ]


def sweep_lines(
    findings: Findings, sweeps: Sequence[list[str]], field: str, values: "pd.Series | Mapping[str, float]"
) -> list[Series]:
    """A line for each sweep, of the `values` that are given by scenario name."""
    firsts = [names[0] for names in sweeps]
    labels = findings.labels(firsts, _unsaid(findings, sweeps, field))
    styles = looks([findings.scenarios[name] for name in firsts], field)
    return [
        Series(
            label,
            [getattr(findings.scenarios[name], field) for name in names],
            [values[name] for name in names],
            colour,
            dash=dash,
        )
        for names, label, (colour, dash) in zip(sweeps, labels, styles, strict=True)
    ]


def sweep_label(findings: Findings, sweeps: Sequence[list[str]], field: str) -> str:
    """What holds for every point of the sweeps."""
    return findings.common_label([name for names in sweeps for name in names], [field])


def _unsaid(findings: Findings, sweeps: Sequence[list[str]], field: str) -> list[str]:
    """A line does not take the title of just one of its points."""
    mixed = any(len({findings.scenarios[name].title for name in names}) > 1 for names in sweeps)
    return [field, "title"] if mixed else [field]


def main_sweeps(findings: Findings, field: str) -> list[list[str]]:
    """Beside longer sweeps, those of two points are by-products of other studies, and only clutter."""
    sweeps = findings.sweeps(field)
    most = max(map(len, sweeps), default=0)
    return [names for names in sweeps if len(names) >= min(most, 3)][:MOST_LINES]


def _charts(findings: Findings, name: str, sweeps: list[list[str]], field: str, x: Axis) -> Row:
    ticks = sorted({getattr(findings.scenarios[name], field) for names in sweeps for name in names})
    x = replace(x, options={"tickvals": ticks}) if len(ticks) <= 6 else x
    figures, shown = [], [name for names in sweeps for name in names]
    for measure, title in _MEASURES.items():
        lines = sweep_lines(findings, sweeps, field, 100 * findings.totals[measure])
        if measure != "trips_saved":  # which `seed_results` does not hold
            lines = [_with_ranges(findings, *each, measure) for each in zip(lines, sweeps, strict=True)]
        figure = chart(f"{name}-{measure.replace('_', '-')}", title, x, share_axis(title), lines)
        figures.append(replace(figure, scenario=sweep_label(findings, sweeps, field)))
    some_stay_out = any(findings.scenarios[each].participation < 1 for each in shown)
    drawn_again = any(findings.range_over_draws(each, "shared") for each in shown)
    note = "Shares are of the trips that take part. " * some_stay_out + WHISKERS * drawn_again
    return Row(figures, note.strip())


def _with_ranges(findings: Findings, line: Series, names: list[str], measure: str) -> Series:
    spans = [findings.range_over_draws(name, measure) for name in names]
    ranges = [[100 * end for end in span] if span else [None, None] for span in spans]
    return replace(line, ranges=ranges) if any(spans) else line


def _span(findings: Findings, names: list[str], field: str, what: str) -> str:
    low, high = (
        f"{words.percent(findings.time_saved(name))} with {what} of "
        f"{words.duration(getattr(findings.scenarios[name], field))}"
        for name in (names[0], names[-1])
    )
    label = sweep_label(findings, [names], field)
    return f"The time saved is {low}, and {high.replace(what, 'one')} ({label})."
