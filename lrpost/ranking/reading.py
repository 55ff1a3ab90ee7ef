"""Turn a table's F-statistics into sums over segments, and check that against its own odds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lrpost._types import Flags, Floats, Json
from lrpost.dataset import Dataset
from lrpost.errors import LrpostError
from lrpost.io.table import Chunk, Table
from lrpost.search import FstatSet, OwnOdds
from lrpost.statistics import log10_osn
from lrpost.values import count, reject_unknown, split_named

_MOST_SEGMENTS = 100_000


@dataclass(frozen=True)
class SegmentCounts:
    """`nseg` is None only for sums whose number of segments nobody gave."""

    nseg: int | None
    nsegX: tuple[int, ...] | None
    origin: str
    assumed: bool = False

    def __str__(self) -> str:
        return "unknown" if self.nseg is None else f"{self.nseg} ({self.origin})"

    def record(self, detectors: tuple[str, ...]) -> Json:
        nsegX = dict(zip(detectors, self.nsegX, strict=True)) if self.nsegX else None
        return {"nseg": self.nseg, "nsegX": nsegX, "origin": self.origin, "assumed": self.assumed}


def parse_nseg(value: Any, detectors: tuple[str, ...]) -> SegmentCounts:
    """Read ``4``, ``H1=4,V1=2``, ``4,H1=3,L1=3`` or a bare list; unnamed detectors have all."""
    named, bare = split_named(value, "--nseg")
    reject_unknown(named, detectors, "--nseg")
    if len(bare) == len(detectors) > 1 and not named:
        named, bare = dict(zip(detectors, bare, strict=True)), []
    if len(bare) > 1 or not (named or bare):
        raise LrpostError("--nseg takes N, H1=4,V1=2, or a total and exceptions such as 4,V1=2")
    counts = {name: count(item, "--nseg") for name, item in named.items()}
    total = count(bare[0], "--nseg") if bare else max(counts.values())
    nsegX = tuple(counts.get(detector, total) for detector in detectors)
    if not max(nsegX) <= total <= min(sum(nsegX), _MOST_SEGMENTS):
        raise LrpostError(
            f"--nseg: a total of {total} must lie between the largest detector's count and the sum "
            f"of the counts, and be at most {_MOST_SEGMENTS}"
        )
    return SegmentCounts(total, nsegX, "--nseg")


def segment_counts(table: Table, fstats: FstatSet, option: Any, data: Dataset) -> SegmentCounts:
    """--nseg, else the header, else a segment list. Never a guess where it would scale 2F."""
    info, detectors = table.info, tuple(fstats.twoFX)
    averaged = fstats.kind == "mean"
    if option is not None:
        given = parse_nseg(option, detectors)
        if info.nseg is not None and info.nseg != given.nseg:
            table.warn(
                f"--nseg gives {given.nseg} segments, the header {info.nseg}; the option holds"
            )
        return given
    nsegX = (
        tuple(info.nsegX[X] for X in detectors)
        if set(info.nsegX or ()) >= set(detectors) and info.nsegX
        else None
    )
    if info.nseg == 1:
        nsegX = (1,) * len(detectors)
    if info.nseg is not None and (nsegX or not averaged):
        return SegmentCounts(info.nseg, nsegX, "the header")
    if fstats.kind == "segments":
        return SegmentCounts(len(_per_segment(table, fstats.twoF)), None, "the columns")
    if fstats.kind == "plain":
        # A list given for such a table may only say when there were data.
        table.warn(
            "the table does not say how many segments its 2F sums; taken as 1 (--nseg sets it)"
        )
        return SegmentCounts(1, (1,) * len(detectors), "assumed", assumed=True)
    observation, options = data.observation, data.options
    has_times = bool(options.timestamps or options.sfts)
    if observation and observation.segments is not None and (options.segments or has_times):
        total, own = observation.segment_counts(observation.segments)
        if info.nseg not in (None, total):
            raise LrpostError(f"{total} listed segments hold data, but the header says {info.nseg}")
        if not all(own):
            raise LrpostError(f"{detectors[own.index(0)]} has no SFT in any of the segments")
        if averaged and not has_times:
            table.warn(
                "--segments alone says that every detector has data in every segment; add "
                "--timestamps or --nseg if one has not"
            )
        return SegmentCounts(total, own, observation.origin)
    if averaged:
        raise LrpostError(_why_counts_are_needed(table, fstats))
    return SegmentCounts(None, None, "unknown", assumed=True)


def _why_counts_are_needed(table: Table, fstats: FstatSet) -> str:
    info = table.info
    last = list(fstats.twoFX)[-1]
    known = "how many segments each detector has data in is unknown"
    example = f"--nseg N (or N,{last}=M if {last} lacks some)"
    if info.nseg is not None:
        example = f"--nseg {info.nseg} if no detector lacks any (else {info.nseg},{last}=M)"
    advice = f" ({info.nseg_advice})" if info.nseg_advice else ""
    return (
        f"{fstats.twoF} is an average over segments, and {known}{advice}; give {example}, or "
        f"--segments FILE with --timestamps{_fitting_counts(table, fstats)}"
    )


def _per_segment(table: Table, name: str) -> list[str]:
    present = set(table.names)
    names = (f"{name}_{index}" for index in range(1, len(present) + 1))
    return [column for column in names if column in present]


@dataclass(frozen=True)
class Sums:
    """2F and 2F^X summed over segments; NaN in the rows that are not `valid`."""

    twoF: Floats
    twoFX: Floats
    valid: Flags


class Reader:
    """Reads one set of F-statistics from chunks."""

    def __init__(self, table: Table, fstats: FstatSet, counts: SegmentCounts, check: bool) -> None:
        self._table = table
        self._fstats = fstats
        self._counts = counts
        self._own = table.info.own_odds if check and fstats.own_odds else None
        names = [fstats.twoF, *fstats.twoFX.values()]
        self._parts = [_per_segment(table, n) if fstats.kind == "segments" else [n] for n in names]
        self._factors = None
        self._open_counts: set[tuple[int, int]] = set()  # neighbouring counts not yet ruled out
        if fstats.kind == "mean":
            assert counts.nsegX is not None
            self._factors = np.array([counts.nseg, *counts.nsegX], dtype=np.float64)[:, None]
            if self._own is not None and counts.origin != "the header":
                self._open_counts = _neighbours(counts.nseg or 0, counts.nsegX)

    def warnings(self) -> list[str]:
        """After the last chunk: the counts about which the check had nothing to say."""
        detectors = list(self._fstats.twoFX)
        if not (names := sorted({detectors[index] for index, _ in self._open_counts})):
            return []
        return [
            f"the file's own {self._fstats.own_odds} cannot confirm the segment count of "
            f"{', '.join(names)}, which is loud in no row"
        ]

    @property
    def checked_column(self) -> str | None:
        return self._fstats.own_odds if self._own else None

    def sums(self, chunk: Chunk) -> Sums:
        values = np.array([_sum_of(chunk, parts) for parts in self._parts])
        if self._factors is not None:
            with np.errstate(over="ignore"):
                values *= self._factors
        valid = (values.min(axis=0) >= 0) & (values.max(axis=0) < np.inf)
        if not valid.all():
            values[:, ~valid] = np.nan
        result = Sums(values[0], values[1:], valid)
        if self._own is not None:
            self._check(chunk, result, self._own)
        return result

    def _check(self, chunk: Chunk, sums: Sums, own: OwnOdds) -> None:
        column = self._fstats.own_odds or ""
        theirs = chunk.numbers(column)
        detectors = tuple(self._fstats.twoFX)
        ours, wrong = _compare(sums.twoF, sums.twoFX, theirs, own, detectors)
        if not wrong.any():
            for index, other in self._open_counts.copy():
                twoFX = sums.twoFX.copy()
                twoFX[index] *= other / (self._counts.nsegX or ())[index]
                if _compare(sums.twoF, twoFX, theirs, own, detectors)[1].any():
                    self._open_counts.discard((index, other))
            return
        row = int(wrong.argmax())
        if self._fstats.kind == "mean":
            cause = (
                f"the segment counts ({self._counts.origin}) are probably wrong: a detector with "
                "missing segments is averaged over its own only, as in --nseg 4,V1=2"
                + _fitting_counts(self._table, self._fstats)
            )
        else:
            cause = (
                "the columns may be swapped, edited or rounded, or the header's priors are not "
                "those of these rows"
            )
        raise chunk.error(
            f"the file's own {column} is {theirs[row]:.6g}, but its 2F columns and its priors give "
            f"{ours[row]:.6g}; {cause}; --skip-check goes on regardless",
            row,
        )


def _neighbours(nseg: int, nsegX: Sequence[int]) -> set[tuple[int, int]]:
    """Each detector's index with its count one lower, and one higher."""
    return {
        (index, n + step)
        for index, n in enumerate(nsegX)
        for step in (-1, 1)
        if 1 <= n + step <= nseg
    }


