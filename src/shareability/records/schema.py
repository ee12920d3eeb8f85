"""The columns that records have after each step, and the reasons for which they are rejected."""

import pyarrow as pa

from shareability.vocabulary.schemas import INSTANT

OUTSIDE_PERIOD = "outside period"
UNPARSABLE = "unparsable"
NO_POSITION = "no position"
UNKNOWN_ZONE = "unknown zone"
ZONE_OFF_MAP = "zone off the map"
OFF_MAP = "off the map"
SAME_INTERSECTION = "same intersection"
TOO_SHORT = "too short"
TOO_LONG = "too long"
DUPLICATE = "exact duplicate"

# A record gets the first that applies.
REASONS = (
    OUTSIDE_PERIOD,
    UNPARSABLE,
    NO_POSITION,
    UNKNOWN_ZONE,
    ZONE_OFF_MAP,
    OFF_MAP,
    SAME_INTERSECTION,
    TOO_SHORT,
    TOO_LONG,
    DUPLICATE,
)


_WHEN = {"day": pa.date32(), "hour": pa.int32(), "pickup_time": INSTANT, "dropoff_time": INSTANT}
_WHO = {
    "passengers": pa.int32(),
    "passengers_assumed": pa.bool_(),
    "vehicle_id": pa.string(),
    "fare": pa.float64(),
}
_WHY = {"positions_drawn": pa.bool_(), "reason": pa.string(), "detail": pa.string()}
_ENDS = {"origin": pa.int64(), "destination": pa.int64()}
_PLACES = {
    **dict.fromkeys(("pickup_lat", "pickup_lon", "dropoff_lat", "dropoff_lon", "distance_m"), pa.float64()),
    **dict.fromkeys(("pickup_zone", "dropoff_zone"), pa.string()),
}
_COUNTED = {"record": pa.int64(), "weight": pa.int64()}
_SOURCE = {"file_number": pa.int32(), **_COUNTED, "fingerprint": pa.int64()}

PARSED = pa.schema(_WHEN | _PLACES | _WHO | _WHY | _SOURCE)
"""`file_number` is a position in the plan's files. `weight` is how many records the row stands for."""
SNAPPED = pa.schema(_WHEN | _ENDS | _WHO | _WHY | _SOURCE)
NUMBERED = pa.schema({"trip_id": pa.int64()} | _WHEN | _ENDS | _WHO | _WHY | {"file": pa.string()} | _COUNTED)


def batch_of(schema: pa.Schema, length: int, **columns: object) -> pa.RecordBatch:
    """A batch from Arrow or NumPy arrays. NaN is null, and so are the columns that are not given."""

    def column(field: pa.Field) -> pa.Array:
        given = columns.get(field.name)
        if given is None:
            return pa.nulls(length, field.type)
        return (given if isinstance(given, pa.Array) else pa.array(given, from_pandas=True)).cast(field.type)

    return pa.record_batch([column(field) for field in schema], schema=schema)
