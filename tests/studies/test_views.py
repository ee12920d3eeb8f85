"""The studies of a real run agree with its main tables."""

import pytest
from pandas.testing import assert_frame_equal

import shareability
from shareability.store.folder import OutputFolder
from shareability.vocabulary.views import VIEWS


def test_each_study_adds_up_to_the_results(city_run):
    folder, key = OutputFolder.open(city_run), ["scenario", "day"]
    results = folder.read("results").to_pandas().set_index(key).sort_index()
    for table, columns in {
        "hourly_results": ["trips", "shared_trips", "rides", "solo_s", "saved_s"],
        "pooling_places": ["trips", "shared_trips"],
    }.items():
        sums = folder.read(table).to_pandas().groupby(key)[columns].sum()
        assert sums.to_dict("index") == results[columns].to_dict("index")


def test_the_riders_view_equals_a_walk_along_each_ride(city_run, spark):
    tables, expected = shareability.open_tables(city_run, spark), {}
    second = {row["trip_id"]: row["pickup_time"] for row in tables.folder.read("trips").to_pylist()}
    for ride in tables.folder.read("rides").to_pylist():
        for trip in set(ride["stops"]):
            on, off = (index for index, stop in enumerate(ride["stops"]) if stop == trip)
            wait_s = (ride["start_time"] - second[trip]).total_seconds() + ride["stop_s"][on]
            others = [other for other in dict.fromkeys(ride["stops"]) if other != trip]
            on_board_s = ride["stop_s"][off] - ride["stop_s"][on]
            expected[ride["scenario"], trip] = [others[0], others, wait_s, ride["late_s"][off], on_board_s]
    riders = tables["riders"].toArrow()
    columns = ["partner", "partners", "wait_s", "delay_s", "on_board_s"]
    found = {(row["scenario"], row["trip_id"]): [row[name] for name in columns] for row in riders.to_pylist()}
    assert found == expected
    assert len(riders) == len(expected)
    assert any(len(others) == 2 for _, others, *_ in expected.values())

    means = riders.to_pandas().groupby("scenario").delay_s.mean()
    bins = tables.folder.read("rider_times", measure="delay").to_pandas().groupby("scenario")
    assert (bins.total_s.sum() / bins.riders.sum()).to_dict() == pytest.approx(means.to_dict())


@pytest.mark.parametrize("name", VIEWS)
def test_a_view_gives_the_same_rows_with_spark_and_without(city_run, spark, name):
    tables = shareability.open_tables(city_run, spark)
    order = [(column, "ascending") for column in ("scenario", "day", "trip_id", "from_m")]
    with_spark, without = (
        rows.sort_by([each for each in order if each[0] in rows.column_names])
        for rows in (tables[name].toArrow(), tables.folder.view(name))
    )
    assert len(without)
    assert_frame_equal(without.to_pandas(), with_spark.to_pandas())
