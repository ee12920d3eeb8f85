"""Keep a spreadsheet from running the text of a CSV file."""

FORMULA = r"^([=+\-@\t\r])"
"""How a cell begins that would be taken for a formula. Such text gets an apostrophe before it."""
