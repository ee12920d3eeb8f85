"""HDFS for PyArrow, through the client that `deltalake` uses too.

PyArrow's own needs libhdfs and a JVM in every task, and cannot rename over a file in one step.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import pyarrow as pa
from hdfs_native import Client, FileReader, FileStatus, FileWriter, WriteOptions
from pyarrow import fs


@contextmanager
def _as_os_error() -> Iterator[None]:
    """The client raises most faults as `RuntimeError`, some with the name node's stack trace."""
    try:
        yield
    except RuntimeError as error:
        raise OSError("HDFS: " + str(error).replace("\\n", "\n").partition("\n\tat ")[0].strip()) from None


class _File:
    """One of the client's files, as `pa.PythonFile` needs it."""

    def __init__(self, file: FileReader | FileWriter) -> None:
        self._file = file
        self.closed = False
        self.seek, self.tell = file.seek, file.tell

    @_as_os_error()
    def read(self, size: int = -1) -> bytes:
        return self._file.read(size) or b""

    @_as_os_error()
    def write(self, content: pa.Buffer) -> None:
        self._file.write(bytes(content))  # It would walk through any other buffer byte by byte.

    @_as_os_error()
    def close(self) -> None:
        self.closed = True
        self._file.close()


class Hdfs(fs.FileSystemHandler):  # type: ignore[misc]
    """It reads name services and the like from HADOOP_CONF_DIR."""

    @_as_os_error()
    def __init__(self, url: str) -> None:
        self._client = Client(url)

    def get_type_name(self) -> str:
        return "hdfs-native"

    def normalize_path(self, path: str) -> str:
        return path

    @_as_os_error()
    def get_file_info(self, paths: list[str]) -> list[fs.FileInfo]:
        def info(path: str) -> fs.FileInfo:
            try:
                return _info(self._client.get_file_info(path))
            except FileNotFoundError:
                return fs.FileInfo(path, fs.FileType.NotFound)

        return list(map(info, paths))

    @_as_os_error()
    def get_file_info_selector(self, selector: fs.FileSelector) -> list[fs.FileInfo]:
        try:
            return list(map(_info, self._client.list_status(selector.base_dir, selector.recursive)))
        except FileNotFoundError:
            if not selector.allow_not_found:
                raise
        is_gone = self.get_file_info([selector.base_dir])[0].type == fs.FileType.NotFound
        return [] if is_gone else self.get_file_info_selector(selector)  # A folder below it went meanwhile.

    @_as_os_error()
    def create_dir(self, path: str, recursive: bool) -> None:
        self._client.mkdirs(path, create_parent=recursive)

    @_as_os_error()
    def delete_dir(self, path: str) -> None:
        self._client.delete(path, recursive=True)

    @_as_os_error()
    def delete_file(self, path: str) -> None:
        self._client.delete(path)

    @_as_os_error()
    def move(self, source: str, target: str) -> None:
        self._client.rename(source, target, overwrite=True)

    @_as_os_error()
    def open_input_file(self, path: str) -> pa.NativeFile:
        return pa.PythonFile(_File(self._client.read(path)), "r")

    @_as_os_error()
    def open_output_stream(self, path: str, metadata: object) -> pa.NativeFile:
        options = WriteOptions()
        options.overwrite = True
        return pa.PythonFile(_File(self._client.create(path, options)), "w")

    def _unused(self, *arguments: object, **options: object) -> None:
        raise NotImplementedError

    open_input_stream = open_input_file
    copy_file = delete_dir_contents = delete_root_dir_contents = open_append_stream = _unused


def _info(status: FileStatus) -> fs.FileInfo:
    kind, size = (fs.FileType.Directory, None) if status.isdir else (fs.FileType.File, status.length)
    return fs.FileInfo(status.path, kind, mtime_ns=status.modification_time * 1_000_000, size=size)
