"""The likely cause when most records are rejected."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shareability.records import clock, schema, values
from shareability.records.layouts import timezone_near
from shareability.records.plan import InputPlan
from shareability.records.times import MICROS
from shareability.vocabulary.arrays import Floats

if TYPE_CHECKING:
    from shareability.streets.graph import StreetGraph

_NEARBY_DEGREES = 0.3
_SWAPPED = (
    "Latitude and longitude look swapped. Name the right columns with --columns "
    "pickup_lat=NAME,pickup_lon=NAME,dropoff_lat=NAME,dropoff_lon=NAME."
)
_AS_ASKED = (schema.NOT_A_RIDE, schema.NO_TRIPS, schema.OUTSIDE_AREA, schema.THINNED)
"""These may well be most records, with nothing wrong."""
_CAUSES = {
    schema.NO_TRIPS: "The column of --count is empty, zero or nearly so.",
    schema.THINNED: "--demand is too small to leave any.",
    schema.OUTSIDE_AREA: "They have an end outside --area, which must hold both.",
    schema.UNPARSABLE: "Check --time-format and --columns; `shareability inspect` shows how a file is read.",
    schema.SINGLE_FIX: "The fixes may be too sparse, or `shareability inspect` may show the wrong column "
    "for their flag or vehicle. Name the right one with --columns.",
    schema.CUT_BY_EDGE: "The log is too short, has no free fixes, or does not keep its vehicles' ids.",
    schema.CUT_BY_GAP: "The fixes are too sparse to show when trips begin and end.",
    schema.MIXED_VEHICLES: "Name the column that tells vehicles apart with --columns vehicle_id=NAME.",
    schema.NO_POSITION: "Their coordinates or zones are empty or zero. "
    "If other columns hold the positions, name them with --columns.",
    schema.UNKNOWN_ZONE: "Their zone ids are not those of the --zones file, "
    "which may be another city's or be keyed by another property.",
    schema.ZONE_OFF_MAP: "Their zones hold no intersection: "
    "the map covers only a part of the city, or another city.",
    schema.SAME_INTERSECTION: "Both ends are in one place: "
    "the coordinates may be rounded, or the drop-off columns may repeat the pickup.",
    schema.TOO_SHORT: "If durations are in minutes, say so with --columns duration_min=NAME, and if times "
    "count minutes or hours, with --time-unit. "
    "Otherwise the pickup and drop-off times may be swapped, or on two clocks.",
    schema.TOO_LONG: "If durations are in milliseconds, say so with --columns duration_ms=NAME. "
    "Otherwise the pickup and drop-off times may be on two clocks.",
    schema.UNKNOWN_NODE: "Their node ids are not those of the map's intersections. Use the map that they "
    "were made for. If they are zones, name them with --columns pickup_zone=NAME,dropoff_zone=NAME.",
    schema.NOT_A_RIDE: "Their mode or type says so, or --where leaves them out. Name the rides with --where.",
    schema.CANCELLED: "Their status says that they were never driven.",
    schema.NEAR_DUPLICATE: "The same trips are given in more than one export.",
    schema.REVERSAL: "They repeat other records with negative money. --keep-reversals keeps them.",
    schema.DUPLICATE: "The same records are given more than once, perhaps in copies of a file.",
}


def diagnose(plan: InputPlan, graph: "StreetGraph", counts_by_reason: Mapping[str | None, int]) -> str | None:
    """What probably went wrong if over half the period's records are rejected, or it has none; else None.

    The trips are counted under None.
    """
    rejected = {reason: counts_by_reason.get(reason, 0) for reason in schema.REASONS[1:]}
    total = sum(count for reason, count in counts_by_reason.items() if reason != schema.OUTSIDE_PERIOD)
    if not total:
        if counts_by_reason.get(schema.OUTSIDE_PERIOD):
            return f"No pickup lies between --from and --to. The first records are from {time_span(plan)}."
        return "The files hold no records."
    for reason in _AS_ASKED:
        if rejected[reason] < total:
            total -= rejected.pop(reason)
    if 2 * sum(rejected.values()) <= total:
        return None
    reason = max(rejected, key=rejected.__getitem__)
    cause = _off_map(plan, graph) if reason == schema.OFF_MAP else cause_of(reason, plan.sample)
    return f'Most records are rejected, {rejected[reason] / total:.0%} as "{reason}". {cause}'


def time_span(plan: InputPlan) -> str:
    """The sample's first and last pickup on the local clock."""
    seconds = plan.sample["pickup_time"].drop_null().cast(pa.int64()).to_numpy() // MICROS
    if not len(seconds):
        return "no readable time"
    first, last = clock.to_wall(np.array([seconds.min(), seconds.max()]), plan.timezone).astype(
        "datetime64[s]"
    )
    return f"{first} to {last}".replace("T", " ")


