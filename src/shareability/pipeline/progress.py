"""Show each stage as it runs, and keep its time."""

import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import TextIO

from pyspark.sql import SparkSession

from shareability.stages.session import is_connect
from shareability.stages.workers import as_jobs

_LOGGED_EVERY_S = 60
_JOBS = {"network": "links"}  # In Spark's UI, "network" would mean the wires.


class Progress:
    """A terminal gets one line a stage, redrawn as tasks end. A log gets a further line each minute."""

    def __init__(self, stream: TextIO | None) -> None:
        self.seconds: dict[str, float] = {}
        self.spark: SparkSession | None = None
        self._stream = stream
        self._redraws = bool(stream and stream.isatty())

    @contextmanager
    def stage(self, name: str, days: Sequence[str] = ()) -> Iterator[None]:
        began, ended = time.monotonic(), threading.Event()

        def watch() -> None:
            while not ended.wait(1 if self._redraws else _LOGGED_EVERY_S):
                self._show(name, began, self._tasks(), final=not self._redraws)

        if self._redraws:
            self._show(name, began, "", final=False)
        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        outcome = "stopped"
        try:
            with as_jobs(self.spark, _JOBS.get(name, name), days) if self.spark else nullcontext():
                yield
            outcome = ""
        finally:
            ended.set()
            watcher.join()
            self.seconds[name] = round(self.seconds.get(name, 0) + time.monotonic() - began, 2)
            self._show(name, began, outcome, final=True)

    def _show(self, name: str, began: float, detail: str, final: bool) -> None:
        if self._stream:
            line = f"  {name:<12}{time.monotonic() - began:7.1f} s  {detail}".rstrip()
            self._stream.write("\r\033[K" * self._redraws + line + "\n" * final)
            self._stream.flush()

    def _tasks(self) -> str:
        if self.spark is None or self._stream is None or is_connect(self.spark):
            return "running"
        try:
            tracker = self.spark.sparkContext.statusTracker()
            stages = [stage for stage in map(tracker.getStageInfo, tracker.getActiveStageIds()) if stage]
        except Exception:  # The stage itself reports a JVM that has gone.
            return ""
        done = sum(stage.numCompletedTasks for stage in stages)
        total = sum(stage.numTasks for stage in stages)
        return f"{done:,} of {total:,} tasks" if total else "running"
