from dataclasses import replace
from datetime import timedelta
from functools import cache

import numpy as np
import pyarrow as pa
import pytest
from support.dispatching import town

from shareability.dispatch import dispatch_day, dispatch_faults
from shareability.vocabulary.rules import Rules

RULES = Rules(max_delay_s=400, max_wait_s=200, seats=4, stop_time_s=10)


@cache
def sound():
    trips = town().random_trips(np.random.default_rng(0), 100)
    return trips, dispatch_day(trips, town().streets, RULES, 8)


def faults(rules=RULES, vehicles=8, batch_s=30, **changed):
    trips, tables = sound()
    return "\n".join(dispatch_faults(tables | changed, trips, town().streets, rules, vehicles, batch_s))


def edited(name, where, **changes):
    """The table with the first row that has the values of `where` changed."""
    table = sound()[1][name]
    rows = table.to_pylist()
    row = next(row for row in rows if where.items() <= row.items())
    row |= {column: change(row[column]) if callable(change) else change for column, change in changes.items()}
    return {name: pa.Table.from_pylist(rows, table.schema)}


def test_sound_tables_pass_in_any_order_of_rows():
    assert not faults(**{name: rows[::-1] for name, rows in sound()[1].items()})


def elsewhere(node):
    return int(next(other for other in town().streets.graph.node_id if other != node))


@pytest.mark.parametrize(
    ("where", "changes", "fault"),
    [
        ({"kind": "dropoff"}, {"time": lambda time: time - timedelta(seconds=1)}, "faster than the streets"),
        (
            {"kind": "dropoff"},
            {"time": lambda time: time + timedelta(seconds=500)},
            "breaks its rider's limits",
        ),
        ({"kind": "dropoff"}, {"node": elsewhere}, "not at the destination"),
        ({"kind": "pickup"}, {"node": elsewhere}, "not at the origin"),
        ({"kind": "pickup"}, {"node": -5}, "off the map"),
        ({"kind": "pickup"}, {"trip_id": 5}, "names no trip"),
        ({"kind": "pickup"}, {"kind": "move"}, "exactly one pickup"),
        ({"kind": "dropoff"}, {"kind": "move"}, "exactly one dropoff"),
        ({"kind": "move"}, {"kind": "start"}, "wrong kind"),
        ({"kind": "move"}, {"position": 999}, "out of sequence"),
        ({"kind": "move"}, {"passengers": 9}, "miscounts the passengers"),
        ({"kind": "move"}, {"driven_s": lambda seconds: seconds - 1}, "misstates its leg"),
        ({"kind": "move"}, {"hour": 3}, "hour with no request"),
        ({"position": 1, "hour": 8}, {"hour": 9}, "wrong hour"),
        ({"kind": "pickup", "hour": 9}, {"hour": 8}, "wrong hour"),
    ],
)
def test_a_changed_stop_is_found(where, changes, fault):
    assert fault in faults(**edited("vehicle_stops", where, **changes))


def test_a_dropoff_before_its_pickup_is_found():
    stops = sound()[1]["vehicle_stops"]
    swapped = [
        {"pickup": "dropoff", "dropoff": "pickup"}.get(kind, kind) for kind in stops["kind"].to_pylist()
    ]
    assert "not aboard" in faults(vehicle_stops=stops.drop_columns("kind").append_column("kind", [swapped]))


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"seats": 3}, "than there are seats"),
        ({"max_wait_s": 150}, "limits"),
        ({"max_delay_s": 300}, "limits"),
        ({"max_detour_pct": 20}, "limits"),
        ({"discount": 0.1, "value_of_time": 50}, "limits"),
        ({"stop_time_s": 11}, "faster than the streets"),
    ],
)
def test_a_day_driven_under_looser_rules_is_found(change, fault):
    assert fault in faults(replace(RULES, **change))


def test_another_fleet_or_batch_is_found():
    assert "exactly the vehicles 0 to 8" in faults(vehicles=9)
    assert "before its request's batch" in faults(batch_s=300)


@pytest.mark.parametrize(
    "column",
    ["vehicles", "requests", "served", "wait_s", "delay_s", "driven_s", "empty_s", "solo_s", "served_solo_s"],
)
def test_a_wrong_total_is_found(column):
    assert f"gives {column} as" in faults(
        **edited("dispatch_results", {}, **{column: lambda total: total + 1})
    )


@pytest.mark.parametrize(
    ("name", "fault"),
    [
        ("refused_requests", "or one refusal"),
        ("dispatch_results", "has 0 rows"),
        ("dispatch_times", "dispatch_times gives"),
        ("dispatch_occupancy", "dispatch_occupancy gives"),
    ],
)
def test_a_lost_row_is_found(name, fault):
    assert fault in faults(**{name: sound()[1][name][1:]})


def test_a_refusal_with_no_reason_is_found():
    assert "no reason" in faults(**edited("refused_requests", {}, reason=None))
