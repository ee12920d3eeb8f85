"""From the paths that users give to the files that hold records."""

import re
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import cache
from io import BytesIO
from os import PathLike, fspath
from pathlib import PurePosixPath
from typing import TypeAlias
from urllib.parse import unquote

import pyarrow as pa
from pyarrow import fs

from shareability.plumbing.files import Location
from shareability.records import containers
from shareability.records.containers.layers import SIDECARS
from shareability.records.delta import delta_sources
from shareability.records.sources import PACKED_SUFFIXES, Source, each, packing_of
from shareability.vocabulary.errors import InputError

Paths = str | PathLike[str] | Sequence[str | PathLike[str]]
Records: TypeAlias = Paths | pa.Table | Source

_MOST_NESTED, _HEAD_BYTES = 2, 1024
_DATA_SUFFIXES = {"", ".csv", ".tsv", ".tab", ".psv", ".txt", ".dat", ".parquet", ".parq", ".pq"}
_PROSE = re.compile(r"read_?me|licen[cs]e|~\$", re.IGNORECASE)
_WILD = re.compile(r"[*?\[{]")


def find_sources(paths: Records, hadoop: Mapping[str, str] | None, skipped: list[str]) -> list[Source]:
    """The table, or the files and members of zip files under `paths`, in order of name.

    Those in a folder or a zip file that cannot hold records are added to `skipped`.
    """
    if isinstance(paths, pa.Table | Source):
        return [paths if isinstance(paths, Source) else Source.of_table(paths)]
    paths = [paths] if isinstance(paths, str | PathLike) else paths
    if not paths:
        raise InputError("No trip files are given.\nName them with --trips.")
    listed = _as_logged([source for path in paths for source in _listed(fspath(path), hadoop or {}, skipped)])
    members = each(lambda source: _members_of(source, skipped), listed)
    sources = {source.name: source for group in members for source in group}
    if not sources:
        raise _no_files(fspath(paths[0]))
    return [sources[name] for name in sorted(sources)]


def _no_files(path: str) -> InputError:
    return InputError(
        f"{path} holds no trip files.\nThey can be CSV, Parquet, Delta, Excel, JSON, OMX or a GIS layer."
    )


def _listed(path: str, hadoop: Mapping[str, str], skipped: list[str]) -> list[Source]:
    location = Location.parse(path, hadoop)
    try:
        matches = [location] if location.exists() else _glob(location)
        found = [source for match in matches for source in _files_at(match, skipped)]
    except (OSError, UnicodeError, pa.ArrowInvalid) as error:
        raise InputError(f"{path} cannot be listed: {error}\nCheck its name and your access to it.") from None
    if not matches:
        fault = "matches no file" if _WILD.search(location.path) else "does not exist"
        raise InputError(f"{path} {fault}.\nGive a trip file, a folder of them or a pattern.")
    if not found:
        raise _no_files(path)
    return found


def _as_logged(sources: list[Source]) -> list[Source]:
    """A Delta table's folders keep the files that it has replaced, so only its log says which count."""

    @cache
    def logged(folder: Location) -> dict[str, Source] | None:
        with suppress(OSError):  # A store may let a file be read, and not its neighbours be listed.
            if (folder / "_delta_log").is_folder():
                return {source.name: source for source in delta_sources(folder)}
        return logged(folder.parent) if "=" in folder.name else None

    def current(source: Source) -> Source | None:
        is_loose = source.location.name.endswith(".parquet") and not source.columns
        table = logged(source.location.parent) if is_loose else None
        return source if table is None else table.get(source.name)

    return list(filter(None, map(current, sources)))


def _members_of(source: Source, skipped: list[str]) -> list[Source]:
    """The members of a zip file, and of the zip files in it. Any other file stands for itself."""
    if source.member and source.suffix in _DATA_SUFFIXES:  # There may be thousands.
        return [source]
    with source.open() as stream:
        head = stream.read(_HEAD_BYTES)
    if packing_of(BytesIO(head)) != "zip":
        return [_as_container(source, head)]
    with source.blamed(), source.open() if source.member else source.raw() as stream:
        if packing_of(stream) != "zip":  # It is packed twice.
            return [source]
        try:
            names = {
                entry.filename: entry for entry in zipfile.ZipFile(stream).infolist() if not entry.is_dir()
            }
        except (zipfile.BadZipFile, ValueError):
            raise zipfile.BadZipFile("the zip file has no index at its end") from None
    if "[Content_Types].xml" in names or "mimetype" in names:
        return [replace(source, container=containers.WORKBOOK)]
    if len(source.members) >= _MOST_NESTED:
        return [source]
    members = [
        replace(source, member=name, within=source.members, entries=(*source.entries, names[name]))
        for name in sorted(names)
        if not is_hidden(name)
    ]
    wanted = [member for member in members if is_data(str(member.member)) and member.entries[-1].file_size]
    others = [member for member in members if member.suffix in SIDECARS]
    left = {member.name for member in members} - {member.name for member in (*wanted, *others)}
    skipped += left if wanted else [source.name]
    return [_with_sidecars(inner, others) for member in wanted for inner in _members_of(member, skipped)]


