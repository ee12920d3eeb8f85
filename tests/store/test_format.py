"""Folders that releases wrote must open in every later one.

`formats/N.tar.gz` is a run on a small generated city in format version N. Never write one again: a new
version adds its own.
"""

import json
import tarfile
from pathlib import Path

import pytest
from support.folders import assert_same, contents

import shareability
from shareability import InputError
from shareability.pipeline.verification import verify
from shareability.store.folder import OutputFolder
from shareability.store.layout import MANIFEST
from shareability.store.manifest import FORMAT_VERSION


def unpacked(version, folder):
    with tarfile.open(Path(__file__).parent / "formats" / f"{version}.tar.gz") as archive:
        archive.extractall(folder, filter="data")
    return folder


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_stored_folder_opens_whole_and_takes_a_new_scenario(spark, tmp_path, version):
    folder = OutputFolder.open(unpacked(version, tmp_path))
    assert set(folder.names()) == {
        entry.name for entry in tmp_path.iterdir() if any(entry.rglob("*.parquet"))
    }
    for name in folder.names():
        folder.read(name).validate(full=True)
    assert verify(folder, spark)
    summary = shareability.run(out=tmp_path, max_delay=100, spark=spark)
    assert "network" not in summary.stage_seconds
    assert summary.results["saved_s"][0].as_py() > 0


def test_the_keys_of_version_1_stay_valid_and_its_prices_are_added_on_request(spark, tmp_path):
    before = contents(unpacked(1, tmp_path))
    summary = shareability.run(out=tmp_path, spark=spark)
    assert set(summary.stage_seconds) == {"inputs", "commit", "report"}
    assert "--prove" in summary.notes[-1]
    assert "No prices were checked" in verify(OutputFolder.open(tmp_path), spark)
    assert_same(contents(tmp_path), before)

    assert not shareability.run(out=tmp_path, prove=True, spark=spark).notes[1:]
    assert "the prices cover every link" in verify(OutputFolder.open(tmp_path), spark)
    after = contents(tmp_path)
    assert set(after) - set(before) >= {"prices"}
    for name in ("rides", "links", "triples", "fleet", "network_stats"):
        assert after[name].equals(before[name]), name


def test_a_folder_from_a_later_release_is_refused(tmp_path):
    manifest = unpacked(1, tmp_path) / MANIFEST
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"format_version": FORMAT_VERSION + 1}))
    with pytest.raises(InputError, match="Upgrade"):
        OutputFolder.open(tmp_path)
