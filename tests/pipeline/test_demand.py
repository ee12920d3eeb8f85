"""`run` reads zones, areas, matrices and demand as `pool` does, and a rerun heeds a change in any of them."""

import pandas as pd
import pytest
import shapely
from support.demand import ZonedCity, write_polygons
from support.folders import contents

import shareability
from shareability import InputError


def test_a_rerun_heeds_other_counts_zones_areas_and_demand(spark, tmp_path):
    city, out = ZonedCity(tmp_path), tmp_path / "out"
    pairs = [(origin, destination) for origin in range(1, 5) for destination in range(1, 5)]
    matrix = pd.DataFrame(pairs, columns=["origin", "destination"]).assign(hour=8, today=6, planned=9)
    matrix.to_csv(tmp_path / "od.csv", index=False)
    options = city.map | {"trips": tmp_path / "od.csv", "date": "2024-03-05", "demand": 1.5}
    options |= {"zones": city.zones, "count": "today"}

    def rerun(**changes):
        shareability.run(out=out, spark=spark, until="fit", **options | changes)
        stored, pooled = contents(out), contents(shareability.pool(**options | changes))
        for name in ("trips", "rejected_trips", "zones"):
            assert stored.get(name) == pooled.get(name), name
        return stored["trips"]

    first, outlines = rerun(), shapely.from_wkb(contents(out)["zones"]["geometry"].to_pylist())
    assert len(rerun(count="planned")) > 1.3 * len(first)
    turned = [({"zone_id": 4 - at}, outline) for at, outline in enumerate(outlines)]
    rerun(count="planned", zones=write_polygons(tmp_path / "turned.geojson", turned))
    with pytest.raises(InputError, match="which would replace"):
        rerun(area=city.area)
    assert set(rerun(area=city.area, replace=True)["origin_zone"].to_pylist()) == {"1", "2"}
    with pytest.raises(InputError, match=r"holds trips at --demand 1\.5"):
        rerun(demand=2)
    with pytest.raises(InputError, match="Pass the same --area"):
        rerun(date="2024-03-06")
