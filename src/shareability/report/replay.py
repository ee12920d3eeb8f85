"""Where a dispatched fleet's vehicles are, moment by moment, from their stops."""

from datetime import date

import numpy as np
import pandas as pd

from shareability.report.findings import Findings
from shareability.routing import router_for
from shareability.vocabulary.arrays import Floats, Int64s

FRAMES, FRAME_S = 31, 10
MOST_VEHICLES = 2_000
STANDING = -1
_HOURS_READ = 3
_COLUMNS = ["vehicle", "position", "node", "time", "passengers", "driven_s", "hour"]


def replay(
    findings: Findings, scenario: str, day: date, begin: pd.Timestamp
) -> tuple[Floats, Floats, Int64s]:
    """Longitude, latitude and passengers (or `STANDING`) by frame and vehicle. `begin` is a local time."""
    last_hour = begin.hour if begin.date() == day else 23
    hours = range(last_hour - _HOURS_READ + 1, last_hour + 1 + findings.scenarios[scenario].bookings)
    stops = pd.concat(
        findings.table("vehicle_stops", _COLUMNS, scenario=scenario, day=day, hour=hour) for hour in hours
    )
    stops = stops.sort_values(["vehicle", "position"], ignore_index=True)
    end_s = stops.time.to_numpy("datetime64[s]").astype(np.int64) - int(begin.timestamp())
    known = ~stops.vehicle.duplicated() & ((end_s <= 0) | (stops.position == 0))
    fleet = findings.table(
        "dispatch_vehicles", ["vehicle", "shift_start", "shift_end"], scenario=scenario, day=day
    )
    resting = fleet.vehicle[(fleet.shift_start > begin) | (fleet.shift_end <= begin)]
    vehicles = stops.vehicle[known & ~stops.vehicle.isin(resting)].to_numpy(np.int64)
    vehicles = vehicles[:: max(-(-len(vehicles) // MOST_VEHICLES), 1)]

    # Each vehicle is at its last stop, or on the leg to the next. One that is yet to start is at its start.
    now_s, owner = np.arange(FRAMES)[:, None] * FRAME_S, stops.vehicle.to_numpy(np.int64)
    last = np.searchsorted((owner << 32) + end_s, (vehicles << 32) + now_s, "right") - 1
    last = np.maximum(last, np.searchsorted(owner, vehicles))
    ahead = np.minimum(last + 1, len(stops) - 1)
    along_s = now_s - (end_s - stops.driven_s.to_numpy())[ahead]
    driving = (ahead > last) & (owner[ahead] == vehicles) & (along_s >= 0)

    graph = findings.folder.graph()
    node, hour = graph.positions(stops.node), stops.hour.to_numpy()[ahead]
    lon, lat = graph.lon[node[last]], graph.lat[node[last]]
    for one in np.unique(hour[driving]):
        cells = driving & (hour == one)
        street_s = findings.street_times.seconds[findings.street_times.slice_of(np.datetime64(day), one)]
        paths = router_for(graph).with_times(street_s).fastest_paths(node[last[cells]], node[ahead[cells]])
        offsets, streets = paths.streets()
        passed_s = np.cumsum(np.append(0, street_s[streets]))
        at_s = passed_s[offsets[:-1]] + along_s[cells]
        step = np.minimum(np.searchsorted(passed_s, at_s, "right"), offsets[1:]) - 1
        street = streets[step]
        part = (at_s - passed_s[step]) / street_s[street]
        for place, degrees in (lon, graph.lon), (lat, graph.lat):
            place[cells] = (1 - part) * degrees[graph.source[street]] + part * degrees[graph.target[street]]
    return lon, lat, np.where(driving, stops.passengers.to_numpy()[ahead], STANDING)
