"""Who takes part when only a share of the vehicles does."""

import numpy as np
import pandas as pd
import pyarrow as pa

from shareability.vocabulary.arrays import Bools
from shareability.vocabulary.scenarios import Scenario


def takes_part(
    trip_id: pa.Array | pa.ChunkedArray, vehicle_id: pa.Array | pa.ChunkedArray, share: float, seed: int
) -> Bools:
    """A seeded draw for each trip's vehicle, or for the trip where it names none.

    A vehicle draws the same number on every day and at every share, so a smaller share is a subset of
    a larger one.
    """
    if share >= 1:
        return np.ones(len(trip_id), bool)
    key = np.asarray(trip_id).astype(np.uint64)
    named = np.asarray(vehicle_id.is_valid())
    key[named] = pd.util.hash_array(np.asarray(vehicle_id.drop_null(), dtype=object))
    mixed = pd.util.hash_array(pd.util.hash_array(key) + np.uint64(seed))
    return np.asarray(mixed < share * 2.0**64)


def taking_part(trips: pa.Table, scenario: Scenario) -> pa.Table:
    """The rows of `trips` that take part."""
    if scenario.participation >= 1:
        return trips
    return trips.filter(
        takes_part(trips["trip_id"], trips["vehicle_id"], scenario.participation, scenario.seed)
    )
