"""The columns that records have after each step, and the reasons for which they are rejected."""

import pyarrow as pa

from shareability.vocabulary.schemas import INSTANT, conform

OUTSIDE_PERIOD = "outside period"
UNPARSABLE = "unparsable"
NOT_A_RIDE = "not a ride"
CANCELLED = "cancelled"
NO_TRIPS = "count of zero"
SINGLE_FIX = "single fix"
CUT_BY_EDGE = "cut by the log's edge"
CUT_BY_GAP = "cut by a gap"
MIXED_VEHICLES = "mixed vehicles"
NO_POSITION = "no position"
UNKNOWN_ZONE = "unknown zone"
ZONE_OFF_MAP = "zone off the map"
UNKNOWN_NODE = "unknown node"
OFF_MAP = "off the map"
OUTSIDE_AREA = "outside the area"
SAME_INTERSECTION = "same intersection"
TOO_SHORT = "too short"
TOO_LONG = "too long"
TOO_FAR = "too far"
DUPLICATE = "exact duplicate"
NEAR_DUPLICATE = "near duplicate"
REVERSAL = "reversal"
THINNED = "thinned out"

# A record gets the first that applies.
REASONS = (
    OUTSIDE_PERIOD,
    NOT_A_RIDE,
    CANCELLED,
    UNPARSABLE,
    NO_TRIPS,
    SINGLE_FIX,
    CUT_BY_EDGE,
    CUT_BY_GAP,
    MIXED_VEHICLES,
    NO_POSITION,
    UNKNOWN_ZONE,
    ZONE_OFF_MAP,
    UNKNOWN_NODE,
    OFF_MAP,
    OUTSIDE_AREA,
    SAME_INTERSECTION,
    TOO_SHORT,
    TOO_LONG,
    DUPLICATE,
    NEAR_DUPLICATE,
    REVERSAL,
    THINNED,
    TOO_FAR,
)


_WHEN = {"day": pa.date32(), "hour": pa.int32(), "pickup_time": INSTANT, "dropoff_time": INSTANT}
_WHO = {
    "passengers": pa.int32(),
    "passengers_assumed": pa.bool_(),
    "vehicle_id": pa.string(),
    "fare": pa.float64(),
    **dict.fromkeys(("max_wait_s", "max_delay_s"), pa.int32()),
    **dict.fromkeys(("value_of_time", "discomfort"), pa.float64()),
    "request_time": INSTANT,
    "kept": pa.map_(pa.string(), pa.string()),  # the user's own columns, under their `kept_name`
}
_MARKS = dict.fromkeys(
    ("positions_drawn", "times_drawn", "already_pooled", "duration_modelled", "generated"), pa.bool_()
)
FLAGS = ("passengers_assumed", *_MARKS)
_WHY = _MARKS | {"reason": pa.string(), "detail": pa.string()}
_ENDS = {
    "origin": pa.int64(),
    "destination": pa.int64(),
    "origin_zone": pa.string(),
    "destination_zone": pa.string(),
}
_POINTS = dict.fromkeys(("pickup_lat", "pickup_lon", "dropoff_lat", "dropoff_lon"), pa.float64())
_PLACES = {
    **dict.fromkeys(("distance_m", "pickup_cell_deg", "dropoff_cell_deg"), pa.float64()),
    **dict.fromkeys(("pickup_zone", "dropoff_zone", "pickup_node", "dropoff_node"), pa.string()),
}
_COUNTED = {"record": pa.int64(), "weight": pa.int64()}
_SOURCE = {"file_number": pa.int32(), **_COUNTED}
_TWINS = {
    **dict.fromkeys(("fingerprint", "likeness", "export"), pa.int64()),
    **dict.fromkeys(("refund", "times_rounded"), pa.bool_()),
}

PARSED = pa.schema(_WHEN | _POINTS | _PLACES | _WHO | _WHY | _SOURCE | _TWINS)
"""`file_number` is a position in the plan's files. `weight` is how many records the row stands for.

An end that is to be drawn has its `cell_deg`, the step of its coordinates. The last columns serve to find
twins. `likeness` hashes the times and zones as written. `export` grows with the number of columns, and hashes
their names. A `refund` has negative money.
"""
SNAPPED = pa.schema(_WHEN | _ENDS | _POINTS | _WHO | _WHY | _SOURCE | _TWINS)
NUMBERED = pa.schema({"trip_id": pa.int64()} | _WHEN | _ENDS | _WHO | _WHY | {"file": pa.string()} | _COUNTED)


def with_columns(records: pa.Table, **columns: object) -> pa.Table:
    """The records with other values in some of their columns."""
    return conform(
        pa.table(dict(zip(records.column_names, records.columns, strict=True)) | columns), records.schema
    )


def batch_of(schema: pa.Schema, length: int, **columns: object) -> pa.RecordBatch:
    """A batch from Arrow or NumPy arrays. NaN is null. A column that is not given is null, or false."""

    def column(field: pa.Field) -> pa.Array:
        given = columns.get(field.name)
        if given is None:
            return pa.repeat(False, length) if field.name in _MARKS else pa.nulls(length, field.type)
        return (given if isinstance(given, pa.Array) else pa.array(given, from_pandas=True)).cast(field.type)

    return pa.record_batch([column(field) for field in schema], schema=schema)
