"""Find the cells in a block of text rows without copying them, and parse those that are needed."""

import contextlib
import functools
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lrpost._types import Flags, Floats, Integers
from lrpost.errors import LrpostError, excerpt
from lrpost.io import buffers, kernels
from lrpost.io.buffers import Texts
from lrpost.io.line_ends import FOLD, count_feeds, count_lines
from lrpost.io.source import MAX_LINE_BYTES, decode
from lrpost.io.text.lines import MISSING, is_blank

_NEWLINE, _SPACE, _QUOTE = 10, 32, 34
_QUOTED_CELL = r'(?s)^[ \t]*"(.*)"[ \t]*$'
# With decimal commas a point could only be a thousands mark; swapping makes it fail to parse.
SWAP_MARKS = bytes.maketrans(b",.", b".,")


@dataclass(frozen=True)
class Cells:
    """Cell (row, column) is `block[starts[row, column] : ends[row, column] - gap]`.

    With single separators, `gap` is 1 and both arrays are views of one list of positions.
    """

    block: bytes
    label: str
    first_line: int
    starts: Integers
    ends: Integers
    gap: int = 0
    quoted: bool = True  # False if the block holds no quote
    words: bool | None = None  # the answer of `may_hold_words`, if it is known already

    def take(self, rows: Integers) -> "Cells":
        return replace(self, starts=self.starts[rows], ends=self.ends[rows])

    def grouped(self, sizes: Sequence[int]) -> "Cells":
        """Each run of so many neighbouring cells as one."""
        last = np.cumsum(sizes) - 1
        return replace(self, starts=self.starts[:, last + 1 - sizes], ends=self.ends[:, last])

    def bounds(self, first: int, last: int) -> Integers:
        """For each row, from the start of one cell to the end of another; shape (rows, 2)."""
        bounds = np.empty((len(self.starts), 2), np.int32)
        bounds[:, 0] = self.starts[:, first]
        bounds[:, 1] = self.ends[:, last] - self.gap
        return bounds

    def error(self, cause: str, row: int) -> LrpostError:
        return _error(self.block, self.label, self.first_line, cause, self.starts[row, 0])

    def raw(self, column: int) -> pa.Array:
        return Texts.ranges(self.block, self.bounds(column, column)).array()

    def text(self, column: int, padded: bool) -> pa.Array:
        """The cells as strings without quotes, and without blanks around them if `padded`.

        An empty cell is null, while "" is the empty string.
        """
        raw = self.raw(column)
        try:
            cells = raw.cast(pa.string())
        except pa.ArrowInvalid:
            row = next(i for i, cell in enumerate(raw.to_pylist()) if not _is_utf8(cell))
            raise self.error("the text is not UTF-8; save the file as UTF-8", row) from None
        if padded:
            cells = pc.utf8_trim_whitespace(cells)
        cells = buffers.without(cells, pc.invert(pc.binary_length(cells).cast(pa.bool_())))
        if self.quoted:
            inside = pc.replace_substring_regex(cells, _QUOTED_CELL, r"\1")
            quoted = pc.match_substring_regex(cells, _QUOTED_CELL)
            cells = pc.if_else(quoted, pc.replace_substring(inside, '""', '"'), cells)
            cells = pc.replace_substring(cells, FOLD, "\n")
        return cells

    def plain_numbers(self, column: int) -> Floats | None:
        """A column's numbers, unless one of its cells is quoted, padded, missing or no number."""
        if kernels.compiled:
            starts, ends = self.starts[:, column], self.ends[:, column]
            values = np.empty(len(starts))
            if kernels.compiled.parse_cells(self.block, starts, ends, self.gap, values):
                return values
        try:
            return buffers.parse_floats(self.block, self.bounds(column, column))
        except pa.ArrowInvalid:
            return None

    def numbers(self, column: int, name: str, decimal_comma: bool) -> Floats:
        with_points = (
            replace(self, block=self.block.translate(SWAP_MARKS)) if decimal_comma else self
        )
        if (plain := with_points.plain_numbers(column)) is not None:
            return plain
        data, bounds = with_points.block, self.bounds(column, column)
        cells = Texts.ranges(data, bounds).array()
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
                raise self.error(cause, row) from None
        return values

    def may_hold_words(self) -> bool:
        """Whether there is any letter besides the exponent's e."""
        if self.words is not None:
            return self.words
        data = np.frombuffer(self.block, np.uint8)
        # Subtraction wraps the digits and all below them round to large values.
        past_digits = (data - np.uint8(ord("9") + 1)).min(initial=255)
        return bool(data.max(initial=0) > ord("e") or past_digits < ord("e") - ord("9") - 1)


def _is_utf8(cell: bytes) -> bool:
    return cell.decode(errors="replace").encode() == cell


def _lenient_float(cell: str) -> float:
    cell = cell.strip().strip('"').strip().replace("\N{MINUS SIGN}", "-")
    if cell.lower() in MISSING:
        return math.nan
    if "_" in cell:
        raise ValueError(cell)
    return float(cell)


def _error(block: bytes, label: str, first_line: int, cause: str, position: int) -> LrpostError:
    return LrpostError(cause, label, first_line + count_lines(block[:position]))


