"""The jars that PyPI's wheels leave out: fetched once with Spark's own Ivy, then cached.

`spark.jars.packages` would not serve: it knows neither Maven's mirrors nor their passwords, cannot fetch
ahead of a session, and resolves again at every start.
"""

import os
import re
import shutil
import subprocess
import tempfile
from importlib import metadata
from pathlib import Path
from urllib.error import HTTPError
from urllib.parse import unquote, urlsplit
from urllib.request import Request, urlopen
from xml.etree import ElementTree
from xml.sax.saxutils import quoteattr

from shareability.vocabulary.errors import SetupError

CENTRAL = "https://repo.maven.apache.org/maven2"
FETCH_TIMEOUT_S = 1_200
_IN_SPARK = ("org.scala-lang", "org.apache.spark", "org.apache.parquet", "org.slf4j")
_IVY_ARGUMENTS = (
    "-error -settings settings.xml -ivy ivy.xml -cache cache "
    "-retrieve jars/[artifact]-[revision](-[classifier]).[ext]"
)


def coordinate(name: str) -> str:
    """The Maven coordinate of `delta`, `graphframes` or `s3` that suits the installed wheels."""
    if name == "delta":
        spark = ".".join(metadata.version("pyspark").split(".")[:2])
        return f"io.delta:delta-spark_{spark}_2.13:{metadata.version('delta-spark')}"
    if name == "graphframes":
        return f"io.graphframes:graphframes-spark4_2.13:{metadata.version('graphframes-py')}"
    hadoop = next(_spark_jars().glob("hadoop-client-api-*.jar")).stem.rsplit("-", 1)[1]
    return {"s3": f"org.apache.hadoop:hadoop-aws:{hadoop}"}[name]


def java() -> str:
    """The `java` that Spark will start."""
    home = os.environ.get("JAVA_HOME")
    found = shutil.which("java", path=os.path.join(home, "bin") if home else None)
    if found is None:
        where = f"in JAVA_HOME ({home})" if home else "on the PATH"
        raise SetupError(
            f"Spark needs Java 17 or 21, and there is no java {where}.\n"
            "Install one (apt install openjdk-17-jre-headless, or brew install openjdk@17), "
            "or point JAVA_HOME at it. For trips that fit in memory, shareability.pool(trips, streets) in "
            "Python needs no Java."
        )
    return found


def find_jars(name: str) -> list[Path]:
    """The jars of `name` and all that it needs: from SHAREABILITY_JARS, the cache or Maven."""
    wanted = coordinate(name)
    artifact = wanted.split(":")[1]
    if handed := os.environ.get("SHAREABILITY_JARS"):
        jars = sorted({jar.name: jar for jar in Path(handed).rglob("*.jar")}.values())
        if not any(artifact in jar.name for jar in jars):
            raise SetupError(
                f"SHAREABILITY_JARS ({handed}) holds no {artifact} jar.\n"
                f"Copy {_cache()} there from a machine where `shareability setup` has run, or unset it."
            )
        return jars
    folder = _cache() / wanted.replace(":", "-")
    if not folder.is_dir():
        _fetch(wanted, folder)
    return sorted(folder.glob("*.jar"))


def repository() -> tuple[str, str | None, str | None]:
    """URL, user and password: SHAREABILITY_MAVEN_REPOSITORY, else Maven's mirror of Central, else Central."""
    if chosen := os.environ.get("SHAREABILITY_MAVEN_REPOSITORY"):
        url = urlsplit(chosen)
        bare = url._replace(netloc=url.netloc.rpartition("@")[2]).geturl()
        return bare, url.username and unquote(url.username), url.password and unquote(url.password)
    file = Path.home() / ".m2" / "settings.xml"
    if not file.is_file():
        return CENTRAL, None, None
    try:
        settings = ElementTree.parse(file)
    except ElementTree.ParseError as error:
        raise SetupError(
            f"{file} is not valid XML ({error}).\nMend it, or set SHAREABILITY_MAVEN_REPOSITORY."
        ) from None
    mirrors = [mirror for mirror in settings.iterfind("{*}mirrors/{*}mirror") if _mirrors_central(mirror)]
    if not mirrors:
        return CENTRAL, None, None
    mirror = min(mirrors, key=lambda mirror: _text(mirror, "mirrorOf") != "central")
    for server in settings.iterfind("{*}servers/{*}server"):
        if _text(server, "id") == _text(mirror, "id"):
            return _text(mirror, "url"), _text(server, "username"), _text(server, "password")
    return _text(mirror, "url"), None, None


