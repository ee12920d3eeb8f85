"""All the steps from files to trips, on the cores of one process and without Spark."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import pyarrow as pa

from shareability.plumbing.threads import in_threads
from shareability.records.numbering import number_trips
from shareability.records.options import ReadOptions
from shareability.records.plan import InputPlan, Paths, plan_inputs
from shareability.records.schema import SNAPPED
from shareability.records.tasks import Piece, loads_of

if TYPE_CHECKING:
    from shareability.streets.graph import StreetGraph
    from shareability.zones import ZoneSampler


def read_trips(
    paths: Paths | pa.Table,
    graph: "StreetGraph",
    options: ReadOptions | None = None,
    zones: "ZoneSampler | None" = None,
    hadoop: Mapping[str, str] | None = None,
) -> pa.Table:
    """One row for each record of the files or the table, in their order. A trip has a null `reason`.

    Records outside the period are only counted, in the `weight` of rows with the reason "outside period".
    """
    return read_planned(plan_inputs(paths, options, hadoop), graph, zones)


def read_planned(plan: InputPlan, graph: "StreetGraph", zones: "ZoneSampler | None" = None) -> pa.Table:
    """What `read_trips` gives, for a caller that has made the plan."""
    from shareability.records.snapping import placer_for  # SciPy is slow to import, and `inspect` needs none.

    place = placer_for(plan, graph, zones)
    loads = loads_of([Piece(number, file) for number, file in enumerate(plan.files)])
    snapped = in_threads(lambda load: list(map(place, load.parse(plan.period))), loads)
    table = pa.Table.from_batches([batch for batches in snapped for batch in batches], SNAPPED)
    return number_trips(table, plan.file_names, keep_reversals=plan.options.keep_reversals)
