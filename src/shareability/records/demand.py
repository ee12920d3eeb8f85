"""`--demand`: so many times the recorded trips, by leaving some out or by generating more."""

from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shareability.plumbing.machine import memory_bytes
from shareability.records import clock
from shareability.records.fingerprint import copies_of, keys_of, uniform
from shareability.records.numbering import number_trips
from shareability.records.plan import InputPlan
from shareability.records.schema import THINNED, with_columns
from shareability.records.times import MICROS
from shareability.streets.graph import StreetGraph
from shareability.vocabulary.arrays import Int64s, Ints, seconds_of
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.trips import IDS_PER_SECOND

if TYPE_CHECKING:
    from shareability.zones import ZoneSampler

WALK_M = 200
"""How far a generated trip's ends may be from its original's. Any nearer, and the two pool too easily."""

BYTES_PER_TRIP = 1_000

_FACTORS, _NOTED_FACTOR = (2, 10, 50), 4
_OVERSTATED_POINTS = (0, 2, 9), (0, 4, 16)  # at those factors; see `docs/demand.md`
_PURPOSE, _HOUR_S, _TRIES = 3, 3600, 8


def number_at_demand(
    plan: InputPlan,
    graph: StreetGraph,
    zones: "ZoneSampler | None",
    snapped: pa.Table,
    stored: pa.Table | None = None,
) -> pa.Table:
    """What `number_trips` gives, at the plan's demand. The `stored` trips are at that demand already.

    Generated trips come last. Each has its original's `file` and `record`, and a `weight` of 0.
    """
    options = plan.options
    records = number_trips(snapped, plan.file_names, stored=stored, keep_reversals=options.keep_reversals)
    if options.demand == 1:
        return records
    rows = np.flatnonzero(records["reason"][: len(snapped)].is_null())
    rows = rows[np.argsort(records["trip_id"].take(rows))]
    keys = keys_of(np.asarray(snapped["fingerprint"].take(rows)), options.seed, _PURPOSE)
    times = np.floor(options.demand + uniform(keys, 0)).astype(np.int64)  # that each trip is to occur
    if options.demand < 1:
        return _without(records, rows[times == 0], f"by --demand {options.demand:g}")
    if (total := int(times.sum())) * BYTES_PER_TRIP > memory_bytes():
        raise InputError(
            f"--demand {options.demand:g} makes {total:,} trips at once, too many for this machine's "
            f"{memory_bytes() / 1e9:,.1f} GB.\nGive a smaller factor, or a shorter period (--from, --to)."
        )
    original, keys = copies_of(times - 1, keys)
    if not len(original):
        return records
    generated = _moved(records.take(rows[original]), keys, plan, graph, zones)
    return pa.concat_tables([records, _numbered(generated, np.sort(records["trip_id"].drop_null()))])


def note_on_demand(factor: float) -> list[str]:
    """Trips that come from one original are more alike than real ones, and so pool better."""
    if factor < _NOTED_FACTOR:
        return []
    loose, tight = (np.interp(factor, _FACTORS, each) for each in _OVERSTATED_POINTS)
    return [
        f"--demand {factor:g} overstates the saving, since many trips come from each recorded one. In a busy "
        f"hour in Manhattan, the share of time saved was {'over' if factor > _FACTORS[-1] else 'about'} "
        f"{loose:.1f} points too high at a maximum delay of 300 s, and {tight:.1f} at 120 s."
    ]


def _without(records: pa.Table, rows: Ints, detail: str) -> pa.Table:
    goes = np.zeros(len(records), bool)
    goes[rows] = True
    changes = {"trip_id": None, "reason": THINNED, "detail": detail}
    return with_columns(
        records, **{name: pc.if_else(goes, new, records[name]) for name, new in changes.items()}
    )


def _moved(
    copies: pa.Table, keys: Int64s, plan: InputPlan, graph: StreetGraph, zones: "ZoneSampler | None"
) -> pa.Table:
    """Each at another moment of its hour, as far as that is in the period, and between other corners."""
    wall = clock.to_wall(seconds_of(copies["pickup_time"]), plan.timezone)
    hour = wall - wall % _HOUR_S
    first, end = np.maximum(hour, plan.period.start), np.minimum(hour + _HOUR_S, plan.period.end)
    later_s = (first + np.floor(uniform(keys, 0) * (end - first))).astype(np.int64) - wall
    ends = _ends_near(
        np.stack([graph.positions(copies[end]) for end in ("origin", "destination")]), keys, plan, graph
    )
    return with_columns(
        copies,
        **{
            name: pc.add(copies[name].cast(pa.int64()), later_s * MICROS)
            for name in ("pickup_time", "dropoff_time", "request_time")
        },
        origin=graph.node_id[ends[0]],
        destination=graph.node_id[ends[1]],
        **({"origin_zone": zones.at(ends[0]), "destination_zone": zones.at(ends[1])} if zones else {}),
        vehicle_id=pa.nulls(len(copies)),
        generated=np.ones(len(copies), bool),
        weight=np.zeros(len(copies), np.int64),
    )


def _ends_near(ends: Ints, keys: Int64s, plan: InputPlan, graph: StreetGraph) -> Ints:
    """Positions as `[end, trip]`, within any service area. Ends that coincide are drawn again."""
    from shareability.routing.walks import walks_from

    sources, source = np.unique(ends.ravel(), return_inverse=True)
    try:
        counts, near, _ = walks_from(graph, sources, WALK_M)
    except InputError as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"{cause}\n--demand needs a coarser map: keep fewer --road-classes.") from None
    if plan.area is not None:
        is_allowed = plan.area[near] | (near == np.repeat(sources, counts))
        counts = np.add.reduceat(is_allowed, np.cumsum(counts) - counts, dtype=np.int64)
        near = near[is_allowed]
    first, count = (each[source].reshape(ends.shape) for each in (np.cumsum(counts) - counts, counts))
    drawn, rows = ends.copy(), np.arange(len(keys))
    for attempt in range(_TRIES):
        chance = np.stack([uniform(keys[rows], 1 + 2 * attempt + end) for end in (0, 1)])
        tried = near[first[:, rows] + (chance * count[:, rows]).astype(np.int64)]
        differ = tried[0] != tried[1]
        drawn[:, rows[differ]], rows = tried[:, differ], rows[~differ]
    return drawn


def _numbered(generated: pa.Table, taken: Int64s) -> pa.Table:
    """In each second they follow the ids that are `taken`, so a recorded trip has one id at any demand."""
    generated = generated.take(np.argsort(seconds_of(generated["pickup_time"]), kind="stable"))
    lowest = seconds_of(generated["pickup_time"]) * IDS_PER_SECOND
    before = np.append(-1, taken)[np.searchsorted(taken, lowest + IDS_PER_SECOND)]
    rank = np.arange(len(lowest)) - np.searchsorted(lowest, lowest)
    return with_columns(generated, trip_id=np.maximum(before + 1, lowest) + rank)
