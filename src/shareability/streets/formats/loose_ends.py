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


def join_loose_ends(segments: Draft) -> tuple[Draft, Ints]:
    """Join each dead end to the points within `REACH_M`, or else to the segments within it.

    Returns the new segments, and for each the position of the one that it is a part of.
    """
    east = np.radians(segments.lon) * np.cos(np.radians(np.median(segments.lat)))
    places = EARTH_RADIUS_M * np.column_stack([east, np.radians(segments.lat)])
    pairs = cKDTree(places).query_pairs(REACH_M, output_type="ndarray")
    pairs = pairs[(segments.neighbour_counts()[pairs] == 1).any(axis=1)]
    _, group = connected_components(adjacency(pairs[:, 0], pairs[:, 1], len(places)), directed=False)
    lowest = np.unique(group, return_index=True)[1][group]
    source, target = lowest[segments.source], lowest[segments.target]

    loose = np.flatnonzero(replace(segments, source=source, target=target).neighbour_counts() == 1)
    lines, ends = (
        shapely.linestrings(places[np.column_stack([source, target])]),
        shapely.points(places[loose]),
    )
    end, line = shapely.STRtree(lines).query(ends, "dwithin", REACH_M)
    along = shapely.line_locate_point(lines[line], ends[end], normalized=True)
    inner = (along > 0) & (along < 1) & (source[line] != loose[end]) & (target[line] != loose[end])

    # Each segment becomes the chain of its source, the dead ends on it, and its target.
    whole = np.arange(len(source))
    origin, node = np.r_[whole, line[inner], whole], np.r_[source, loose[end[inner]], target]
    order = np.lexsort((np.r_[np.zeros(len(whole)), along[inner], np.ones(len(whole))], origin))
    origin, node = origin[order], node[order]
    starts = np.flatnonzero(origin[1:] == origin[:-1])
    chains = replace(
        segments, source=node[starts], target=node[starts + 1], length_m=np.full(len(starts), np.nan)
    )
    return chains, origin[starts]
