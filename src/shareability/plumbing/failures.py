"""The one classifier of failures: what Spark, a task, PyArrow or deltalake raises, as a user must know it."""

import builtins
import errno
import re
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from shareability.plumbing.interrupts import interruptible
from shareability.plumbing.redaction import redacted
from shareability.vocabulary import errors
from shareability.vocabulary.errors import InputError, RetryableError, SetupError, ShareabilityError

# Spark's names for a fault: its error conditions, and the classes of its exceptions.
_LOST = {"RETRIES_EXCEEDED", "Py4JNetworkError", "FetchFailedException", "MetadataFetchFailedException"}
_NO_MEMORY = {"OutOfMemoryError", "SparkOutOfMemoryError"}
_BAD_FILE = {"PATH_NOT_FOUND", "FAILED_READ_FILE", "FileNotFoundException", "AccessDeniedException"}
_NO_CONNECTOR = {"UnsupportedFileSystemException", "ClassNotFoundException"}

# What has no such name: a task's traceback, the scheduler's reasons, and faults of native libraries.
_PYTHON_ERROR = re.compile(
    r"^  File [^\n]*\n(?:    [^\n]*\n)*([\w.]+)(?:: (.*?))?(?:\n\s*\n|\n\s+at |\s*\Z)", re.M | re.S
)
_JAVA_ERROR = re.compile(
    r"\b(?:java|org)\.[\w.]+\.(\w+(?:Exception|Error))\b:?(.*)"
)  # Connect relays no causes.
_FULL = re.compile(r"No space left on device|Disk quota exceeded")
_GIVEN_UP = re.compile(
    r"Python worker exited unexpectedly|Python worker failed to connect back|ExecutorLostFailure|FetchFailed|"
    r"SparkContext was shut down|Master removed our application: KILLED|All masters are unresponsive|"
    r"Broken pipe|StatusCode.UNAVAILABLE"
)
_UNAVAILABLE = re.compile(
    r"\b(?:HTTP status|[Ss]tatus [Cc]ode|HTTP Error):? (?:5(?!01)\d\d|429|408)\b|"
    r"AWS Error (?:SLOW_DOWN|THROTTLING|SERVICE_UNAVAILABLE|INTERNAL_FAILURE|REQUEST_TIMEOUT)|"
    r"AWS Error NETWORK_CONNECTION(?!.*curlCode: (?:60|77)\b)|"  # Those two are bad certificates.
    r"error sending request|Connection (?:refused|reset)|\b[Tt]imed out\b|TimeoutException|"
    r"Stale file handle|Input/output error"
)
_CONFLICT = re.compile(r"a concurrent transaction|Metadata changed since last commit", re.I)
_PASSING_ERRNOS = {errno.ENOSPC, errno.EDQUOT, errno.ETIMEDOUT, errno.ESTALE, errno.EIO}
_NO_MODULE = re.compile(r"ModuleNotFoundError: No module named '([\w.]+)'")
_KEPT = "Nothing stored is lost."


@contextmanager
def explained(folder: object, log_file: Path | None = None) -> Iterator[None]:
    """Raise a `ShareabilityError` in place of any fault of a task, of Spark or of a store."""
    try:
        with interruptible():
            yield
    except BrokenPipeError:  # Our own output has lost its reader. Py4J wraps the pipes of Spark.
        raise
    except Exception as error:
        original = _raised_in_task(error) or error
        known = passing(original, folder) or _lasting(original, folder)
        _redact(error)
        if known is None or known is error:
            raise
        if log_file and log_file.exists() and not isinstance(known, InputError):
            with suppress(OSError), log_file.open("a") as log:
                traceback.print_exception(error, file=log)
            known = type(known)(f"{known}\nDetails are in {log_file}.")
        raise known from error


def _redact(error: BaseException | None) -> None:
    """Take secrets out of an error, and out of those behind it, which a traceback shows too."""
    seen = set()
    while error is not None and id(error) not in seen:
        seen.add(id(error))
        error.args = tuple(redacted(each) if isinstance(each, str) else each for each in error.args)
        error = error.__cause__ or error.__context__


def passing(error: BaseException, folder: object) -> RetryableError | None:
    """The error to raise if a retry can cure `error`. A reader that took a passing fault for bad input
    is overruled, since the fault is still the context of what it raised."""
    if isinstance(error, RetryableError):
        return error
    if not isinstance(error, ShareabilityError) and (found := _passing(error, folder)):
        return found
    earlier = error.__cause__ or error.__context__
    return passing(earlier, folder) if earlier and isinstance(error, InputError) else None


