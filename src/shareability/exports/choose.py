"""Which results an export is to hold."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds

from shareability.plumbing.machine import memory_bytes
from shareability.studies.output import Output
from shareability.studies.period import Period
from shareability.vocabulary.errors import InputError

_BYTES_A_RIDE = 1_000


@dataclass(frozen=True)
class Choice:
    """The options of `export`. A row must meet all that are given."""

    scenario: str | None = None
    day: date | None = None
    hour: int | None = None
    trips: Sequence[int] = ()
    top: int | None = None
    table: str | None = None

    @classmethod
    def read(
        cls, scenario: str | None, day: object, hour: object, trips: object, top: object, table: str | None
    ) -> "Choice":
        """From the user's values, which may be text."""
        try:
            on = None if day is None else date.fromisoformat(str(day))
        except ValueError:
            raise InputError(f"--day is {day!r}.\nGive a date such as 2015-12-01.") from None
        ids = [_whole("--trip", each, -(2**63), 2**63 - 1) for each in np.array(trips, object).ravel()]
        at = None if hour is None else _whole("--hour", hour, 0, 23)
        return cls(scenario, on, at, ids, None if top is None else _whole("--top", top, 1, 10**9), table)

    @property
    def picks_rides(self) -> bool:
        """Whether it has a condition that no sum over whole days can meet."""
        return self.hour is not None or bool(self.trips) or self.top is not None

    def table_among(self, names: Sequence[str], form: str) -> str:
        """The table that was named, or else the first of those that a format can hold."""
        if self.table not in (None, *names):
            cure = f"Pass --table one of: {', '.join(names)}." if names else "Leave it out."
            raise InputError(f"{form} takes no --table {self.table}.\n{cure}")
        return self.table or next(iter(names), "")

    def refuse_hour_and_rides(self, table: str) -> None:
        if self.picks_rides:
            raise InputError(f"{table} covers whole days.\nLeave out --hour, --trip and --top.")

    def days_among(self, covered: Sequence[date], output: Output) -> list[date]:
        if self.day not in (None, *covered):
            raise InputError(
                f"{output} has no such results on {self.day}.\n"
                f"Choose a --day between {min(covered)} and {max(covered)}."
            )
        return [self.day] if self.day else list(covered)

    def rides(self, output: Output) -> pa.Table:
        return pick_rides(output, self.scenario, self.day, self.hour, self.trips, self.top)

    def period(self, output: Output) -> Period:
        if self.trips or self.top is not None:
            raise InputError("--trip and --top choose rides, not links.\nCut a network with --day or --hour.")
        whole = Period.whole(output, self.scenario)
        period = replace(whole, days=self.days_among(whole.days, output))
        return period if self.hour is None else replace(period, wanted=ds.field("hour") == self.hour)


def pick_rides(
    folder: Output,
    scenario: str | None = None,
    day: date | None = None,
    hour: int | None = None,
    trip_ids: Sequence[int] = (),
    top: int | None = None,
) -> pa.Table:
    """The rides that meet every condition given, by id; with `top`, those that save most, by saving."""
    scenario = folder.scenario_named(scenario).name
    wanted = ds.field("scenario") == scenario
    for column, value in (("day", day), ("hour", hour)):
        if value is not None:
            wanted &= ds.field(column) == value
    dataset = folder.dataset("rides")
    if not (top or trip_ids) and (count := dataset.count_rows(wanted)) * _BYTES_A_RIDE > memory_bytes():
        raise InputError(
            f"{count:,} rides are too many for this machine's memory.\n"
            "Choose fewer with --day, --hour or --top."
        )
    rides = dataset.schema.empty_table()
    for batch in dataset.to_batches(filter=wanted):
        rides = pa.concat_tables([rides, pa.table(_holding(batch, trip_ids) if trip_ids else batch)])
        if top and not trip_ids:
            rides = _saving_most(rides, top)
    if missing := set(trip_ids) - set(pc.list_flatten(rides["stops"]).to_pylist() if trip_ids else ()):
        raise InputError(
            f"No chosen ride of {scenario} holds trip {min(missing)}.\n"
            "It may ride alone. `rides.stops` lists the pooled trips."
        )
    if not len(rides):
        cure = "Widen or leave out --day and --hour."
        if day is None and hour is None:
            cure = "All its trips ride alone. A workbook has their sums."
        raise InputError(f"{folder} has no such ride in {scenario}.\n{cure}")
    return _saving_most(rides, top) if top else rides.sort_by("ride_id")


def _whole(option: str, value: object, least: int, most: int) -> int:
    if not re.fullmatch(r"-?\d{1,20}", str(value)) or not least <= int(str(value)) <= most:
        raise InputError(f"{option} is {value!r}.\nGive a whole number from {least} to {most}.")
    return int(str(value))


def _holding(rides: pa.RecordBatch, trip_ids: Sequence[int]) -> pa.RecordBatch:
    is_wanted = np.isin(pc.list_flatten(rides["stops"]).to_numpy(), trip_ids)
    return rides.take(np.unique(pc.list_parent_indices(rides["stops"]).to_numpy()[is_wanted]))


def _saving_most(rides: pa.Table, count: int) -> pa.Table:
    return rides.sort_by([("saved_s", "descending"), ("ride_id", "ascending")]).slice(0, count)
