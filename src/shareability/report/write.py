"""Putting the report together, and saving it."""

from shareability.plumbing.files import Location, write_atomically
from shareability.plumbing.suffixes import suffix_to_write
from shareability.report.findings import Findings
from shareability.report.page import render
from shareability.report.paper import replication
from shareability.report.sections import SECTIONS, WITHOUT_RIDES, opening
from shareability.studies.output import Output


def write_report(folder: Output, scenario: str | None = None) -> Location:
    """Write `report.html` into an output folder, from the tables that it holds.

    It opens with `scenario`, by key or by name, or else with the one nearest to the default options.
    """
    file = folder.location / "report.html"
    save_report(folder, file, scenario)
    return file


def save_report(output: Output, file: Location, scenario: str | None) -> None:
    suffix_to_write(file.name, (".html", ".htm"))
    findings = Findings(output, scenario)
    sections = [
        section
        for make in ((replication, *SECTIONS) if findings.scenario.pools else WITHOUT_RIDES)
        if (section := make(findings))
    ]
    page = render(opening(findings), sections, findings.street_map.for_page())
    write_atomically(file, page.encode(errors="replace"))  # A file's name need not be valid Unicode.
