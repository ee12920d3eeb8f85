"""What became of the records, how well the street times fit, and the settings of the last run."""

import json
from typing import Any

import pyarrow.dataset as ds

from shareability.report import words
from shareability.report.blocks import Block, Column, Grid, Notes, Row, Section
from shareability.report.charts import GOLD, GREY, HOUR_AXIS, INK, Axis, Series, chart, share_axis
from shareability.report.findings import Findings
from shareability.report.sections.notices import bears_on_headline

MOST_FILES = 2000
MOST_NOTES = 50
LONGEST_TEXT = 500
_ERRORS = {
    "unseen_error": ("Unseen trips", INK),
    "fitted_error": ("All trips, merged by their ends", GOLD),
    "uniform_error": ("Unseen trips, at one speed everywhere", GREY),
}


def data(findings: Findings) -> Section:
    notes = Notes(
        [_short(note) for note in findings.run["notes"][:MOST_NOTES] if not bears_on_headline(note)]
    )
    return Section("data", "Data quality", [*_records(findings), notes, *_fit(findings)])


def settings(findings: Findings) -> Section | None:
    run = findings.run
    if "started" not in run:
        return None
    options = {name: value for name, value in run["settings"].items() if value or type(value) in (int, float)}
    options.pop("scenarios", None)  # They have a section of their own.
    files, stages = run["inputs"][:MOST_FILES], run["stage_seconds"]
    option_columns = [
        Column("Option", [name.replace("_", "-") for name in options]),
        Column("Value", [_short(value) for value in options.values()]),
    ]
    file_columns = [
        Column("File", [_short(file["file"]) for file in files]),
        Column("Bytes", [file.get("bytes") for file in files], words.whole),
    ]
    stage_columns = [Column("Stage", stages), Column("Seconds", stages.values(), words.tenths)]
    some = f", the first {len(files):,}" if len(files) < len(run["inputs"]) else ""
    blocks: list[Block] = [
        f"{_last_run(findings)} began on {run['started']:%Y-%m-%d at %H:%M} UTC. "
        f"Days and hours on this page are on the clock of {findings.clock.key}.",
        Grid("settings-options", "Options", option_columns, folded=True),
        Grid(
            "settings-files",
            words.counted(len(run["inputs"]), "input file") + some,
            file_columns,
            len(files) > 5,
        ),
        Grid("settings-stages", "Time by stage", stage_columns, folded=True),
    ]
    return Section("settings", "Settings", blocks)


def _last_run(findings: Findings) -> str:
    return "The run" if findings.folder.dataset("runs").count_rows() == 1 else "The last run"


def _records(findings: Findings) -> list[Block]:
    counts = findings.table("record_counts")
    if counts.empty:
        return []
    generated = (
        findings.folder.dataset("trips").count_rows(ds.field("generated")) if findings.demand > 1 else 0
    )
    records, trips = counts.records.sum() - generated, counts.records[counts.reason.isna()].sum() - generated
    rejected = counts.groupby("reason").records.sum().sort_values(ascending=False)
    lead = (
        f"Of {words.counted(records, 'record')}, {words.whole(trips)} "
        f"({words.percent(words.ratio(trips, records))}) "
        "became trips."
    )
    if len(rejected):
        lead += " The others are kept, each with its reason, in the table of rejected trips."
    if generated:
        lead += f" Another {words.whole(generated)} trips were generated."
    if outside := findings.run["counts"].get("outside_period"):
        skipped = words.counted(outside, "record")
        lead += f" {_last_run(findings)} also skipped {skipped} outside the period asked for."
    numbers = [trips, *rejected]
    columns = [
        Column(
            "Outcome",
            ["Became a trip", *(f"Rejected: {reason.replace('_', ' ')}" for reason in rejected.index)],
        ),
        Column("Records", numbers, words.whole),
        Column("Share", [words.ratio(number, records) for number in numbers], words.percent),
    ]
    return [lead, Grid("data-records", "What became of the records", columns)] if len(rejected) else [lead]


def _fit(findings: Findings) -> list[Block]:
    slices = findings.table("fit_quality")
    slices = slices[slices.trips > 0].sort_values(["day_type", "hour"])
    if slices.empty:
        return []
    tested = slices[slices.unseen_trips > 0]
    error = words.ratio((tested.unseen_error * tested.unseen_trips).sum(), tested.unseen_trips.sum())
    lead = f"Street times were {findings.source_of_times}."
    if not words.is_missing(error):
        trips = (
            "Against the recorded trips"
            if findings.folder.has_given_times
            else "On trips that the fit has not seen"
        )
        lead += f" {trips}, their mean error is {words.percent(error)}."
    if len(slices) == 1:
        return [lead]
    kinds = dict(iter(slices.groupby("day_type")))
    busiest = max(kinds, key=lambda kind: kinds[kind].trips.sum())
    errors = [
        Series(label, kinds[busiest].hour, 100 * kinds[busiest][column], colour)
        for column, (label, colour) in _ERRORS.items()
    ]
    speeds = [
        Series(
            "All days" if kind == "all" else kind.capitalize(), rows.hour, 3.6 * rows.mean_speed_m_s, colour
        )
        for (kind, rows), colour in zip(kinds.items(), (INK, GOLD, GREY), strict=False)
    ]
    title = "Error of the street times" + ("" if len(kinds) == 1 else f", {busiest}s")
    figures = [
        chart("data-errors", title, HOUR_AXIS, share_axis("Mean relative error"), errors),
        chart("data-speeds", "Mean speed", HOUR_AXIS, Axis("Speed (km/h)", 1, " km/h"), speeds),
    ]
    return [lead, Row(figures)]


def _short(value: Any) -> str:
    if isinstance(value, list):
        value = ", ".join(map(_short, value))
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= LONGEST_TEXT else text[:LONGEST_TEXT] + "…"
