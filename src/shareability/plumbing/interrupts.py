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
    if _displaced or not _is_stock(signal.getsignal(signal.SIGINT)) or not _is_main_thread():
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


@contextmanager
def handler_kept() -> Iterator[None]:
    """For the start of a session, at which PySpark replaces any handler: ours, the program's, or none."""
    handler = signal.getsignal(signal.SIGINT)
    yield
    if handler is None or _is_stock(handler) or not _is_main_thread():
        return
    if (pysparks := signal.signal(signal.SIGINT, handler)) is not handler and handler is _interrupt:
        _displaced[0] = pysparks


def _is_stock(handler: object) -> bool:
    return handler is signal.default_int_handler or getattr(handler, "__module__", "").startswith("pyspark")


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
