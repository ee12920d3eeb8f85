"""Weights for the draws within zones, from trips whose true ends are known."""

import pyarrow as pa
import pyarrow.compute as pc

from shareability.streets.graph import StreetGraph
from shareability.vocabulary.errors import InputError
from shareability.zones import ZoneSampler
from shareability.zones.boardings import Boardings


def boardings_in(records: pa.Table, zones: ZoneSampler, graph: StreetGraph) -> pa.Table:
    """`trips` by `cell`. Rejected records, and trips whose own positions were drawn, do not count."""
    trips = records.filter(pc.and_not(records["reason"].is_null(), records["positions_drawn"]))
    ends = graph.positions(trips["origin"]), graph.positions(trips["destination"])
    counted = zones.count_boardings(*ends, trips["hour"].to_numpy())
    return pa.table({"cell": counted.cells, "trips": counted.trips})


def weighed(zones: ZoneSampler, boardings: pa.Table) -> ZoneSampler:
    """`zones`, drawing where people board and alight. A cell may have several rows."""
    if not len(boardings):
        raise InputError(
            "--zone-weights holds no trip with coordinates on the map.\n"
            "Give records with GPS positions in the same city, such as the TLC's files of 2009 and 2010."
        )
    return zones.with_boardings(Boardings.summed(boardings["cell"].to_numpy(), boardings["trips"].to_numpy()))