def _as_container(source: Source, head: bytes) -> Source:
    source = replace(source, container=containers.container_of(head))
    if source.suffix != ".shp" or source.member:
        return source
    stem = PurePosixPath(source.location.name).stem
    beside = (source.location.parent / (stem + case(each)) for each in SIDECARS for case in (str, str.upper))
    return _with_sidecars(source, [_source(file, file.info()) for file in beside if file.exists()])


def _with_sidecars(source: Source, others: list[Source]) -> Source:
    """A shapefile's other parts."""
    own = tuple(other for other in others if other.name[:-4].lower() == source.name[:-4].lower())
    return replace(source, sidecars=own) if own and source.suffix == ".shp" else source


def is_hidden(relative: str) -> bool:
    return any(part.startswith((".", "_")) and "=" not in part for part in PurePosixPath(relative).parts)


def is_data(name: str) -> bool:
    path = PurePosixPath(name.lower())
    return path.suffix in (*_DATA_SUFFIXES, *PACKED_SUFFIXES, *containers.SUFFIXES) and not _PROSE.match(
        path.name
    )


def _files_at(location: Location, skipped: list[str]) -> Iterator[Source]:
    if not location.is_folder():
        yield _source(location, location.info())
        return
    listing = [(file, info) for file, info in location.listing(recursive=True) if info.is_file]
    tables = sorted({file.parent.parent.path for file, _ in listing if file.parent.name == "_delta_log"})
    for table in tables:
        yield from delta_sources(replace(location, path=table))
    for file, info in listing:
        relative = file.path[len(location.path) :].lstrip("/")
        if is_hidden(relative) or any(file.path.startswith(table + "/") for table in tables):
            continue
        if is_data(relative) and info.size:
            yield replace(_source(file, info), constants=_partitions(relative))
        elif not relative.lower().endswith(SIDECARS):
            skipped.append(str(file))


def _source(location: Location, info: fs.FileInfo) -> Source:
    if info.size is None:
        raise InputError(f"{location} is a pipe or a device, and trips are read twice.\nSave them to a file.")
    return Source(location, info.size, (info.mtime_ns or 0) / 1e9)


def _partitions(relative: str) -> tuple[tuple[str, str | None], ...]:
    pairs = (part.split("=", 1) for part in PurePosixPath(relative).parent.parts if "=" in part)
    return tuple(
        (unquote(name), None if value == "__HIVE_DEFAULT_PARTITION__" else unquote(value))
        for name, value in pairs
    )


def _glob(pattern: Location) -> list[Location]:
    """What matches a pattern with `*`, `?`, `[a-z]`, `{a,b}` and `**`."""
    if braces := re.search(r"\{([^{}]*,[^{}]*)\}", pattern.path):
        before, after = pattern.path[: braces.start()], pattern.path[braces.end() :]
        choices = (replace(pattern, path=before + choice + after) for choice in braces[1].split(","))
        return [match for choice in choices for match in _glob(choice)]
    matches = [replace(pattern, path="/")]
    for part in PurePosixPath(pattern.path).parts[1:]:
        matches = [child for folder in matches for child in _children(folder, part)]
    return [match for match in matches if match.exists()]


def _children(folder: Location, part: str) -> list[Location]:
    if not _WILD.search(part) or (folder / part).exists():
        return [folder / part]
    if not folder.is_folder():
        return []
    if part == "**":
        below = [child for child, info in folder.listing(recursive=True) if not info.is_file]
        return [folder, *(child for child in below if not is_hidden(child.path[len(folder.path) :]))]
    children = (child for child, _ in folder.listing() if fnmatchcase(child.name, part))
    return [child for child in children if part.startswith((".", "_")) or not is_hidden(child.name)]