def _passing(error: BaseException, folder: object) -> RetryableError | None:
    text, library, names = _text_of(error), _library_of(error), spark_names(error)
    if isinstance(error, OSError) and error.errno:  # Its text holds a file's name, which may say anything.
        if error.errno not in _PASSING_ERRNOS and not isinstance(error, ConnectionError):
            return None
    elif not (library or isinstance(error, OSError)) or "AnalysisException" in names:
        return None
    if _FULL.search(text):
        return RetryableError(
            f"The disk of {folder}, or Spark's scratch disk, is full. {_KEPT}\nMake room and run again."
        )
    lost = sorted(names.keys() & _LOST) or (library == "spark" and _GIVEN_UP.search(text))
    if lost and not names.keys() & _NO_MEMORY:
        return RetryableError(
            f"Spark lost a task or a process ({lost[0]}). {_KEPT}\n"
            "Run again. If memory ran out, lower --task-memory or give Spark more."
        )
    if library == "deltalake" and _CONFLICT.search(text):
        return RetryableError(f"Another writer changed a table of {folder} just now. {_KEPT}\nRun again.")
    cause = next((line for line in text.splitlines() if _UNAVAILABLE.search(line)), None)
    if cause or isinstance(error, ConnectionError | TimeoutError):
        return RetryableError(
            f"A store or a process did not answer: {(cause or text).strip()[:400]}\n{_KEPT} Run again."
        )
    return None


def _lasting(error: Exception, folder: object) -> ShareabilityError | None:
    if isinstance(error, ShareabilityError):
        return error
    text, library, names = _text_of(error), _library_of(error), spark_names(error)
    if isinstance(error, MemoryError) or names.keys() & _NO_MEMORY:
        return SetupError(f"Memory ran out. {_KEPT}\nLower --task-memory, or give Spark more.")
    if isinstance(error, OSError) or library == "deltalake":
        return _bad_file(text)
    if library == "spark" and (missing := _NO_MODULE.search(text)):
        return SetupError(
            f"Spark's executors cannot import {missing[1]}.\n"
            "Ship the environment with --archives, as docs/cluster.md shows."
        )
    for name, message in names.items():
        if name in _BAD_FILE:
            return _bad_file(message)
        if name in _NO_CONNECTOR and "FileSystem" in message:
            return SetupError(
                f"This Spark session has no connector for {folder}: {message[:200]}\n"
                "Start it with the store's connector (docs/storage.md), or run in a new process."
            )
    return None


def _raised_in_task(error: Exception) -> Exception | None:
    """A task's own exception, rebuilt from the traceback that Spark relays."""
    found = _PYTHON_ERROR.findall(_text_of(error)) if _library_of(error) == "spark" else []
    if not found or found[-1][0] == "ModuleNotFoundError":
        return None
    name, message = found[-1][0].rpartition(".")[2], found[-1][1].strip()
    fallback = MemoryError if name.endswith("MemoryError") else Exception
    kind: type[Exception] = getattr(errors, name, None) or getattr(builtins, name, fallback)
    if issubclass(kind, OSError) and (number := re.match(r"\[Errno (\d+)\] (.*)", message, re.S)):
        return OSError(int(number[1]), number[2])
    return (
        kind(message) if issubclass(kind, ShareabilityError | OSError | MemoryError) else Exception(message)
    )


def _bad_file(cause: str) -> InputError:
    return InputError(
        f"A file could not be read or written: {cause.strip()[:400]}\n"
        "Check that it is there and whole, and that you have the right to use it."
    )


def _library_of(error: BaseException) -> str | None:
    kinds = type(error).__mro__
    if any(kind.__module__.startswith(("pyspark", "py4j")) for kind in kinds):
        return "spark"
    return "deltalake" if any(kind.__name__ == "DeltaError" for kind in kinds) else None


def spark_names(error: BaseException) -> dict[str, str]:
    """Spark's names for a fault and for its causes, outermost first, each with its message's first line.
    They are error conditions, such as PATH_NOT_FOUND, and classes of exceptions. Empty for other faults."""
    names: dict[str, str] = {}
    if _library_of(error) != "spark":
        return names
    text = _text_of(error)

    def add(name: str | None, message: str | None) -> None:
        if name:
            names.setdefault(name, redacted(message or "").strip().partition("\n")[0])

    for kind in type(error).__mro__:
        add(kind.__name__, text)
    try:
        cause: Any = getattr(error, "java_exception", error)
        while cause is not None:
            is_java = cause is not error
            message = cause.getMessage() if is_java else text
            if is_java:
                add(cause.getClass().getSimpleName(), message)
            if "getCondition" in dir(cause):
                add((cause.getCondition() or "").partition(".")[0], message)
            cause = cause.getCause() if is_java else None
    except Exception:  # They are asked of the JVM, which may be what died.
        add("Py4JNetworkError", text)
    if type(error.__cause__).__name__ == "Py4JNetworkError":
        add("Py4JNetworkError", text)
    if "AnalysisException" not in names:  # Which repeats the query's words.
        for name, message in _JAVA_ERROR.findall(text):
            add(name, message)
    return names


def cause_of(error: BaseException) -> str:
    """A library's words, on one short line."""
    return " ".join(_text_of(error).split())[:400].rstrip(".")


def _text_of(error: BaseException) -> str:
    try:
        return redacted(re.sub(r"\s*\x1b\[31m↳\x1b\[0m", ":", str(error)))  # How deltalake chains causes.
    except Exception:  # A Py4J error asks the JVM for its text, and the JVM may be what died.
        return "the JVM does not answer"
