"""LEMON's matching solvers as a peer. Needs a C++ compiler and LEMON's headers (Debian: liblemon-dev)."""

import ctypes
import hashlib
import os
import subprocess
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from shareability.vocabulary.arrays import Int32s, Ints
from shareability.vocabulary.errors import SetupError

_SOURCE = Path(__file__).with_suffix(".cpp")
_BUILD = Path(__file__).parent.parent / "build" / "bench"


class Solved(NamedTuple):
    seconds: float  # CPU time of LEMON's `run()`, without building its graph
    value: int
    mate: Int32s


def match(n: int, u: Ints, v: Ints, weight: Ints | None = None) -> Solved:
    """`MaxWeightedMatching`, or with no weights `MaxMatching`. Weights must fit 32 bits."""
    columns = [None if column is None else _int32(column) for column in (u, v, weight)]
    mate, value = np.empty(n, np.int32), ctypes.c_int64()
    pointers = [None if array is None else ctypes.c_void_p(array.ctypes.data) for array in (*columns, mate)]
    seconds = _driver()(int(n), len(u), *pointers, ctypes.byref(value))
    return Solved(seconds, value.value, mate)


def _int32(values: Ints) -> Int32s:
    narrow = np.ascontiguousarray(values, np.int32)
    if not np.array_equal(narrow, values):
        raise ValueError("The LEMON driver takes 32-bit integers only.")
    return narrow


@cache
def _driver() -> Callable[..., float]:
    library = _BUILD / f"lemon-{hashlib.sha256(_SOURCE.read_bytes()).hexdigest()[:12]}.so"
    if not library.exists():
        _compile(library)
    function = ctypes.CDLL(str(library)).lemon_match
    function.restype = ctypes.c_double
    return function


def _compile(library: Path) -> None:
    _BUILD.mkdir(parents=True, exist_ok=True)
    draft = library.with_suffix(f".{os.getpid()}")
    flags = ["-std=c++17", "-O3", "-march=native", "-DNDEBUG", "-DLEMON_ONLY_TEMPLATES", "-shared", "-fPIC"]
    cure = "Install a C++ compiler and LEMON, on Debian with `apt install g++ liblemon-dev`."
    try:
        command = [os.environ.get("CXX", "c++"), *flags, str(_SOURCE), "-o", str(draft)]
        subprocess.run(command, check=True, capture_output=True, text=True)
    except FileNotFoundError:
        raise SetupError(f"No C++ compiler was found. {cure}") from None
    except subprocess.CalledProcessError as error:
        raise SetupError(f"{_SOURCE.name} did not compile. {cure}\n{error.stderr[:500]}") from None
    draft.replace(library)
