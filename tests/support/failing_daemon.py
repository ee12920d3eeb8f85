"""PySpark's daemon, with each stage's first task failing once, after it has done its work."""

from contextlib import contextmanager

from pyspark import TaskContext, daemon

from shareability.stages import workers

as_task = workers.as_task


@contextmanager
def failing():
    with as_task():
        yield
    task = TaskContext.get()
    if task.partitionId() == task.attemptNumber() == 0:
        raise RuntimeError("a fault that the test injects")


if __name__ == "__main__":
    workers.as_task = failing
    daemon.manager()
