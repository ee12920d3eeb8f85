"""Whether the trips' ends sit on the map's streets, and near enough to its intersections."""

import numpy as np
import pyarrow as pa
import shapely
from scipy.spatial import cKDTree

from shareability.records.diagnosis import points_of
from shareability.records.options import ReadOptions
from shareability.records.values import is_nowhere
from shareability.streets.graph import EARTH_RADIUS_M, StreetGraph
from shareability.vocabulary.arrays import Bools, Floats

ON_STREET_M = 20.0
AMONG_STREETS_M = 150.0
"""An end that is farther from every street is beyond the map, and says nothing of how the two fit."""
LONGEST_SHIFT_DEG = 0.015
LEAST_GAIN = 0.2
"""The share of the ends that a shift must bring onto the streets."""
MID_BLOCK_SHARE = 0.2
"""The share of the trips that may be lost to long blocks without a note."""

_MOST_RECORDS = 300
_CENTRE_DEG = 0.04  # A shift is sought among the ends this near to their median, which bounds the work.
_STEP_DEG = 1e-4


def misfit(sample: pa.Table, graph: StreetGraph, options: ReadOptions) -> str | None:
    """A note if the ends fit far better when shifted, or if many are lost between intersections."""
    sample = sample.take(np.arange(0, len(sample), -(-len(sample) // _MOST_RECORDS)))
    ends = np.array([points_of(sample, end) for end in ("pickup", "dropoff")]).transpose(0, 2, 1)
    on_globe = (np.abs(ends) <= [90, 180]).all(axis=2) & ~is_nowhere(ends[..., 0], ends[..., 1])
    ends = ends[:, on_globe.all(axis=0)]
    if not ends.size:
        return None
    streets = _Streets(graph, ends.reshape(-1, 2))
    to_street_m = streets.metres_to_street(ends)
    among = to_street_m < AMONG_STREETS_M
    return _shifted(streets, ends[among], to_street_m[among] < ON_STREET_M, options) or _mid_block(
        streets.metres_to_intersection(ends), to_street_m < ON_STREET_M, options.max_snap_m
    )


class _Streets:
    """The streets around some points, as straight lines. A point is a last axis of latitude and longitude."""

    def __init__(self, graph: StreetGraph, points: Floats) -> None:
        latitude = np.radians(np.median(points[:, 0]))
        self.scale = np.radians(EARTH_RADIUS_M) * np.array([1, np.cos(latitude)])  # metres a degree
        nodes = np.column_stack([graph.lat, graph.lon])
        lines = np.stack([nodes[graph.source], nodes[graph.target]], axis=1)
        margin = 2 * LONGEST_SHIFT_DEG
        self.lines = _touching(lines, points.min(axis=0) - margin, points.max(axis=0) + margin)
        self._tree = shapely.STRtree(shapely.linestrings(self.lines * self.scale))

    def metres_to_street(self, points: Floats) -> Floats:
        """Infinite beyond `AMONG_STREETS_M`."""
        places, metres = shapely.points(points * self.scale), np.full(points.shape[:-1], np.inf)
        (found, _), distance = self._tree.query_nearest(
            places.ravel(), AMONG_STREETS_M, return_distance=True, all_matches=False
        )
        metres.flat[found] = distance
        return metres

    def metres_to_intersection(self, points: Floats) -> Floats:
        tree = cKDTree(self.lines.reshape(-1, 2) * self.scale, balanced_tree=False)
        return np.asarray(tree.query(points * self.scale)[0])


def _touching(lines: Floats, low: Floats, high: Floats) -> Floats:
    """The lines whose bounds meet a box."""
    return np.asarray(lines[((lines.max(axis=1) >= low) & (lines.min(axis=1) <= high)).all(axis=1)])


def _shifted(streets: _Streets, points: Floats, on_street: Bools, options: ReadOptions) -> str | None:
    # Ends at one stand or station are one piece of evidence.
    distinct = np.unique(np.round(points * streets.scale / ON_STREET_M), axis=0, return_index=True)[1]
    points, on_street = points[distinct], on_street[distinct]
    if not len(points) or on_street.mean() > 1 - LEAST_GAIN:
        return None
    shift = _best_shift(streets, points)
    moved = streets.metres_to_street(points + shift) < ON_STREET_M
    gain = moved.mean() - on_street.mean()
    # Of so many shifts, the best gains up to four standard deviations by chance alone.
    deviation = 0.5 / np.sqrt(len(points))
    if gain < max(LEAST_GAIN, 5 * deviation):
        return None
    lat, lon = shift + (options.shift or (0, 0))
    return (
        f"The trips fit the streets far better when moved by {np.hypot(*shift * streets.scale):,.0f} m: "
        f"{moved.mean():.0%} of their ends are then on a street, against {on_street.mean():.0%} now. They "
        "seem to be in another datum than the map, such as China's GCJ-02. "
        f"Pass --shift={lat:+.4f},{lon:+.4f} to add that to their latitudes and longitudes."
    ) + " From so few records, it may be a block out on a regular grid." * (len(points) < _MOST_RECORDS)


def _best_shift(streets: _Streets, points: Floats) -> Floats:
    """The degrees that bring the points nearest to streets and intersections, of all shifts on a raster."""
    from scipy.ndimage import distance_transform_edt  # Only points that fit badly get this far.

    step_m = streets.scale * _STEP_DEG
    centre = points[np.abs(points - np.median(points, axis=0)).sum(axis=1).argmin()]
    points = points[(np.abs(points - centre) <= _CENTRE_DEG).all(axis=1)]
    reach = round(LONGEST_SHIFT_DEG / _STEP_DEG)
    corner = points.min(axis=0) - reach * _STEP_DEG
    starts = np.rint((points - points.min(axis=0)) / _STEP_DEG).astype(int)
    size = 2 * reach + 1
    shape = starts.max(axis=0) + size

    lines = (_touching(streets.lines, corner, corner + shape * _STEP_DEG) - corner) / _STEP_DEG
    along = shapely.get_coordinates(shapely.segmentize(shapely.linestrings(lines), 1))
    closeness = np.zeros(shape, np.float32)
    for marks in (along, lines.reshape(-1, 2)):
        cells, is_empty = np.rint(marks).astype(int), np.ones(shape, bool)
        is_empty[tuple(cells[((cells >= 0) & (cells < shape)).all(axis=1)].T)] = False
        closeness += np.exp(-((distance_transform_edt(is_empty, step_m) / ON_STREET_M) ** 2))

    score = np.zeros((size, size), np.float32)
    for row, column in starts:
        score += closeness[row : row + size, column : column + size]
    best = np.argwhere(score >= 0.999 * score.max()) - reach  # On a regular grid several shifts fit alike.
    return np.asarray(best[np.hypot(*(best * step_m).T).argmin()] * _STEP_DEG)


def _mid_block(to_intersection_m: Floats, on_street: Bools, max_snap_m: float) -> str | None:
    """The arrays are `[end, record]`."""
    snaps = to_intersection_m < max_snap_m
    on_map = (snaps | on_street).all(axis=0)
    lost = on_map & ~snaps.all(axis=0)
    if lost.sum() < 2 or lost.sum() < MID_BLOCK_SHARE * on_map.sum():
        return None
    farthest_m = np.quantile(to_intersection_m[:, lost].max(axis=0), 0.95, method="higher")
    return (
        f"{lost.sum() / on_map.sum():.0%} of the first trips on the map would be rejected, for an end that "
        f"is on a street but {max_snap_m:g} m or more from its intersections. The map's blocks are long: "
        f"pass --max-snap {10 * np.floor(farthest_m / 10 + 1.1):.0f} to keep them."
    )
