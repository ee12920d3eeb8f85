"""`links` on an object store, where it has a Delta log. `make test-s3` runs these on a real one."""

import pyarrow as pa
import pytest
from deltalake import DeltaTable
from support.flat_store import flat_store
from support.stores import (
    DAYS,
    Killed,
    commit,
    killed_before,
    links_by_listing,
    links_by_log,
    marks,
)

from shareability.plumbing.delta_logs import LOG, reached
from shareability.plumbing.files import Location, remove
from shareability.store import delta, journal, logged, plain
from shareability.store.folder import OutputFolder
from shareability.store.transaction import transaction
from shareability.vocabulary.schemas import LINKS


@pytest.fixture
def store(tmp_path):
    """A new folder, and the functions that are called at each change to a file, with its path."""
    with flat_store(tmp_path / "store") as found:
        yield found


@pytest.fixture
def out(store):
    return store[0]


def whole(mark):
    return [[mark] * 2] * len(DAYS)


def as_the_earlier_release(patch):
    patch.setattr(journal, "logged", plain)


def add_links(out, mark, day):
    with transaction(out, None) as changes:
        rows = pa.Table.from_pylist([{"trip_a": mark}], LINKS.file_schema)
        changes.add([changes.staging.write(LINKS, rows, day=day, hour=1)])
        changes.commit()


def test_a_reader_of_the_log_sees_whole_days_at_every_step_of_a_commit(store):
    (out, watchers), seen = store, []

    def poll(path):
        if f"{out.path}/links/" in path:
            seen.append((links_by_log(out), links_by_listing(out)))

    commit(out, 1)
    watchers.append(poll)
    commit(out, 2)
    by_log, by_listing = zip(*seen, strict=True)
    assert {str(each) for each in by_log} == {str(whole(1)), str(whole(2))}
    assert [[1, 1, 2, 2]] * 2 in by_listing  # Which shows that the polls fell within the commit.
    assert by_listing[-1] == whole(2)


def test_the_log_follows_what_the_earlier_release_wrote_before_it_and_behind_its_back(out, monkeypatch):
    with monkeypatch.context() as patch:
        as_the_earlier_release(patch)
        commit(out, 1)
    assert [OutputFolder.open(out).format_of(name) for name in ("links", "trips")] == ["parquet", "delta"]
    with transaction(out, None) as changes:
        changes.commit()
    assert OutputFolder.open(out).format_of("links") == "delta"
    assert links_by_log(out) == whole(1)

    with monkeypatch.context() as patch:
        as_the_earlier_release(patch)
        add_links(out, 5, DAYS[0])
        add_links(out, 6, "2024-03-09")
        remove(out / f"links/day={DAYS[1]}")
    assert sorted(OutputFolder.open(out).read("links")["trip_a"].to_pylist()) == [1, 1, 5, 6]
    add_links(out, 7, DAYS[1])
    assert links_by_log(out) == links_by_listing(out) == [[1, 1, 5], [7]]


def test_a_compaction_doubles_nothing(out):
    commit(out, 1)
    with reached(out / "links") as (uri, options):
        DeltaTable(uri, storage_options=options).optimize.compact()
    assert len(OutputFolder.open(out).files("links")) == len(DAYS)
    commit(out, 2)
    assert marks(out) == [1, 2]
    assert links_by_log(out) == links_by_listing(out) == whole(2)


@pytest.mark.parametrize("is_undone", [False, True])
@pytest.mark.parametrize(
    "step", [(delta, "_remove"), (logged, "place"), None], ids=["placed", "logged", "done"]
)
def test_a_commit_that_is_cut_short_ends_the_same_for_both_readers(out, monkeypatch, step, is_undone):
    def die(*arguments):
        raise Killed

    commit(out, 1)
    with monkeypatch.context() as patch, killed_before("runs"):
        if step:
            action = getattr(*step)
            patch.setattr(*step, lambda file, *rest: (die if "/links" in repr(file) else action)(file, *rest))
        with pytest.raises(Killed):
            commit(out, 2)
    if is_undone:
        remove(journal.Journal.read(out).staging / "results")
    assert marks(out) == ([1] if is_undone else [1, 2])
    assert links_by_log(out) == links_by_listing(out) == whole(1 if is_undone else 2)


def test_other_folders_keep_plain_links(out, tmp_path):
    for folder, table_format in ((out, "parquet"), (Location.parse(tmp_path / "disk"), "delta")):
        commit(folder, 1, table_format)
        assert OutputFolder.open(folder).format_of("links") == "parquet"
        assert OutputFolder.open(folder).format_of("trips") == table_format
        assert not (folder / "links" / LOG).exists()
