"""Turn what Spark, the JVM or a file system raises into an error that a user can act on."""

import errno
import re
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from shareability.vocabulary import errors
from shareability.vocabulary.errors import InputError, RetryableError, SetupError, ShareabilityError

_OURS = re.compile(
    r"^\s*(?:\S+: )?shareability\.vocabulary\.errors\.(\w+): (.*?)(?:\n\s*\n|\n\s+at |\Z)", re.M | re.S
)
_FULL = re.compile(r"No space left on device|Disk quota exceeded|File too large")
_LOST = re.compile(
    r"Python worker exited unexpectedly|ExecutorLostFailure|FetchFailed|OutOfMemoryError|MemoryError|"
    r"SparkContext was shut down|Master removed our application|Connection (refused|reset)|Broken pipe|"
    r"Answer from Java side is empty|Error while (sending|receiving)|EOFException|Task was killed"
)
_MISSING = re.compile(r"ModuleNotFoundError: No module named '([\w.]+)'")
_KEPT = "The stored results are as they were."


@contextmanager
def explained(folder: object, log_file: Path | None = None) -> Iterator[None]:
    """Raise a `ShareabilityError` in place of any fault of a task, of Spark or of the disk."""
    try:
        yield
    except ShareabilityError:
        raise
    except Exception as error:
        known = _explain(error, folder)
        if known is None:
            raise
        if log_file and log_file.exists() and not isinstance(known, InputError):
            with suppress(OSError), log_file.open("a") as log:
                traceback.print_exception(error, file=log)
            known = type(known)(f"{known}\nDetails are in {log_file}.")
        raise known from error


def _explain(error: Exception, folder: object) -> ShareabilityError | None:
    from_spark = type(error).__module__.startswith(("pyspark", "py4j"))
    text = _text_of(error)
    if from_spark and (ours := _OURS.search(text)) and hasattr(errors, ours[1]):
        raised: ShareabilityError = getattr(errors, ours[1])(ours[2].strip())
        return raised
    if _FULL.search(text):
        return RetryableError(
            f"The disk of {folder}, or Spark's scratch disk, is full. {_KEPT}\nMake room and run again."
        )
    if from_spark and (missing := _MISSING.search(text)):
        return SetupError(
            f"Spark's executors cannot import {missing[1]}.\n"
            "Ship the environment with --archives, as docs/cluster.md shows."
        )
    if lost := _LOST.search(text) or (type(error).__module__.startswith("py4j") and re.search(".+", text)):
        return RetryableError(
            f"Spark lost a task or a process ({lost[0][:200]}). {_KEPT}\n"
            "Run again. If memory ran out, lower --task-memory or give Spark more."
        )
    if isinstance(error, PermissionError | NotADirectoryError) or getattr(error, "errno", 0) == errno.EROFS:
        return InputError(f"{folder} cannot be used: {error}\nChoose a folder that you may read and write.")
    if isinstance(error, OSError) or (from_spark and "\nOSError: " in text):
        cause = text.rpartition("OSError: ")[2].partition("\n")[0]
        return RetryableError(
            f"A file could not be read or written: {cause}\nCheck the store, and run again."
        )
    return None


def _text_of(error: Exception) -> str:
    try:
        return str(error)
    except Exception:  # A Py4J error asks the JVM for its text, and the JVM may be what died.
        return "Answer from Java side is empty"
