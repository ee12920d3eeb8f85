"""Joining the lines of a layer that were drawn to meet, but share no point."""

from dataclasses import replace

import numpy as np
import shapely
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from shareability.streets.build import Draft, adjacency
from shareability.streets.graph import EARTH_RADIUS_M
from shareability.vocabulary.arrays import Ints

REACH_M = 0.5
TOUCH_M = 0.02


def join_loose_ends(segments: Draft, line_ends: Ints) -> tuple[Draft, Ints]:
    """Join each dead end to what lies within `REACH_M`, and other `line_ends` to segments that they touch.

    Returns the new segments, and for each the position of the one that it is a part of.
    """
    is_loose = segments.neighbour_counts() == 1
    east = np.radians(segments.lon) * np.cos(np.radians(np.median(segments.lat)))
    places = EARTH_RADIUS_M * np.column_stack([east, np.radians(segments.lat)])
    pairs = cKDTree(places).query_pairs(REACH_M, output_type="ndarray")
    pairs = pairs[is_loose[pairs].any(axis=1)]
    _, group = connected_components(adjacency(pairs[:, 0], pairs[:, 1], len(places)), directed=False)
    lowest = np.unique(group, return_index=True)[1][group]
    source, target = lowest[segments.source], lowest[segments.target]

    reach = np.zeros(len(places))
    reach[lowest[line_ends]], reach[lowest[is_loose]] = TOUCH_M, REACH_M
    ends = np.flatnonzero(reach)
    lines = shapely.linestrings(places[np.column_stack([source, target])])
    end, line = shapely.STRtree(lines).query(shapely.points(places[ends]), "dwithin", reach[ends])
    along = shapely.line_locate_point(lines[line], shapely.points(places[ends[end]]), normalized=True)
    inner = (along > 0) & (along < 1) & (source[line] != ends[end]) & (target[line] != ends[end])

    # Each segment becomes the chain of its source, the ends on it, and its target.
    whole = np.arange(len(source))
    origin, node = np.r_[whole, line[inner], whole], np.r_[source, ends[end[inner]], target]
    order = np.lexsort((np.r_[np.zeros(len(whole)), along[inner], np.ones(len(whole))], origin))
    origin, node = origin[order], node[order]
    starts = np.flatnonzero(origin[1:] == origin[:-1])
    chains = replace(
        segments, source=node[starts], target=node[starts + 1], length_m=np.full(len(starts), np.nan)
    )
    return chains, origin[starts]
