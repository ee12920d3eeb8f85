"""A task may run twice, or go on after its job."""

from contextlib import suppress

from support.folders import assert_same, contents

import shareability
from shareability import ShareabilityError
from shareability.pipeline.verification import verify
from shareability.stages import match, tasks
from shareability.store.folder import OutputFolder


def test_tasks_that_run_again_before_and_after_the_commit_change_no_table(
    spark, night_run, night_options, tmp_path, monkeypatch
):
    begun, repeated = [], []

    def repeat_all():
        for work, job in begun:
            with suppress(OSError, ShareabilityError):  # What it read is gone, and nobody waits for it.
                repeated.append(list(work(job) or ()))

    def noting(function):
        def run(spark, work, jobs, *rest):
            begun.extend((work, job) for job in jobs)
            return function(spark, work, jobs, *rest)

        return run

    for module in ("tasks", "read"):
        monkeypatch.setattr(f"shareability.stages.{module}.rows_by_job", noting(tasks.rows_by_job))
    monkeypatch.setattr(match, "per_pandas_group", noting(match.per_pandas_group))
    monkeypatch.setattr("shareability.pipeline.steps.measure_networks", lambda *_: repeat_all())
    monkeypatch.setattr("shareability.pipeline.ingest.remove", lambda parcel: None)
    shareability.run(out=tmp_path, spark=spark, **night_options)
    assert len(repeated) == len(begun) > 20
    repeat_all()
    monkeypatch.undo()

    assert_same(contents(tmp_path), contents(night_run))
    assert any(file.is_file() for file in (tmp_path / "_shareability/staging").rglob("*"))
    shareability.run(out=tmp_path, spark=spark)
    assert not any(file.is_file() for file in (tmp_path / "_shareability/staging").rglob("*"))
    assert "Verified" in verify(OutputFolder.open(tmp_path), spark)
