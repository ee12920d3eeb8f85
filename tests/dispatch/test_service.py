"""A real fleet, its size and its cost: from the options to the tables, `verify` and the report."""

import pickle
import re
from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from support.checks import Changed, faults_of_pooling
from support.dispatching import avenue, result_of
from support.folders import assert_same, contents, last_run, write_city

import shareability
from shareability import InputError
from shareability.dispatch import JointAssignment, Rebalancing, dispatch_day, plain_insertion
from shareability.method.checks import outcome_faults
from shareability.method.checks.sizing import sizing_faults
from shareability.method.inputs import Inputs
from shareability.method.rosters import with_rosters
from shareability.pipeline.verification import verify
from shareability.report.findings import Findings
from shareability.report.sections import opening
from shareability.report.sections.dispatch import dispatched_fleet
from shareability.report.sections.equal_service import pooled_beside_unpooled
from shareability.store.folder import OutputFolder
from shareability.vocabulary.fleets import Rates
from shareability.vocabulary.rules import Rules
from shareability.vocabulary.schemas import DISPATCH_TABLES, RIDES, TABLES, conform
from shareability.vocabulary.settings import Settings

VEHICLES = pd.DataFrame(
    {
        "vehicle": [f"car {number}" for number in range(12)],
        "seats": [4, 2, 3] * 4,
        "shift_start": [None, "08:20", "22:00", None] * 3,
        "shift_end": [None, None, "08:40", None] * 3,
        "tags": ["wheelchair", None, None, None] * 3,
    }
)
COSTS = {"cost_per_hour": 30, "cost_per_km": 0.5, "co2_per_km": 100}


def with_needs_and_bookings(records):
    rows = records.to_pandas()
    booked = rows.pickup_time - pd.Timedelta(minutes=10)
    needs = np.resize(["wheelchair", *[""] * 18, "stretcher", *[""] * 20], len(rows))
    return pa.table(rows.assign(needs=needs, request_time=booked.where(rows.index % 3 == 0)))


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    size = {"intersections": 100, "trips_per_day": 200, "hour": 8, "seed": 3, "bad_share": 0}
    files = write_city(tmp_path_factory.mktemp("service"), with_needs_and_bookings, **size)
    return files | {"model": "dispatch", "max_delay": 600, "max_wait": 300, "stop_time": 10}


@pytest.fixture(scope="module")
def everything(city):
    more = {"requires": "needs", "bookings": True, "max_walk": 200, "max_parties": 2, "warm_up": 600}
    return city | COSTS | more | {"vehicles": VEHICLES, "name": "Pilot"}


@pytest.fixture(scope="module")
def pooling(everything):
    return shareability.pool(**everything)


@pytest.fixture(scope="module")
def sized(city):
    return shareability.pool(**city, **COSTS, serve=0.9, seats=4, max_parties="1,any")


def test_the_figures_of_a_day_that_can_be_worked_by_hand():
    """A vehicle carries a rider along three streets of a minute, goes one empty, and carries along two."""
    place = avenue()
    trips, street_m = (
        place.trips([0, 300, 300], [0, 4, 4], [3, 6, 6], [1, 1, 9]),
        place.streets.graph.length_m[0],
    )

    def result(warm_up_s):
        given = trips, place.streets, Rules(seats=4), 1, 30, place.ids([0]), [plain_insertion]
        return result_of(dispatch_day(*given, warm_up_s=warm_up_s, rates=Rates(36, 2, 100, 600)))

    whole, late = result(0), result(90)
    names = "requests", "served", "too_large", "wait_s", "driven_s", "empty_s", "shift_s"
    assert [whole[name] for name in names] == [3, 2, 1, 60, 360, 60, 480]
    assert [late[name] for name in names] == [2, 1, 1, 60, 270, 60, 390]
    km = 4.5 * street_m / 1_000
    assert [
        late[name] for name in ("driven_m", "empty_m", "cost", "cost_per_trip", "co2_kg")
    ] == pytest.approx([1_000 * km, street_m, 3.9 + 2 * km, 3.9 + 2 * km, (100 * km + 45) / 1_000], rel=1e-4)


