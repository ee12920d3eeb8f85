"""The sharing rule: when a vehicle may begin a route, for each rider on it to be content.

The vehicle begins at its first stop and never waits, so a route fixes how long after the beginning each
stop is reached. Each rider then allows an interval of beginnings, and the route is feasible if these meet.

The functions here are plain Python. They take one rider or a `np.recarray` of them, and kernels compile
them from this same source. All times are whole seconds.
"""

from typing import TypeVar

import numpy as np
from numba.extending import register_jitable

from shareability.vocabulary.arrays import Int64s, Struct
from shareability.vocabulary.rules import UNLIMITED

Seconds = TypeVar("Seconds", int, Int64s)

RIDER = np.dtype(
    [
        ("start", np.int64),
        ("origin", np.uint32),
        ("destination", np.uint32),
        ("passengers", np.int32),
        ("stop_time_s", np.int32),
        ("max_early_s", np.int32),
        ("max_wait_s", np.int32),
        ("max_delay_s", np.int32),  # The rider's own. Δ is not here, since one search serves many.
        # `set_direct` works out these four for a slice ...
        ("direct_s", np.int32),
        ("due_s", np.int32),  # from start to arrival
        ("max_aboard_s", np.int32),
        ("patience_s", np.int32),  # the most time aboard and off the start that the discount pays for
        # ... from these.
        ("recorded_s", np.int32),  # from start to the recorded arrival, or MODELLED
        ("max_detour_pct", np.int32),
        ("worth_s", np.int32),  # the discount, in the rider's time
        ("discomfort_pct", np.int32),
        ("time_slice", np.int32),  # of the start. Only live dispatch, which mixes slices, fills it in.
    ]
)
"""A trip with its limits, as `riders.riders_of` makes it. A limit that is not set is `UNLIMITED`."""

MODELLED = -1


@register_jitable
def set_direct(rider: Struct, direct_s: Seconds) -> None:
    """Give a rider the direct time of a slice, as int64, and the limits that follow from it."""
    modelled = rider.recorded_s == MODELLED
    rider.direct_s = direct_s
    rider.due_s = modelled * (rider.stop_time_s + direct_s) + (1 - modelled) * rider.recorded_s
    longest_s = np.minimum(direct_s * (100 + rider.max_detour_pct) // 100, UNLIMITED)
    rider.max_aboard_s = np.maximum(longest_s, (rider.max_detour_pct == UNLIMITED) * UNLIMITED)
    rider.patience_s = np.minimum(100 * (direct_s + rider.worth_s) // rider.discomfort_pct, UNLIMITED)


@register_jitable
def beginnings(rider: Struct, pickup_s: Seconds, dropoff_s: Seconds) -> tuple[Seconds, Seconds, Seconds]:
    """The beginnings that a rider allows, on a route that reaches the rider's stops so long after it.

    They run from `earliest` to `latest`, or to `punctual + Δ` if that comes first. `punctual` is the last
    beginning with neither wait nor delay.
    """
    aboard_s = dropoff_s - pickup_s - rider.stop_time_s
    spare_s = rider.patience_s - aboard_s
    on_time = rider.start - pickup_s
    punctual = np.minimum(on_time, rider.start + rider.due_s - dropoff_s)
    earliest = on_time - np.minimum(rider.max_early_s, spare_s)
    latest = np.minimum(on_time + np.minimum(rider.max_wait_s, spare_s), punctual + rider.max_delay_s)
    too_far_round = aboard_s > rider.max_aboard_s
    return earliest, latest - too_far_round * 2 * UNLIMITED, punctual


@register_jitable
def least_delay(earliest: Seconds, latest: Seconds, punctual: Seconds) -> Seconds:
    """The smallest Δ that makes a route feasible, or `UNLIMITED` or more if none does.

    The arguments are the last `earliest` of its riders, their first `latest` and their first `punctual`.
    """
    delay_s: Seconds = np.maximum(earliest - punctual, 0) + (earliest > latest) * UNLIMITED
    return delay_s


@register_jitable
def chosen_beginning(on_time: Seconds, latest: Seconds, punctual: Seconds, max_delay_s: int) -> Seconds:
    """When a feasible route begins: at `on_time`, the first moment that leaves no pickup early, or as
    little before it as the limits need.
    """
    beginning: Seconds = np.minimum(on_time, np.minimum(latest, punctual + max_delay_s))
    return beginning
