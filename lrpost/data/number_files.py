"""Timestamp files and segment lists."""

import re
from decimal import Decimal

import numpy as np

from lrpost._types import Flags, Floats, PathName
from lrpost.errors import LrpostError
from lrpost.io import limits
from lrpost.io.text.numbers import NumberRows, NumberSource, open_numbers
from lrpost.physics.gps_time import GPS_EPOCH_MJD, LATEST_GPS, gps_from_mjd

_EARLIEST_GPS = 1e6  # anything smaller is a counter, a year or a modified Julian date


_WITH_UNIT = re.compile(rb"(?<![\w.])(\d+(?:[.,]\d*)?) ?(GPS|MJD)\b")
_ONE_TIME = re.compile(rb"(?m)^[ \t]*\d{7,}(?:\.\d*)?(?=[ \t]*$)")
_WITH_NANOSECONDS = re.compile(rb"(?m)^[ \t]*\d{7,}[ \t]+\d{1,9}[ \t]*$")


def _in_seconds(time: re.Match[bytes]) -> bytes:
    if time[2] == b"GPS":
        return time[1]
    mjd = Decimal(time[1].replace(b",", b".").decode())
    return f"{gps_from_mjd(mjd):f}".encode()


class _Times(NumberSource):
    """Rewrites LALSuite's 1238166018GPS and 58574.6MJD, which is in TT, as GPS seconds."""

    # LALSuite takes each row in any form. If some have nanoseconds, all are given them.
    with_nanoseconds = False

    def rewritten(self, block: bytes) -> bytes:
        block = super().rewritten(block)
        if b"GPS" in block or b"MJD" in block:
            block = _WITH_UNIT.sub(_in_seconds, block)
        return _ONE_TIME.sub(rb"\g<0> 0", block) if self.with_nanoseconds else block


def _refuse_unless_gps(rows: NumberRows, times: Floats) -> None:
    bad = (times < _EARLIEST_GPS) | (times > LATEST_GPS)
    is_date = GPS_EPOCH_MJD < times[bad.argmax()] < 2 * GPS_EPOCH_MJD
    hint = "; write a modified Julian date (in TT) as 58574.6MJD" if is_date else ""
    rows.refuse(bad, f"this is not a GPS time{hint}")


def _is_index(values: Floats) -> bool:
    """Whether a first column numbers the rows."""
    return bool(((values < _EARLIEST_GPS) & (values == np.round(values))).all())


def _repeats(values: Floats) -> Flags:
    repeated = np.ones(len(values), bool)
    repeated[np.unique(values, return_index=True)[1]] = False
    return repeated


def read_timestamps(path: PathName) -> Floats:
    """Sorted SFT start times from rows of ``[index] seconds [nanoseconds]``."""
    source = _Times(path)
    source.check_size(limits.TIMESTAMPS)
    if source.kind == "text":
        source.with_nanoseconds = any(_WITH_NANOSECONDS.search(b) for _, b in source.blocks())
    rows = NumberRows(open_numbers(source, "a timestamp file"), 4, limits.TIMESTAMPS)
    columns = rows.columns
    if len(columns) > 1 and _is_index(columns[0]) and columns[1, 0] >= _EARLIEST_GPS:
        columns = columns[1:]
    if len(columns) > 2:
        cause = "a timestamp file has a time and at most its nanoseconds in a row (for --segments?)"
        raise LrpostError(cause, source.label)
    times = columns[0]
    _refuse_unless_gps(rows, times)
    if len(columns) == 2:
        second = columns[1]
        is_end = (second > times) & (second < times + 3e7)
        rows.refuse(
            (second < 0) | (second >= 1e9) | is_end.all(),
            "the second column is not nanoseconds; give a segment list with --segments",
        )
        times = times + 1e-9 * second
    rows.refuse(_repeats(times), "this timestamp appears twice")
    return np.sort(times)


def read_segments(path: PathName) -> Floats:
    """Sorted (start, end) from ``start end ...`` or segwizard's ``index start end duration``."""
    table = open_numbers(_Times(path), "a segment list")
    first = NumberRows(table, 1, limits.SEGMENTS).columns[0]
    indexed = len(table.names) > 2 and _is_index(first)
    rows = NumberRows(table, 2 + indexed, limits.SEGMENTS)
    if len(rows.columns) < 2:
        raise LrpostError(
            "a segment list needs a start and an end (for --timestamps?)", table.label
        )
    start, end = rows.columns[-2:]
    _refuse_unless_gps(rows, start)
    rows.refuse(end <= start, "the segment does not end after it starts")
    _refuse_unless_gps(rows, end)
    order = np.argsort(start, kind="stable")
    overlaps = np.zeros(len(start), bool)
    overlaps[order[1:]] = start[order[1:]] < end[order[:-1]]
    rows.refuse(overlaps, "the segment overlaps another")
    return np.stack([start[order], end[order]], axis=1)
