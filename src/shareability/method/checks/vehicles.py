"""Check what the tables say of a planned fleet's chains."""

from collections.abc import Iterator, Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shareability.method.checks.faults import differs, faults_of, row_faults, savings_of, table_faults, total
from shareability.method.checks.rides import RideCheck
from shareability.records.clock import DAY_S, to_wall
from shareability.sharing.outcome import Outcome
from shareability.vocabulary.arrays import Ints, seconds_of
from shareability.vocabulary.schemas import INSTANT


def fleet_faults(
    tables: Mapping[str, pa.Table], outcome: Outcome, check: RideCheck, lone: Ints, max_gap_s: int
) -> Iterator[str]:
    """`lone` are the positions of the trips that ride alone."""
    streets, rides, alone = check.streets, outcome.rides, check.own_alone[lone]
    nodes, stops = pc.list_flatten(rides["stop_nodes"]).to_numpy(), pc.list_value_length(rides["stop_nodes"])
    last = np.cumsum(stops) - 1
    start = np.append(
        seconds_of(rides["start_time"]), check.riders.start[lone] + check.walks.seconds(alone.in_m)
    )
    to_drive = {
        "ride_id": np.append(rides["ride_id"], check.trips["trip_id"].take(lone)),
        "pooled": np.arange(len(start)) < len(rides),
        "hour": to_wall(start, outcome.timezone) % DAY_S // 3_600,
        "start_time": pa.array(start * 10**6, INSTANT),
        "duration_s": np.append(rides["duration_s"], alone.seconds + 2 * check.rules.stop_time_s),
        "origin": np.append(nodes[last + 1 - stops], streets.graph.node_id[alone.board]),
        "destination": np.append(nodes[last], streets.graph.node_id[alone.alight]),
    }
    if faults := list(table_faults("fleet_chains", tables["fleet_chains"], pa.table(to_drive))):
        yield from faults
        return

    chains = tables["fleet_chains"].sort_by([("vehicle", "ascending"), ("position", "ascending")])
    vehicle, start = chains["vehicle"].to_numpy(), seconds_of(chains["start_time"])
    end = start + chains["duration_s"].to_numpy()
    position = np.arange(len(chains)) - np.searchsorted(vehicle, vehicle)
    after = np.flatnonzero(position)
    day, second = np.divmod(to_wall(start[after - 1], outcome.timezone), DAY_S)
    ends = chains["destination"].take(after - 1), chains["origin"].take(after)
    empty_s, empty_m, gap_s = np.zeros((3, len(chains)))
    empty_s[after], empty_m[after] = streets.drive(
        streets.times.slice_of(day, second // 3_600), *map(streets.graph.positions, ends)
    )
    gap_s[after] = start[after] - end[after - 1]
    figures = {"empty_s": empty_s, "empty_m": empty_m, "idle_s": gap_s - empty_s}
    wrong = {
        "are out of sequence": differs(chains["position"], position)
        | (vehicle != np.cumsum(position == 0) - 1),
        "cannot be reached in time": empty_s > gap_s,
        "follow too long a gap": gap_s > max_gap_s,
        **{f"state a wrong {name}": differs(chains[name], right) for name, right in figures.items()},
    }
    yield from faults_of("rides of `fleet_chains`", chains["ride_id"], wrong)

    under_way = np.arange(1, len(chains) + 1) - np.searchsorted(np.sort(end), np.sort(start), "right")
    totals = {
        **{name: total(chains, name) for name in figures},
        **savings_of(outcome),
        "vehicles": len(chains) - len(after),
        "rides": len(chains),
        "occupied_s": total(chains, "duration_s"),
        "occupied_m": total(rides, "distance_m") + check.alone_m[lone].sum(),
        "peak_rides": under_way.max(initial=0),
        "participation": outcome.scenario.participation,
        "max_gap_s": max_gap_s,
        "unpooled": outcome.scenario.unpooled.name,
    }
    yield from row_faults("fleet", tables["fleet"], totals)
    if not 0 <= (bound_s := total(tables["fleet"], "empty_bound_s")) <= totals["empty_s"]:
        yield f"`fleet` has an empty_bound_s of {bound_s}, and drives empty for {totals['empty_s']}"
