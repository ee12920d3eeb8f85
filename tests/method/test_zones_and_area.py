import pandas as pd
import pytest
import shapely
from support.demand import ZonedCity, write_polygons

import shareability
from shareability import InputError


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    return ZonedCity(tmp_path_factory.mktemp("zoned"))


@pytest.fixture(scope="module")
def zoned(city):
    return shareability.pool(**city.files, zones=city.zones)


def test_trips_with_coordinates_get_the_zones_of_their_ends(city, zoned):
    for end in ("origin", "destination"):
        assert list(zoned.trips[f"{end}_zone"]) == list(zoned.trips[end].map(city.zone_of))
    assert list(zoned.zones.name) == ["Quarter 1", "Quarter 2", "Quarter 3", "Quarter 4"]
    assert shapely.from_wkb(zoned.zones.geometry[0]).contains(
        shapely.Point(city.graph.lon[0], city.graph.lat[0])
    )
    assert list(zoned.trips.generated.unique()) == [False]


def test_a_record_keeps_the_zones_that_it_names_as_the_polygons_spell_them(city):
    records = pd.DataFrame(
        {"pickup_time": "2024-03-05 08:00:07", "pickup_zone": ["01", "4.0"], "dropoff_zone": 3}
    )
    trips = shareability.pool(records, **city.map, zones=city.zones).trips
    assert sorted(zip(trips.origin_zone, trips.destination_zone, strict=True)) == [("1", "3"), ("4", "3")]


def test_of_zones_that_overlap_the_smallest_counts_and_outside_all_there_is_none(city, zoned, tmp_path):
    first, second = shapely.from_wkb(zoned.zones.geometry[:2])
    zones = write_polygons(tmp_path / "z.json", [({"id": "A West"}, first | second), ({"id": "B"}, second)])
    found = shareability.pool(**city.files, zones=zones).trips.origin_zone.fillna("")
    assert list(found) == list(zoned.trips.origin_zone.map({"1": "A West", "2": "B", "3": "", "4": ""}))


def test_an_area_keeps_the_trips_with_both_ends_inside_and_all_the_streets(city, zoned):
    served, every = shareability.pool(**city.files, area=city.area), zoned.trips
    inside = every[every.origin_zone.isin(["1", "2"]) & every.destination_zone.isin(["1", "2"])]
    columns = ["pickup_time", "origin", "destination", "solo_s"]
    assert 0 < len(inside) < len(every) / 2
    assert served.trips[columns].to_numpy().tolist() == inside[columns].to_numpy().tolist()
    assert len(served.trips) + len(served.rejected_trips) == len(every) + len(zoned.rejected_trips)
    assert served.rejected_trips.reason.mode()[0] == "outside the area"
    assert served.streets.equals(zoned.streets)
    assert not [note for note in served.notes if "Most records" in note]


def test_an_area_elsewhere_is_refused(city, tmp_path):
    area = write_polygons(tmp_path / "far.json", [({}, shapely.box(1, 2, 3, 4))])
    with pytest.raises(InputError, match=r"No intersection lies within .*far\.json"):
        shareability.pool(**city.files, area=area)
