"""The rule stands once: tighten it in `sharing/rule.py`, and every model obeys."""

import os
import pickle
import subprocess
import sys

import pandas as pd
from support import tightened

MODELS = {"online_k2", "oracle_k2", "online_k3", "oracle_k3", "live_k2", "walking", "search", "dispatch"}


def breaches(trips, rides, lone_trips, vehicle_stops):
    """(model, clause) wherever the tightened rule is broken. Every model must have pooled some riders."""
    party = trips.set_index("trip_id").passengers.to_dict()
    tours = []
    for ride in pd.concat(rides).itertuples():
        model, *_, size = ride.scenario.split("_")
        model = "search" if "kany" in ride.scenario else "walking" if "walk" in size else f"{model}_{size}"
        tours.append((model, zip(ride.stops, ride.stop_s, strict=True)))
    stops = vehicle_stops[0].dropna(subset="trip_id").sort_values("position")
    for _, tour in stops.groupby(["day", "vehicle"]):
        moments = (tour.time - tour.time.min()).dt.total_seconds()
        tours.append(("dispatch", zip(map(round, tour.trip_id), moments, strict=True)))

    def clash(together):
        return {
            "fit": sum(party[trip] for trip in together) > tightened.MOST_PASSENGERS,
            "may_ride_together": len({trip // 10**6 % 2 for trip in together}) > 1,
        }

    found, pooled = set(), set()
    for model, tour in tours:
        aboard = {}
        for trip, moment in tour:
            broken = {"beginnings": trip in aboard and moment - aboard[trip] > tightened.MOST_ABOARD_S}
            if aboard.pop(trip, None) is None:
                aboard[trip] = moment
            found |= {(model, clause) for clause, is_broken in (broken | clash(aboard)).items() if is_broken}
            pooled |= {model} if len(aboard) > 1 else set()
    assert pooled == MODELS

    solo_s, misses = trips.set_index("trip_id").solo_s, lone_trips[0].dropna(subset="nearest_trip_id")
    assert len(misses)
    for pair in zip(misses.trip_id, map(round, misses.nearest_trip_id), strict=True):
        # In the slice of the earlier trip its own time is known, and no route is shorter.
        broken = clash(pair) | {"beginnings": solo_s[min(pair)] > tightened.MOST_ABOARD_S + 1}
        found |= {("near misses", clause) for clause, is_broken in broken.items() if is_broken}
    return found


def test_every_model_obeys_a_tightened_rule(night_files, tmp_path):
    options = [
        night_files | {"model": "online,oracle,live,dispatch", "ride_size": "2,3", "vehicles": 30},
        night_files | {"max_walk": 150},
        night_files | {"model": "oracle", "ride_size": "any", "effort": 3},
    ]
    clauses = "beginnings", "fit", "may_ride_together"
    everything = {(model, clause) for model in {*MODELS, "near misses"} for clause in clauses}
    assert breaches(*tightened.tables_of(options)) == everything

    (tmp_path / "options").write_bytes(pickle.dumps(options))
    command = [sys.executable, "-P", tightened.__file__, tmp_path / "options", tmp_path / "tables"]
    subprocess.run(command, check=True, env=os.environ | {"NUMBA_OPT": "0"})
    assert breaches(*pickle.loads((tmp_path / "tables").read_bytes())) == set()
