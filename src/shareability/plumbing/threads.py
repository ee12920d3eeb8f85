"""Work on every core of this process. Kernels and Arrow release the GIL, so threads are enough."""

import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from shareability.plumbing.machine import cores

__all__ = ["cores", "in_threads", "keep_to_one_core"]

Job = TypeVar("Job")
Result = TypeVar("Result")

_this_thread = threading.local()


def in_threads(work: Callable[[Job], Result], jobs: Iterable[Job]) -> list[Result]:
    """The results in the jobs' order. After a failure, the jobs that have not begun are dropped."""
    jobs = list(jobs)
    if len(jobs) < 2 or getattr(_this_thread, "has_one_core", False):
        return list(map(work, jobs))
    with ThreadPoolExecutor(cores(), initializer=keep_to_one_core) as threads:
        return list(threads.map(work, jobs))


def keep_to_one_core() -> None:
    """For a thread or a Spark task that is one of many: its own calls of `in_threads` start no threads."""
    _this_thread.has_one_core = True
