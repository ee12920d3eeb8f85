"""Where vehicles are between two stops. A leg's path is found once, and kept as a few shortcuts."""

import numpy as np

from shareability.plumbing.jit import as_array, lean_kernel
from shareability.routing.router import TravelTimes
from shareability.vocabulary.arrays import Floats, Int32s, Int64s, Structs, UInt32s


class Courses:
    """The fastest paths that vehicles follow in one slice."""

    def __init__(self, times: TravelTimes, vehicles: int) -> None:
        self._times = times
        self._ends = np.full((2, vehicles), -1, np.int32)
        self._vehicle, self._shortcut = np.empty((2, 0), np.uint32)  # Each one's steps are in driving order.

    def next_intersections(
        self, vehicles: Int64s, nodes: Int32s, headings: Int32s, elapsed_s: Int64s
    ) -> tuple[Int32s, Int64s]:
        """For vehicles that left `nodes` so long ago, the first intersection that each has not yet passed,
        and the whole seconds to it from its node."""
        ends = np.full_like(self._ends, -1)
        ends[:, vehicles] = nodes, headings
        same = (ends == self._ends).all(axis=0)
        new, kept = vehicles[~same[vehicles]].astype(np.uint32), same[self._vehicle]
        paths = self._times.fastest_paths(*ends[:, new])
        self._vehicle = np.append(self._vehicle[kept], new[paths.step_pair])
        self._shortcut = np.append(self._shortcut[kept], paths.step_shortcut)
        self._ends = ends

        shortcuts, (until_s, passed_s) = self._times.shortcuts, np.zeros((2, len(same)))
        until_s[vehicles], street = elapsed_s, np.zeros(len(same), np.int32)
        parts = shortcuts.ends, shortcuts.head, shortcuts.tail
        _drive_on(self._vehicle, self._shortcut, *parts, until_s, passed_s, street)
        node = self._times.router.graph.target[street[vehicles]]
        return as_array(node, np.int32), (passed_s[vehicles] + 0.5).astype(np.int64)


@lean_kernel
def _drive_on(
    vehicles: UInt32s,
    steps: UInt32s,
    ends: Structs,
    head: Int32s,
    tail: Int32s,
    until_s: Floats,
    passed_s: Floats,
    street: Int32s,
) -> None:
    """Adds whole shortcuts up to the one that holds `until_s`, and halves that down to its street."""
    for step in range(len(steps)):
        vehicle, shortcut = vehicles[step], np.int32(steps[step])
        if passed_s[vehicle] >= until_s[vehicle]:
            continue
        if passed_s[vehicle] + ends[shortcut].seconds >= until_s[vehicle]:
            while head[shortcut] >= 0:
                halfway_s = passed_s[vehicle] + ends[head[shortcut]].seconds
                if halfway_s >= until_s[vehicle]:
                    shortcut = head[shortcut]
                else:
                    passed_s[vehicle], shortcut = halfway_s, tail[shortcut]
            street[vehicle] = tail[shortcut]
        passed_s[vehicle] += ends[shortcut].seconds
