import pytest

from shareability.plumbing.files import Location
from shareability.store import lock

fcntl = pytest.importorskip("fcntl")


def test_the_lock_is_the_flock_that_the_first_release_takes(tmp_path):
    folder = Location.parse(tmp_path)
    with lock.hold(folder), (tmp_path / "_shareability/lock").open("a") as file:
        with pytest.raises(BlockingIOError):
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        with pytest.raises(lock.FolderBusyError), lock.hold(folder):
            pass
    with (tmp_path / "_shareability/lock").open("a") as file:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        for _ in range(2):
            with pytest.raises(lock.FolderBusyError), lock.hold(folder):
                pass
    with lock.hold(folder):
        pass
