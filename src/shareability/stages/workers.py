"""What a Python worker does around each task."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from zipimport import zipimporter

from shareability.plumbing.failures import explained
from shareability.plumbing.threads import keep_to_one_core


@contextmanager
def as_task() -> Iterator[None]:
    """Keep to the task's one core, and spare the worker's next task about 0.2 s.

    Before a task PySpark invalidates the import caches, and every cached importer of a zip file then reads
    that file's index again; Python makes new importers when it needs them. After a task PySpark collects
    garbage, which walks all that Numba and SciPy made on import unless that is frozen.
    """
    keep_to_one_core()
    with explained("A task's file"):
        yield
    for path, importer in list(sys.path_importer_cache.items()):
        if isinstance(importer, zipimporter):
            del sys.path_importer_cache[path]
    _freeze_once()


@cache
def _freeze_once() -> None:
    gc.collect()
    gc.freeze()
