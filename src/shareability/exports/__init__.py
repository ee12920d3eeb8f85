"""Results as files for other programs: spreadsheets, maps and networks."""

from shareability.exports.choose import Choice
from shareability.exports.files import export

__all__ = ["Choice", "export"]