def test_the_users_own_names_join_the_stops_and_every_rule_shows_there(pooling):
    assert not list(faults_of_pooling(pooling))
    stops = pooling.vehicle_stops.merge(pooling.dispatch_vehicles, on="vehicle").query("kind != 'start'")
    assert set(stops.name) == set(VEHICLES.vehicle)
    assert (stops.passengers <= stops.seats).all()
    clock = stops.time.dt.tz_convert(pooling._output.timezone).dt.strftime("%H:%M")
    assert clock[stops.name == "car 1"].min() >= "08:20"
    assert clock[stops.name == "car 2"].max() <= "08:40"

    rides = stops.query("kind == 'pickup'").merge(pooling.trips, on="trip_id")
    assert set(rides.name[rides.needs == "wheelchair"]) <= {"car 0", "car 4", "car 8"}
    assert set(rides.needs.dropna()) - {""} == {"wheelchair"}
    assert (rides.time == rides.pickup_time).sum() > 5
    assert rides.walk_m.max() > 0
    assert pooling.dispatch_results.name.tolist() == ["Pilot"]
    assert any("no vehicle has, such as 'stretcher'" in note for note in pooling.notes)


def edited(pooling, name, where, column, change):
    rows = pooling._output.read(name).to_pylist()
    row = next(filter(where, rows))
    row[column] = change(row[column]) if callable(change) else change
    return {name: pa.Table.from_pylist(rows, TABLES[name].schema)}


def any_row(row):
    return True


def walked(row):
    return row["kind"] == "pickup" and row["walk_m"]


@pytest.mark.parametrize(
    ("name", "where", "column", "change", "fault"),
    [
        *(
            ("dispatch_results", any_row, column, lambda value: value + 1, column)
            for column in (
                *(
                    "requests",
                    "too_large",
                    "unservable",
                    "driven_s",
                    "driven_m",
                    "empty_m",
                    "shift_s",
                    "walk_s",
                ),
                *("cost", "cost_per_trip", "co2_kg", "warm_up_s", "max_parties", "max_walk_m"),
            )
        ),
        ("dispatch_results", any_row, "too_large", None, "too_large"),
        ("dispatch_results", any_row, "name", "Other", "name"),
        ("dispatch_results", any_row, "counted_from", lambda time: time + timedelta(0, 1), "counted_from"),
        ("dispatch_vehicles", any_row, "seats", 9, "seats"),
        ("dispatch_vehicles", any_row, "tags", [], "tags"),
        ("dispatch_vehicles", any_row, "name", "other", "name"),
        ("dispatch_vehicles", any_row, "shift_s", 1, "shift_s"),
        ("vehicle_stops", walked, "walk_m", lambda metres: metres - 1, "misstated walk"),
        ("vehicle_stops", walked, "walk_s", lambda seconds: seconds - 1, "misstated walk"),
        ("vehicle_stops", walked, "walk_s", 3_000, "before its rider can be there"),
        ("vehicle_stops", lambda row: row["driven_m"], "driven_m", lambda metres: metres + 1, "leg's metres"),
        ("vehicle_stops", lambda row: row["driven_m"], "driven_m", None, "driven_m"),
        ("refused_requests", any_row, "in_warm_up", lambda flag: not flag, "in_warm_up"),
        (
            "refused_requests",
            lambda row: row["reason"] == "no_vehicle_with_tag",
            "reason",
            "declined",
            "reason",
        ),
        (
            "refused_requests",
            lambda row: row["reason"] == "too_many_passengers",
            "reason",
            "declined",
            "reason",
        ),
    ],
)
def test_verify_finds_a_changed_value(pooling, name, where, column, change, fault):
    assert fault in "\n".join(faults_of_pooling(pooling, **edited(pooling, name, where, column, change)))


def faults_under(pooling, setup):
    output = pooling._output
    tables = {table.name: output.read(table.name) for table in (*DISPATCH_TABLES, RIDES)}
    day, rides = str(output.trips["day"][0]), tables["rides"].select(["stops"])
    return "\n".join(
        outcome_faults(setup, day, tables, None, None, output.trips, rides, output.streets, output.timezone)
    )


