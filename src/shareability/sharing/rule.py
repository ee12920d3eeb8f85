"""The sharing rule: the one statement of which routes are feasible. Only these functions accept a route.

A route is feasible if three things hold. The passengers on board always `fit` the seats. Any two riders who
are on board at once `may_ride_together`. And the `beginnings` that its riders allow meet: the vehicle
begins at its first stop, and a route fixes how long after the beginning each stop is made. That follows from
the driving alone, unless the vehicle may wait for a rider's `boarding`, as only a dispatched one may.

A vehicle of a real fleet also limits who rides in it: its parties `fit` too, it `is_equipped` for each of
them, and it `ends_in_shift`.

The functions here are plain Python. They take one rider or a `np.recarray` of them, and kernels compile
them from this same source. All times are whole seconds.
"""

from typing import Any, TypeVar

import numpy as np
from numba.extending import register_jitable

from shareability.vocabulary.arrays import Int32s, Int64s, Struct
from shareability.vocabulary.rules import UNLIMITED

Seconds = TypeVar("Seconds", int, Int64s)

RIDER = np.dtype(
    [
        ("start", np.int64),
        ("market", np.int64),  # stands for the rider's value under --share-within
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
NO_MARKET, OPEN_MARKET = 0, 1
"""The `market` of a rider with no value, and that of all riders where the market is not split."""
NO_TAG = -1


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
def fit(passengers: Any, seats: int) -> Any:
    """Whether so many may be on board at once."""
    return passengers <= seats


@register_jitable
def may_ride_together(one: Struct, other: Struct) -> Any:
    """Whether two riders may be on board at once, whatever the route."""
    return (one.market == other.market) & (one.market != NO_MARKET)


@register_jitable
def is_equipped(tags: Int32s, needed: int) -> bool:
    """Whether a vehicle with these tags may carry a rider who needs that one, or `NO_TAG`."""
    found = needed == NO_TAG
    for tag in tags:
        found |= tag == needed
    return found


@register_jitable
def ends_in_shift(end: int, shift_end: int) -> bool:
    """Whether a vehicle may be at work until `end`, when its last stop is over."""
    return end <= shift_end


@register_jitable
def boarding(reached: int, ready: int, may_wait: bool) -> int:
    """The moment of a pickup at a stop that is `reached` then, of a rider who is there from `ready`."""
    return max(reached, ready) if may_wait else reached


@register_jitable
def beginnings(
    rider: Struct, pickup_s: Seconds, dropoff_s: Seconds, walk_in_s: Any = 0, walk_out_s: Any = 0
) -> tuple[Seconds, Seconds, Seconds]:
    """The beginnings that a rider allows, on a route that reaches the rider's stops so long after it.

    They run from `earliest` to `latest`, or to `punctual + Δ` if that comes first. `punctual` is the last
    beginning with neither wait nor delay. The walks lead to the pickup and from the drop-off.
    """
    aboard_s = dropoff_s - pickup_s - rider.stop_time_s
    spare_s = rider.patience_s - aboard_s - walk_in_s - walk_out_s
    at_start = rider.start - pickup_s
    on_time = at_start + walk_in_s
    punctual = np.minimum(at_start, rider.start + rider.due_s - dropoff_s - walk_out_s)
    earliest = on_time - np.minimum(rider.max_early_s, spare_s)
    latest = np.minimum(at_start + rider.max_wait_s, on_time + spare_s)
    latest = np.minimum(latest, punctual + rider.max_delay_s)
    too_far_round = aboard_s > rider.max_aboard_s
    return earliest, latest - too_far_round * 2 * UNLIMITED, punctual


@register_jitable
def is_content(
    rider: Struct, pickup: int, dropoff: int, max_delay_s: int, walk_in_s: int = 0, walk_out_s: int = 0
) -> bool:
    """Whether a rider allows stops at these very moments: those of a route that begins at 0."""
    earliest, latest, punctual = beginnings(rider, pickup, dropoff, walk_in_s, walk_out_s)
    return bool((earliest <= 0) & (min(latest, punctual + max_delay_s) >= 0))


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
