"""The checks of `verify`: they pass what is right, find every changed figure, and never ask the rule."""

import sys
import tarfile
import threading
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from support.checks import faults_in, faults_of_pooling
from support.folders import write_city

import shareability
from shareability.sharing.riders import riders_of
from shareability.sharing.rule import OPEN_MARKET, set_direct
from shareability.store.folder import OutputFolder
from shareability.store.keys import SEALED
from shareability.vocabulary.schemas import TABLES

RIDERS = {"stop_time": 10, "max_wait": 200, "max_early": 20, "max_detour": 60, "seats": 4}
CHOICE = {"discount": 0.4, "value_of_time": 30}
OPTIONS = {
    "limits": RIDERS | CHOICE | {"ride_size": 3, "fleet": True, "network_stats": True},
    "walking": RIDERS | CHOICE | {"max_walk": 200, "share_within": "passengers", "fleet": True},
    "demand": {"participation": "0.3,0.6,1"},
    "dispatch": {"model": "dispatch", "vehicles": 10, "max_wait": 200, "max_detour": 80, "seats": 4},
}
DAMAGED = {
    "limits": [
        "rides",
        "results",
        "hourly_results",
        "rider_times",
        "ride_occupancy",
        "pooling_places",
        "impacts",
        "lone_trips",
        "fleet",
        "fleet_chains",
        "network_stats",
        "network_degrees",
        "week_results",
        "record_counts",
    ],
    "walking": ["rides", "lone_trips"],
    "demand": ["saturation_fits", "vehicle_times", "corrected_savings"],
    "dispatch": [
        "dispatch_results",
        "vehicle_stops",
        "refused_requests",
        "dispatch_times",
        "dispatch_occupancy",
        "dispatch_vehicles",
    ],
}
NOT_HERE = {
    "sizing",  # damaged in the tests of dispatch
    *("nodes", "streets", "street_times", "trips"),  # held to their keys in the manifest
    *SEALED,  # likewise
    *("links", "triples", "larger_groups", "prices", "odd_sets"),  # held to each other
    *("paper_street_times", "rejected_trips", "runs"),  # They follow from no other table.
}
WRONG_VALUE = {"upper_bound": 0, "empty_bound_s": 10**9, "components": 10**6, "largest_component": 10**6}
"""A looser bound is still true, and components are not found again."""


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return write_city(tmp_path_factory.mktemp("city"), intersections=100, trips_per_day=300, hour=8)


@pytest.fixture(scope="module")
def poolings(files):
    return {name: shareability.pool(**files, **options) for name, options in OPTIONS.items()}


def is_figure(column):
    kind = column.type.value_type if pa.types.is_list(column.type) else column.type
    return pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_timestamp(kind)


def damaged(table, column):
    """With one value changed: by 1, or a fraction by 1%."""
    kind = table[column].type
    values = table[column].cast(pa.int64() if pa.types.is_timestamp(kind) else kind).to_pylist()
    at = [0, *(at for at, value in enumerate(values) if value)][:3][-1]  # the second that is set
    if column in WRONG_VALUE:
        values[at] = WRONG_VALUE[column]
    elif pa.types.is_list(kind):
        values[at] = [*values[at][:-1], values[at][-1] + 1] if values[at] else [1, 1, 1, 1]
    elif pa.types.is_floating(kind):
        values[at] = (values[at] or 1) * 1.01
    else:
        values[at] = (values[at] or 0) + (10**6 if pa.types.is_timestamp(kind) else 1)
    return table.set_column(table.column_names.index(column), column, pa.array(values, kind))


def test_every_table_is_damaged_here_or_has_a_reason_not_to_be():
    assert {name for names in DAMAGED.values() for name in names} == TABLES.keys() - NOT_HERE


@pytest.mark.parametrize(("case", "name"), [(case, name) for case in DAMAGED for name in DAMAGED[case]])
def test_any_changed_figure_is_found(poolings, case, name):
    pooling = poolings[case]
    table = pooling._output.whole(name)
    assert len(table)
    columns = [column.name for column in table.schema if is_figure(column)]
    passed = [each for each in columns if not any(faults_of_pooling(pooling, **{name: damaged(table, each)}))]
    assert passed == []


