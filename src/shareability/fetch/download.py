"""HTTP downloads that resume, retry, and take their final name only when whole."""

import fcntl
import http.client
import json
import re
import ssl
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, TypeVar
from urllib.error import HTTPError, URLError
from urllib.parse import urlsplit
from urllib.request import Request, urlopen

from shareability import __version__
from shareability.vocabulary.errors import InputError, RetryableError, SetupError

T = TypeVar("T")

PAUSES_S = (2.0, 10.0, 30.0)
"""The waits before each new attempt. An attempt that brings the file further starts the count again."""
MAX_PAUSE_S = 120.0
_BLOCK_BYTES = 1 << 18
_MAX_ANSWER_BYTES = 1 << 22
_PASSING_STATUSES = (408, 425, 429, 500, 502, 503, 504)


@dataclass(frozen=True)
class Download:
    """`fault` looks at the complete file and says what is wrong with it, if anything.

    `advice` is the cure for a refusal or a faulty file.
    """

    url: str
    name: str
    fault: Callable[[Path], str | None]
    advice: str
    timeout_s: float = 60.0


def base_url(url: str, option: str) -> str:
    try:
        parts = urlsplit(url)
        sound = (
            parts.scheme in ("http", "https") and parts.hostname and parts.port != 0 and not parts.username
        )
    except ValueError:
        sound = False
    if not sound or re.search(r"[^!-~]|[?#]", url):
        raise InputError(f"{option} must be a plain http:// or https:// address with no query, not {url!r}.")
    return url.rstrip("/")


def read_answer(url: str, advice: str) -> bytes:
    """A small answer, in memory."""

    def attempt() -> bytes:
        with _open(url, {}, timeout_s=60.0) as response:
            return bytes(response.read(_MAX_ANSWER_BYTES))

    return _persist(attempt, lambda: 0, url, advice)


def fetch(
    download: Download,
    folder: Path,
    force: bool = False,
    progress: Callable[[int, int | None], None] = lambda done, total: None,
) -> bool:
    """Put the file in `folder`, unless a sound one is there. Returns whether anything was fetched."""
    target = folder / download.name
    try:
        if target.exists() and not force and not download.fault(target):
            return False
        folder.mkdir(parents=True, exist_ok=True)
        with _Part.held(target) as part:
            _persist(lambda: part.extend(download, progress), part.size, download.url, download.advice)
            if fault := download.fault(part.path):
                part.clear()
                raise InputError(f"{_brief(download.url)} gave no usable file: {fault}.\n{download.advice}")
            part.path.replace(target)
    except OSError as error:
        raise InputError(f"{target} cannot be written: {error.strerror}.\nChoose another --out.") from None
    return True


class _Part:
    """An unfinished file, and beside it a note of which version of which address it begins."""

    def __init__(self, path: Path, file: IO[bytes]) -> None:
        self.path, self._file, self._note = path, file, path.with_name(path.name + ".json")

    @classmethod
    @contextmanager
    def held(cls, target: Path) -> Iterator["_Part"]:
        # The dot hides it from `run --trips FOLDER`.
        path = target.with_name(f".{target.name}.part")
        with path.open("ab", buffering=0) as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise RetryableError(f"Another process is fetching {target}.\nWait for it to end.") from None
            part = cls(path, file)
            try:
                yield part
            finally:
                if not part.size():
                    path.unlink(missing_ok=True)
                    part._note.unlink(missing_ok=True)

    def size(self) -> int:
        return self.path.stat().st_size if self.path.exists() else 0

    def clear(self) -> None:
        self._file.truncate(0)

    def extend(self, download: Download, progress: Callable[[int, int | None], None]) -> None:
        """Fetch the rest, or all of it if the server's file has changed or it cannot resume."""
        with self._request(download) as response:
            if response.status != 206:
                self.clear()
                self._note.write_text(json.dumps({download.url: _version_of(response)}))
            done = self.size()
            total = None if response.length is None else done + response.length
            while block := response.read1(_BLOCK_BYTES):
                done += self._file.write(block)
                progress(done, total)
        if total is not None and done < total:
            raise http.client.HTTPException(f"the connection closed after {done:,} of {total:,} bytes")

    def _request(self, download: Download) -> Any:
        size, version = self.size(), self._version(download.url)
        if size and version:
            try:
                response = _open(
                    download.url, {"Range": f"bytes={size}-", "If-Range": version}, download.timeout_s
                )
            except HTTPError as error:
                if error.code != 416:
                    raise
            else:
                follows_on = response.headers.get("Content-Range", "").startswith(f"bytes {size}-")
                if response.status != 206 or (follows_on and _version_of(response) in (version, None)):
                    return response
                response.close()
        self.clear()
        return _open(download.url, {}, download.timeout_s)

    def _version(self, url: str) -> str | None:
        try:
            return json.loads(self._note.read_text())[url]  # type: ignore[no-any-return]
        except (OSError, ValueError, KeyError):
            return None


def _version_of(response: Any) -> str | None:
    tag = response.headers.get("ETag", "")
    return tag if tag.startswith('"') else response.headers.get("Last-Modified")  # type: ignore[no-any-return]


def _open(url: str, headers: dict[str, str], timeout_s: float) -> Any:
    request = Request(url, headers={"User-Agent": f"shareability/{__version__}", **headers})
    return urlopen(request, timeout=timeout_s)


def _persist(attempt: Callable[[], T], reached: Callable[[], int], url: str, advice: str) -> T:
    failures, furthest = 0, reached()
    while True:
        try:
            return attempt()
        except (OSError, http.client.HTTPException) as error:
            _refuse_lasting(error, url, advice)
            if reached() > furthest:
                failures, furthest = 0, reached()
            if failures == len(PAUSES_S):
                cause = error.reason if type(error) is URLError else error
                raise RetryableError(
                    f"{_brief(url)} could not be fetched: {cause}.\n"
                    "Run the command again later. It keeps what it has fetched."
                ) from None
            time.sleep(max(PAUSES_S[failures], _asked_pause_s(error)))
            failures += 1


def _refuse_lasting(error: Exception, url: str, advice: str) -> None:
    if isinstance(error, HTTPError) and error.code not in _PASSING_STATUSES:
        raise InputError(f"{_brief(url)} answered with status {error.code}.\n{advice}") from None
    if isinstance(error, URLError) and isinstance(error.reason, ssl.SSLCertVerificationError):
        raise SetupError(
            f"The certificate of {_brief(url)} is not trusted: {error.reason.verify_message}.\n"
            "Install the system's CA certificates, or point SSL_CERT_FILE at your proxy's."
        ) from None


def _asked_pause_s(error: Exception) -> float:
    asked = error.headers.get("Retry-After", "") if isinstance(error, HTTPError) else ""
    return min(float(asked), MAX_PAUSE_S) if asked.isdecimal() else 0.0


def _brief(url: str) -> str:
    return url.partition("?")[0]
