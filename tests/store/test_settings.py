"""Which server, region and keys a bucket gets. Every request goes to a server on loopback."""

import os
import pickle
import re
import threading
import traceback
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from deltalake import DeltaTable
from deltalake.exceptions import DeltaError

from shareability import InputError, SetupError
from shareability.cli import main
from shareability.plumbing import files, s3
from shareability.plumbing.delta_logs import reached
from shareability.plumbing.failures import explained
from shareability.plumbing.files import Location
from shareability.plumbing.s3 import Credentials
from shareability.stages.storage import store_options

KEYS = {"access.key": "hadoop-key", "secret.key": "hadoop-secret"}
REGION = {"endpoint.region": "eu-west-1"}


class Refusing(BaseHTTPRequestHandler):
    """Notes who signed each request, and quotes that in its refusal, as Amazon's server does."""

    def do_GET(self):
        signed = re.search(r"Credential=(.*?)/\d+/(.*?)/", self.headers.get("Authorization", ""))
        signer = (*(signed.groups() if signed else ("", "")), self.headers.get("x-amz-security-token", ""))
        self.server.signers.append(signer)
        body = f"<Error><Code>InvalidToken</Code><Message>Not {signer}</Message></Error>".encode()
        self.send_response(403)
        self.send_header("x-amz-bucket-region", "ap-south-1")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(b"" if self.command == "HEAD" else body)

    do_HEAD = do_GET

    def log_message(self, *arguments):
        pass


@pytest.fixture(autouse=True)
def server(monkeypatch, tmp_path):
    """It also stands in for Amazon, on a machine with no settings."""
    for name in list(os.environ):
        if name.startswith("AWS_") or name.endswith("_CONF_DIR"):
            monkeypatch.delenv(name)
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    monkeypatch.setenv("AWS_SHARED_CREDENTIALS_FILE", str(tmp_path / "credentials"))
    with ThreadingHTTPServer(("127.0.0.1", 0), Refusing) as server:
        server.signers, server.url = [], f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setattr(s3, "_amazon", lambda region: f"{server.url}/{region}")
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()
    files._bucket.cache_clear()
    files._connect.cache_clear()


def s3a(values):
    return {f"fs.s3a.{name}": value for name, value in values.items()}


def located(values, bucket="taxi"):
    return Location.parse(f"s3a://{bucket}/table", s3a(values))


def write_site(folder, values, more=""):
    folder.mkdir(exist_ok=True)
    entries = (
        f"<property><name>{name}</name><value>{text}</value></property>" for name, text in values.items()
    )
    (folder / "core-site.xml").write_text(
        f'<configuration xmlns:xi="http://www.w3.org/2001/XInclude">{more}{"".join(entries)}</configuration>'
    )
    return str(folder)


def signers(server, location):
    """Who signs for PyArrow, and who for `deltalake`."""
    with reached(location) as (uri, options):
        found = []
        for request in (location.listing, lambda: DeltaTable(uri, storage_options=options)):
            server.signers.clear()
            with pytest.raises((OSError, DeltaError)):
                request()
            found += set(server.signers)
    return found


def test_files_and_variables_count_in_sparks_order(monkeypatch, tmp_path):
    def endpoint(**given):
        return located(REGION | given).endpoint.removeprefix("http://127.0.0.1:")

    for port, name in enumerate(("YARN_CONF_DIR", "HADOOP_CONF_DIR", "SPARK_CONF_DIR"), 1):
        monkeypatch.setenv(name, write_site(tmp_path / name, s3a({"endpoint": f"http://127.0.0.1:{port}"})))
        assert endpoint() == str(port)
    monkeypatch.setenv("AWS_ENDPOINT_URL", "http://127.0.0.1:4")
    assert endpoint() == "4"
    (tmp_path / "SPARK_CONF_DIR/spark-defaults.conf").write_text(
        "spark.hadoop.fs.s3a.endpoint  http://127.0.0.1:5 \n# spark.hadoop.fs.s3a.endpoint  http://127.0.0.1:0\n"
    )
    assert endpoint() == "5"
    assert endpoint(endpoint="http://127.0.0.1:6") == "6"
    write_site(tmp_path / "SPARK_CONF_DIR", s3a({"bucket.taxi.endpoint": "http://127.0.0.1:7"}))
    assert endpoint(endpoint="http://127.0.0.1:6") == "7"
    assert located(REGION, "taxi.old").endpoint == "http://127.0.0.1:5"


def test_a_site_file_with_includes_and_variables_reaches_a_task_that_lacks_it(server, monkeypatch, tmp_path):
    write_site(tmp_path / "more", s3a({"secret.key": "${env.NO_SUCH:-secret}", "access.key": "${env.KEY}"}))
    more = '<xi:include href="more/core-site.xml"/><xi:include href="none.xml"><xi:fallback/></xi:include>'
    more += '<property name="fs.s3a.endpoint.region" value="eu-west-3" final="true"/>'
    values = {"endpoint": "${host}", "connection.ssl.enabled": "false"} | REGION
    monkeypatch.setenv("KEY", "site-key")
    monkeypatch.setenv("HADOOP_CONF_DIR", write_site(tmp_path, s3a(values) | {"host": server.url[7:]}, more))
    sent = pickle.dumps(Location.parse("s3://taxi/table"))
    monkeypatch.delenv("HADOOP_CONF_DIR")
    assert signers(server, pickle.loads(sent)) == [("site-key", "eu-west-3", "")] * 2