def find_cells(
    block: bytes, width: int, delimiter: str | None, label: str, line: int, feeds: int | None = None
) -> Cells:
    """Split whole lines, each blank or a row of `width` cells. `feeds` saves counting them."""
    rows = count_feeds(block) if feeds is None else feeds
    shape = block, rows, width, delimiter, label, line
    cells = _split_plain_rows(*shape) or _split_any_rows(*shape)
    if delimiter is not None:
        cells = _without_empty_rows(cells, ord(delimiter))
    if len(block) >= MAX_LINE_BYTES:
        too_long = cells.ends[:, -1] - cells.starts[:, 0] >= MAX_LINE_BYTES
        if too_long.any():
            raise cells.error("the line is longer than the limit of 1 MiB", int(too_long.argmax()))
    return cells


def _split_plain_rows(
    block: bytes, rows: int, width: int, delimiter: str | None, label: str, line: int
) -> Cells | None:
    """The quick way, for rows without quotes, padding or faults. None if there are others."""
    # Each cell takes a byte at least. Asking first keeps a run of blank lines from costing memory.
    if not kernels.compiled or not 0 < rows * width <= len(block):
        return None
    edges, mark = np.empty(rows * width + 1, np.int32), -1 if delimiter is None else ord(delimiter)
    plain, words = kernels.compiled.find_edges(block, mark, width, rows, edges)
    starts, ends = edges[:-1].reshape(rows, width), edges[1:].reshape(rows, width)
    return Cells(block, label, line, starts, ends, 1, False, words) if plain else None


def _split_any_rows(
    block: bytes, rows: int, width: int, delimiter: str | None, label: str, line: int
) -> Cells:
    error = functools.partial(_error, block, label, line)
    data = np.frombuffer(block, np.uint8)
    # Whether the byte before each position separates cells; the block starts after a line end.
    after = np.empty(len(data) + 1, bool)
    after[0] = True
    if delimiter is None:
        np.less_equal(data, _SPACE, out=after[1:])
    else:
        np.logical_or(data == ord(delimiter), data == _NEWLINE, out=after[1:])
    if quoted := b'"' in block:
        after[1:] &= ~_within_quotes(block, after, delimiter, error)
    if delimiter is None and (after[1:] & after[:-1]).any():
        edges = np.flatnonzero(after[1:] != after[:-1]).astype(np.int32)
        starts, ends, gap = edges[0::2], edges[1::2], 0
    else:
        edges = np.flatnonzero(after).astype(np.int32)
        starts, ends, gap = edges[:-1], edges[1:], 1
    if len(ends) != rows * width or (data[ends[width - 1 :: width] - gap] != _NEWLINE).any():
        whole = _in_whole_rows(block, ends - gap, data == _NEWLINE, width, error)
        starts, ends = starts[whole], ends[whole]
    return Cells(
        block, label, line, starts.reshape(-1, width), ends.reshape(-1, width), gap, quoted
    )


def _within_quotes(
    block: bytes, after: Flags, delimiter: str | None, error: Callable[[str, int], LrpostError]
) -> Flags:
    """Which bytes lie in quoted cells. A quote that does not start a cell is text, as in 5"."""
    data = np.frombuffer(block, np.uint8)
    toggles = data == _QUOTE
    opening = np.flatnonzero(toggles)[::2]
    if not (after[opening] | toggles[opening - 1]).all():
        start = r"(?<![^\0- ])" if delimiter is None else rf"(?<![^\n{delimiter}]) *"
        toggles[:] = False
        for cell in re.finditer(start.encode() + rb'(")(?:[^"\n]|"")*+(")?', block):
            toggles[cell.start(1)] = True
            if cell[2]:
                toggles[cell.start(2)] = True
    quoted: Flags = np.logical_xor.accumulate(toggles)
    if (unclosed := quoted & (data == _NEWLINE)).any():
        raise error("a quote is not closed", int(unclosed.argmax()))
    return quoted


def _in_whole_rows(
    block: bytes,
    ends: Integers,
    newline: Flags,
    width: int,
    error: Callable[[str, int], LrpostError],
) -> Flags:
    """The slower path for blocks with blank lines, trailing blanks or ragged rows."""
    line_ends = np.flatnonzero(newline)
    counts = np.diff(np.searchsorted(ends, line_ends, side="right"), prepend=0)
    for index in np.flatnonzero((counts != width) & (counts != 0)):
        start = line_ends[index - 1] + 1 if index else 0
        if not is_blank(text := decode(block[start : line_ends[index]])):
            cause = f"{counts[index]} values where the table has {width} columns"
            if counts[index] < width:
                cause += "; the row is ragged or the file was cut"
            raise error(f"{cause}: {excerpt(text)}", start)
    return np.repeat(counts == width, counts)


def _without_empty_rows(cells: Cells, mark: int) -> Cells:
    """Spreadsheets write an empty row as a line of delimiters."""
    data = np.frombuffer(cells.block, np.uint8)
    starts, ends = cells.bounds(0, -1).T
    first, last = data[starts], data[ends - 1]
    suspects = ((first <= _QUOTE) | (first == mark)) & ((last <= _QUOTE) | (last == mark))
    empty = [
        row
        for row in np.flatnonzero(suspects)
        if is_blank(decode(cells.block[starts[row] : ends[row]]))
    ]
    return cells.take(np.delete(np.arange(len(starts)), empty)) if empty else cells
