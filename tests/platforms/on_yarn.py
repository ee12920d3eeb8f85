"""`make test-yarn`: the packed jobs in cluster deploy mode, on Hadoop's own YARN and HDFS.

It needs a JDK, and fetches Hadoop's mini-cluster from Maven.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pooch
import pyspark
import pytest
import requests
from support.folders import DAYS, assert_same, contents, flags
from support.processes import PATIENCE_S, ROOT, listening_addresses, started, wait_for
from support.stores import commit, links_by_listing, links_by_log, marks

from shareability import InputError, RetryableError
from shareability.plumbing import maven
from shareability.plumbing.files import Location, write_atomically
from shareability.stages import jars
from shareability.store import lock

SPARK = Path(pyspark.__file__).parent
QUICK = "-XX:TieredStopAtLevel=1"


def fetched(group, artifact, version):
    """A jar from Maven, without what it depends on."""
    jar = pooch.os_cache("shareability") / "tests" / f"{artifact}-{version}.jar"
    if not jar.exists():
        url, user, password = maven.repository()
        address = f"{url.rstrip('/')}/{group.replace('.', '/')}/{artifact}/{version}/{jar.name}"
        answer = requests.get(address, auth=user and (user, password), timeout=PATIENCE_S)
        answer.raise_for_status()
        write_atomically(Location.parse(jar), answer.content)
    return str(jar)


@pytest.fixture(scope="module")
def hadoop(tmp_path_factory):
    """The environment of a client of a running cluster, and the cluster's folder."""
    home = tmp_path_factory.mktemp("hadoop")
    (home / "conf").mkdir()
    version = jars.coordinate("s3").rpartition(":")[2]
    needed = [("org.apache.hadoop", "hadoop-client-minicluster", version), ("junit", "junit", "4.13.2")]
    needed += [
        ("org.junit.jupiter", "junit-jupiter-api", "5.13.3"),
        ("org.opentest4j", "opentest4j", "1.3.0"),
    ]
    needed += [("org.junit.platform", "junit-platform-commons", "1.13.3")]
    needed += [("javax.xml.bind", "jaxb-api", "2.2.11"), ("javax.activation", "activation", "1.1.1")]
    needed += [("org.bouncycastle", f"{name}-jdk18on", "1.78.1") for name in ("bcprov", "bcpkix", "bcutil")]
    class_path = os.pathsep.join([*(fetched(*each) for each in needed), f"{SPARK}/jars/*"])
    command = [jars.java(), QUICK, "--add-opens=java.base/java.lang=ALL-UNNAMED", "-cp", class_path]
    command += ["-Djdk.lang.Process.launchMechanism=vfork"]  # It starts `chmod` for each unpacked file.
    command += [Path(__file__).with_name("MiniCluster.java"), "conf"]
    environment = {name: os.environ[name] for name in ("PATH", "HOME") if name in os.environ}
    environment |= {"JAVA_HOME": str(Path(jars.java()).resolve().parents[1]), "SPARK_LOCAL_IP": "127.0.0.1"}
    log = home / "cluster.log"
    with (
        log.open("w") as sink,
        started(command, cwd=home, env=environment, stdout=sink, stderr=sink) as cluster,
        pytest.MonkeyPatch.context() as patch,
    ):
        site = home / "conf/core-site.xml"
        wait_for(lambda: site.exists() or 'in thread "main"' in log.read_text(), "the cluster")
        assert site.exists(), log.read_text()[-5_000:]
        assert listening_addresses(cluster.pid) == {"127.0.0.1"}
        patch.setenv("HADOOP_CONF_DIR", str(site.parent))
        yield environment | {"HADOOP_CONF_DIR": str(site.parent), "SPARK_HOME": str(SPARK)}, home
    for data in (home / "hdfs", *home.rglob("*-localDir-*")):
        shutil.rmtree(data, ignore_errors=True)


