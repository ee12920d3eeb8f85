from dataclasses import asdict
from datetime import datetime
from pathlib import Path

import pytest

from shareability import InputError
from shareability.vocabulary.fleets import Rates
from shareability.vocabulary.options import OPTIONS
from shareability.vocabulary.scenarios import ScenarioSetup
from shareability.vocabulary.settings import Settings


def names(**options):
    return [scenario.name for scenario in Settings.of(out="out", **options).scenarios]


def test_lists_multiply_and_what_cannot_matter_makes_no_second_scenario():
    assert names(max_delay="60, 300", model=["oracle"], request_window="60,120", packing="best,greedy") == [
        "oracle_d60_min-time_k2",
        "oracle_d300_min-time_k2",
    ]
    assert names(model="online,live", ride_size="2,3", participation=0.5, seed=7, seats=4) == [
        "online_d300_w60_min-time_k2_p0.5_seats4_seed7",
        "online_d300_w60_min-time_k3_p0.5_seats4_seed7",
        "live_d300_w60_min-time_k2_p0.5_seats4_seed7",
    ]


def test_flags_go_before_scenario_blocks_and_those_before_the_top_of_the_file(tmp_path):
    config = tmp_path / "run.toml"
    config.write_text(
        "trips = 'a,b.csv'\nfrom = 2015-12-01\nmax-delay = 100\nobjective = 'max-trips'\n"
        "[columns]\npickup_time = 'left, at'\n"
        "[[scenarios]]\nmax_delay = [10]\nseats = 2\n[[scenarios]]\nmodel = 'oracle'\n"
    )
    assert names(config=config, seats=3) == [
        "online_d10_w60_max-trips_k2_seats3",
        "oracle_d100_max-trips_k2_seats3",
    ]
    settings = Settings.of(config, out="out")
    assert (settings.trips, settings.start) == (("a,b.csv",), datetime(2015, 12, 1))
    assert settings.columns == (("pickup_time", "left, at"),)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"max_delay": "5 min"}, "whole number from 0 up to 3,600"),
        ({"max_delay": 1.5}, "whole number"),
        ({"max_delay": "nan"}, "whole number"),
        ({"max_delay": "60,,120"}, "cannot be ''"),
        ({"max_delay": []}, "empty list"),
        ({"max_delay": True}, "cannot be True"),
        ({"participation": 0}, "above 0 up to 1"),
        ({"ride_size": 7}, "from 2 up to 6"),
        ({"model": "live", "ride_size": 3}, "rides of two only"),
        ({"ride_size": "all"}, "up to 6, or any"),
        ({"ride_size": "any", "max_walk": 100}, "--ride-size any cannot take --max-walk"),
        *(({name: "2"}, "no effect without --trips") for name in ("area", "count", "demand")),
        ({"max_parties": 0}, "up to 1,000, or any"),
        ({"vehicles": "1.5"}, "whole number .*, or a file"),
        ({"max_dealy": 60}, "Did you mean max_delay"),
        ({"timezone": "../etc"}, "IANA"),
        ({"trips": "a", "from": "2015-12-02", "to": "2015-12-01"}, "not before"),
        ({"trips": "a", "from": "12/01/2015"}, "local date"),
        ({"from": "2015-12-01"}, "no effect without --trips"),
        ({"street_times": "t.csv", "fit": "paper"}, "nothing to fit"),
        ({"fleet": "yes"}, "true or false"),
        ({"config": "absent.toml"}, "absent.toml cannot be read"),
        ({"config": __file__}, "not valid TOML"),
        ({"max_delay": range(100), "request_window": range(100)}, "over 1,000 scenarios"),
    ],
)
def test_nonsense_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        Settings.of(out="out", **options)


def test_every_option_is_documented():
    manual = (Path(__file__).parents[2] / "docs/options.md").read_text()
    assert [option.flag for option in OPTIONS.values() if f"`{option.flag}" not in manual] == []


@pytest.mark.parametrize(
    ("options", "note"),
    [
        ({"model": "online,live", "ride_size": 3}, "live forms rides of two only"),
        ({"model": "oracle", "request_window": 120}, "--request-window 120 makes no difference"),
        ({"packing": "greedy"}, "--packing greedy makes no difference"),
        ({"ride_size": "any", "packing": "best"}, "--packing best has no effect on --ride-size any"),
        (
            {"model": "dispatch", "vehicles": 5, "ride_size": "any", "max_walk": 99},
            "--ride-size any makes no",
        ),
        ({"vehicles": "vans.csv"}, "--vehicles makes no difference"),
        ({"max_parties": 1}, "--max-parties 1 makes no difference"),
        ({"requires": "needs"}, "--requires needs makes no difference"),
        ({"bookings": True}, "--bookings makes no difference"),
        ({"warm_up": 600}, "--warm-up 600 makes no difference"),
        ({"effort": 100, "ride_size": 3}, "--effort 100 makes no difference"),
        ({"ride_size": "any", "max_triples": 5}, "--max-triples has no effect"),
        ({"model": "dispatch", "serve": 0.9, "until": "network"}, "--serve has no effect, since the run"),
        ({"until": "snap", "fleet": True}, "--fleet has no effect, since the run stops after snap"),
        ({"until": "network", "network_stats": True}, "--network-stats has no effect"),
    ],
)
def test_an_option_that_cannot_act_is_noted(options, note):
    (said,) = Settings.of(**options).notes
    assert note in said


def test_any_size_is_one_scenario_whatever_the_packing():
    assert names(ride_size="2,any", packing="best,greedy", effort=50) == [
        "online_d300_w60_min-time_k2",
        "online_d300_w60_min-time_kany_search50",
    ]


def test_a_scenario_keeps_its_first_name_and_its_key(tmp_path):
    blocks = ["max_delay = [60, 300]", "name = 'Pilot'", "name = 'Trial'"]
    (config := tmp_path / "run.toml").write_text("".join(f"[[scenarios]]\n{block}\n" for block in blocks))
    settings = Settings.of(config)
    assert [each.title for each in settings.scenarios] == [None, "Pilot"]
    assert names(config=config) == names(max_delay="60,300")
    assert settings.notes == ("The name 'Trial' is not used: an earlier block has named the same scenarios.",)


def test_a_name_and_rates_that_are_not_given_again_stay_as_stored():
    first = Settings.of(model="dispatch", vehicles=5, name="Pilot", cost_per_km=1, co2_per_km=0)
    stored = ScenarioSetup.from_json(asdict(first.setup(*first.scenarios)))
    later = Settings.of(model="dispatch", vehicles=5, cost_per_hour=2)
    setup = later.setup(*later.scenarios, stored)
    assert (setup.scenario.title, setup.rates) == ("Pilot", Rates(2, 1, 0))


def test_parties_list_the_unpooled_service_beside_the_pooled():
    assert names(model="dispatch", serve=0.9, max_parties="1,any") == [
        "dispatch_d300_v100_b30_parties1",
        "dispatch_d300_v100_b30",
    ]


def test_live_is_run_with_pairs_beside_larger_rides():
    assert names(model="online,live", ride_size=3) == [
        "online_d300_w60_min-time_k3",
        "live_d300_w60_min-time_k2",
    ]