def test_a_running_session_goes_before_its_hadoop_configuration(spark):
    name, hadoop = "fs.s3a.bucket.other.endpoint", spark.sparkContext._jsc.hadoopConfiguration()
    try:
        hadoop.set(name, "first")
        assert store_options(spark)[name] == "first"
        for prefix, value in (("spark.hadoop.", "second"), ("", "third")):
            spark.conf.set(prefix + name, value)
            assert store_options(spark)[name] == value
    finally:
        hadoop.unset(name)
        for prefix in ("spark.hadoop.", ""):
            spark.conf.unset(prefix + name)
    assert name not in store_options(spark)


def test_a_buckets_keys_are_not_paired_with_the_token_of_others(server, monkeypatch):
    for name, value in (
        ("ACCESS_KEY_ID", "key"),
        ("SECRET_ACCESS_KEY", "secret"),
        ("SESSION_TOKEN", "token"),
    ):
        monkeypatch.setenv(f"AWS_{name}", value)
    values = {"endpoint": server.url} | REGION | {f"bucket.taxi.{name}": text for name, text in KEYS.items()}
    assert signers(server, located(values)) == [("hadoop-key", "eu-west-1", "")] * 2
    assert signers(server, located(values, "other")) == [("key", "eu-west-1", "token")] * 2


def test_a_profile_and_the_buckets_region_reach_deltalake_beside_an_endpoint(server, monkeypatch, tmp_path):
    (tmp_path / "credentials").write_text("[city]\naws_access_key_id = city-key\naws_secret_access_key = s\n")
    monkeypatch.setenv("AWS_PROFILE", "city")
    table = located({"endpoint": server.url})
    with reached(table) as (uri, options), pytest.raises((OSError, DeltaError)):
        DeltaTable(uri, storage_options=options)
    assert server.signers[-1] == ("city-key", "ap-south-1", "")
    assert table.filesystem.region == "ap-south-1"


def test_anonymous_requests_are_not_signed(server):
    provider = {"aws.credentials.provider": "org.apache.hadoop.fs.s3a.AnonymousAWSCredentialsProvider"}
    assert signers(server, located({"endpoint": server.url} | REGION | provider)) == [("", "", "")] * 2


def test_at_amazon_the_bucket_is_asked_for_its_region_unless_a_setting_tells(server, monkeypatch):
    monkeypatch.setenv("AWS_REGION", "us-west-2")
    assert located(REGION).bucket.region == "eu-west-1"
    assert s3._region("taxi", "https://s3.dualstack.eu-north-1.amazonaws.com") == "eu-north-1"
    assert not server.signers
    assert located({}).bucket.region == "ap-south-1"
    assert located({"endpoint": "s3.amazonaws.com"}).endpoint == f"{server.url}/ap-south-1"


@pytest.mark.parametrize(
    ("values", "uses_keys", "noted"),
    [
        ({"aws.credentials.provider": "a.IAMInstanceCredentialsProvider"}, False, None),
        ({"aws.credentials.provider": "a.SimpleAWSCredentialsProvider,\n com.city.Vault"}, True, None),
        ({"aws.credentials.provider": "com.city.Vault"}, True, "com.city.Vault"),
        ({"bucket.taxi.encryption.algorithm": "SSE-KMS"}, True, "fs.s3a.encryption.algorithm"),
        ({"security.credential.provider.path": "jceks://k", **dict.fromkeys(KEYS, "")}, False, "store of"),
    ],
)
def test_what_cannot_be_followed_gets_a_note(caplog, values, uses_keys, noted):
    found = located(REGION | KEYS | values).bucket.credentials
    assert found == (Credentials(*KEYS.values()) if uses_keys else Credentials())
    assert [noted in message for message in caplog.messages] == ([True] if noted else [])


def test_settings_that_make_no_sense_are_refused_without_their_secrets(monkeypatch, tmp_path):
    for values, said in (
        ({"secret.key": "hidden"}, "only one"),
        ({"endpoint": "me:hidden@host"}, "password"),
    ):
        with pytest.raises(SetupError, match=f"^(?!.*hidden).*{said}"):
            located(REGION | values).bucket  # noqa: B018
    with pytest.raises(InputError, match=r"^(?!.*hidden).*password"):
        Location.parse("s3a://me:hid/hidden@taxi/out")
    monkeypatch.setenv("HADOOP_CONF_DIR", write_site(tmp_path, {}, "<property>"))
    with pytest.raises(SetupError, match=r"core-site.xml.* cannot be read"):
        located({})
    assert Location.parse(tmp_path).exists()


def test_keys_that_a_server_quotes_are_not_shown(server, monkeypatch, tmp_path, capsys):
    values = {"endpoint": server.url, "session.token": "hadoop-token"} | REGION | KEYS
    with pytest.raises(InputError, match=r"Not \('\*\*\*'") as raised, explained("the output"):
        located(values).listing()
    shown = "".join(traceback.format_exception(raised.value)) + repr(located(values).bucket)
    monkeypatch.setenv("HADOOP_CONF_DIR", write_site(tmp_path, s3a(values)))
    assert main(["inspect", "s3a://taxi/"]) == 2
    assert "hadoop-" not in shown + capsys.readouterr().err


def test_hdfs_without_a_host_is_the_default_file_system():
    assert str(Location.parse("hdfs:///out", {"fs.defaultFS": "hdfs://city:8020/"})) == "hdfs://city:8020/out"
