"""Putting the report together, and saving it."""

from shareability.plumbing.files import Location
from shareability.report.findings import Findings
from shareability.report.page import render
from shareability.report.sections import SECTIONS, opening
from shareability.store.folder import OutputFolder
from shareability.store.layout import write_atomically


def write_report(folder: OutputFolder, scenario: str | None = None) -> Location:
    """Write `report.html` into the folder, from the tables that it holds.

    It opens with `scenario`, or else with the one nearest to the default options.
    """
    findings = Findings(folder, scenario)
    sections = [section for make in SECTIONS if (section := make(findings))]
    page = render(opening(findings), sections, findings.street_map.for_page())
    location = folder.location / "report.html"
    write_atomically(location, page.encode(errors="replace"))  # A file's name need not be valid Unicode.
    return location
