"""Plain Parquet tables. On a local disk, each day's folder is swapped for its successor in one step."""

import ctypes
import os
import re
import shutil
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from pyarrow.fs import FileType

from shareability.plumbing.files import Location
from shareability.store import layout
from shareability.store.layout import TableFile
from shareability.vocabulary.schemas import Table

_AT_FDCWD, _RENAME_EXCHANGE, _RENAME_SWAP = -100, 2, 2


def list_files(root: Location) -> list[TableFile]:
    paths = (
        file.path[len(root.path) + 1 :]
        for file, info in root.listing(recursive=True)
        if info.type == FileType.File
    )
    return [
        TableFile(root, path)
        for path in paths
        if path.endswith(".parquet") and not re.search(r"(^|/)[._]", path)
    ]


def publish(table: Table, root: Location, staged: Location, add: list[str], remove: list[str]) -> None:
    """Safe to repeat, as long as `staged` is still there."""
    changes: dict[str, tuple[list[str], list[str]]] = defaultdict(lambda: ([], []))
    for side, paths in enumerate((add, remove)):
        for path in paths:
            in_day = re.match(r".*day=[^/]*/", path)
            changes[in_day[0] if in_day else ""][side].append(path)
    for day, (added, removed) in sorted(changes.items()):
        if root.is_local:
            _swap_day(Path(root.path), Path(staged.path), day, added, removed)
        else:
            with ThreadPoolExecutor(8) as pool:
                list(pool.map(lambda path: layout.remove(root / path), removed))
                list(pool.map(lambda path: layout.place(staged / path, root / path), added))


def _swap_day(root: Path, staged: Path, day: str, added: list[str], removed: list[str]) -> None:
    live, work = root / day, staged.with_name(f"{staged.name}.swap") / day
    successor, aside = work / "next", work / "previous"
    if aside.exists() and not live.exists():  # An interrupted swap without atomic exchange.
        aside.rename(live)
    if all((root / path).exists() for path in added) and not any((root / path).exists() for path in removed):
        return
    shutil.rmtree(work, ignore_errors=True)
    kept = {file.relative_to(root).as_posix() for file in live.rglob("*.parquet")} - {*removed, *added}
    for source, paths in ((root, kept), (staged, added)):
        for path in paths:
            _link(source / path, successor / path.removeprefix(day))
    work.mkdir(parents=True, exist_ok=True)
    live.parent.mkdir(parents=True, exist_ok=True)
    if not successor.exists():
        live.rename(work / "dropped")
        with suppress(OSError):
            live.parent.rmdir()
    elif not live.exists():
        successor.rename(live)
    elif not _exchange(successor, live):
        live.rename(aside)
        successor.rename(live)


def _link(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        target.hardlink_to(source)
    except OSError:
        shutil.copyfile(source, target)


def _exchange(first: Path, second: Path) -> bool:
    """Swap two folders atomically, where Linux or macOS and the file system can."""
    libc, one, other = ctypes.CDLL(None), os.fsencode(first), os.fsencode(second)
    if hasattr(libc, "renameat2"):
        return bool(libc.renameat2(_AT_FDCWD, one, _AT_FDCWD, other, _RENAME_EXCHANGE) == 0)
    return hasattr(libc, "renamex_np") and bool(libc.renamex_np(one, other, _RENAME_SWAP) == 0)
