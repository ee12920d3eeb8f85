import base64
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from shareability import SetupError
from shareability.stages import jars


class PrivateMirror(SimpleHTTPRequestHandler):
    def send_head(self):
        if self.headers.get("Authorization") == "Basic " + base64.b64encode(b"analyst:s<cret").decode():
            return super().send_head()
        self.send_response(401)
        self.send_header("WWW-Authenticate", 'Basic realm="Our mirror"')
        self.send_header("Content-Length", "0")
        self.end_headers()
        return None


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """The folder of a loopback mirror that ~/.m2/settings.xml names, with its password."""
    server = ThreadingHTTPServer(("127.0.0.1", 0), partial(PrivateMirror, directory=tmp_path / "mirror"))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    (tmp_path / ".m2").mkdir()
    (tmp_path / ".m2/settings.xml").write_text(
        '<settings xmlns="http://maven.apache.org/SETTINGS/1.0.0"><mirrors><mirror><id>ours</id>'
        f"<mirrorOf>*</mirrorOf><url>http://127.0.0.1:{server.server_port}</url></mirror></mirrors><servers>"
        "<server><id>ours</id><username>analyst</username><password>s&lt;cret</password></server>"
        "</servers></settings>"
    )
    monkeypatch.setenv("HOME", str(tmp_path))
    for name in ("XDG_CACHE_HOME", "SHAREABILITY_JARS", "SHAREABILITY_MAVEN_REPOSITORY"):
        monkeypatch.delenv(name, raising=False)
    yield tmp_path / "mirror"
    server.shutdown()
    server.server_close()


def test_missing_java_names_the_cure(monkeypatch, tmp_path):
    monkeypatch.setenv("JAVA_HOME", str(tmp_path))
    with pytest.raises(SetupError, match=r"openjdk-17.*shareability\.pool"):
        jars.java()


def test_jars_that_cannot_be_had_name_the_cure_and_can_be_handed_over(mirror, tmp_path, monkeypatch):
    with pytest.raises(SetupError, match=r"(?s)from http://127.0.0.1.*SHAREABILITY_JARS"):
        jars.find_jars("graphframes")
    handed = tmp_path / "graphframes-spark4_2.13-1.0.jar"
    handed.touch()
    monkeypatch.setenv("SHAREABILITY_JARS", str(tmp_path))
    assert jars.find_jars("graphframes") == [handed]


def test_jars_come_once_from_mavens_mirror(mirror):
    group, artifact, version = jars.coordinate("graphframes").split(":")
    jar = mirror / group.replace(".", "/") / artifact / version / f"{artifact}-{version}.jar"
    jar.parent.mkdir(parents=True)
    jar.write_text("a jar")
    assert [found.read_text() for found in jars.find_jars("graphframes")] == ["a jar"]
    jar.unlink()
    assert len(jars.find_jars("graphframes")) == 1
