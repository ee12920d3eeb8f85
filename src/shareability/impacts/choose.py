"""Choose stored rides."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds

from shareability.store.folder import OutputFolder
from shareability.vocabulary.errors import InputError


def choose_rides(
    folder: OutputFolder,
    scenario: str | None = None,
    day: date | None = None,
    hour: int | None = None,
    trip_ids: Sequence[int] = (),
    top: int | None = None,
) -> pa.Table:
    """The rides that meet every condition given, by id; with `top`, those that save most, by saving."""
    scenario = _scenario(folder, scenario)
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
        raise InputError(
            f"{folder.location} has no such ride in {scenario}.\nWiden or leave out --day and --hour."
        )
    return _saving_most(rides, top) if top else rides.sort_by("ride_id")


def _scenario(folder: OutputFolder, name: str | None) -> str:
    names = sorted(set(folder.read("results", ["scenario"])["scenario"].to_pylist()))
    if name is None and len(names) == 1:
        return str(names[0])
    if name is None or name not in names:
        problem = f"{len(names)} scenarios" if name is None else f"no scenario named {name!r}"
        raise InputError(
            f"{folder.location} has {problem}.\nPass --scenario with one of: {', '.join(names)}."
        )
    return name


def _holding(rides: pa.RecordBatch, trip_ids: Sequence[int]) -> pa.RecordBatch:
    is_wanted = np.isin(pc.list_flatten(rides["stops"]).to_numpy(), trip_ids)
    return rides.take(np.unique(pc.list_parent_indices(rides["stops"]).to_numpy()[is_wanted]))


def _saving_most(rides: pa.Table, count: int) -> pa.Table:
    return rides.sort_by([("saved_s", "descending"), ("ride_id", "ascending")]).slice(0, count)
