import math

import numpy as np
import pytest
from support import operations

from shareability.impacts import assess
from shareability.vocabulary.errors import InputError

TOWN = operations.town()
TRIPS, SLICES = operations.random_trips(TOWN, np.random.default_rng(0), 80, 900)


def impacts(fares=None, pool=True, **factors):
    trips, rides = operations.outcome_rows(TOWN, TRIPS, SLICES, pool, fares)
    (row,) = assess(operations.outcome_of(TOWN, trips, rides), **factors)["impacts"].to_pylist()
    return row, trips, rides


def test_distance_and_emissions_add_up_what_is_driven():
    row, trips, rides = impacts(co2_g_per_km=200, co2_g_per_hour=900)
    driven = {
        "solo": [(trip["solo_m"], trip["solo_s"]) for trip in trips],
        "pooled": [(trip["solo_m"], trip["solo_s"]) for trip in trips if not trip["pooled"]]
        + [(ride["distance_m"], ride["duration_s"]) for ride in rides],
    }
    assert len(driven["pooled"]) < len(driven["solo"])
    for name, legs in driven.items():
        metres, seconds = np.sum(legs, axis=0)
        assert row[f"{name}_km"] == pytest.approx(metres / 1000)
        assert row[f"{name}_hours"] == pytest.approx(seconds / 3600)
        assert row[f"{name}_co2_kg"] == pytest.approx((0.2 * metres + 0.25 * seconds) / 1000)
    assert (row["co2_g_per_km"], row["co2_g_per_hour"]) == (200, 900)


def test_the_break_even_discount_keeps_revenue_per_vehicle_hour():
    fares = np.random.default_rng(1).uniform(4, 30, len(TRIPS)).tolist()
    row, trips, _ = impacts(fares)
    revenue = sum(trip["fare"] * (1 - row["break_even_discount"] * trip["pooled"]) for trip in trips)
    assert row["fare"] == pytest.approx(sum(fares))
    assert revenue / row["pooled_hours"] == pytest.approx(sum(fares) / row["solo_hours"])


def test_trips_without_a_fare_stay_out_of_the_fare_figures():
    row, trips, rides = impacts([None if i % 4 == 0 else 10.0 for i in range(len(TRIPS))])
    priced = [ride for ride in rides if ride["fare"]]
    assert 0 < len(priced) < len(rides)
    assert (row["trips_with_fare"], row["fare"], row["shared_fare"]) == (60, 600, 20 * len(priced))
    solo_s = sum(trip["solo_s"] for trip in trips if trip["fare"])
    pooled_s = solo_s - sum(ride["saved_s"] for ride in priced)
    assert (600 - row["break_even_rebate"]) / pooled_s == pytest.approx(600 / solo_s)


@pytest.mark.parametrize(("fare", "pool", "total"), [(None, True, None), (0.0, True, 0), (5.0, False, 400)])
def test_no_discount_is_given_where_none_can_be_known(fare, pool, total):
    row, _, _ = impacts([fare] * len(TRIPS), pool)
    assert (row["fare"], row["break_even_discount"]) == (total, None)


def test_a_day_without_trips():
    (row,) = assess(operations.outcome_of(TOWN, [], []))["impacts"].to_pylist()
    assert (row["solo_km"], row["pooled_co2_kg"], row["fare"]) == (0, 0, None)


@pytest.mark.parametrize("factor", [-1, math.nan, math.inf])
def test_a_bad_factor_is_refused(factor):
    with pytest.raises(InputError, match="co2_g_per_hour"):
        impacts(pool=False, co2_g_per_hour=factor)
