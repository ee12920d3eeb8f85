from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest
from support.riders import random_case

from shareability.method.checks.rides import ride_faults
from shareability.sharing.links import find_groups
from shareability.sharing.rides import Rides
from shareability.sharing.timetable import timetable
from shareability.vocabulary.errors import ProofError
from shareability.vocabulary.rules import Rules
from shareability.vocabulary.scenarios import Scenario


def chosen(case, rules, sizes=(2, 3, 4)):
    """Every row of the search, as rides."""
    batches = [
        f
        for size in sizes
        for f in find_groups(case.rows, len(case.rows), case.streets, rules, [rules.time_limit], size)
    ]
    members = np.hstack(
        [np.pad(f.members, ((0, 6 - len(f.members)), (0, 0)), constant_values=-1) for f in batches]
    )
    return Rides.of_groups(
        members, np.hstack([f.route for f in batches]), np.hstack([f.saved_s for f in batches])
    )


def test_every_row_gets_a_timetable_that_keeps_the_limits():
    total = early = 0
    for seed in range(12):
        case = random_case(seed, 8, crowded=True)
        rules = replace(case.rules, max_delay_s=8, request_window_s=3)
        rides = timetable(chosen(case, rules), case.rows, case.streets, rules)
        assert not list(ride_faults(rides, case.rows, case.streets, rules))
        trips = {trip["trip_id"]: trip for trip in case.rows.to_pylist()}
        for ride in rides.to_pylist():
            stops, begin = ride["stops"], ride["start_time"].timestamp()
            waits = [begin + ride["stop_s"][stops.index(trip)] - trip // 10**6 for trip in set(stops)]
            assert waits == [ride["late_s"][stops.index(trip)] for trip in set(stops)]
            assert -rules.max_early_s <= min(waits) <= 0
            assert max(ride["late_s"]) <= 8
            driven_s = sum(trips[trip]["solo_s"] for trip in set(stops)) - ride["saved_s"]
            assert ride["duration_s"] == driven_s + len(stops) * rules.stop_time_s
            total, early = total + 1, early + (min(waits) < 0)
    assert 0 < early < total / 2


@pytest.fixture(scope="module")
def loose():
    case = random_case(1, 8, crowded=True)
    case = replace(
        case, rows=case.rows.select(range(11)), rules=Rules(max_delay_s=9, stop_time_s=1, max_early_s=3)
    )
    return case, timetable(chosen(case, case.rules), case.rows, case.streets, case.rules)


@pytest.mark.parametrize(
    ("tighter", "fault"),
    [
        ({"max_early_s": 0}, "pick a rider up early"),
        ({"max_delay_s": 3}, "delay a rider by too much"),
        ({"max_wait_s": 0}, "break a rider's limit"),
        ({"max_detour_pct": 10}, "break a rider's limit"),
        ({"discount": 0.01, "value_of_time": 500}, "break a rider's limit"),
        ({"request_window_s": 0}, "start too far apart"),
        ({"seats": 2}, "too many passengers"),
        ({"stop_time_s": 0}, "wrong timetable"),
        ({"ride_size": 2}, "wrong number of stops"),
    ],
)
def test_rides_fail_tighter_rules(loose, tighter, fault):
    case, rides = loose
    scenario = Scenario(**vars(case.rules) | {"ride_size": 4} | tighter)
    assert any(fault in sentence for sentence in ride_faults(rides, case.rows, case.streets, scenario))


@pytest.mark.parametrize("column", ["saved_s", "duration_s", "distance_m", "ride_id"])
def test_a_changed_figure_is_found(loose, column):
    case, rides = loose
    rides = rides.set_column(rides.column_names.index(column), column, pa.array(rides[column].to_numpy() + 1))
    (sentence,) = {
        each.split(" ", 1)[1].split(",")[0]
        for each in ride_faults(rides, case.rows, case.streets, case.rules)
    }
    assert sentence.startswith("rides state a wrong")


def test_a_link_that_the_trips_do_not_bear_out_is_refused(loose):
    case, _ = loose
    rides = chosen(case, case.rules, [2])
    with pytest.raises(ProofError, match="does not agree"):
        timetable(replace(rides, saved_s=rides.saved_s + 1), case.rows, case.streets, case.rules)
    with pytest.raises(ProofError, match="does not agree"):
        timetable(rides, case.rows, case.streets, replace(case.rules, max_detour_pct=0))
