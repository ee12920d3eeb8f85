"""The report's section, from the tables of real dispatches."""

import base64
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from support.dispatching import DAY, at, avenue, town

from shareability.dispatch import dispatch_day
from shareability.report.blocks import Facts, Row
from shareability.report.findings import Findings
from shareability.report.fleets import Fleets
from shareability.report.replay import STANDING, replay
from shareability.report.sections.dispatch import dispatched_fleet
from shareability.vocabulary.scenarios import Scenario
from shareability.vocabulary.schemas import SIZING, TABLES


def findings_of(place, trips, fleets, others=(), starts=None):
    """What the section reads of a folder. `others` pairs scenarios of other models with their savings."""
    scenarios = {f"fleet{count}": Scenario("dispatch", vehicles=count).simplest for count in fleets}
    made = {
        name: dispatch_day(trips, place.streets, one, one.vehicles, 30, starts)
        for name, one in scenarios.items()
    }

    def read(name, columns=None, **equal):
        if name == "sizing":
            return SIZING.schema.empty_table()
        rows = pd.concat(made[one][name].to_pandas().assign(scenario=one, day=DAY) for one in made)
        for column, value in equal.items():
            rows = rows[rows[column] == value]
        return pa.table(rows[columns or rows.columns].reset_index(drop=True))

    results = [(one.name, DAY, 1000, saved_s) for one, saved_s in others]
    known = scenarios | {one.name: one for one, _ in others}
    folder = SimpleNamespace(read=read, scenarios=known, graph=lambda: place.streets.graph)
    findings = Findings.__new__(Findings)
    vars(findings).update(
        folder=folder,
        fleets=Fleets(folder),
        scenarios=known,
        results=pd.DataFrame(results, columns=["scenario", "day", "solo_s", "saved_s"]),
        name="",
        clock=ZoneInfo("UTC"),
        days=[DAY],
        _days_of={one: [DAY] for one in known.values()},
        demand=1,
        trips_are_drawn=False,
        street_times=place.streets.times,
    )
    return findings


@pytest.fixture(scope="module")
def findings():
    others = [
        (Scenario(), 250),
        (Scenario(ride_size=3), 300),
        (Scenario("oracle", 300, None), 400),
        (Scenario("live", 60), 900),
    ]
    return findings_of(town(), town().random_trips(np.random.default_rng(0), 300), (4, 12, 30, 60), others)


def figures_of(section):
    return {
        figure.name: figure.spec
        for block in section.blocks
        if isinstance(block, Row)
        for figure in block.figures
    }


def test_the_figures_agree_with_the_tables(findings):
    section, results = dispatched_fleet(findings), findings.table("dispatch_results").set_index("vehicles")
    shares, figures = results.served / results.requests, figures_of(section)
    smallest = [shares.index[shares >= share][0] for share in (0.95, 0.99)]
    own, facts = (block for block in section.blocks if isinstance(block, Facts))
    assert own.scenario == f"dispatch, Δ 300 s, {smallest[0]} vehicles"
    assert all(
        figure.scenario for block in section.blocks if isinstance(block, Row) for figure in block.figures
    )
    assert [number for number, _ in facts.items[:2]] == [str(count) for count in smallest]
    assert list(figures["dispatch-service"]["series"][0]["y"]) == list(100 * shares)

    shown = results.loc[smallest[0]]
    assert sum(600 * sum(series["y"]) for series in figures["dispatch-occupancy"]["series"]) == pytest.approx(
        shown.driven_s
    )
    *bars, empty = figures["dispatch-ladder"]["series"]
    riders = {bar["x"][0]: bar["y"][0] for bar in bars}
    assert list(riders) == ["solo, never empty", "dispatch", "online", "oracle"]
    assert [riders["online"], riders["oracle"]] == pytest.approx([70, 60])
    assert riders["dispatch"] + empty["y"][0] == pytest.approx(100 * shown.driven_s / shown.served_solo_s)


def test_a_fleet_that_is_too_small_is_said_to_be_so_and_its_refusals_are_mapped():
    trips = avenue().trips([0, 0, 0], [0, 11, 11], [1, 10, 10])
    findings = findings_of(avenue(), trips, [1])
    section = dispatched_fleet(findings)
    assert "no fleet that was run serves 95%" in section.blocks[2].items[0]
    refusals = figures_of(section)["dispatch-refusals"]
    assert list(refusals["counts"]) == [2]
    assert np.frombuffer(base64.b64decode(refusals["frames"][0]), "<u2").tolist() == [
        findings.street_map.grid,
        0,
        0,
    ]


def test_the_replay_follows_the_streets_at_their_speed():
    place = avenue()
    findings = findings_of(place, place.trips([30], [1], [3], 2), [2], starts=place.ids([0, 2]))
    lon, _, passengers = replay(findings, "fleet2", DAY, pd.Timestamp(at(0)))
    east = np.interp(lon, place.streets.graph.lon, np.arange(12))
    assert east[:, 0] == pytest.approx(np.interp(10 * np.arange(31), [30, 210], [0, 3]))
    assert passengers[:, 0].tolist() == [STANDING] * 3 + [0] * 6 + [2] * 12 + [STANDING] * 10
    assert east[:, 1] == pytest.approx(2)


def test_there_is_no_section_without_dispatch():
    folder = SimpleNamespace(read=lambda name: TABLES[name].schema.empty_table(), scenarios={})
    assert dispatched_fleet(SimpleNamespace(fleets=Fleets(folder))) is None