@pytest.mark.parametrize(("column", "text"), [("reason", "party too large"), ("missed_limit", "choice")])
def test_a_changed_reason_for_riding_alone_is_found(poolings, column, text):
    table = poolings["limits"]._output.whole("lone_trips")
    changed = pc.if_else(table[column].is_valid(), text, table[column])
    table = table.set_column(table.column_names.index(column), column, changed)
    assert "lone trips" in next(faults_of_pooling(poolings["limits"], lone_trips=table))


@pytest.mark.parametrize("case", OPTIONS)
def test_what_pool_made_passes_with_no_call_to_the_rule(poolings, case):
    pooling, called = poolings[case], set()
    for name in TABLES:
        pooling[name]

    def note(frame, event, _):
        called.add(frame.f_code.co_filename)

    for module in (sys, threading):
        module.setprofile(note)
    try:
        assert list(faults_of_pooling(pooling)) == []
    finally:
        for module in (sys, threading):
            module.setprofile(None)
    files = {"/".join(Path(file).parts[-2:]) for file in called}
    assert "checks/driving.py" in files
    shared = {file for file in files if file.startswith("sharing/")}
    assert shared <= {"sharing/outcome.py", "sharing/participation.py", "sharing/routes.py"}


@pytest.mark.parametrize(
    ("options", "loosened", "fault"),
    [
        ({"max_wait": 30}, {"max_wait_s": 90}, "limit on the wait"),
        ({"max_detour": 20}, {"max_detour_pct": 25}, "limit on the detour"),
        ({}, {"max_early_s": 20}, "pick a rider up early"),
        (CHOICE, {"worth_s": 900}, "what the discount pays for"),
        ({"share_within": "passengers"}, {"market": OPEN_MARKET}, "keeps apart"),
    ],
)
def test_the_rides_of_a_loosened_rule_are_refused(monkeypatch, files, options, loosened, fault):
    """Every model gets its riders' limits from `riders_of`. They stay wrong during the check."""

    def loose_riders(trips, rules, direct_s=None):
        riders = riders_of(trips, rules)
        for name, value in loosened.items():
            riders[name] = value
        if direct_s is not None:
            set_direct(riders.view(np.recarray), direct_s.astype(np.int64))
        return riders

    for name, module in list(sys.modules.items()):
        if name.startswith("shareability") and vars(module).get("riders_of") is riders_of:
            monkeypatch.setattr(module, "riders_of", loose_riders)
    assert fault in "\n".join(faults_of_pooling(shareability.pool(**files, **options)))


def test_walking_counts_in_the_hours_and_the_impacts(poolings):
    pooling = poolings["walking"]
    (total,), (impact,) = pooling.results.itertuples(), pooling.impacts.itertuples()
    assert pooling.hourly_results.walk_saved_s.sum() == total.walk_saved_s > 0
    driven_m = pooling.rides.distance_m.sum() + pooling.lone_trips.driven_m.sum()
    assert impact.pooled_km == pytest.approx(driven_m / 1000)
    driven_s = (
        pooling.rides.duration_s - 4 * RIDERS["stop_time"]
    ).sum() + pooling.riding_alone.driven_s.sum()
    assert impact.pooled_hours == pytest.approx(driven_s / 3600)
    walked_m = pooling.riders.walk_in_m.sum() + pooling.riders.walk_out_m.sum()
    assert walked_m == pooling.rides.walk_m.explode().sum() > 0


@pytest.mark.parametrize(
    "options",
    [
        {"model": "online,oracle,live", "arrival": "modelled,recorded", "fleet": True},
        {
            "model": "oracle",
            "ride_size": 3,
            "max_delay": 120,
            "task_memory": 1e-6,
            "seats": 2,
            "network_stats": True,
        },
        {"model": "oracle", "max_walk": 350, "walk_speed": 1.1, "arrival": "recorded", "fleet": True},
        {"match_window": "all", "participation": 0.5, "objective": "max-trips", "fare_per_km": 2} | CHOICE,
    ],
)
def test_rides_across_midnight_pass(night_files, options):
    assert list(faults_of_pooling(shareability.pool(**night_files, **options))) == []


@pytest.mark.parametrize("archive", sorted((Path(__file__).parents[1] / "store" / "formats").iterdir()))
def test_the_folders_of_releases_pass(tmp_path, archive):
    with tarfile.open(archive) as files:
        files.extractall(tmp_path, filter="data")
    assert list(faults_in(OutputFolder.open(tmp_path))) == []
