"""From numbered records to trips and rejected records, and from trips to their solo times."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shareability.method.tally import Tally
from shareability.records import OUTSIDE_PERIOD
from shareability.records.schema import TOO_FAR
from shareability.routing.timed_streets import TimedStreets
from shareability.vocabulary.arrays import Int64s, seconds_of
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.schemas import RECORD_COUNTS, REJECTED_TRIPS, TEXT, TRIPS, conform, kept_name
from shareability.vocabulary.trips import MAX_SOLO_S

NO_GUIDE = ("already_pooled", "duration_modelled", "generated")
_NOTED_RATIO = 1.15
_REJECTED = f"They are in rejected_trips as '{TOO_FAR}'."


@dataclass(kw_only=True)
class Day:
    """What is known of a day's trips without reading them."""

    trips: int
    hours: dict[str, list[int]]  # the first and last start in each
    longest_s: dict[str, int] = field(default_factory=dict)  # of its trips, by arrival rule
    close_pairs: int = 0  # how crowded it is: the pairs of trips that start within a minute
    driven_s: int = 0  # what the timed `guides` took by their records
    modelled_s: int = 0  # and on the street times

    @classmethod
    def of(cls, trips: pa.Table) -> "Day":
        start, hour = seconds_of(trips["pickup_time"]), trips["hour"].to_numpy()
        hours = {
            str(each): start[hour == each][[0, -1]].tolist() for each in np.flatnonzero(np.bincount(hour))
        }
        recorded_s = int((seconds_of(trips["dropoff_time"]) - start).max())
        longest_s = {"modelled": pc.max(trips["solo_s"]).as_py() or 0, "recorded": recorded_s}
        timed = guides(trips.select(["pickup_time", "dropoff_time", "solo_s", *NO_GUIDE])).drop_null()
        return Day(
            trips=len(trips),
            hours=hours,
            longest_s=longest_s,
            close_pairs=pairs_within(start, 60, len(start)),
            driven_s=int((seconds_of(timed["dropoff_time"]) - seconds_of(timed["pickup_time"])).sum()),
            modelled_s=pc.sum(timed["solo_s"], min_count=0).as_py(),
        )

    @property
    def span(self) -> tuple[int, int]:
        """Its first and last start."""
        return min(first for first, _ in self.hours.values()), max(last for _, last in self.hours.values())


def guides(trips: pa.Table) -> pa.Table:
    """Those whose durations tell how fast the streets are.

    A ride that was already pooled went out of its way. A modelled or generated one says nothing new.
    """
    for name in NO_GUIDE:
        if name in trips.column_names and pc.any(trips[name]).as_py():
            trips = trips.filter(pc.invert(trips[name].fill_null(False)))
    return trips


def note_on_given_times(days: Iterable[Day]) -> list[str]:
    """If the street times are far from the durations that the records give."""
    driven_s, modelled_s = np.sum([(0, 0), *((day.driven_s, day.modelled_s) for day in days)], axis=0)
    if not (driven_s and modelled_s) or 1 / _NOTED_RATIO < driven_s / modelled_s < _NOTED_RATIO:
        return []
    ratio, fault, effect = (
        (driven_s / modelled_s, "fast", "understates hours and overstates")
        if driven_s > modelled_s
        else (modelled_s / driven_s, "slow", "overstates hours and understates")
    )
    return [
        f"Against the recorded durations, the given street times are {ratio:.2f} times too {fault}. That "
        f"{effect} how far a vehicle gets within a delay. Without --street-times they are fitted."
    ]


def schema_of_trips(names: Iterable[str]) -> pa.Schema:
    """Of these columns, each once. One that is not of `trips` was kept from the records, and is text."""
    own = TRIPS.schema
    return pa.schema(
        [own.field(name) if name in own.names else (name, TEXT) for name in dict.fromkeys(names)]
    )


def in_order(rows: pa.Table) -> pa.Table:
    """Any columns of `trips`, from any writer, in their types and in order of id. A missing flag is false."""
    rows = conform(rows, schema_of_trips(rows.column_names))
    filled = [each.fill_null(False) if each.type == pa.bool_() else each for each in rows.columns]
    rows = pa.table(filled, schema=rows.schema)
    return (rows.sort_by("trip_id") if (np.diff(rows["trip_id"]) < 0).any() else rows).combine_chunks()


def pairs_within(start: Int64s, seconds: int, firsts: int) -> int:
    """The pairs of ascending starts that lie at most so far apart, and begin with one of the `firsts`."""
    ends = np.searchsorted(start, start[:firsts] + seconds, side="right")
    return int((ends - np.arange(1, firsts + 1)).sum())


