"""The rows of a whole search, reduced to what clustering needs and sorted by frequency."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lrpost._types import Columns, Flags, Floats, Integers
from lrpost.analysis.arrays import Singles, ascending_order
from lrpost.analysis.distance import TrackSpace
from lrpost.analysis.floor import detector_floor
from lrpost.io.column_names import SPIN_DOWNS
from lrpost.parallel.threads import ordered_map
from lrpost.physics.tracks import Orbit, Sky, Templates

_LARGEST_2F = 1e30  # leaves room for arithmetic in single precision
_HIGHEST_FREQUENCY = 1e9  # Hz; above it, double precision no longer resolves a peak
_DOUBLE_PRECISION = ("frequency", "period", "tp")


class PackedRows(NamedTuple):
    """Some rows in about 30 bytes each. A column that is 0 throughout is left out."""

    size: int
    columns: Columns


def pack_rows(
    space: TrackSpace,
    templates: Templates,
    twoF: Floats,
    twoFX: Floats,
    nseg: int,
    nsegX: Sequence[int],
) -> PackedRows:
    """Pack rows. One without a 2F or with an impossible template gets the frequency NaN.

    Parameters
    ----------
    twoF, twoFX : array
        Sums over the segments, of shapes (rows,) and (detectors, rows).
    nseg, nsegX : int, sequence of int
        The number of segments, and in how many of them each detector has data.
    """
    with np.errstate(invalid="ignore", over="ignore"):
        templates = at_time(templates, space.midpoint)
        frequency = space.mean_frequency(templates)
        possible = (np.minimum(frequency, templates.freq) > 0) & (frequency < _HIGHEST_FREQUENCY)
        frequency[~possible | np.isnan(twoF)] = np.nan
        columns = {
            "twoF": np.minimum(twoF, _LARGEST_2F),
            "detector_excess": detector_floor(twoF, twoFX, nseg, nsegX) - 1,
            "doppler": frequency - templates.freq,
            **{f"f{order}dot": values for order, values in enumerate(templates.spin_downs, 1)},
            **(templates.sky._asdict() if templates.sky else {}),
            **(templates.orbit._asdict() if templates.orbit else {}),
        }
        packed: Columns = {
            name: values.astype(_type_of(name))
            for name, values in columns.items()
            if values.any() or name in Sky._fields  # (0, 0) is a position too
        }
    return PackedRows(len(twoF), {"frequency": frequency, **packed})


def at_time(templates: Templates, gps: float) -> Templates:
    """The same signals with another reference time. An unknown one is taken to be that time."""
    elapsed = 0.0 if templates.ref_time is None else gps - templates.ref_time
    spin_downs = templates.spin_downs.copy()
    for order in range(len(spin_downs) if elapsed else 0):
        for step, higher in enumerate(templates.spin_downs[order + 1 :], 1):
            spin_downs[order] += higher * elapsed**step / math.factorial(step)
    return Templates(templates.frequency_at(gps), spin_downs, templates.sky, templates.orbit, gps)


@dataclass(frozen=True, eq=False)
class SortedRows:
    """The usable rows of all tables, in the order of their mean frequency at the detectors.

    Attributes
    ----------
    columns : dict of arrays
        What `pack_rows` made.
    origin : array
        Each row's place among all the rows, in the order in which they were collected.
    """

    space: TrackSpace
    columns: Columns
    origin: Integers

    def __len__(self) -> int:
        return len(self.origin)

    @property
    def frequency(self) -> Floats:
        return self.columns["frequency"]

    @property
    def twoF(self) -> Singles:
        return self.columns["twoF"]

    def _read(self, name: str, rows: Integers) -> Floats:
        if name not in self.columns:
            return np.zeros(len(rows))
        return self.columns[name][rows].astype(np.float64)

    def detector_floor(self, rows: Integers) -> Floats:
        return 1 + self._read("detector_excess", rows)

    def templates(self, rows: Integers, ref_time: float | None = None) -> Templates:
        """Templates to single precision, at a reference time or else at the midpoint."""
        names = list(SPIN_DOWNS)
        while names and names[-1] not in self.columns:
            names.pop()
        has_sky, has_orbit = "alpha" in self.columns, "asini" in self.columns
        templates = Templates(
            self.frequency[rows] - self._read("doppler", rows),
            np.array([self._read(name, rows) for name in names]).reshape(len(names), len(rows)),
            Sky(*(self._read(name, rows) for name in Sky._fields)) if has_sky else None,
            Orbit(*(self._read(name, rows) for name in Orbit._fields)) if has_orbit else None,
            self.space.midpoint,
        )
        return templates if ref_time is None else at_time(templates, ref_time)

    def listed_frequency(self, rows: Integers, ref_time: float | None) -> Floats:
        """The source's frequency at a reference time, or else at the midpoint."""
        if ref_time in (None, self.space.midpoint):
            return self.frequency[rows] - self._read("doppler", rows)
        return self.templates(rows, ref_time).freq

    def shapes(self, rows: Integers) -> Singles:
        return self.space.shapes(self.templates(rows))

    def same_direction(self, first: Integers, second: Integers) -> Flags:
        """Whether two rows have the same sky position and orbit, pair by pair."""
        same = np.ones(len(first), bool)
        for name in self.columns.keys() & {*Sky._fields, *Orbit._fields}:
            # By their bits, since an unknown value is NaN.
            bits = self.columns[name].view(f"i{self.columns[name].itemsize}")
            same &= bits[first] == bits[second]
        return same

    def tie_breakers(self, rows: Integers) -> list[Floats]:
        """Keys for `numpy.lexsort` that order rows of equal 2F by their values alone."""
        names = [*sorted(self.columns.keys() - {"frequency"}), "frequency"]
        return [self.origin[rows].astype(np.float64), *(self._read(name, rows) for name in names)]


class RowCollector:
    """Gathers packed rows in buffers that grow in place."""

    def __init__(self) -> None:
        self.size = 0
        self._buffers = {"frequency": bytearray(), "twoF": bytearray()}

    def add(self, rows: PackedRows) -> None:
        for name in rows.columns.keys() - self._buffers.keys():
            self._buffers[name] = bytearray(self.size * _type_of(name).itemsize)
        for name, buffer in self._buffers.items():
            values = rows.columns.get(name)
            buffer += bytes(rows.size * _type_of(name).itemsize) if values is None else values.data
        self.size += rows.size

    def sorted(self, space: TrackSpace, threads: int = 1) -> SortedRows:
        """Sort the rows. The collector gives up its memory and cannot be used again."""
        origin = ascending_order(np.frombuffer(self._buffers["frequency"]))

        def reordered(name: str) -> NDArray[np.floating]:
            return np.frombuffer(self._buffers.pop(name), _type_of(name))[origin]

        # Each column in flight is held twice, so the widest goes alone and the others in pairs.
        frequency, names = reordered("frequency"), list(self._buffers)
        others = ordered_map(reordered, names, min(threads, 2))
        columns = dict(zip(names, others, strict=True))
        return SortedRows(space, {"frequency": frequency, **columns}, origin)


def _type_of(name: str) -> np.dtype[np.floating]:
    return np.dtype(np.float64 if name in _DOUBLE_PRECISION else np.float32)
