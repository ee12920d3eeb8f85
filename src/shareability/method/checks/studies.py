"""Check the tables that belong to no one scenario's day: each day's trips, and the studies across days."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shareability.method.checks.faults import differs, faults_of, table_faults
from shareability.method.checks.sizing import sizing_faults
from shareability.method.trips import time_trips
from shareability.routing.timed_streets import TimedStreets
from shareability.studies import study_results, study_vehicles
from shareability.studies.components import structure_tables
from shareability.studies.output import Output
from shareability.vocabulary.schemas import NETWORK_DEGREES, NETWORK_STATS, SATURATION_FITS, VEHICLE_TIMES

_FITTED = ["k", "n", "r_squared", "saturation_trips"]


def day_faults(
    trips: pa.Table,
    rejected: pa.Table,
    counts: pa.Table,
    streets: TimedStreets,
    *,
    vehicle_times: pa.Table | None = None,
) -> Iterator[str]:
    timed = time_trips(trips, streets)
    wrong = differs(trips["solo_s"], timed["solo_s"]) | differs(trips["solo_m"], timed["solo_m"])
    yield from faults_of(
        "trips", trips["trip_id"], {"have a solo time or distance that is not the model's": wrong}
    )

    reasons = pc.value_counts(rejected["reason"]).to_pylist()
    found = Counter({None: len(trips)} | {each["values"]: each["counts"] for each in reasons})
    for row in counts.to_pylist():
        found[row["reason"]] -= row["records"]
    if any(found.values()):
        yield "`trips` and `rejected_trips` do not add up to `record_counts`"

    if vehicle_times is not None:
        studied = study_vehicles(trips, streets.graph, streets.times)
        expected = studied.get(VEHICLE_TIMES.name, VEHICLE_TIMES.file_schema.empty_table())
        yield from table_faults(VEHICLE_TIMES.name, vehicle_times, expected)


def study_faults(output: Output) -> Iterator[str]:
    """Of the small tables that sum up `results`, or a scenario's network."""
    for name, expected in study_results(output).items():
        stored = output.read(name)
        if name == SATURATION_FITS.name:
            yield from _curve_faults(stored, expected)
        else:
            yield from table_faults(name, stored, expected)
    yield from _network_faults(output)
    yield from sizing_faults(output)


def _curve_faults(stored: pa.Table, expected: pa.Table) -> Iterator[str]:
    """Another machine's search may stop a little apart."""
    faults = list(table_faults(SATURATION_FITS.name, stored, expected.drop_columns(_FITTED)))
    stored, expected = (
        each.sort_by([("scenario", "ascending"), ("curve", "ascending")]) for each in (stored, expected)
    )
    wrong = {
        f"state a wrong {name}": ~np.isclose(stored[name], expected[name], rtol=1e-4, atol=0)
        for name in _FITTED
        if not faults
    }
    yield from faults or faults_of("curves of `saturation_fits`", stored["scenario"], wrong)


def _network_faults(output: Output) -> Iterator[str]:
    """The degrees must fit `results`. The components are not found again, only held to what can be."""
    stats, degrees = output.read(NETWORK_STATS.name), output.read(NETWORK_DEGREES.name)
    totals = {row["scenario"]: row for row in output.view("totals").to_pylist()} if len(stats) else {}
    for at, row in enumerate(stats.to_pylist()):
        if (name := row["scenario"]) not in totals or row["days"] < totals[name]["days"]:
            continue  # The first release kept such outdated rows, and the report leaves them out.
        own = degrees.filter(pc.field("scenario") == name).to_pydict()
        by_degree = dict(zip(own["degree"], own["trips"], strict=True))
        components, largest = row["components"], row["largest_component"]
        expected = structure_tables(
            output.scenarios[name], totals[name]["days"], by_degree, components, largest
        )
        yield from table_faults(NETWORK_STATS.name, stats.slice(at, 1), expected[NETWORK_STATS.name])
        if (row["trips"], row["links"]) != (totals[name]["trips"], totals[name]["links"]):
            yield f"`network_stats` and `results` differ in the trips or links of {name}"
        trips, isolated = row["trips"], row["isolated_trips"]
        others = components - isolated - 1  # of two trips or more, beside the largest
        fewest, most = largest + isolated + 2 * others, largest + isolated + largest * others
        if not (fewest <= trips <= most if row["links"] else (components, largest) == (trips, min(trips, 1))):
            yield f"`network_stats` has components that cannot hold the trips of {name}"
