"""Rows that one task leaves in the staging folder for another, so that they need not pass through the JVM."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import pyarrow as pa

from shareability.plumbing.files import Location
from shareability.plumbing.streams import read_stream, write_stream
from shareability.store.layout import Staging


@dataclass(frozen=True)
class Parcel:
    """An Arrow stream, within a file."""

    key: str | None
    rows: int
    file: Location
    offset: int
    size: int

    def read(self) -> pa.Table:
        with self.file.open() as source:
            source.seek(self.offset)
            content = source.read_buffer(self.size)
        return read_stream(content)


def send(staging: Staging, tables: Mapping[str | None, pa.Table]) -> list[Parcel]:
    """A parcel for each key, all in one file."""
    file, parcels = staging.scratch_file(), []
    with file.create() as sink:
        for key, rows in tables.items():
            offset = sink.tell()
            write_stream(sink, rows)
            parcels.append(Parcel(key, len(rows), file, offset, sink.tell() - offset))
    return parcels


def receive(parcels: Iterable[Parcel]) -> pa.Table:
    return pa.concat_tables(parcel.read() for parcel in parcels)
