"""The Spark session: the caller's, `spark-submit`'s, or an embedded one sized to this machine."""

import copy
import os
import sys
import tempfile
import threading
import uuid
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any, cast

from pyspark import SparkConf, SparkContext
from pyspark.errors import PySparkRuntimeError
from pyspark.java_gateway import launch_gateway
from pyspark.sql import SparkSession
from pyspark.sql import functions as F

from shareability.plumbing import interrupts, machine
from shareability.plumbing.files import Cloud
from shareability.plumbing.hadoop import SPARK_PREFIX
from shareability.stages.jars import find_jars, java
from shareability.vocabulary.errors import SetupError

METASTORE = {"spark.sql.catalogImplementation": "hive"}
"""The catalogue that `spark-sql` would use: that of hive-site.xml, or else one in the working folder."""

JOB_SETTINGS = {
    # Spark's default, INT96, loses the time zone in other readers.
    "spark.sql.parquet.outputTimestampType": "TIMESTAMP_MICROS",
    # Under any lower limit, Spark measures the whole batch after each row that it sends to Python.
    "spark.sql.execution.arrow.maxBytesPerBatch": str(2**31 - 1),
    # Each step chooses its own partitions, so planning again after every shuffle would only take time.
    "spark.sql.adaptive.enabled": "false",
}
"""What our jobs need, and no option of one query can give."""

_DELTA = {
    "spark.sql.extensions": "io.delta.sql.DeltaSparkSessionExtension",
    "spark.sql.catalog.spark_catalog": "org.apache.spark.sql.delta.catalog.DeltaCatalog",
    "spark.databricks.delta.snapshotPartitions": "2",
}
_GB_PER_TASK, _MOST_CORES, _CORES_ON_DEMAND = 3, 100_000, 200
_STARTING = threading.Lock()
_JVM_OPTIONS = (
    "-XX:+UseParallelGC",
    "-XX:-UsePerfData",
    "-Darrow.enable_unsafe_memory_access=true",
    "-Darrow.enable_null_check_for_get=false",
    # Only code that is truly hot goes to the optimising compiler, which else takes a third of the JVM's time.
    "-XX:Tier4InvocationThreshold=200000",
    "-XX:Tier4MinInvocationThreshold=30000",
    "-XX:Tier4CompileThreshold=400000",
    "-XX:Tier4BackEdgeThreshold=1000000",
)


def get_spark(
    jars: Sequence[str | Cloud] = (), conf: Mapping[str, str] | None = None, log_file: Path | None = None
) -> SparkSession:
    """The running session if there is one. Otherwise start one, with the `jars` that are named (`delta`,
    `graphframes`, or what `jars_for` gives) and with everything that the JVM prints going to `log_file`."""
    with _STARTING, interrupts.handler_kept():
        return _existing() or _start(jars, conf or {}, log_file)


def _existing() -> SparkSession | None:
    """This thread's session, or else the process's. A builder would change the settings of either."""
    with suppress(PySparkRuntimeError):
        return SparkSession.active()
    return None


def _start(jars: Sequence[str | Cloud], conf: Mapping[str, str], log_file: Path | None) -> SparkSession:
    options = {"spark.app.name": "shareability"}
    if is_provided():
        return SparkSession.builder.config(map=dict(options | dict(conf))).getOrCreate()
    java()
    options |= embedded_options() | (_DELTA if "delta" in jars else {})
    if names := [each if isinstance(each, str) else each.connector for each in jars]:
        options["spark.driver.extraClassPath"] = os.pathsep.join(map(str, chain(*map(find_jars, names))))
    if not METASTORE.items() <= conf.items():
        options["spark.sql.warehouse.dir"] = os.path.join(tempfile.gettempdir(), "shareability-warehouse")
    os.environ["PYSPARK_PYTHON"] = sys.executable
    os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
    stores = [each.hadoop_options() for each in jars if not isinstance(each, str)]
    if SparkContext._gateway is None:  # Before the stores' settings, whose keys must stay off a command line.
        _launch(options | dict(conf), log_file or Path(tempfile.mkdtemp(prefix="shareability-"), "spark.log"))
    options |= {SPARK_PREFIX + name: value for store in stores for name, value in store.items()}
    return SparkSession.builder.config(map=dict(options | dict(conf))).getOrCreate()


