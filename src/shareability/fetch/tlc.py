"""The files that New York's Taxi and Limousine Commission (TLC) publishes."""

import re
import zipfile
import zlib
from collections.abc import Iterable
from datetime import date
from pathlib import Path

from shareability.fetch.download import Download, base_url
from shareability.vocabulary.errors import InputError

FIRST_MONTHS = {"yellow": "2009-01", "green": "2013-08", "fhv": "2015-01", "fhvhv": "2019-02"}
_MONTH = r"([0-9]{4}-(?:0[1-9]|1[0-2]))"


def trip_months(months: Iterable[str], service: str, url: str) -> list[Download]:
    """Each of `months` is `2024-01`, or an inclusive range such as `2024-01..2024-06`."""
    if service not in FIRST_MONTHS:
        raise InputError(f"--service must be one of {', '.join(FIRST_MONTHS)}, not {service!r}.")
    home = base_url(url, "--tlc-url")
    advice = "The TLC publishes a month about two months after its end. Check the month and --tlc-url."
    chosen = sorted({month for text in months for month in _months(text, service)})
    names = [f"{service}_tripdata_{month}.parquet" for month in chosen]
    return [Download(f"{home}/trip-data/{name}", name, _parquet_fault, advice) for name in names]


def taxi_zones(url: str) -> Download:
    advice = "Check --tlc-url, or take the shapefile from the TLC's trip record page."
    return Download(f"{base_url(url, '--tlc-url')}/misc/taxi_zones.zip", "taxi_zones.zip", _zip_fault, advice)


def _months(text: str, service: str) -> list[str]:
    span = re.fullmatch(rf"{_MONTH}(?:\.\.{_MONTH})?", text)
    if not span or (span[2] or span[1]) < span[1]:
        raise InputError(f"{text!r} is no month.\nWrite one as 2024-01, and a range as 2024-01..2024-06.")
    first, last = span[1], span[2] or span[1]
    if first < FIRST_MONTHS[service]:
        raise InputError(
            f"The TLC has no {service} records for {first}.\nThey begin in {FIRST_MONTHS[service]}."
        )
    if last >= f"{date.today():%Y-%m}":
        raise InputError(f"{last} has not ended, so the TLC has not published it.\nChoose an earlier month.")
    years = range(int(first[:4]), int(last[:4]) + 1)
    calendar = (f"{year}-{month:02}" for year in years for month in range(1, 13))
    return [month for month in calendar if first <= month <= last]


def _parquet_fault(path: Path) -> str | None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    with path.open("rb") as file:
        try:
            pq.read_metadata(file)
        except (pa.ArrowException, OSError):
            return "it is not a whole Parquet file"
    return None


def _zip_fault(path: Path) -> str | None:
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.testzip() and "its checksums do not match"
    except (zipfile.BadZipFile, zlib.error, EOFError):
        return "it is not a whole zip file"