@pytest.mark.parametrize(
    ("stricter", "fault"),
    [
        ({"vehicles": VEHICLES.assign(seats=2)}, "than there are seats"),
        ({"vehicles": VEHICLES.assign(tags=None)}, "needs a tag that it lacks"),
        ({"vehicles": VEHICLES.assign(shift_start="08:30", shift_end=None)}, "before its shift"),
        ({"vehicles": VEHICLES.assign(shift_start=None, shift_end="08:30")}, "after its shift"),
        ({"vehicles": VEHICLES.assign(node=100_001)}, "not its start place"),
        ({"max_parties": 1}, "too many parties"),
        ({"bookings": False}, "before its request's batch"),
        ({"max_walk": 100}, "too far to walk"),
        ({"walk_speed": 1}, "misstated walk"),
        ({"warm_up": 900}, "gives requests as"),
        ({"cost_per_km": 0.6}, "cost"),
    ],
)
def test_verify_finds_a_day_driven_under_looser_terms(pooling, everything, stricter, fault):
    inputs = Inputs(pooling._output.streets.graph)
    settings = with_rosters(Settings.of(**everything | stricter), inputs)
    assert fault in faults_under(pooling, settings.setup(*settings.scenarios))


def test_verify_takes_the_tables_of_the_releases(city):
    pooling = shareability.pool(**city, vehicles=8)
    output, last = (
        pooling._output,
        {"dispatch_results": "share_within", "vehicle_stops": "hour", "refused_requests": "origin"},
    )
    old = {"dispatch_vehicles": TABLES["dispatch_vehicles"].schema.empty_table()}
    for name, column in last.items():
        rows = output.read(name)
        old[name] = conform(rows.select(range(rows.column_names.index(column) + 1)), rows.schema)
    assert not list(faults_of_pooling(pooling, **old))
    output.tables |= old
    assert "requests served" in str(pooling)
    assert dispatched_fleet(Findings(output))


def test_sizing_keeps_every_size_and_counts_large_parties_apart(sized):
    results = sized.dispatch_results.set_index("scenario")
    assert set(results.too_large) == {(sized.trips.passengers > 4).sum()} != {0}
    share = results.served / (results.requests - results.too_large)
    for found in sized.sizing.itertuples():
        assert share[found.scenario] == found.served_share >= 0.9
        assert share[found.scenario.replace(f"_v{found.vehicles}_", f"_v{found.vehicles - 1}_")] < 0.9
    unpooled, pooled = sized.sizing.vehicles
    assert pooled < unpooled
    assert f"{pooled} ({sized.sizing.served_share[1]:.2%})" in str(sized)
    assert len(sized.dispatch_vehicles) == results.vehicles.sum()
    assert not list(faults_of_pooling(sized))


@pytest.mark.parametrize(
    ("column", "change"),
    [("vehicles", 1), ("served_share", 1.0), ("smaller_vehicles", None), ("reached", False), ("serve", 0.1)],
)
def test_verify_finds_a_changed_size(sized, column, change):
    assert any(sizing_faults(Changed(sized._output, edited(sized, "sizing", any_row, column, change))))


def test_a_party_that_fits_only_vehicles_without_its_tag_is_not_chased(city):
    vehicles = pd.DataFrame({"vehicle": ["van", "bus"], "seats": [1, 9], "tags": ["wheelchair", None]})
    records = pd.read_csv(city["trips"]).assign(needs="wheelchair")
    pooling = shareability.pool(**city | {"trips": records}, vehicles=vehicles, requires="needs", serve=0.95)
    (result,) = pooling.dispatch_results.itertuples()
    assert (result.too_large, result.unservable) == (0, (pooling.trips.passengers > 1).sum())
    assert not list(faults_of_pooling(pooling))


def test_the_guide_runs_from_top_to_bottom(tmp_path, monkeypatch):
    guide, notebook = Path(__file__).parents[2] / "docs" / "sizing.md", {}
    monkeypatch.chdir(tmp_path)
    for cell in re.findall(r"```python\n(.*?)```", guide.read_text(encoding="utf-8"), re.DOTALL):
        exec(cell, notebook)
    unpooled, pooled = notebook["sized"].sizing.vehicles
    assert pooled < unpooled
    assert "Pooled beside unpooled" in Path("report.html").read_text(encoding="utf-8")
    assert notebook["mixed"].sizing.reached.all()
    assert not notebook["mixed"].dispatch_results.too_large.any()


def test_a_share_out_of_reach_is_said_to_be_so(everything):
    pooling = shareability.pool(**everything, serve=1)
    assert pooling.sizing.reached.tolist() == [False]
    assert len(pooling.dispatch_results) == 1
    assert any("No fleet was found that serves 100%" in note for note in pooling.notes)


