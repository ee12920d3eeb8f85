"""Opening a map's files, whatever their compression, and turning a reader's failure into advice."""

import bz2
import codecs
import gzip
import io
import json
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any, cast

from shareability.plumbing.files import Location
from shareability.vocabulary.errors import InputError

MAX_DOCUMENT_BYTES = 1 << 30
"""The most that is unpacked of a file that must be parsed whole: JSON, or a part of a shapefile."""

_GZIP, _BZIP2 = b"\x1f\x8b", b"BZh"
_BROKEN = (OSError, EOFError, zlib.error, zipfile.BadZipFile)


def require(location: Location, what: str) -> None:
    if not location.exists():
        raise InputError(f"{location} does not exist.\nCheck the path of {what}.")


@contextmanager
def refusing(location: Location, what: str, *faults: type[Exception]) -> Iterator[None]:
    """Report a broken file, and a parser's `faults`, as an `InputError`."""
    caught: tuple[type[Exception], ...] = (*_BROKEN, *faults)
    try:
        yield
    except InputError:
        raise
    except caught as error:
        raise InputError(
            f"{location} cannot be read as {what}: {str(error)[:200] or type(error).__name__}\n"
            "If the file is cut short or damaged, download or export it again."
        ) from None


def is_packed(location: Location) -> bool:
    with location.open() as file:
        return bool(file.read(3).startswith((_GZIP, _BZIP2)))


@contextmanager
def unpacked(location: Location) -> Iterator[IO[bytes]]:
    """The file's content, with gzip or bzip2 undone. The first bytes decide, not the name."""
    with location.open() as file:
        magic = file.read(3)
        file.seek(0)
        if magic.startswith(_GZIP):
            yield cast(IO[bytes], gzip.GzipFile(fileobj=file))
        else:
            yield bz2.BZ2File(file) if magic == _BZIP2 else file


def read_whole(stream: IO[bytes], location: Location) -> bytes:
    content = io.BytesIO()
    while block := stream.read(1 << 22):
        if content.write(block) and content.tell() > MAX_DOCUMENT_BYTES:
            raise InputError(
                f"{location} holds more than {MAX_DOCUMENT_BYTES:,} bytes, the limit for its format.\n"
                "Cut it down to the city. For streets, an OpenStreetMap PBF file can be larger."
            )
    return content.getvalue()


def parse_json(content: bytes, location: Location) -> Any:
    """JSON in any Unicode encoding, or else in Windows-1252."""
    with refusing(location, "JSON", ValueError, RecursionError):
        try:
            return json.loads(content)
        except UnicodeDecodeError:
            return json.loads(content.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace"))
