"""Keep the rides that a search comes across, and choose the best of them that have no trip in common.

A step changes a few rides. A packing also finds gains for which dozens must change at once.
"""

import numpy as np
from numba.extending import register_jitable

from shareability.packing import heavy_packing
from shareability.sharing.rides import Rides
from shareability.vocabulary.arrays import Struct, Structs

MOST_TRIPS = 12
"""Of a ride that is kept."""
SLOTS_A_TRIP, MOST_SLOTS = 200, 600_000

_SLOT = np.dtype(
    [("key", "u4"), ("value", "i4"), ("saved_s", "i4"), ("stops", "i4"), ("trips", "i4", 2 * MOST_TRIPS)]
)


def empty_shelf(trips: int) -> Structs:
    """A hash table. Of two rides with the same slot, the later stays."""
    return np.zeros(min(SLOTS_A_TRIP * trips, MOST_SLOTS), _SLOT)


@register_jitable(forceinline=True)
def shelve(ride: Struct, stops: Structs, shelf: Structs) -> None:
    """Unless a route as good for the same trips is there."""
    if ride.feasible and ride.saved_s > 0 and 2 < ride.stops <= 2 * MOST_TRIPS:
        key = 0
        for stop in stops[: ride.stops]:
            mixed = (np.int64(stop.trip) + 1) * 0x2545F491 & 0x7FFFFFFF
            key += (mixed ^ mixed >> 15) * 0x2C1B3C6D >> 13
        key = key >> 1 & 0xFFFFFFFF
        slot = shelf[key * len(shelf) >> 32]
        if slot.key != key or slot.value < ride.value:
            slot.key, slot.value, slot.saved_s, slot.stops = key, ride.value, ride.saved_s, ride.stops
            for place in range(ride.stops):
                slot.trips[place] = stops[place].trip


def recombined(rides: Rides, shelf: Structs, trip_value_s: int) -> Rides:
    """Another choice for the trips of `rides`, which are 0, 1, 2 and so on. It may be worse."""
    slots, count = shelf[shelf["stops"] > 0], len(rides.stops) // 2
    stops = slots["trips"][np.arange(2 * MOST_TRIPS) < slots["stops"][:, None]]
    offered = Rides(stops.astype(np.int64), slots["stops"] // np.int64(2), slots["saved_s"].astype(np.int64))
    offered, kept = offered.joined(rides.shared()), rides.where(rides.sizes > MOST_TRIPS)
    is_free = ~np.isin(offered.stops, kept.stops)
    offered = offered.where(np.minimum.reduceat(is_free, offered.offsets[:-1]) & (offered.saved_s > 0))
    is_chosen = np.zeros(len(offered), bool)
    if len(offered):
        is_chosen[
            heavy_packing(count, offered.members(), offered.saved_s + trip_value_s * (offered.sizes - 1))
        ] = True
    return offered.where(is_chosen).joined(kept).with_lone(np.arange(count))
