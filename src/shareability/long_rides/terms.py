"""What a search is given: its riders, their limits, and the times between their ends."""

from typing import NamedTuple

import numpy as np

from shareability.plumbing.jit import as_array
from shareability.routing import router_for
from shareability.routing.sweeps import transposed
from shareability.routing.timed_streets import TimedStreets
from shareability.sharing.bounds import stop_bounds
from shareability.sharing.riders import riders_of
from shareability.sharing.rides import longest_gap_s
from shareability.vocabulary.arrays import Int32s, Structs, UInt16s
from shareability.vocabulary.rules import limit
from shareability.vocabulary.scenarios import Scenario
from shareability.vocabulary.trips import Trips

BYTES_PER_CELL = 4
TRIP_VALUE = 2.0
"""For `max-trips`, a vehicle trip saved counts as so many mean direct times of driving saved."""

WINDOW = np.dtype([(name, "i4") for name in ("first_pickup", "last_pickup", "last_dropoff")])
"""No route reaches a rider's stops outside these moments."""


class Terms(NamedTuple):
    """Trips, slices, intersections and moments are numbered for this search alone."""

    riders: Structs  # [slice, trip]
    windows: Structs  # [slice, trip]
    slice_of: Int32s
    boarded_s: Int32s  # room to note each trip's pickup while a ride is driven
    outward: UInt16s  # [slice, from, to]
    inward: UInt16s  # [slice, to, from]
    seats: int
    stop_time_s: int
    max_delay_s: int
    max_gap_s: int
    ride_size: int
    mean_direct_s: int  # the search's scale
    trip_value_s: int  # what a vehicle trip saved is worth, beside the driving
    windows_suffice: bool  # Otherwise an insertion that fits them must be driven, to know if it counts.


def terms_of(trips: Trips, slices: Int32s, streets: TimedStreets, scenario: Scenario) -> Terms:
    used, slice_of = np.unique(slices, return_inverse=True)
    ends = np.append(trips.origin, trips.destination)
    # The router numbers near intersections alike, and so their times share the cache's lines.
    numbers = router_for(streets.graph).hierarchy.node_of[ends]
    _, firsts, ends_at = np.unique(numbers, return_index=True, return_inverse=True)
    nodes, (origin, destination) = ends[firsts], ends_at.reshape(2, -1)
    outward, inward = np.empty((2, len(used), len(nodes), len(nodes)), np.uint16)
    riders, windows = [], np.empty((len(used), len(trips)), WINDOW)
    for index, time_slice in enumerate(used.tolist()):
        outward[index] = streets.in_slice(time_slice).table(nodes, nodes)
        inward[index] = transposed(outward[index])
        each = riders_of(trips, scenario, outward[index, origin, destination])
        each["origin"], each["destination"], each["start"] = origin, destination, trips.start - trips.start[0]
        windows[index] = np.rec.fromarrays(stop_bounds(each, scenario.max_delay_s), WINDOW)
        riders.append(each)
    mean_direct_s = max(int(outward[slice_of, origin, destination].sum()) // len(trips), 1)
    counts_trips = scenario.objective == "max-trips"
    return Terms(
        np.stack(riders),
        windows,
        as_array(slice_of, np.int32),
        np.zeros(len(trips), np.int32),
        outward,
        inward,
        seats=limit(scenario.seats),
        stop_time_s=scenario.stop_time_s,
        max_delay_s=scenario.max_delay_s,
        max_gap_s=longest_gap_s(scenario),
        ride_size=scenario.ride_size,
        mean_direct_s=mean_direct_s,
        trip_value_s=int(TRIP_VALUE * mean_direct_s) * counts_trips,
        windows_suffice=not counts_trips and scenario.max_detour_pct is None and scenario.discount is None,
    )
