"""Studies of one scenario on one day: by hour, by place, and as riders experience it."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shareability.sharing.outcome import Outcome
from shareability.streets.graph import EARTH_RADIUS_M, HOURS, StreetGraph
from shareability.studies.sums import sum_by
from shareability.vocabulary.arrays import Bools, Floats, Ints
from shareability.vocabulary.schemas import HOURLY_RESULTS, POOLING_PLACES, RIDE_OCCUPANCY, RIDER_TIMES

RIDER_BIN_S = 10
SMALLEST_CELL_M = 250
MOST_CELLS = 2000
METRES_PER_DEGREE = EARTH_RADIUS_M * np.pi / 180


def study_day(outcome: Outcome) -> dict[str, pa.Table]:
    """Rows by table name, without the `scenario` and `day` columns."""
    return {
        HOURLY_RESULTS.name: hourly_results(outcome.trips, outcome.rides, outcome.walk_saved("s")),
        RIDER_TIMES.name: rider_times(outcome.rides),
        POOLING_PLACES.name: pooling_places(outcome.trips, outcome.graph),
    }


def hourly_results(trips: pa.Table, rides: pa.Table, walk_saved_s: Ints) -> pa.Table:
    """Trips count in the hour of their pickup, and a ride in that of its earliest trip."""
    trip_hour, ride_hour = trips["hour"].to_numpy(), rides["hour"].to_numpy()
    sums = {
        "trips": np.bincount(trip_hour, minlength=HOURS),
        "shared_trips": sum_by(trip_hour, trips["pooled"].to_numpy(), HOURS),
        "rides": np.bincount(ride_hour, minlength=HOURS),
        "solo_s": sum_by(trip_hour, trips["solo_s"].to_numpy(), HOURS),
        "saved_s": sum_by(ride_hour, rides["saved_s"].to_numpy(), HOURS),
        "walk_saved_s": sum_by(trip_hour, walk_saved_s, HOURS),
    }
    hours = np.flatnonzero(sums["trips"])
    return HOURLY_RESULTS.rows(hour=hours, **{name: column[hours] for name, column in sums.items()})


def rider_times(rides: pa.Table) -> pa.Table:
    """Histograms of the pooled riders' waits and delays. The bin at 0 holds those on time or early."""
    late_s = pc.list_flatten(rides["late_s"]).to_numpy()
    dropoff = _is_dropoff(rides["stops"])
    return pa.concat_tables([_histogram("wait", late_s[~dropoff]), _histogram("delay", late_s[dropoff])])


def _is_dropoff(stops: pa.ChunkedArray) -> Bools:
    """A trip is in one ride only, so a stop is a drop-off unless it is the trip's first."""
    trip_id = pc.list_flatten(stops).to_numpy()
    dropoff = np.ones(len(trip_id), dtype=bool)
    dropoff[np.unique(trip_id, return_index=True)[1]] = False
    return dropoff


def ride_occupancy(outcome: Outcome, riders: pa.Table) -> pa.Table:
    """The driving by passengers aboard, lone trips included. `riders` has every ride's trips, by id."""
    rides, trips = outcome.rides, outcome.trips
    trip_id, stop_s = (pc.list_flatten(rides[name]).to_numpy() for name in ("stops", "stop_s"))
    party = riders["passengers"].to_numpy()[np.searchsorted(riders["trip_id"], trip_id)]
    aboard = np.cumsum(np.where(_is_dropoff(rides["stops"]), -party, party))[:-1]
    leg_s, is_leg = np.diff(stop_s) - outcome.scenario.stop_time_s, aboard > 0
    is_lone, alone_s = ~np.asarray(trips["pooled"]), trips["solo_s"].to_numpy() - outcome.walk_saved("s")
    passengers, row = np.unique(
        np.append(aboard[is_leg], trips["passengers"].filter(is_lone)), return_inverse=True
    )
    driven_s = sum_by(row, np.append(leg_s[is_leg], alone_s[is_lone]))
    return RIDE_OCCUPANCY.rows(passengers=passengers, driven_s=driven_s)


def _histogram(measure: str, seconds: Ints) -> pa.Table:
    bins = np.maximum(seconds + (RIDER_BIN_S - 1), 0) // RIDER_BIN_S
    riders = np.bincount(bins)
    used = np.flatnonzero(riders)
    return RIDER_TIMES.rows(
        measure=[measure] * len(used),
        up_to_s=used * RIDER_BIN_S,
        riders=riders[used],
        total_s=sum_by(bins, seconds)[used],
    )


def pooling_places(trips: pa.Table, graph: StreetGraph) -> pa.Table:
    """Trips and pooled trips by the square cell in which they begin."""
    cell_m, cell_of_node, lat, lon = _cells(graph)
    cell = cell_of_node[graph.positions(trips["origin"].to_numpy())]
    counts = np.bincount(cell)
    used = np.flatnonzero(counts)
    return POOLING_PLACES.rows(
        lat=lat[used],
        lon=lon[used],
        cell_m=np.full(len(used), cell_m),
        trips=counts[used],
        shared_trips=sum_by(cell, trips["pooled"].to_numpy())[used],
    )


def _cells(graph: StreetGraph) -> tuple[int, Ints, Floats, Floats]:
    """A grid that depends on the map alone: its cell size, each intersection's cell, the cells' centres."""
    south, west = graph.lat.min(), graph.lon.min()
    squeeze = np.cos(np.radians((south + graph.lat.max()) / 2))
    cell_m = SMALLEST_CELL_M
    while True:
        tall, wide = cell_m / METRES_PER_DEGREE, cell_m / METRES_PER_DEGREE / squeeze
        row = ((graph.lat - south) / tall).astype(np.int64)
        column = ((graph.lon - west) / wide).astype(np.int64)
        across = column.max() + 1
        cells, cell_of_node = np.unique(row * across + column, return_inverse=True)
        if len(cells) <= MOST_CELLS:
            lat, lon = south + (cells // across + 0.5) * tall, west + (cells % across + 0.5) * wide
            return cell_m, cell_of_node, lat.round(6), lon.round(6)
        cell_m *= 2