def _sum_of(chunk: Chunk, names: list[str]) -> Floats:
    if len(names) == 1:
        return chunk.numbers(names[0])
    # NaN marks a segment in which the detector has no data.
    values = np.array([chunk.numbers(name) for name in names])
    unusable = np.isnan(values).all(axis=0) | (values < 0).any(axis=0)
    return np.where(unusable, np.nan, np.nansum(values, axis=0))


def _own_line_odds(own: OwnOdds, detectors: tuple[str, ...]) -> Floats:
    return np.array([(own.oLGX or {}).get(X, 1 / len(detectors)) for X in detectors])


def _compare(
    twoF: Floats, twoFX: Floats, theirs: Floats, own: OwnOdds, detectors: tuple[str, ...]
) -> tuple[Floats, Flags]:
    """The producer's odds computed anew, and the rows in which they differ from its column."""
    oLGX = _own_line_odds(own, detectors)
    if own.largest_term_only:
        with np.errstate(divide="ignore"):
            largest = np.maximum((twoFX / 2 + np.log(oLGX)[:, None]).max(axis=0), own.Fstar0sc)
        ours = (twoF / 2 - largest + math.log1p(oLGX.sum())) / math.log(10)
    else:
        ours = log10_osn(twoF, twoFX, own.Fstar0sc, oLGX)
    # The producers work in float32, and some print six digits.
    tolerance = 2e-3 + 4e-6 * (np.maximum(twoF, twoFX.max(axis=0)) + max(own.Fstar0sc, 0))
    with np.errstate(invalid="ignore"):
        return ours, np.abs(ours - theirs) > tolerance