def split_records(records: pa.Table, kept_columns: Iterable[str] = ()) -> tuple[pa.Table, pa.Table]:
    """Rows of `trips` in order of id, with no solo times yet, and rows of `rejected_trips`."""
    trips = conform(records, TRIPS.schema)
    for name in dict.fromkeys(map(kept_name, kept_columns)):
        trips = trips.append_column(name, pc.map_lookup(records["kept"], name, "first"))
    accepted = np.flatnonzero(records["reason"].is_null())
    trips = trips.take(accepted[np.argsort(records["trip_id"].take(accepted), kind="stable")])
    rejected = conform(records, REJECTED_TRIPS.schema).filter(pc.not_equal(records["reason"], OUTSIDE_PERIOD))
    return trips.combine_chunks(), rejected


def count_records(rejected: pa.Table, trips: int) -> pa.Table:
    """One day's rows of `record_counts`."""
    keys = ["reason"] if trips else ["reason", "file"]
    counts = rejected.group_by(keys, use_threads=False).aggregate([([], "count_all")])
    reasons, records = counts["reason"].to_pylist(), counts["count_all"].to_pylist()
    return RECORD_COUNTS.rows(reason=reasons + [None] * bool(trips), records=records + [trips] * bool(trips))


def time_trips(trips: pa.Table, streets: TimedStreets) -> pa.Table:
    """`trips` with `solo_s` and `solo_m`: the fastest path in each trip's own slice."""
    ends = streets.graph.positions(trips["origin"]), streets.graph.positions(trips["destination"])
    solo_s, solo_m = streets.drive(streets.slices_of(trips), *ends)
    for name, values in (("solo_s", solo_s), ("solo_m", solo_m)):
        trips = trips.set_column(trips.schema.get_field_index(name), name, [values])
    return trips


def judge_too_far(too_far: int, trips: int, longest_s: int, outcome: str = _REJECTED) -> list[str]:
    """A note on the trips that take longer than any can. If most do, the street times are at fault."""
    if 2 * too_far > trips:
        raise InputError(
            f"On these street times a trip takes {longest_s:,} s, and the limit is {MAX_SOLO_S:,}.\n"
            "Check that the street times are in seconds."
        )
    note = (
        f"{too_far:,} of {trips:,} trips would take over {MAX_SOLO_S:,} s on these streets, as when a GPS "
        f"position jumps. {outcome}"
    )
    return [note] if too_far else []


class Timed(NamedTuple):
    trips: pa.Table  # those within the limit, with their solo times
    rejected: pa.Table  # the others' rows of `rejected_trips`
    too_far: Tally  # of those others
    longest_s: int  # of all


def time_within_limit(trips: pa.Table, streets: TimedStreets, records: pa.Table | None = None) -> Timed:
    """Time the trips, and reject those that are too far. Without their `records`, these name no file."""
    trips = time_trips(trips, streets)
    if (longest_s := pc.max(trips["solo_s"]).as_py() or 0) <= MAX_SOLO_S:
        return Timed(trips, REJECTED_TRIPS.schema.empty_table(), Tally(), longest_s)
    is_too_far = pc.greater(trips["solo_s"], MAX_SOLO_S)
    near, too_far = trips.filter(pc.invert(is_too_far)).combine_chunks(), trips.filter(is_too_far)
    return Timed(near, _as_rejected(too_far, records), Tally.of_trips(too_far), longest_s)


def _as_rejected(too_far: pa.Table, records: pa.Table | None) -> pa.Table:
    rows = too_far.filter(pc.invert(too_far["generated"].fill_null(False))).select(
        ["trip_id", "day", "pickup_time", "origin", "destination", "solo_s"]
    )
    if records is not None:
        rows = rows.join(records.select(["trip_id", "file", "record"]), "trip_id")
    seconds, origin, destination = (
        rows[name].cast(pa.string()) for name in ("solo_s", "origin", "destination")
    )
    detail = pc.binary_join_element_wise(seconds, "s from", origin, "to", destination, " ")
    rows = rows.append_column("reason", pa.repeat(TOO_FAR, len(rows))).append_column("detail", detail)
    return conform(rows, REJECTED_TRIPS.schema)


def by_day(rows: pa.Table) -> dict[str, pa.Table]:
    """Rows that are in order of time, by ISO date."""
    days, first, count = np.unique(rows["day"].to_numpy(), return_index=True, return_counts=True)
    return {str(day): rows.slice(*span) for day, *span in zip(days, first, count, strict=True)}
