"""Delimited text as people save it, read into columns of text.

bytes -> `lines`: blocks of whole lines -> `quotes`: sound quoting -> `fields`: columns, by PyArrow

On its own, a CSV library drops or refuses a line with the wrong number of fields, and lets one stray quote
swallow the lines after it. Here every line that is not blank gives one row, and lines are joined only where
a quoted field plainly runs over them.
"""
