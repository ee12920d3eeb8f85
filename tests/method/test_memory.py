import pytest

import shareability


def test_one_scenarios_lone_trips_are_made_without_the_others(city_files, monkeypatch):
    whole, part = (
        shareability.pool(**city_files, to="2024-03-05 12:00", max_delay=[60, 300])._output for _ in range(2)
    )
    first, second = part.day_tables
    monkeypatch.setitem(part.day_tables[second].later, "lone_trips", pytest.fail)
    wanted = {"scenario": first.setup.name, "day": first.day}
    assert whole.has("lone_trips")
    assert part.read("lone_trips", **wanted) == whole.read("lone_trips", **wanted)