def test_the_report_sets_the_two_sizes_side_by_side(sized, pooling):
    findings, found = (
        Findings(sized._output),
        sized.dispatch_results.set_index("scenario").loc[sized.sizing.scenario],
    )
    lead, *rows, table = pooled_beside_unpooled(findings).blocks
    charts = {
        figure.title: [each["y"][0] for each in figure.spec["series"]]
        for row in rows
        for figure in row.figures
    }
    assert charts == {
        "Vehicles": list(found.vehicles),
        "Kilometres driven": list(found.driven_m / 1_000),
        "Cost of a served trip": list(found.cost_per_trip),
        "Mean wait": list(found.wait_s / found.served),
    }
    assert f"needs {found.vehicles.iloc[1]} vehicles and an unpooled one {found.vehicles.iloc[0]}" in lead
    assert [row[0] for row in table.rows] == ["Unpooled", "Pooled"]
    assert findings.name == found.index[1]
    assert (
        f"{found.vehicles.iloc[1]} vehicles serves {sized.sizing.served_share[1]:.1%}"
        in opening(findings).answer
    )
    assert pooled_beside_unpooled(Findings(pooling._output)) is None


def test_fleets_that_were_not_sized_are_not_said_to_be_needed(city):
    pooling = shareability.pool(**city, vehicles=80, max_parties="1,any")
    lead = pooled_beside_unpooled(Findings(pooling._output)).blocks[0]
    assert lead.startswith("Of the fleets that were run")
    assert "needs" not in lead


def test_pool_takes_policies_and_gives_each_fleet_its_own(city):
    usual = shareability.pool(**city, vehicles=[6, 9])
    same = shareability.pool(**city, vehicles=[6, 9], policies=[JointAssignment(), Rebalancing()])
    assert_same(contents(usual), contents(same))
    idle = pickle.loads(pickle.dumps(shareability.pool(**city, vehicles=6, policies=[lambda batch: None])))
    assert idle.dispatch_results.served.tolist() == [0]
    with pytest.raises(InputError, match="list of functions"):
        shareability.pool(**city, vehicles=6, policies="nearest")
    with pytest.raises(InputError, match="takes no policies"):
        shareability.run(**city, vehicles=6, policies=[])


@pytest.mark.parametrize(
    ("options", "note"),
    [
        ({"vehicles": VEHICLES}, "tags have no effect without --requires"),
        ({"vehicles": VEHICLES, "seats": 4}, "--seats has no effect"),
        ({"vehicles": 5, "requires": "needs"}, "need a tag that no vehicle has"),
        ({"vehicles": 5, "warm_up": 7_200}, "--warm-up leaves no request"),
        (
            {"vehicles": VEHICLES.assign(shift_start="15:00", shift_end="16:00")},
            "'car 0', are never on shift",
        ),
        ({"model": "online", "cost_per_km": 0}, "--cost-per-km has no effect without --model dispatch"),
        ({"model": "online", "policies": []}, "policies has no effect without --model dispatch"),
        ({"model": "online", "serve": 0.9}, "--serve has no effect without --model dispatch"),
    ],
)
def test_an_option_that_finds_nothing_to_act_on_is_noted(city, options, note):
    assert note in "\n".join(shareability.pool(**city | options).notes)


def test_run_equals_pool_and_needs_the_file_no_more(spark, everything, tmp_path):
    VEHICLES.to_csv(file := tmp_path / "vehicles.csv", index=False)
    options, out = everything | {"vehicles": file, "serve": 0.75}, tmp_path / "out"
    summary = shareability.run(**options, out=out, spark=spark)
    first = contents(out)
    assert_same(first, contents(shareability.pool(**options)))
    assert "vehicles needed" in str(summary)

    VEHICLES[1:].to_csv(file, index=False)
    changed = shareability.run(**options, out=out, spark=spark, dry_run=True)
    assert any("other vehicles than before" in note for note in changed.notes)
    file.unlink()
    shareability.run(out=out, spark=spark, serve=0.75)
    assert "rides" not in last_run(out)["stage_seconds"]
    assert_same(first, contents(out))
    assert "dispatched days" in verify(OutputFolder.open(out), spark)