def points_of(sample: pa.Table, end: str) -> tuple[Floats, Floats]:
    """The latitudes and longitudes of one end, NaN where there are none."""
    return sample[f"{end}_lat"].to_numpy(), sample[f"{end}_lon"].to_numpy()


def pickups_of(sample: pa.Table) -> tuple[Floats, Floats]:
    """The latitudes and longitudes of the pickups that have a position."""
    lat, lon = points_of(sample, "pickup")
    placed = ~values.is_nowhere(lat, lon)
    return lat[placed], lon[placed]


def fault_of_coordinates(lat: Floats, lon: Floats) -> str | None:
    """What can be seen to be wrong without a map."""
    if not len(lat):
        return None
    y, x = np.quantile(lat, 0.5, method="lower"), np.quantile(lon, 0.5, method="lower")
    if max(abs(y), abs(x)) > 360:
        return (
            f"Coordinates such as {y:.10g}, {x:.10g} look projected (metres or feet) or scaled. "
            "Name their system with --crs, such as EPSG:2263, or convert them to degrees (WGS 84)."
        )
    if abs(x) > 180:
        return f"Longitudes such as {x:.4f} are beyond 180. Write them from -180 to 180."
    return _SWAPPED if abs(y) > 90 or timezone_near(x, y) else None


def cause_of(reason: str, sample: pa.Table) -> str:
    if reason not in (schema.UNPARSABLE, schema.NOT_A_RIDE):
        return _CAUSES[reason]
    details = sample["detail"].filter(pc.equal(sample["reason"], reason))
    example = f"In one, {details[0].as_py()}. " if len(details) else ""
    return example + _CAUSES[reason]


def _off_map(plan: InputPlan, graph: "StreetGraph") -> str:
    return fault_of_place(*pickups_of(plan.sample), graph) or (
        f"They have an end {plan.options.max_snap_m:g} m or more from every intersection: the map may cover "
        "only a part of the area that they serve, or too few road classes."
    )


def fault_of_place(lat: Floats, lon: Floats, graph: "StreetGraph") -> str | None:
    """Why most of these points are nowhere near the map, if they are not."""

    def is_near(lat: Floats, lon: Floats) -> bool:
        near = np.ones(len(lat), bool)
        for points, nodes in ((lat, graph.lat), (lon, graph.lon)):
            near &= (points > nodes.min() - _NEARBY_DEGREES) & (points < nodes.max() + _NEARBY_DEGREES)
        return bool(2 * near.sum() >= len(near))

    if is_near(lat, lon):
        return None
    if is_near(lon, lat):
        return _SWAPPED
    if is_near(lat, -lon) or is_near(-lat, lon) or is_near(-lat, -lon):
        return "The coordinates seem to have the wrong sign. South and west are negative."
    return fault_of_coordinates(lat, lon) or (
        f"The trips are around {np.median(lat):.2f}, {np.median(lon):.2f} and the map around "
        f"{np.median(graph.lat):.2f}, {np.median(graph.lon):.2f}: it seems to be another city's map."
    )
