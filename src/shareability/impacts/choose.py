"""Pick out stored rides."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds

from shareability.studies.output import Output
from shareability.vocabulary.errors import InputError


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
        raise InputError(f"{folder} has no such ride in {scenario}.\nWiden or leave out --day and --hour.")
    return _saving_most(rides, top) if top else rides.sort_by("ride_id")


def _holding(rides: pa.RecordBatch, trip_ids: Sequence[int]) -> pa.RecordBatch:
    is_wanted = np.isin(pc.list_flatten(rides["stops"]).to_numpy(), trip_ids)
    return rides.take(np.unique(pc.list_parent_indices(rides["stops"]).to_numpy()[is_wanted]))


def _saving_most(rides: pa.Table, count: int) -> pa.Table:
    return rides.sort_by([("saved_s", "descending"), ("ride_id", "ascending")]).slice(0, count)