def _launch(options: dict[str, str], log_file: Path) -> None:
    """A builder's JVM would share our output. In a thread, since Ctrl-C would else leave a JVM running."""
    log_file.parent.mkdir(parents=True, exist_ok=True)
    conf = SparkConf(False).setAll(list(options.items()))
    try:
        with log_file.open("ab") as log, ThreadPoolExecutor(1) as apart:
            gateway = apart.submit(launch_gateway, conf, {"stdout": log, "stderr": log}).result()
    except PySparkRuntimeError:
        said = log_file.read_text(errors="replace").strip()[-600:]
        raise SetupError(
            f"Spark did not start under {java()}: {said}\nIt needs Java 17 or 21; point JAVA_HOME at one."
        ) from None
    SparkContext._ensure_initialized(gateway=gateway)


def running_spark() -> SparkSession | None:
    """The caller's session or `spark-submit`'s. None means that an embedded one is yet to be started."""
    return _existing() or (get_spark() if is_provided() else None)


def is_connect(spark: SparkSession) -> bool:
    """Whether the session is a client of Spark Connect, which has no JVM of its own."""
    return type(spark).__module__.startswith("pyspark.sql.connect")


def session_beside(spark: Any) -> SparkSession:
    """Another on the same cluster, whose views and settings can change without touching this one's."""
    if not is_connect(spark):
        return cast(SparkSession, spark.newSession())
    if hasattr(spark, "cloneSession"):
        return cast(SparkSession, spark.cloneSession())
    address = copy.deepcopy(spark.client._builder)  # Spark 4.0 has no public way.
    address.set("session_id", str(uuid.uuid4()))
    beside: SparkSession = type(spark)(address)
    for name, value in spark.conf.getAll.items() - beside.conf.getAll.items():
        beside.conf.set(name, value)
    return beside


def cores_of(spark: SparkSession) -> int:
    """How many tasks can run at once. A cluster that grows on demand may have no executor yet."""
    conf = spark.conf.getAll
    if conf.get("spark.dynamicAllocation.enabled", "").lower() == "true":
        each = int(conf.get("spark.executor.cores", 1)) // int(conf.get("spark.task.cpus", 1))
        most = int(conf.get("spark.dynamicAllocation.maxExecutors", _MOST_CORES)) * each
        return most if 0 < most < _MOST_CORES else _CORES_ON_DEMAND
    if not is_connect(spark):
        return spark.sparkContext.defaultParallelism
    # Spark gives a range as many partitions.
    partitions = spark.range(_MOST_CORES).select(F.spark_partition_id().alias("partition"))
    return int(partitions.agg(F.max("partition")).collect()[0][0]) + 1


def is_provided() -> bool:
    """Whether `spark-submit` started this process, or a Connect server is named. Either owns the settings."""
    return "PYSPARK_GATEWAY_PORT" in os.environ or "SPARK_REMOTE" in os.environ


def embedded_options() -> dict[str, str]:
    """Local mode, on loopback. The heavy work is in Python tasks, so the JVM gets a small share."""
    memory_gb = round(machine.memory_bytes() / 2**30)
    tasks = max(min(machine.cores(), memory_gb // _GB_PER_TASK), 1)
    return {
        "spark.master": f"local[{tasks},2]",
        "spark.driver.memory": f"{max(min(memory_gb // 8, tasks), 1)}g",
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.driver.extraJavaOptions": " ".join(_JVM_OPTIONS),
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.sql.session.timeZone": "UTC",
        "spark.sql.shuffle.partitions": str(4 * tasks),
        "spark.sql.sources.parallelPartitionDiscovery.threshold": "1000000",
        "spark.sql.execution.arrow.maxRecordsPerBatch": "65536",
        "spark.cleaner.periodicGC.interval": "1min",  # Only then does Spark delete old shuffles' files.
        "spark.sql.codegen.cache.maxEntries": "1000",
        "spark.sql.ui.explainMode": "simple",  # With no UI, nobody reads the plans that it would keep.
        "spark.sql.ui.retainedExecutions": "10",
        "spark.python.sql.dataFrameDebugging.enabled": "false",
        "spark.memory.fraction": "0.4",  # Sorts spill before they crowd out the batches that go to Python.
        "spark.serializer.objectStreamReset": "1",  # A task would hold the last 100 blocks that it read.
        "spark.buffer.pageSize": "4m",  # A sort of ten rows would otherwise clear a page of 64 MB.
        **{name: value for name, value in JOB_SETTINGS.items() if "adaptive" not in name},
        "spark.executorEnv.OMP_NUM_THREADS": "1",
        "spark.executorEnv.OPENBLAS_NUM_THREADS": "1",
        # A worker reuses the memory that it frees, where it would give it back and fault each page in again.
        "spark.executorEnv.MALLOC_MMAP_THRESHOLD_": str(32 << 20),
        "spark.executorEnv.MALLOC_TRIM_THRESHOLD_": str(256 << 20),
        "spark.executorEnv.ARROW_DEFAULT_MEMORY_POOL": "system",
    }
