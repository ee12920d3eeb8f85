import os
import signal
import threading
import time
from types import SimpleNamespace

import pytest
from support.processes import wait_for
from support.stores import commit

from shareability.cli import main
from shareability.plumbing import interrupts
from shareability.stages import jars, session
from shareability.stages.session import cores_of


@pytest.fixture
def handler(spark):
    """The session's own, unless the tests run as a script's background job, which ignores the signal."""
    if (before := signal.getsignal(signal.SIGINT)) is signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    yield signal.getsignal(signal.SIGINT)
    signal.signal(signal.SIGINT, before)


def test_ctrl_c_ends_with_one_line_and_cancels_the_jobs(spark, handler, tmp_path, capsys, caplog):
    commit(tmp_path, 1)
    tracker = spark.sparkContext.statusTracker()

    def press():
        wait_for(tracker.getActiveJobsIds, "the job")
        time.sleep(0.2)
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=press, daemon=True).start()
    assert main(["sql", "--out", str(tmp_path), "SELECT max(hash(id)) FROM range(1000000000000000)"]) == 130
    assert (capsys.readouterr().err, caplog.records) == ("interrupted\n", [])
    assert signal.getsignal(signal.SIGINT) is handler
    wait_for(lambda: not tracker.getActiveJobsIds(), "the job to end")
    assert spark.range(3).count() == 3


@pytest.mark.parametrize("handler", [signal.default_int_handler, signal.SIG_IGN, lambda *_: None])
def test_a_new_session_does_not_take_over_ctrl_c(handler, monkeypatch):
    """A script's background job ignores the signal, and PySpark's handler would fail its run."""
    monkeypatch.setattr(session, "_existing", lambda: None)
    monkeypatch.setattr(session, "_start", lambda *_: signal.signal(signal.SIGINT, lambda *_: "PySpark's"))
    before = signal.signal(signal.SIGINT, handler)
    try:
        with interrupts.interruptible():
            in_force = signal.getsignal(signal.SIGINT)
            session.get_spark()
            assert signal.getsignal(signal.SIGINT) is in_force
    finally:
        signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize(
    ("settings", "cores"),
    [
        ({"dynamicAllocation.enabled": "false", "dynamicAllocation.maxExecutors": "9"}, 2),
        ({"dynamicAllocation.maxExecutors": "9", "executor.cores": "4", "task.cpus": "2"}, 18),
        ({"executor.cores": "4"}, 200),
    ],
)
def test_a_cluster_that_grows_is_planned_for_at_its_full_size(settings, cores):
    conf = {
        f"spark.{name}": value for name, value in ({"dynamicAllocation.enabled": "true"} | settings).items()
    }
    idle = SimpleNamespace(
        conf=SimpleNamespace(getAll=conf), sparkContext=SimpleNamespace(defaultParallelism=2)
    )
    assert cores_of(idle) == cores


@pytest.mark.parametrize(
    ("version", "delta"),
    [("4.0.0", "2.13:4.0.0"), ("4.0.1-amzn-0", "4.0_2.13:4.4.1"), ("4.3.0", "4.3_2.13:4.5.0")],
)
def test_jars_suit_the_spark_that_will_run(monkeypatch, tmp_path, version, delta):
    (tmp_path / "jars").mkdir()
    for name in (f"spark-core_2.13-{version}", "hadoop-client-api-3.4.7"):
        (tmp_path / f"jars/{name}.jar").touch()
    monkeypatch.setenv("SPARK_HOME", str(tmp_path))
    assert jars.coordinate("delta") == f"io.delta:delta-spark_{delta}"
    assert jars.coordinate("s3") == "org.apache.hadoop:hadoop-aws:3.4.7"
