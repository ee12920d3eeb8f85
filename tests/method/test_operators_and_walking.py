"""Separate operators and walking, from the options of `pool` to its tables and `verify`."""

import re

import numpy as np
import pandas as pd
import pytest
from support.checks import faults_of_pooling

import shareability
from shareability import InputError
from shareability.vocabulary.settings import Settings


@pytest.fixture(scope="module")
def files(night_files):
    records = pd.read_csv(night_files["trips"])
    firm = np.random.default_rng(0).choice(["red", "red", "blue", None], len(records))
    return night_files | {"trips": records.assign(Firm=firm)}


def test_no_model_mixes_operators(files):
    options = {"model": "oracle,online,live,dispatch", "ride_size": "2,3", "vehicles": 15, "max_delay": 200}
    pooling = shareability.pool(**files, **options, share_within="none,Firm")
    assert not list(faults_of_pooling(pooling))
    firm = pooling.trips.set_index("trip_id").firm.fillna("").to_dict()
    for scenario, rides in pooling.rides.groupby("scenario"):
        agree = [{firm[trip] for trip in stops} in ({"red"}, {"blue"}) for stops in rides.stops]
        assert all(agree) == scenario.endswith("within-firm")
    assert pooling.results.groupby(
        pooling.results.share_within.fillna("none")
    ).scenario.nunique().to_dict() == {"Firm": 5, "none": 5}

    for scenario, stops in pooling.vehicle_stops.query("kind == 'pickup'").groupby("scenario"):
        stops = stops.sort_values(["day", "vehicle", "position"])
        value = stops.trip_id.map(lambda trip: firm[round(trip)])
        joins = stops.passengers > 0
        assert joins.any()
        assert ((value == value.shift()) & (value != ""))[joins].all() == scenario.endswith("within-firm")

    misses = pooling.lone_trips.dropna(subset="nearest_trip_id").query("scenario.str.endswith('within-firm')")
    assert len(misses)
    assert all(firm[row.trip_id] == firm[row.nearest_trip_id] != "" for row in misses.itertuples())


def test_the_gains_of_walking_and_pooling_add_up_to_what_the_fleet_drives(files):
    options = {"model": "oracle,online", "max_delay": "120,300", "max_early": "0,40", "max_walk": "0,150"}
    pooling = shareability.pool(**files, **options, fleet=True, match_window="all")
    assert not list(faults_of_pooling(pooling))
    totals = pooling.results.groupby(["scenario", "max_walk_m"], as_index=False).sum(numeric_only=True)
    assert ((totals.walk_saved_s > 0) == (totals.max_walk_m > 0)).all()
    assert (totals.saved_s == totals.upper_bound).all()
    driven = pooling.fleet.groupby("scenario")[["occupied_s", "occupied_m"]].sum().loc[totals.scenario]
    # Seconds add up only nearly, since a ride's saving counts in its first trip's slice.
    assert np.allclose(driven.occupied_s, totals.eval("solo_s - walk_saved_s - saved_s"), rtol=0.005)
    assert np.allclose(driven.occupied_m, totals.eval("solo_m - walk_saved_m - saved_m"))
    assert {"walk150_d120", "walk150_d300"} < set(pooling.links.limits)


@pytest.mark.parametrize("options", [{"model": "live"}, {"ride_size": "2,3"}])
def test_other_models_refuse_walking(options):
    with pytest.raises(InputError, match="cannot take --max-walk 100"):
        Settings.of(max_walk="0,100", **options)


def test_any_columns_name_makes_a_key_of_its_own_that_is_safe_in_a_path():
    columns = ["a", "a_greedy", "../../é=%", "../../ü=%", "x" * 300, "x" * 301, "vehicle_id", "Vehicle ID"]
    settings = Settings.of(share_within=columns, ride_size=3, packing="best,greedy")
    names = {scenario.name for scenario in settings.scenarios}
    assert len(names) == 2 * len(columns)
    assert all(re.fullmatch(r"[a-z0-9_.-]{1,100}", name) and ".." not in name for name in names)
    assert set(settings.kept_columns) == set(columns) - {"vehicle_id"}


def test_the_defaults_change_no_key():
    assert Settings.of(share_within="none", max_walk=0, walk_speed=2).scenarios == Settings.of().scenarios
