"""The printed summary says how sure its figures are, and of what they are shares."""

import re

import pandas as pd
import pyarrow as pa
import pytest
from support.demand import ZonedCity

import shareability
from shareability.method.lines import result_lines


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    return ZonedCity(tmp_path_factory.mktemp("zoned"))


@pytest.mark.parametrize(
    "draw", [{"participation": 0.5}, {"demand": 0.5}, {"demand": 2, "participation": 0.5}]
)
def test_the_spread_holds_what_each_seed_gives(city, draw):
    spread = shareability.pool(**city.files, **draw, seed=1, spread=3)
    alone = [shareability.pool(**city.files, **draw, seed=seed).results.iloc[0] for seed in (1, 2, 3)]
    assert list(spread.seed_results.saved_s) == [each.saved_s for each in alone]
    assert set(spread.seed_results.scenario) == set(spread.results.scenario)
    shares = [each.saved_s / each.solo_s for each in alone]
    assert re.search(rf"3 seeds on .* {min(shares):.2%} to {max(shares):.2%}\n", str(spread))
    assert "--spread" not in str(spread)


def test_the_spread_leaves_out_what_rests_on_no_draw(city):
    mixed = shareability.pool(**city.files, participation=[0.5, 1], spread=2)
    assert set(mixed.seed_results.scenario) == {"online_d300_w60_min-time_k2_p0.5"}
    assert "--spread has no effect" in str(shareability.pool(**city.files, spread=2))


def test_a_saving_under_participation_has_both_its_bases_and_its_title(city):
    pooling = shareability.pool(**city.files, participation=0.5, name="One operator", seats=4)
    result, printed = pooling.results.iloc[0], str(pooling)
    bases = (f"{result.saved_s / base:.1%}" for base in (result.solo_s, pooling.trips.solo_s.sum()))
    assert re.search(rf"One operator \({result.scenario}\) +{result.trips} +{' +'.join(bases)}\n", printed)
    assert "Those who take part were drawn at random" in printed


def test_one_note_names_all_the_draws(city):
    said = "The trips at --demand 2 and those who take part were drawn at random"
    assert said in str(shareability.pool(**city.files, demand=2, participation=0.5))


def test_no_line_reports_nothing(city):
    records = pd.read_csv(city.files["trips"]).assign(passengers=1)
    pooling = shareability.pool(records[:20], **city.map, seats=4)
    assert 0 < (saved_s := pooling.results.saved_s[0]) < 1800
    assert f" {saved_s / 3600:.2g} (" in str(pooling)
    assert "passenger count" not in str(pooling)


@pytest.mark.parametrize(("factor", "said"), [(1, None), (0.5, "fast"), (2, "slow")])
def test_given_times_are_held_against_the_recorded_durations(city, tmp_path, factor, said):
    times = pd.read_csv(city.files["street_times"])
    times.assign(seconds=times.seconds * factor).to_csv(tmp_path / "times.csv", index=False)
    found = re.search(
        r"([\d.]+) times too (\w+)",
        str(shareability.pool(**city.files | {"street_times": tmp_path / "times.csv"})),
    )
    assert (found and (float(found[1]), found[2])) == (said and (pytest.approx(2, abs=0.1), said))


def test_a_saving_with_no_bound_is_called_a_least_one(city):
    output = shareability.pool(**city.files)._output
    results = output.read("results")
    output.tables["results"] = results.set_column(
        results.column_names.index("upper_bound"), "upper_bound", pa.nulls(1, pa.int64())
    )
    lines = result_lines(output, list(output.scenarios.values()), [str(results["day"][0])])
    assert [line[-1] for each in lines.values() for line in each] == ["at least this"]
