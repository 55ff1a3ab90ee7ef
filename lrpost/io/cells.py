"""Find the cells in a block of text rows without copying them, and parse those that are needed."""

import contextlib
import math
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lrpost._types import Flags, Floats, Integers
from lrpost.errors import LrpostError, excerpt
from lrpost.io import buffers
from lrpost.io.layout import is_blank
from lrpost.io.source import MAX_LINE_BYTES, decode

_NEWLINE, _SPACE, _QUOTE = 10, 32, 34
_MISSING = ("", "na", "n/a", "#n/a", "null", "<na>")
# With decimal commas a point could only be a thousands mark; swapping makes it fail to parse.
SWAP_MARKS = bytes.maketrans(b",.", b".,")


@dataclass(frozen=True)
class Cells:
    """`bounds[row, column]` holds the start and end of a cell in `block`."""

    block: bytes
    bounds: Integers
    label: str
    first_line: int

    def take(self, rows: Integers) -> "Cells":
        return replace(self, bounds=self.bounds[rows])

    def error(self, cause: str, position: int) -> LrpostError:
        return LrpostError(
            cause, self.label, self.first_line + self.block.count(b"\n", 0, position)
        )

    def raw(self, column: int) -> pa.Array:
        return buffers.slices(self.block, self.bounds[:, column])

    def text(self, column: int) -> pa.Array:
        """The cells as strings, without padding or quotes."""
        raw = self.raw(column)
        try:
            cells = pc.utf8_trim_whitespace(raw.cast(pa.string()))
        except pa.ArrowInvalid:
            row = next(i for i, cell in enumerate(raw.to_pylist()) if not _is_utf8(cell))
            raise self.error(
                "the text is not UTF-8; save the file as UTF-8", self.bounds[row, column, 0]
            ) from None
        if b'"' in self.block:
            cells = pc.replace_substring(
                pc.replace_substring_regex(cells, '^"(.*)"$', r"\1"), '""', '"'
            )
        return cells

    def numbers(self, column: int, name: str, decimal_comma: bool) -> Floats:
        data = self.block.translate(SWAP_MARKS) if decimal_comma else self.block
        bounds = self.bounds[:, column]
        with contextlib.suppress(pa.ArrowInvalid):
            return buffers.parse_floats(data, bounds)
        cells = buffers.slices(data, bounds)
        with contextlib.suppress(pa.ArrowInvalid):
            return buffers.to_floats(pc.ascii_trim(cells.cast(pa.string()), ' \t"'))
        values = np.empty(len(bounds))
        for row, cell in enumerate(cells.to_pylist()):
            try:
                values[row] = _lenient_float(decode(cell))
            except ValueError:
                start, end = bounds[row]
                cause = f"{excerpt(self.block[start:end])} in column {name} is not a number"
                if b"," in cell:
                    cause += " (it is unclear whether a comma or a point marks the decimals)"
                raise self.error(cause, start) from None
        return values

    def may_hold_words(self) -> bool:
        """Whether there is any letter besides the exponent's e."""
        data = np.frombuffer(self.block, np.uint8)
        return bool(np.count_nonzero(data > ord("9")) != np.count_nonzero(data == ord("e")))


def _is_utf8(cell: bytes) -> bool:
    return cell.decode(errors="replace").encode() == cell


def _lenient_float(cell: str) -> float:
    cell = cell.strip().strip('"').strip().replace("\N{MINUS SIGN}", "-")
    if cell.lower() in _MISSING:
        return math.nan
    if "_" in cell:
        raise ValueError(cell)
    return float(cell)


def find_cells(block: bytes, width: int, delimiter: str | None, label: str, line: int) -> Cells:
    """Split whole lines, each blank or a row of `width` cells."""
    data = np.frombuffer(block, np.uint8)
    cells = Cells(block, np.empty((0, width, 2), np.intp), label, line)
    newline = data == _NEWLINE
    quoted: Flags | None = None
    if b'"' in block:
        quoted = np.logical_xor.accumulate(data == _QUOTE)
        if (unclosed := quoted & newline).any():
            raise cells.error("a quote is not closed on its line", int(unclosed.argmax()))
    if delimiter is None:
        bounds = _between_blanks(data, quoted)
    else:
        bounds = _between_delimiters(data, newline, ord(delimiter), quoted)
    rows = int(np.count_nonzero(newline))
    if len(bounds) != rows * width or not newline[bounds[width - 1 :: width, 1]].all():
        bounds = _whole_rows(cells, bounds, newline, width)
    bounds = bounds.reshape(-1, width, 2)
    if delimiter is not None:
        bounds = _without_empty_rows(block, bounds, ord(delimiter))
    if len(block) >= MAX_LINE_BYTES and len(bounds):
        lengths = bounds[:, -1, 1] - bounds[:, 0, 0]
        if lengths.max() >= MAX_LINE_BYTES:
            start = bounds[lengths.argmax(), 0, 0]
            raise cells.error("the line is longer than the limit of 1 MiB", start)
    return replace(cells, bounds=bounds)


def _between_blanks(data: Integers, quoted: Flags | None) -> Integers:
    filled = np.empty(len(data) + 1, bool)
    filled[0] = False
    np.greater(data, _SPACE, out=filled[1:])
    if quoted is not None:
        filled[1:] |= quoted
    return np.flatnonzero(filled[1:] != filled[:-1]).reshape(-1, 2)


def _between_delimiters(
    data: Integers, newline: Flags, mark: int, quoted: Flags | None
) -> Integers:
    is_end = (data == mark) | newline
    if quoted is not None:
        is_end &= ~quoted
    ends = is_end.nonzero()[0]
    bounds = np.zeros((len(ends), 2), np.intp)
    bounds[:, 1] = ends
    bounds[1:, 0] = ends[:-1] + 1
    return bounds


def _whole_rows(cells: Cells, bounds: Integers, newline: Flags, width: int) -> Integers:
    """The slower path for blocks with blank lines, trailing blanks or ragged rows."""
    ends = newline.nonzero()[0]
    counts = np.diff(np.searchsorted(bounds[:, 1], ends, side="right"), prepend=0)
    for index in np.flatnonzero((counts != width) & (counts != 0)):
        start = ends[index - 1] + 1 if index else 0
        if not is_blank(decode(cells.block[start : ends[index]])):
            cause = f"{counts[index]} values where the table has {width} columns"
            if counts[index] < width:
                cause += "; the row is ragged or the file was cut"
            raise cells.error(f"{cause}: {excerpt(cells.block[start : ends[index]])}", start)
    return bounds.compress(np.repeat(counts == width, counts), axis=0)


def _without_empty_rows(block: bytes, bounds: Integers, mark: int) -> Integers:
    """Spreadsheets write an empty row as a line of delimiters."""
    data = np.frombuffer(block, np.uint8)
    starts, ends = bounds[:, 0, 0], bounds[:, -1, 1]
    first, last = data[starts], data[ends - 1]
    suspects = ((first <= _QUOTE) | (first == mark)) & ((last <= _QUOTE) | (last == mark))
    empty = [
        row for row in np.flatnonzero(suspects) if is_blank(decode(block[starts[row] : ends[row]]))
    ]
    return np.delete(bounds, empty, axis=0) if empty else bounds