def _mirrors_central(mirror: ElementTree.Element) -> bool:
    patterns = {pattern.strip() for pattern in _text(mirror, "mirrorOf").split(",")}
    return "!central" not in patterns and bool(patterns & {"central", "*", "external:*"})


def _text(element: ElementTree.Element, tag: str) -> str:
    return os.path.expandvars(element.findtext("{*}" + tag, "").strip().replace("${env.", "${"))


def _cache() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "shareability" / "jars"


def _spark_jars() -> Path:
    return Path(str(metadata.distribution("pyspark").locate_file("pyspark/jars")))


def _fetch(wanted: str, folder: Path) -> None:
    url, user, password = repository()
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        work = Path(scratch)
        (work / "settings.xml").write_text(_ivy_settings(url, user, password))
        (work / "ivy.xml").write_text(_ivy_module(wanted))
        ivy = next(_spark_jars().glob("ivy-*.jar"))
        command = [java(), *_proxy_options(), "-jar", str(ivy), *_IVY_ARGUMENTS.split()]
        try:
            subprocess.run(command, cwd=work, capture_output=True, timeout=FETCH_TIMEOUT_S, check=True)
        except subprocess.SubprocessError:
            raise SetupError(
                f"{wanted} could not be fetched from {url}.\n"
                "Set SHAREABILITY_MAVEN_REPOSITORY to a Maven mirror that this machine reaches (one in "
                "~/.m2/settings.xml is honoured too), or SHAREABILITY_JARS to a folder that holds the jars."
            ) from None
        shipped = {_artifact(jar) for jar in _spark_jars().glob("*.jar")}
        for jar in (work / "jars").iterdir():
            if _artifact(jar) in shipped:
                jar.unlink()
        try:
            (work / "jars").rename(folder)
        except OSError:
            if not folder.is_dir():  # Otherwise another process fetched them first.
                raise


def _artifact(jar: Path) -> str:
    return jar.stem.rsplit("-", 1)[0]


def _proxy_options() -> list[str]:
    """Java ignores the proxy variables that pip and curl follow."""
    proxy = urlsplit(os.environ.get("HTTPS_PROXY") or os.environ.get("https_proxy") or "")
    return (
        [f"-Dhttps.proxyHost={proxy.hostname}", f"-Dhttps.proxyPort={proxy.port or 80}"]
        if proxy.hostname
        else []
    )


def _realm(url: str) -> str:
    """Ivy offers a password only to the realm that it is filed under, which Maven's settings do not name."""
    try:
        urlopen(Request(f"{url.rstrip('/')}/io/", method="HEAD"), timeout=30).close()
    except HTTPError as refusal:
        named = re.search(r'realm="([^"]*)"', refusal.headers.get("WWW-Authenticate", ""))
        return named[1] if named else ""
    except OSError:
        pass  # The fetch itself fails next, with the cure.
    return ""


def _ivy_settings(url: str, user: str | None, password: str | None) -> str:
    login = (
        f"<credentials host={quoteattr(urlsplit(url).hostname or '')} realm={quoteattr(_realm(url))} "
        f"username={quoteattr(user)} passwd={quoteattr(password or '')}/>"
        if user
        else ""
    )
    return (
        f'<ivysettings><settings defaultResolver="maven"/>{login}<resolvers>'
        f'<ibiblio name="maven" m2compatible="true" root={quoteattr(url)}/></resolvers></ivysettings>'
    )


def _ivy_module(wanted: str) -> str:
    group, artifact, version = wanted.split(":")
    excluded = "".join(f'<exclude org="{group}"/>' for group in _IN_SPARK)
    return (
        '<ivy-module version="2.0"><info organisation="shareability" module="jars"/><dependencies>'
        f'<dependency org="{group}" name="{artifact}" rev="{version}" conf="default->default"/>'
        f'{excluded}<exclude org="org.apache.hadoop" module="hadoop-c.*" artifact=".*" type=".*" ext=".*" '
        'matcher="regexp"/></dependencies></ivy-module>'
    )
