"""From a log to trips, on the cores of one process and without Spark."""

from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shareability import records
from shareability.plumbing.threads import in_threads
from shareability.records.demand import number_at_demand
from shareability.records.local import on_all_cores
from shareability.records.schema import SNAPPED
from shareability.records.tasks import Piece, loads_of
from shareability.records.traces.fixes import FIXES
from shareability.records.traces.plan import TracePlan
from shareability.records.traces.runs import records_of
from shareability.streets.graph import StreetGraph

if TYPE_CHECKING:
    from shareability.zones import ZoneSampler

_GROUP_FIXES = 250_000


def read_planned(plan: records.InputPlan, graph: StreetGraph, zones: "ZoneSampler | None" = None) -> pa.Table:
    """What `records.read_planned` gives, for any plan of `plan_records`."""
    from shareability.records.snapping import placer_for  # SciPy is slow to import, and `inspect` needs none.

    if not isinstance(plan, TracePlan):
        return records.read_planned(plan, graph, zones)
    snapped = in_threads(placer_for(plan, graph, zones), read_runs(plan).to_batches())
    table = pa.Table.from_batches(snapped, SNAPPED).sort_by(
        [("file_number", "ascending"), ("record", "ascending")]
    )
    return number_at_demand(plan, graph, zones, table)


def read_runs(plan: TracePlan) -> pa.Table:
    """The log's records, with the columns of `records.schema.PARSED`. All fixes are held in memory."""
    loads = loads_of([Piece(number, file) for number, file in enumerate(plan.files)])
    fixes = pa.Table.from_batches(on_all_cores(lambda load: [plan.fixes_of(load)], loads), FIXES)
    count = len(fixes) // _GROUP_FIXES + 1
    group = pc.index_in(fixes["vehicle_id"], pc.unique(fixes["vehicle_id"])).to_numpy() % count
    groups = np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1])
    fixes = fixes.cast(FIXES.set(0, pa.field("vehicle_id", pa.large_string()))).combine_chunks()
    return pa.concat_tables(in_threads(lambda rows: records_of(fixes.take(rows).cast(FIXES), plan), groups))