@pytest.fixture(scope="module")
def submit(hadoop, tmp_path_factory):
    """Runs a job, and gives `spark-submit`'s exit code and what the driver printed."""
    environment, home = hadoop
    dist = tmp_path_factory.mktemp("dist")
    subprocess.run([sys.executable, ROOT / "scripts/pack.py", dist], check=True)
    archive = Location.parse("hdfs:///apps/environment.tar.gz")  # From there a node unpacks it only once.
    write_atomically(archive, (dist / archive.name).read_bytes())
    shutil.rmtree(dist)
    conf = {
        "spark.executor.instances": 2,
        "spark.executor.cores": 1,
        "spark.yarn.jars": f"local:{SPARK}/jars/*",
        "spark.pyspark.python": os.path.realpath(sys.executable),
        "spark.ui.enabled": "false",
        "spark.yarn.appMasterEnv.SPARK_LOCAL_IP": "127.0.0.1",
        "spark.executorEnv.SPARK_LOCAL_IP": "127.0.0.1",
    }
    for role in ("driver", "executor"):
        values = {
            "memory": "600m",
            "memoryOverhead": "1g",
            "extraJavaOptions": QUICK,
            "bindAddress": "127.0.0.1",
        }
        conf |= {f"spark.{role}.{name}": value for name, value in values.items()}
    command = [SPARK / "bin/spark-submit", "--master", "yarn", "--deploy-mode", "cluster"]
    command += ["--properties-file", ROOT / "conf/cluster.conf"]
    command += ["--archives", f"{archive}#environment"]
    command += [word for name, value in conf.items() for word in ("--conf", f"{name}={value}")]

    def run(job, *arguments):
        earlier = set(home.rglob("container_*_000001/stdout"))
        with started([*command, ROOT / "jobs" / job, *arguments], env=environment) as client:
            code = client.wait(PATIENCE_S)
        attempts = sorted(set(home.rglob("container_*_000001/stdout")) - earlier)
        return code, [file.read_text() for file in attempts]

    return run


@pytest.mark.parametrize("name", ["out", "a b #?[x]*{y}+'é東 100% day=1", "a%20b"])
@pytest.mark.parametrize("table_format", ["delta", "parquet"])
def test_commits_on_hdfs(hadoop, name, table_format):
    out = Location.parse(f"hdfs:///{table_format}/{name}")
    for mark in (1, 2):
        commit(out, mark, table_format)
    assert marks(out) == [1, 2]
    assert links_by_listing(out) == [[2, 2]] * 2
    if table_format == "delta" and name == "out":
        assert links_by_log(out) == [[2, 2]] * 2
    with lock.hold(out), pytest.raises(RetryableError, match="another run"):
        commit(out, 3, table_format)


def test_a_folder_of_another_user_is_refused_in_two_lines(hadoop, monkeypatch):
    Location.parse("hdfs:///theirs").make_folder()
    monkeypatch.setenv("HADOOP_USER_NAME", "guest")
    with pytest.raises(InputError, match=r"could not write a file .*Permission denied") as raised:
        commit(Location.parse("hdfs:///theirs/out", {"a": "client of its own"}), 1)
    assert len(str(raised.value).splitlines()) == 2


def test_jobs_in_cluster_mode_equal_local_mode(submit, night_run, night_options):
    options = night_options | {"out": "hdfs:///pooling"}
    for name in ("trips", "streets", "street_times"):
        source = night_options[name]
        options[name] = f"hdfs:///in/{source.name}"
        for file in source.iterdir() if source.is_dir() else [source]:
            write_atomically(
                Location.parse(f"hdfs:///in/{file.relative_to(source.parent)}"), file.read_bytes()
            )

    code, printed = submit("yearly.py", *flags(options | {"to": DAYS[2]}))
    assert code == 0, printed
    code, printed = submit(
        "daily.py", *flags({"day": DAYS[2], "trips": options["trips"], "out": options["out"]})
    )
    assert code == 0, printed
    differing = ["fit_quality", "rejected_trips"]  # Assessed on the first days, and naming another file.
    assert_same(contents(options["out"], differing), contents(night_run, differing))
    assert (Location.parse(options["out"]) / "report.html").exists()

    code, printed = submit("sql.py", "--out", options["out"], "SELECT concat('n=', count(*)) FROM links")
    assert code == 0, printed
    assert f"n={len(contents(night_run)['links'])}\n" in printed[0]


def test_a_mistake_fails_the_application_once_and_is_named_in_the_drivers_output(submit):
    code, printed = submit(
        "daily.py", "--day", DAYS[0], "--trips", "hdfs:///none.csv", "--out", "hdfs:///new"
    )
    assert code == 1
    assert len(printed) == 1
    assert "error: hdfs:///none.csv does not exist" in printed[0]
