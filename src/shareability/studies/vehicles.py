"""How the recorded vehicles spent a day: occupied, or between two trips."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shareability.streets.graph import StreetGraph, StreetTimes
from shareability.studies.sums import sum_by
from shareability.vocabulary.arrays import Ints, seconds_of
from shareability.vocabulary.schemas import VEHICLE_TIMES

_EDGES_S = np.concatenate([np.arange(0, 3600, 60), np.arange(3600, 27 * 3600, 3600)])
"""Bins of a minute for the first hour, then of an hour, to beyond the longest local day."""


def study_vehicles(trips: pa.Table, graph: StreetGraph, times: StreetTimes) -> dict[str, pa.Table]:
    """One day's `vehicle_times`, without the `day` column; nothing if the records name no vehicle.

    Records of one vehicle that overlap have no time between them, and their common time counts once.
    """
    named = trips.select(["vehicle_id", "pickup_time", "dropoff_time"]).drop_null()
    if not len(named):
        return {}
    vehicle = pc.dictionary_encode(named["vehicle_id"].combine_chunks()).indices.to_numpy()
    pickup, dropoff = seconds_of(named["pickup_time"]), seconds_of(named["dropoff_time"])
    order = np.lexsort((dropoff, pickup, vehicle))

    # Each vehicle gets its own stretch of the time axis, so that one running maximum serves them all.
    shift = vehicle[order].astype(np.int64) * (dropoff.max() - pickup.min() + 1)
    start, end = pickup[order] + shift, dropoff[order] + shift
    busy_until = np.concatenate([start[:1], np.maximum.accumulate(end)[:-1]])
    follows = np.concatenate([[False], np.diff(shift) == 0]) & (start >= busy_until)
    between = (start - busy_until)[follows]
    newly_occupied = np.maximum(end - np.maximum(start, busy_until), 0)
    histograms = [
        _histogram("occupied", end - start, newly_occupied),
        _histogram("between", between, between),
    ]
    return {VEHICLE_TIMES.name: pa.concat_tables(histograms)}


def _histogram(state: str, length_s: Ints, counted_s: Ints) -> pa.Table:
    bins = np.searchsorted(_EDGES_S[:-1], length_s, side="right") - 1
    spells = np.bincount(bins)
    used = np.flatnonzero(spells)
    return VEHICLE_TIMES.rows(
        state=[state] * len(used),
        from_s=_EDGES_S[used],
        to_s=_EDGES_S[used + 1],
        spells=spells[used],
        total_s=sum_by(bins, counted_s)[used],
    )
