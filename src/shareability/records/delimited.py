"""Lines of delimited text as columns.

CSV libraries drop or refuse a line with the wrong number of fields, and let one stray quote swallow the
lines after it. Here every line that is not blank gives one record, and lines are joined only where a
quoted field plainly runs over them.
"""

import re
from collections.abc import Iterator
from functools import partial

import numpy as np
import pyarrow as pa

from shareability.records import values
from shareability.records.lines import line_too_long
from shareability.records.options import MAX_LINE_BYTES, MAX_LINES_PER_RECORD
from shareability.records.rows import BATCH_FIELDS, WHOLE, Part, Rows, Share
from shareability.vocabulary.arrays import Array

_QUOTE, _LINE_FEED = ord('"'), ord("\n")
_QUOTED = ' *"(?:[^"]|"")*" *'


def split_line(line: str, delimiter: str) -> list[str]:
    """One line's fields. A quote that does not enclose its field is an ordinary character."""
    fields = re.findall(f"({_QUOTED}|[^{delimiter}]*)[{delimiter}]", line + delimiter)
    return [
        field.strip()[1:-1].replace('""', '"') if re.fullmatch(_QUOTED, field) else field for field in fields
    ]


def split_blocks(
    blocks: Iterator[bytes], delimiter: str, width: int, name: str, skip: int, share: Share = WHOLE
) -> Iterator[Rows]:
    return (rows for part in parts_of(blocks, delimiter, width, name, skip, share) for rows in part.split())


def parts_of(
    blocks: Iterator[bytes], delimiter: str, width: int, name: str, skip: int, share: Share = WHOLE
) -> Iterator[Part]:
    """The records after line `skip`, as `width` columns of text. Other shares' blocks are only counted."""
    first_line = 1
    for number, block in enumerate(_sound_blocks(blocks, delimiter, width, skip)):
        count = block.count(b"\n")
        if share.takes(number):
            yield Part(count, partial(_split, block, delimiter, width, skip + first_line, name))
        first_line += count


def _sound_blocks(blocks: Iterator[bytes], delimiter: str, width: int, skip: int) -> Iterator[bytes]:
    held = b""
    for block in blocks:
        while block and skip:
            block, skip = block[block.index(b"\n") + 1 :], skip - 1
        block, held = _mend_quotes(held + block, delimiter, width, is_last=False)
        if block:
            yield block
    if held:
        yield _mend_quotes(held, delimiter, width, is_last=True)[0]


def _text_array(block: bytes, offsets: Array) -> pa.Array:
    buffers = [None, pa.py_buffer(offsets.astype(np.int32, copy=False)), pa.py_buffer(block)]
    return pa.Array.from_buffers(pa.string(), len(offsets) - 1, buffers)


def _mend_quotes(block: bytes, delimiter: str, width: int, is_last: bool) -> tuple[bytes, bytes]:
    """The block with sound quoting on each line, and any last lines that must wait for the next block."""
    if b'"' not in block:
        return block, b""
    field = f'(?:{_QUOTED}|[^"{delimiter}]*)'
    sound = f"^{field}(?:[{delimiter}]{field})*\n?$"
    ends = np.flatnonzero(np.frombuffer(block, np.uint8) == _LINE_FEED) + 1
    unsound = np.flatnonzero(~values.matches(_text_array(block, np.append(0, ends)), sound))
    if not len(unsound):
        return block, b""
    lines, done = block.decode().split("\n")[:-1], 0
    for first in unsound.tolist():
        if first < done:
            continue
        if not is_last and first + MAX_LINES_PER_RECORD > len(lines):
            return "".join(line + "\n" for line in lines[:first]).encode(), block[
                ends[first - 1] * (first > 0) :
            ]
        done = first + _lines_of_record(lines[first : first + MAX_LINES_PER_RECORD], delimiter, width)
        fields = split_line(" ".join(lines[first:done]), delimiter)
        mended = delimiter.join('"' + field.replace('"', '""') + '"' for field in fields)
        lines[first:done] = [mended] + [""] * (done - first - 1)  # Blank lines keep the numbering.
    return "".join(line + "\n" for line in lines).encode(), b""


def _lines_of_record(lines: list[str], delimiter: str, width: int) -> int:
    """How many lines the record that starts here takes up."""
    if lines[0].count('"') % 2 == 0:
        return 1
    quotes = whole_lines = 0
    for count, line in enumerate(lines, 1):
        quotes += line.count('"')
        whole_lines += line.count(delimiter) >= width - 1
        if whole_lines > 1:  # Two records, each of which can stand alone.
            return 1
        if quotes % 2 == 0:
            field = f'(?:{_QUOTED}|[^"{delimiter}]*)'
            joined = " ".join(lines[:count])
            sound = re.fullmatch(f"{field}(?:[{delimiter}]{field})*", joined)
            return count if sound and len(split_line(joined, delimiter)) >= width else 1
    return 1


def _split(block: bytes, delimiter: str, width: int, first_line: int, name: str) -> Iterator[Rows]:
    """The records of a block whose quoting is sound."""
    data = np.frombuffer(block, np.uint8)
    ends = np.flatnonzero((data == ord(delimiter)) | (data == _LINE_FEED))
    has_quotes = b'"' in block
    if has_quotes:
        ends = ends[np.bitwise_xor.accumulate((data == _QUOTE).view(np.uint8))[ends] == 0]
    last_field = np.flatnonzero(data[ends] == _LINE_FEED)
    first_field = np.append(0, last_field[:-1] + 1)
    line_offsets = np.append(0, ends[last_field] + 1)
    if np.diff(line_offsets).max() > MAX_LINE_BYTES + 1:
        raise line_too_long(name)
    lines = _text_array(block, line_offsets)
    kept = np.flatnonzero(~values.matches(lines, rf'^[\s"\x00\x1a\x{{a0}}{delimiter}]*$'))

    # Fields and the gaps between them alternate in one array that shares the block's memory.
    offsets = np.zeros(2 * len(ends), np.int32)
    offsets[1::2], offsets[2::2] = ends, ends[:-1] + 1
    if has_quotes:
        quoted = (data[offsets[::2]] == _QUOTE) & (data[ends - 1] == _QUOTE)
        offsets[::2] += quoted
        offsets[1::2] -= quoted
    fields, empty = _text_array(block, offsets), offsets[::2] == offsets[1::2]

    def column(first: Array, last: Array) -> pa.Array:
        field = np.minimum(first, last)
        return fields.take(pa.array(2 * field, mask=empty[field] | (first > last)))

    most_lines = BATCH_FIELDS // width
    for batch in np.split(kept, range(most_lines, len(kept), most_lines)):
        first, last = first_field[batch], last_field[batch]
        columns = [column(first + position, last) for position in range(width)]
        yield Rows(columns, batch + first_line, last - first + 1)
