import json

import pytest
from support.folders import around_midnight, write_city

import shareability

SCENARIOS = """
[[scenarios]]
name = "=Base, \\"as is\\""
[[scenarios]]
name = "half"
participation = 0.5
seats = 3
[[scenarios]]
name = "fours"
model = "oracle"
max_delay = 120
ride_size = 4
stop_time = 10
"""


@pytest.fixture(scope="package")
def night(tmp_path_factory):
    """Three named scenarios across two midnights. Zone A1 is missing, and A2's name is a formula."""
    folder = tmp_path_factory.mktemp("night")
    files = write_city(folder, around_midnight, intersections=100, trips_per_day=400, days=2, hour=8)
    zones = json.loads((folder / "zones.geojson").read_text())
    del zones["features"][0]
    zones["features"][0]["properties"]["name"] = "=1+1\a"
    (folder / "zones.geojson").write_text(json.dumps(zones))
    (folder / "night.toml").write_text(SCENARIOS)
    return shareability.pool(**files, zones=folder / "zones.geojson", config=folder / "night.toml")
