"""The tables that sum up a run, and an account of what was run."""

import json
from collections.abc import Iterable, Iterator
from datetime import date
from zoneinfo import ZoneInfo

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds

from shareability.exports.choose import Choice
from shareability.studies.output import Output, in_order
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.scenarios import Scenario
from shareability.vocabulary.schemas import TEXT
from shareability.vocabulary.views import BREAKDOWNS, VIEWS

SUMMARIES = {
    "totals": "each scenario's options, and what it shares and saves over all days",
    "by_zone": "trips, saving and delay by the zone of the pickup, given --zones",
    "by_corridor": "trips, saving and delay by pair of zones, given --zones",
    "by_length": "trips, saving and delay by the length of the trip",
    "results": "each scenario's sums for each day",
    "hourly_results": "each scenario's sums for each hour",
    "impacts": "kilometres, CO2 and fares, before and after pooling",
    "seed_results": "the result under each seed, given --spread",
    "fleet_savings": "the vehicles needed, before and after pooling, given --fleet",
    "dispatch_results": "what each dispatched fleet served, given --model dispatch",
    "sizing": "the fleet that serves the share asked for, given --serve",
    "record_counts": "how many records became trips, and why the others did not",
}
"""What each holds."""

_SETTINGS_LEFT_OUT = ("scenarios", "dry_run", "until")


def summary(output: Output, choice: Choice, name: str) -> pa.Table:
    """One of `SUMMARIES` for the chosen scenario and day, in order. A named scenario has its `name` too."""
    scenarios = _chosen(output, choice)
    days = choice.days_among(_days_of(output, scenarios), output)
    if name in ("by_zone", "by_corridor") and not output.has("zones"):
        return pa.table({})
    if name == "totals" or name in BREAKDOWNS:
        rows = output.view(name, scenarios[0].name if len(scenarios) == 1 else None, days)
    else:
        rows = output.view(name) if name in VIEWS else output.read(name)
    if choice.day and "day" in rows.column_names:
        rows = rows.filter(ds.field("day") == choice.day)
    if "scenario" in rows.column_names:
        keys = pa.array([each.name for each in scenarios])
        rows = rows.filter(ds.field("scenario").isin(keys)).drop_columns({"name"} & {*rows.column_names})
        if any(each.title for each in scenarios):
            titles = pa.array([each.title for each in scenarios], TEXT)
            rows = rows.add_column(1, "name", titles.take(pc.index_in(rows["scenario"], keys)))
    return in_order(rows)


def what_was_run(output: Output, choice: Choice, sheets: Iterable[str]) -> pa.Table:
    """The first sheet of a workbook."""
    scenarios = _chosen(output, choice)
    days = choice.days_among(_days_of(output, scenarios), output)
    conditions = {"hour": choice.hour, "trip": choice.trips, "top": choice.top}
    lines = [
        ("period", "days", f"{len(days)}, from {days[0]} to {days[-1]}" if len(days) > 1 else days[0]),
        ("period", "first and last pickup", _pickups(output, days)),
        ("period", "time zone", output.timezone),
        *(("scenario", each.name, each.title or "") for each in scenarios),
        *(("base", each.name, _base(each)) for each in scenarios),
        *(("rides chosen by", name, value) for name, value in conditions.items()),
        *(("sheet", name, SUMMARIES[name]) for name in sheets if name in SUMMARIES),
        ("units", "_s, _m", "Columns that end so are in seconds and metres."),
        *_newest_run(output),
    ]
    rows = [(topic, item, _text(value)) for topic, item, value in lines if value not in (None, [], ())]
    return pa.table(list(zip(*rows, strict=True)), ["topic", "item", "value"])


def _chosen(output: Output, choice: Choice) -> list[Scenario]:
    """Dispatch counts too, and one name may stand for a sweep."""
    known = output.scenarios
    if chosen := [each for key, each in known.items() if choice.scenario in (None, key, each.title)]:
        return chosen
    if not known:
        raise InputError(f"{output} holds no results.\nFinish the run, without --until.")
    raise InputError(
        f"{output} has no scenario {choice.scenario!r}.\nPass --scenario with one of: {', '.join(known)}."
    )


def _days_of(output: Output, scenarios: list[Scenario]) -> list[date]:
    days = output.days_by_scenario()
    return sorted({day for each in scenarios for day in days[each]})


def _pickups(output: Output, days: list[date]) -> list[str]:
    """A run may cover less than its days."""
    at_the_ends = ds.field("day").isin([days[0], days[-1]])
    ends = pc.min_max(output.dataset("trips").to_table(["pickup_time"], filter=at_the_ends)[0]).as_py()
    return [f"{end.astimezone(ZoneInfo(output.timezone)):%Y-%m-%d %H:%M}" for end in ends.values() if end]


def _base(scenario: Scenario) -> str | None:
    if scenario.participation == 1:
        return None
    return f"Its shares are of the {100 * scenario.participation:g}% of trips that take part, not of all."


def _newest_run(output: Output) -> Iterator[tuple[str, str, object]]:
    runs = output.read("runs").sort_by("started")
    for run in runs.slice(max(len(runs) - 1, 0)).to_pylist():
        started = run["started"].astimezone(ZoneInfo(output.timezone)).isoformat(timespec="seconds")
        yield "run", "started", started + f", the newest of {len(runs)} runs" * (len(runs) > 1)
        yield "run", "version of shareability", run["version"]
        yield from (("note", "", note) for note in json.loads(run["notes"] or "[]"))
        counts = json.loads(run["counts"] or "{}")
        yield from (("records", name, count) for name, count in counts.items() if count)
        for name, value in json.loads(run["settings"] or "{}").items():
            if name not in _SETTINGS_LEFT_OUT and value is not False and value != "":
                yield "option", name, value


def _text(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name}: {each}" for name, each in value.items())
    return ", ".join(map(_text, value)) if isinstance(value, list | tuple) else str(value)
