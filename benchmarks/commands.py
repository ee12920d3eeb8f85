"""Whole commands, timed on the clock, with the peak memory of all their processes."""

import os
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import psutil

from benchmarks import workload
from shareability.store.folder import OutputFolder


@dataclass(frozen=True)
class Measured:
    seconds: float
    memory_gb: float  # resident, of all processes at once; shared pages count in each
    task_gb: float  # of the largest Python worker


def measure(*command: object) -> Measured:
    began, total, task = time.monotonic(), 0, 0
    with subprocess.Popen(list(map(str, command)), stdout=sys.stderr) as process:
        root = psutil.Process(process.pid)
        while process.poll() is None:
            with suppress(psutil.Error):
                # Until it starts, a program that the JVM spawns shows all the JVM's memory as its own.
                family = [each for each in root.children(True) if each.name().startswith(("python", "java"))]
                total = max(total, sum(each.memory_info().rss for each in (root, *family)))
                task = max([task, *(_peak(each) for each in family if each.name().startswith("python"))])
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.5)
    if process.returncode:
        raise SystemExit(f"{command} failed")
    return Measured(time.monotonic() - began, total / 1e9, task / 1e9)


def _peak(process: psutil.Process) -> int:
    """Linux keeps a process's true peak, which sampling could miss."""
    with suppress(OSError, IndexError):
        return int(Path(f"/proc/{process.pid}/status").read_text().split("VmHWM:")[1].split()[0]) * 1024
    return int(process.memory_info().rss)


def shareability(source: Path | None = None) -> list[str]:
    """The command, as installed or from another `source`."""
    return [*(["env", f"PYTHONPATH={source}"] if source else []), sys.executable, "-m", "shareability"]


def source_of(commit: str) -> Path:
    """An earlier commit's source, with its kernels compiled."""
    folder = workload.SCRATCH / commit
    folder.mkdir(parents=True, exist_ok=True)
    archive = subprocess.check_output(["git", "archive", commit, "src"], cwd=Path(__file__).parents[1])
    subprocess.run(["tar", "x", "-C", folder], input=archive, check=True)
    measure(*shareability(folder / "src"), "setup", "--no-jars")
    return folder / "src"


def run(
    name: str,
    *flags: object,
    trips: Path | None = None,
    given_times: bool = True,
    source: Path | None = None,
    job: str | None = None,
) -> Measured:
    """`shareability run`, or a `job` by `spark-submit`, on the workload's city and into a new folder."""
    files = workload.files()
    shutil.rmtree(out(name), ignore_errors=True)
    inputs = ["--trips", trips or files.trips, "--streets", files.streets, "--timezone", files.timezone]
    inputs += ["--keep-reversals"]  # As the reference values do.
    inputs += ["--street-times", files.street_times] * given_times
    return measure(
        *(_submit(job) if job else [*shareability(source), "run"]), *inputs, "--out", out(name), *flags
    )


def _submit(job: str) -> list[object]:
    root, programs = Path(__file__).parents[1], Path(sys.executable).parent
    submit = [
        "env",
        f"PATH={programs}{os.pathsep}{os.environ['PATH']}",
        "SPARK_LOCAL_IP=127.0.0.1",
        "spark-submit",
    ]
    return [*submit, "--properties-file", root / "conf/local.conf", root / "jobs" / job]


def out(name: str) -> Path:
    return workload.SCRATCH / name


def results(name: str) -> pd.DataFrame:
    return OutputFolder.open(out(name)).read("results").to_pandas()


def rerun(name: str, *flags: object) -> Measured:
    """A further run on what the folder holds."""
    return measure(*shareability(), "run", "--out", out(name), *flags)
