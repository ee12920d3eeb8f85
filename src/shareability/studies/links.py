"""A scenario's network, picked out of the stored links that all scenarios share."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shareability.sharing.participation import takes_part
from shareability.vocabulary.arrays import Array
from shareability.vocabulary.scenarios import Scenario

LINK_COLUMNS = ["trip_a", "trip_b", "min_delay_s", "start_gap_s", "saved_s", "arrival"]
TRIP_COLUMNS = ["trip_id", "passengers", "vehicle_id"]


class Network(NamedTuple):
    """`a` and `b` are positions among the trips. Each linked pair comes once, with its largest saving."""

    member: Array  # whether each trip takes part
    a: Array
    b: Array
    saved_s: Array


def network_rules(scenario: Scenario) -> Scenario:
    """The scenario without the options that only choose among links. Equal rules, equal networks."""
    return replace(scenario.offline, objective="min-time", ride_size=2, packing="best")


class StoredLinks:
    """Rows of `links` between some `trips`, which are in order of id. Links to other trips are dropped."""

    def __init__(self, links: pa.Table, trips: pa.Table) -> None:
        ends = {end: pc.index_in(links[f"trip_{end}"], trips["trip_id"]) for end in "ab"}
        rows = pa.table(ends | {name: links[name] for name in LINK_COLUMNS[2:]}).drop_null()
        pair = rows["a"].to_numpy().astype(np.int64) * len(trips) + rows["b"].to_numpy()
        self._rows = rows.take(np.argsort(pair, kind="stable")).combine_chunks()
        self._trips = trips

    def network(self, scenario: Scenario) -> Network:
        trips, rows, reach = self._trips, self._rows, scenario.reach
        member = takes_part(trips["trip_id"], trips["vehicle_id"], scenario.participation, scenario.seed)
        in_reach = np.flatnonzero(
            (rows["min_delay_s"].to_numpy() <= reach.max_delay_s)
            & (rows["start_gap_s"].to_numpy() <= reach.max_gap_s)
            & pc.equal(rows["arrival"], scenario.arrival).to_numpy()
        )
        a, b, saved_s = (rows[name].to_numpy()[in_reach] for name in ("a", "b", "saved_s"))
        allowed = member[a] & member[b]
        if scenario.seats:
            passengers = trips["passengers"].to_numpy()
            allowed &= passengers[a] + passengers[b] <= scenario.seats
        a, b, saved_s = a[allowed], b[allowed], saved_s[allowed]
        first = np.flatnonzero(np.diff(a, prepend=-1) | np.diff(b, prepend=-1))
        return Network(member, a[first], b[first], np.maximum.reduceat(saved_s, first))
