"""Opening a map's files, whatever their compression, and turning a reader's failure into advice."""

import bz2
import codecs
import gzip
import io
import json
import re
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any, cast

import pyarrow as pa

from shareability.plumbing.files import Location
from shareability.vocabulary.errors import InputError

MAX_DOCUMENT_BYTES = 1 << 30
"""The most that is unpacked of a file that must be parsed whole: JSON, a table or a layer."""
MAX_ARCHIVE_BYTES = 8 << 30
MAX_ARCHIVE_FILES = 10_000
STREET_NAMES = r"edge|road|street|link|net|^lines$"
"""Of several files or layers, the one with the streets is likely to be named so."""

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


def first_bytes(location: Location) -> bytes:
    with refusing(location, "a map"), unpacked(location) as stream:
        return stream.read(1 << 16)


@contextmanager
def unzipped(location: Location) -> Iterator[Location]:
    """A zip's files in a temporary folder, and anything else as it is. Errors name the zip."""
    if location.is_folder() or not first_bytes(location).startswith(b"PK"):
        yield location
        return
    with tempfile.TemporaryDirectory() as folder:
        faults = RuntimeError, ValueError, OverflowError, pa.ArrowException
        with refusing(location, "a zip archive", *faults), unpacked(location) as stream:
            archive = zipfile.ZipFile(stream)
            members = archive.infolist()
            if (
                len(members) > MAX_ARCHIVE_FILES
                or sum(each.file_size for each in members) > MAX_ARCHIVE_BYTES
            ):
                raise InputError(
                    f"{location} holds more than {MAX_ARCHIVE_FILES:,} files or {MAX_ARCHIVE_BYTES:,} bytes, "
                    "the limit.\nUnpack the map from it, and name that."
                )
            for member in members:
                member.filename = member.filename.replace("\\", "/")
            archive.extractall(folder)  # It drops roots and `..` from the names, and makes no links.
        opened = Location.parse(folder)
        try:
            yield opened
        except InputError as error:
            raise InputError(str(error).replace(str(opened), str(location))) from None


def visible(folder: Location, recursive: bool = False) -> list[Location]:
    """What a folder holds, without hidden files and those that macOS adds to a zip."""
    entries = (entry for entry, _ in folder.listing(recursive))
    return [entry for entry in entries if not re.search(r"/(\.|__MACOSX)", entry.path[len(folder.path) :])]


def choose(names: list[str], holder: Location, prefer: str | None = None) -> str:
    """The only layer of a file or folder, or the only one whose name matches `prefer`."""
    preferred = [name for name in names if prefer and re.search(prefer, name.rpartition("/")[2].lower())]
    if len(found := preferred or names) > 1:
        raise InputError(
            f"{holder} holds several layers: {', '.join(found[:10])}.\n"
            "Name the file to use, after unpacking or exporting it if it has no file of its own."
        )
    return found[0]


def choose_file(files: list[Location], folder: Location, prefer: str | None = None) -> Location:
    return folder / choose([file.path[len(folder.path) :].lstrip("/") for file in files], folder, prefer)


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
