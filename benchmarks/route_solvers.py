"""PyVRP and VROOM on our trips, as a pickup and delivery problem with time windows.

Their vehicles may wait and may drive empty, and there must be a number of them. Ours do neither, and are as
many as needed. So a vehicle begins and ends where it likes, its empty legs are left out of its driving
afterwards, and a trip that is left over rides alone. Its waits stay allowed, which favours the peers.
"""

from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from shareability.vocabulary.arrays import Int64s

VEHICLES_A_TRIP = 0.4
"""About as many as our rides."""

Routes = list[list[int]]
"""Each vehicle's places, in turn."""


@dataclass(frozen=True)
class Shipments:
    """Place 2i is trip i's origin, and 2i + 1 its destination. The last place is 0 s from every other."""

    seconds: Int64s  # [from, to]
    start: Int64s
    max_delay_s: int
    seats: int

    @property
    def direct_s(self) -> Int64s:
        return self.seconds.diagonal(1)[:-1:2]

    @property
    def vehicles(self) -> int:
        return round(VEHICLES_A_TRIP * len(self.start))

    @property
    def windows(self) -> list[list[int]]:
        """The first and last moment of each place."""
        opens = np.column_stack([self.start, self.start + self.direct_s]).ravel()
        return np.column_stack([opens, opens + self.max_delay_s]).tolist()

    def saved_share(self, routes: Routes) -> float:
        saved_s = 0
        for route in map(np.array, filter(None, routes)):
            has_riders = np.cumsum(1 - 2 * (route % 2))[:-1] > 0
            driven_s = self.seconds[route[:-1], route[1:]][has_riders].sum()
            saved_s += self.direct_s[route[route % 2 == 0] // 2].sum() - driven_s
        return float(saved_s / self.direct_s.sum())


def by_pyvrp(problem: Shipments, most_s: float) -> Routes:
    import pyvrp
    from pyvrp.stop import MaxRuntime

    windows, depot = problem.windows, len(problem.seconds) - 1
    shipments = [
        pyvrp.Shipment(at, at + 1, *windows[at], 0, *windows[at + 1], 0, [1], int(direct_s), required=False)
        for at, direct_s in zip(range(0, depot, 2), problem.direct_s, strict=True)
    ]
    data = pyvrp.ProblemData(
        [pyvrp.Location(0, 0) for _ in problem.seconds],
        [],
        [pyvrp.Depot(depot)],
        [pyvrp.VehicleType(problem.vehicles, [problem.seats])],
        [problem.seconds],
        [problem.seconds],
        shipments=shipments,
    )
    best = pyvrp.solve(data, MaxRuntime(most_s), collect_stats=False).best
    assert best.is_feasible()
    return [[2 * at.idx + at.is_delivery() for at in route if at.is_shipment()] for route in best.routes()]


def by_vroom(problem: Shipments, most_s: float) -> Routes:
    import vroom

    task, depot = vroom.Input(), len(problem.seconds) - 1
    task.set_durations_matrix("car", problem.seconds.astype(np.uint32))
    task.add_vehicle(
        [vroom.Vehicle(each, depot, depot, capacity=[problem.seats]) for each in range(problem.vehicles)]
    )
    steps = [
        vroom.ShipmentStep(at, at, time_windows=[vroom.TimeWindow(*window)])
        for at, window in enumerate(problem.windows)
    ]
    for pickup, delivery in zip(steps[::2], steps[1::2], strict=True):
        task.add_shipment(pickup, delivery, vroom.Amount([1]))
    stops = task.solve(exploration_level=1, nb_threads=1, timeout=timedelta(seconds=most_s)).routes
    stops = stops[stops["type"].isin(["pickup", "delivery"])]
    return [own["location_index"].tolist() for _, own in stops.groupby("vehicle_id")]
