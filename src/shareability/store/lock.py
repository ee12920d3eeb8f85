"""One writer to a folder at a time. A lock dies with its process, so a killed run blocks nothing."""

import os
import random
import socket
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress

from filelock import FileLock, Timeout

from shareability.plumbing.files import Location, remove, write_atomically
from shareability.store.layout import PRIVATE
from shareability.vocabulary.errors import RetryableError

LEASE_S = 120
HEARTBEAT_S = 20

Check = Callable[[], None]


class FolderBusyError(RetryableError):
    def __init__(self, folder: Location) -> None:
        super().__init__(f"{folder} is being written by another run.\nRun again once that one has ended.")


def hold(folder: Location) -> AbstractContextManager[Check]:
    """Lock `folder`, or raise `FolderBusyError`. The function given raises if the lock has been lost."""
    return _file_lock(folder) if folder.is_local else _lease(folder)


@contextmanager
def _file_lock(folder: Location) -> Iterator[Check]:
    (folder / PRIVATE).make_folder()
    try:
        held = FileLock((folder / PRIVATE / "lock").path).acquire(timeout=0)
    except Timeout:
        raise FolderBusyError(folder) from None
    with held:
        yield lambda: None


@contextmanager
def _lease(folder: Location) -> Iterator[Check]:
    """Write our lease, then look for others: of two rivals, at least one sees the other and yields."""
    mine = folder / PRIVATE / "leases" / f"{socket.gethostname()}_{os.getpid()}_{uuid.uuid4().hex}"
    for _ in range(3):
        write_atomically(mine, b"")
        if not _has_rival(mine):
            break
        remove(mine)
        time.sleep(random.uniform(0.1, 1))
    else:
        raise FolderBusyError(folder)

    ended = threading.Event()

    def renew() -> None:
        while not ended.wait(HEARTBEAT_S):
            with suppress(OSError, RetryableError):
                if mine.exists():
                    write_atomically(mine, b"")

    def check() -> None:
        if not mine.exists():
            raise FolderBusyError(folder)

    heartbeat = threading.Thread(target=renew, daemon=True)
    heartbeat.start()
    try:
        yield check
    finally:
        ended.set()
        heartbeat.join()
        remove(mine)


def _has_rival(mine: Location) -> bool:
    """Clear away dead leases. Ages are on the store's own clock, which our fresh lease tells."""
    now, rival = mine.info().mtime_ns, False
    for lease, info in mine.parent.listing():
        if lease == mine or lease.name.startswith("."):
            continue
        if now - info.mtime_ns > LEASE_S * 1e9 or _has_exited(lease.name):
            remove(lease)
        else:
            rival = True
    return rival


def _has_exited(lease_name: str) -> bool:
    host, pid, _ = lease_name.rsplit("_", 2)
    return host == socket.gethostname() and os.path.isdir("/proc/self") and not os.path.isdir(f"/proc/{pid}")
