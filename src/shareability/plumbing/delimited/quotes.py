"""Mending quotes, so that each line stands alone and any CSV reader splits it alike."""

import re
from collections.abc import Iterator

import numpy as np
import pyarrow.compute as pc

from shareability.plumbing.delimited.lines import block_of, lines_of

MAX_LINES_PER_ROW = 50

_QUOTED = '"(?:[^"]|"")*"'
_PADDED = f" *{_QUOTED} *"


def split_line(line: str, delimiter: str) -> list[str]:
    """One line's fields. A quote that does not enclose its field is an ordinary character."""
    fields = re.findall(f"({_PADDED}|[^{delimiter}]*)[{delimiter}]", line + delimiter)
    return [
        field.strip()[1:-1].replace('""', '"') if re.fullmatch(_PADDED, field) else field for field in fields
    ]


def sound_blocks(blocks: Iterator[bytes], delimiter: str, width: int) -> Iterator[bytes]:
    """A row that ran over several lines is put on the first of them, and the others are left blank."""
    held = b""
    for block in blocks:
        block, held = _mend(held + block, delimiter, width, is_last=False)
        if block:
            yield block
    if held:
        yield _mend(held, delimiter, width, is_last=True)[0]


def _line_of(quoted: str, delimiter: str) -> str:
    field = f'(?:{quoted}|[^"{delimiter}]*)'
    return f"^{field}(?:[{delimiter}]{field})*\n?$"


def _mend(block: bytes, delimiter: str, width: int, is_last: bool) -> tuple[bytes, bytes]:
    """The block with sound quoting on each line, and any last lines that must wait for the next block."""
    if b'"' not in block:
        return block, b""
    column = lines_of(block)
    if pc.all(pc.match_substring_regex(column, _line_of(_QUOTED, delimiter))).as_py():
        return block, b""
    is_padded = pc.match_substring_regex(column, _line_of(_PADDED, delimiter))
    column = pc.if_else(is_padded, pc.replace_substring_regex(column, f" *({_QUOTED}) *", r"\1"), column)
    lines, done = str(block_of(column), "utf-8").split("\n")[:-1], 0
    for first in np.flatnonzero(~np.asarray(is_padded)).tolist():
        if first < done:
            continue
        if not is_last and first + MAX_LINES_PER_ROW > len(lines):
            return _joined(lines[:first]), _joined(block.decode().split("\n")[first:-1])
        done = first + _lines_of_row(lines[first : first + MAX_LINES_PER_ROW], delimiter, width)
        fields = split_line(" ".join(lines[first:done]), delimiter)
        mended = delimiter.join('"' + field.replace('"', '""') + '"' for field in fields)
        lines[first:done] = [mended] + [""] * (done - first - 1)
    return _joined(lines), b""


def _joined(lines: list[str]) -> bytes:
    return "".join(line + "\n" for line in lines).encode()


def _lines_of_row(lines: list[str], delimiter: str, width: int) -> int:
    """How many lines the row that starts here takes up."""
    if lines[0].count('"') % 2 == 0:
        return 1
    quotes = whole_lines = 0
    for count, line in enumerate(lines, 1):
        quotes += line.count('"')
        whole_lines += line.count(delimiter) >= width - 1
        if whole_lines > 1:  # Two rows, each of which can stand alone.
            return 1
        if quotes % 2 == 0:
            joined = " ".join(lines[:count])
            is_sound = re.fullmatch(_line_of(_PADDED, delimiter), joined)
            return count if is_sound and len(split_line(joined, delimiter)) >= width else 1
    return 1
