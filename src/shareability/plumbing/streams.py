"""Tables as compressed Arrow streams, for what one task hands to another."""

import pyarrow as pa

_WRITING = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
_READING = pa.ipc.IpcReadOptions(use_threads=False)


def write_stream(sink: pa.NativeFile, table: pa.Table) -> None:
    with pa.ipc.new_stream(sink, table.schema, options=_WRITING) as writer:
        writer.write_table(table)


def read_stream(content: bytes | pa.Buffer) -> pa.Table:
    return pa.ipc.open_stream(content, options=_READING).read_all()
