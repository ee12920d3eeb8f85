"""Numba compilation with a cache that is safe to edit, move and pack.

Numba's own cache is tied to a file's path, misses changes to a callee in another file, and fails at
import where nothing is writable. Ours is keyed on the source of a kernel's module and of all that it
imports from this package, so a kernel may call any other.
"""

import hashlib
import os
import re
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from importlib import resources
from importlib.resources.abc import Traversable
from pathlib import Path
from typing import TypeVar, cast

import numba
import numpy as np
from numpy.typing import ArrayLike, NDArray

F = TypeVar("F", bound=Callable[..., object])
T = TypeVar("T", bound=np.generic)

_IMPORT = re.compile(r"^from (shareability[.\w]*) import (\([^)]*\)|.*)", re.MULTILINE)
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def as_array(values: ArrayLike, dtype: type[T]) -> NDArray[T]:
    """A contiguous, writable array of `dtype`: any other layout would compile a kernel again."""
    return np.require(values, dtype=dtype, requirements=["C", "W", "E"])


def kernel(function: F) -> F:
    """`numba.njit` with this module's cache. It releases the GIL."""
    return _cached(function)


def lean_kernel(function: F) -> F:
    """A kernel that makes no arrays, and so can do without Numba's runtime (`_nrt=False`).

    With the runtime, each array that is passed to a helper has its references counted, by atomic
    instructions that can cost more than the helper's own work.
    """
    return _cached(function, _nrt=False)


def helper(function: F) -> F:
    """A kernel that only kernels call. With no Python entry point it compiles in less time."""
    if vars(numba.config)["DISABLE_JIT"]:
        return function
    return cast(F, numba.jit(no_cpython_wrapper=True, **_OPTIONS)(function))  # type: ignore[call-overload]


def _cached(function: F, **options: bool) -> F:
    config, setting = vars(numba.config), "CACHE_LOCATOR_CLASSES"
    previous, config[setting] = config[setting], f"{__name__}.Locator"
    try:
        options |= {"nogil": True, "cache": cache_folder(function.__module__) is not None}
        return cast(F, numba.jit(**options, **_OPTIONS)(function))  # type: ignore[call-overload]
    finally:
        config[setting] = previous


@cache
def cache_folder(module: str) -> Path | None:
    """The first writable place for a module's compiled kernels."""
    digest = hashlib.sha256(numba.__version__.encode())
    for name in sorted(imported_by(module)):
        digest.update(_source(name).encode())
    for root in _cache_roots():
        folder = root / f"{module}-{digest.hexdigest()[:16]}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


def imported_by(module: str) -> set[str]:
    """A module, and those of this package whose names its kernels can reach through its imports."""
    found, waiting = {module}, [module]
    while waiting:
        for parent, names in _IMPORT.findall(_source(waiting.pop())):
            for name in re.findall(r"\w+", names):
                imported = f"{parent}.{name}" if _source(f"{parent}.{name}") else parent
                waiting += {imported} - found
                found.add(imported)
    return found


@cache
def _source(module: str) -> str:
    """Empty if there is no such module."""
    *folders, name = module.split(".")[1:] or ["__init__"]
    folder: Traversable = resources.files("shareability").joinpath(*folders or ["."])
    for file in (folder / f"{name}.py", folder / name / "__init__.py"):
        if file.is_file():
            return file.read_text(encoding="utf-8")
    return ""


def _cache_roots() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    yield Path(__file__).parents[1] / "__pycache__" / "kernels"
    yield Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "shareability/kernels"


class Locator:
    """Numba's cache-locator protocol, answered from `cache_folder`."""

    def __init__(self, function: Callable[..., object], file: str) -> None:
        self._folder = str(cache_folder(function.__module__))
        self._line = function.__code__.co_firstlineno
        self._py_file = file

    @classmethod
    def from_function(cls, function: Callable[..., object], file: str) -> "Locator":
        return cls(function, file)

    def ensure_cache_path(self) -> None:
        os.makedirs(self._folder, exist_ok=True)

    def get_cache_path(self) -> str:
        return self._folder

    def get_source_stamp(self) -> str:
        return os.path.basename(self._folder)

    def get_disambiguator(self) -> str:
        return str(self._line)