def _fitting_counts(table: Table, fstats: FstatSet) -> str:
    """A hint: counts with which the first rows reproduce the file's own odds."""
    own, chunk = table.info.own_odds, table.sample()
    if own is None or fstats.own_odds is None or chunk is None:
        return ""
    detectors = tuple(fstats.twoFX)
    names = (fstats.own_odds, fstats.twoF, *fstats.twoFX.values())
    values = np.array([chunk.numbers(name)[:500] for name in names])
    values = values[:, np.isfinite(values).all(axis=0) & (values[1:] > 0).all(axis=0)]
    theirs, mean, meanX = values[0], values[1], values[2:]
    oLGX = _own_line_odds(own, detectors)
    if not theirs.size or not oLGX.all():
        return ""
    for nseg in [table.info.nseg] if table.info.nseg else range(1, 2001):
        # No detector's term can exceed the whole denominator, which bounds its count.
        denominator = nseg * mean / 2 - theirs * math.log(10) + math.log1p(oLGX.sum())
        bound = ((denominator - np.log(oLGX)[:, None]) / (meanX / 2)).min(axis=1)
        nsegX = np.clip(np.floor(bound + 0.02), 1, nseg)
        if not _compare(nseg * mean, nsegX[:, None] * meanX, theirs, own, detectors)[1].any():
            fewer = "".join(
                f",{X}={n:g}" for X, n in zip(detectors, nsegX, strict=True) if n < nseg
            )
            unsure = set()
            for index, other in _neighbours(nseg, nsegX.astype(int).tolist()):
                counts = np.where(np.arange(len(nsegX)) == index, other, nsegX)[:, None]
                if not _compare(nseg * mean, counts * meanX, theirs, own, detectors)[1].any():
                    unsure.add(detectors[index])
            but = f", but says nothing of {', '.join(sorted(unsure))}" if unsure else ""
            return f" (the file's {fstats.own_odds} fits --nseg {nseg}{fewer}{but})"
    return ""
