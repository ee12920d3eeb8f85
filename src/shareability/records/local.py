"""All the steps from files to trips, on the cores of one process and without Spark."""

from collections.abc import Callable, Iterator, Mapping
from threading import Lock
from typing import TYPE_CHECKING

import pyarrow as pa

from shareability.plumbing.threads import cores, in_threads
from shareability.records.demand import number_at_demand
from shareability.records.listing import Paths
from shareability.records.options import ReadOptions
from shareability.records.plan import InputPlan, plan_inputs
from shareability.records.schema import SNAPPED
from shareability.records.tasks import Load, Piece, loads_of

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
    batches = on_all_cores(lambda load: list(map(place, load.parse(plan.period))), loads)
    return number_at_demand(plan, graph, zones, pa.Table.from_batches(batches, SNAPPED))


def on_all_cores(work: Callable[[Load], list[pa.RecordBatch]], loads: Iterator[Load]) -> list[pa.RecordBatch]:
    """The threads take turns to read the next load, so that one unpacks while the others parse."""
    turn, numbered, done = Lock(), enumerate(loads), dict[int, list[pa.RecordBatch]]()
    failures = list[BaseException]()

    def take_turns(_: int) -> None:
        try:
            while not failures:
                with turn:
                    if (taken := next(numbered, None)) is None:
                        return
                done[taken[0]] = work(taken[1])
        except BaseException as failure:
            failures.append(failure)
            raise

    in_threads(take_turns, range(cores()))
    return [batch for number in sorted(done) for batch in done[number]]
