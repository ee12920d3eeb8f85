"""Which values are rounded, and the draw of a rounded time within its interval.

Taken literally, rounded values stack riders on one second or one corner, which overstates the saving.
"""

from collections.abc import Sequence

import numpy as np

from shareability.records.fingerprint import uniform
from shareability.records.options import SHORTEST_TRIP_S
from shareability.records.times import MICROS, Times
from shareability.vocabulary.arrays import Bools, Floats, Int64s

# What a duration is likely to be before the rounded times are known: log-normal, by the straight distance.
_SETTING_OFF_S, _STRAIGHT_M_S, _USUAL_S, _SPREAD = 120, 4.0, 660, 0.7
_DURATIONS = 48


def are_whole(ends: Sequence[Times], step_s: int) -> Bools:
    """Marks the records whose known times all lie on the step."""
    return np.asarray(np.logical_and.reduce([end.micros % (step_s * MICROS) == 0 for end in ends]))


def are_on_grid(lat: Floats, lon: Floats, decimals: int) -> Bools:
    """Marks the points with no more decimals, whether they were kept in single or double precision."""
    axes = np.clip([lat, lon], -360, 360)
    return np.asarray((np.round(axes, decimals).astype(np.float32) == axes.astype(np.float32)).all(axis=0))


def draw_times(
    gap_s: Int64s, exact_s: Floats, straight_m: Floats, step_s: int, earliest: Int64s, keys: Int64s
) -> tuple[Int64s, Int64s]:
    """Each pickup's seconds into its interval, from `earliest`, and each trip's duration.

    The two rounded times are `gap_s` apart. `exact_s` is the recorded duration, or NaN. It counts if it fits
    the rounding. The drop-off then falls within its own interval too.
    """
    duration_s = gap_s + np.rint(step_s * (uniform(keys, 1) - uniform(keys, 2)) * (1 - 1 / step_s))
    fits = np.abs(np.rint(exact_s) - gap_s) < step_s
    if step_s > SHORTEST_TRIP_S:
        open_ = ~fits & (gap_s >= 0)
        duration_s[open_] = _likely_s(gap_s[open_], straight_m[open_], step_s, keys[open_])
    duration_s = np.where(fits, np.rint(exact_s), duration_s)
    end = np.minimum(step_s, step_s + gap_s - duration_s)
    first = np.where(earliest < end, np.maximum(earliest, gap_s - duration_s), earliest)
    offset_s = first + np.floor(uniform(keys, 0) * (np.where(earliest < end, end, step_s) - first))
    return offset_s.astype(np.int64), duration_s.astype(np.int64)


def _likely_s(gap_s: Int64s, straight_m: Floats, step_s: int, keys: Int64s) -> Floats:
    """Durations by how well each fits the rounded times and the distance.

    Drawing both ends evenly would lose short trips, and crowd the pickups into the start of each interval.
    """
    low = np.maximum(gap_s - step_s + 1, SHORTEST_TRIP_S)
    width = (gap_s + step_s - low) / _DURATIONS
    middles = low[:, None] + width[:, None] * (np.arange(_DURATIONS) + 0.5)
    usual_s = np.nan_to_num(_SETTING_OFF_S + straight_m / _STRAIGHT_M_S, nan=_USUAL_S)
    off = np.log(middles / usual_s[:, None]) / _SPREAD
    running = np.cumsum((step_s - np.abs(middles - gap_s[:, None])) * np.exp(-(off**2) / 2) / middles, axis=1)
    chosen = (running < uniform(keys, 1)[:, None] * running[:, -1:]).sum(axis=1)
    return np.asarray(np.floor(low + width * (chosen + uniform(keys, 2))))
