"""Work on every core of this process. Kernels and Arrow release the GIL, so threads are enough."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Job = TypeVar("Job")
Result = TypeVar("Result")


def cores() -> int:
    """How many this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_threads(work: Callable[[Job], Result], jobs: Iterable[Job]) -> list[Result]:
    """The results in the jobs' order. After a failure, the jobs that have not begun are dropped."""
    with ThreadPoolExecutor(cores()) as threads:
        return list(threads.map(work, jobs))
