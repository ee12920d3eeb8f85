"""Ctrl-C cancels Spark's jobs and raises `KeyboardInterrupt`, whatever the libraries make of it.

PySpark's own handler calls the JVM on the connection that the signal has just broken into. That raises
a Py4J error in place of the interrupt, and cancels nothing.
"""

import logging
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

_CANCEL_S = 5
_PY4J_LOGGERS = [logging.getLogger(name) for name in (None, "py4j.java_gateway", "py4j.clientserver")]
_displaced: list[Any] = []  # The handler to put back, while ours is in its place.
_pressed: list[bool] = []


@contextmanager
def interruptible() -> Iterator[None]:
    """A handler that the program has set itself stays in place, and so does one that ignores the signal."""
    handler = signal.getsignal(signal.SIGINT)
    is_stock = handler is signal.default_int_handler or getattr(handler, "__module__", "").startswith(
        "pyspark"
    )
    if _displaced or not is_stock or not _is_main_thread():
        yield
        return
    _pressed.clear()
    _displaced.append(signal.signal(signal.SIGINT, _interrupt))
    for logger in _PY4J_LOGGERS:
        logger.addFilter(_is_not_py4js)
    try:
        yield
    except Exception:
        if not _pressed:
            raise
    finally:
        for logger in _PY4J_LOGGERS:
            logger.removeFilter(_is_not_py4js)
        signal.signal(signal.SIGINT, _displaced.pop())
    if _pressed:
        raise KeyboardInterrupt


def reclaim() -> None:
    """For after the start of a session, at which PySpark sets its handler."""
    if _displaced and _is_main_thread() and signal.getsignal(signal.SIGINT) is not _interrupt:
        _displaced[0] = signal.signal(signal.SIGINT, _interrupt)


def _interrupt(*_: object) -> None:
    _pressed.append(True)
    cancelling = threading.Thread(target=_cancel_jobs, daemon=True)  # It has a connection of its own.
    cancelling.start()
    cancelling.join(_CANCEL_S)
    raise KeyboardInterrupt


def _cancel_jobs() -> None:
    with suppress(Exception):  # There is no Spark, or it has gone.
        spark = sys.modules["pyspark.sql"].SparkSession.active()
        if hasattr(spark, "sparkContext"):
            spark.sparkContext.cancelAllJobs()
        else:
            spark.interruptAll()


def _is_not_py4js(record: logging.LogRecord) -> bool:
    """Py4J logs a traceback for an interrupt or a lost JVM, and then raises it as well."""
    return record.module not in ("java_gateway", "clientserver")


def _is_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
