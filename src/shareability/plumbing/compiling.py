"""Compile the kernels once for an installation, in parallel, before any task would do so on its own."""

import importlib
import os
import subprocess
import sys
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from shareability.plumbing.jit import cache_folders
from shareability.plumbing.machine import cores

if TYPE_CHECKING:
    from shareability.vocabulary.settings import Settings

PACKAGES = {
    "matching": "matching",
    "streets": "streets.snap",
    "routing": "routing",
    "sharing": "sharing.pairs",
    "misses": "sharing.misses",
    "windows": "windows.select",
    "fitting": "fitting",
    "triples": "sharing.groups",
    "walking": "sharing.walking.stops",
    "packing": "packing",
    "long_rides": "long_rides",
    "fleet": "fleet",
    "live": "live",
    "dispatch": "dispatch",
    "zones": "zones",
}
"""Each package with kernels, and the module that has its `warm_up`. A package follows those that it uses."""


def packages_for(settings: "Settings") -> list[str]:
    triples = any(scenario.listed_size > 2 for scenario in settings.scenarios)
    searches = any(scenario.searches for scenario in settings.scenarios)
    optional = {
        "triples": triples,
        "packing": triples or searches,
        "long_rides": searches,
        "walking": any(scenario.max_walk_m for scenario in settings.scenarios),
        "fleet": settings.fleet,
        "live": any(scenario.model == "live" for scenario in settings.scenarios),
        "dispatch": any(scenario.model == "dispatch" for scenario in settings.scenarios),
        "zones": bool(settings.zones),
    }
    return [package for package in PACKAGES if optional.get(package, True)]


class Compilation:
    """Processes that compile those of `packages` that have not been yet."""

    def __init__(self, packages: Iterable[str]) -> None:
        cold = [package for package in packages if _is_cold(package)]
        self._processes: list[subprocess.Popen[bytes]] = []
        self._pool = ThreadPoolExecutor(min(cores(), 4))
        self._jobs = [self._pool.submit(self._compile, package) for package in cold]

    @property
    def pending(self) -> bool:
        return not all(job.done() for job in self._jobs)

    def wait(self) -> bool:
        """Whether all compiled. A kernel that did not is tried again by its first user, who sees why."""
        wait(self._jobs)
        return all(job.result() == 0 for job in self._jobs)

    def stop(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)
        for process in self._processes:
            process.kill()

    def _compile(self, package: str) -> int:
        command = [sys.executable, "-m", __name__, package]
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        self._processes.append(process)
        return process.wait()


@contextmanager
def in_background(packages: Iterable[str]) -> Iterator[Compilation]:
    compilation = Compilation(packages)
    try:
        yield compilation
    finally:
        compilation.stop()


def _markers(package: str) -> list[Path]:
    return [folder / "compiled" for folder in cache_folders(f"shareability.{PACKAGES[package]}")]


def _is_cold(package: str) -> bool:
    """Whether its kernels are in no cache, and there is one to keep them in."""
    markers = _markers(package)
    return bool(markers) and os.access(markers[0].parent, os.W_OK) and not any(map(os.path.exists, markers))


if __name__ == "__main__":
    importlib.import_module(f"shareability.{PACKAGES[sys.argv[1]]}").warm_up()
    for marker in _markers(sys.argv[1])[:1]:
        with suppress(OSError):
            marker.touch()
