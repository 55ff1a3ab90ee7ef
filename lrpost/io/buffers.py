"""Move arrays between numpy and Arrow through their buffers.

pyarrow's own converters import pandas, which takes as long as rescoring two million rows.
"""

import functools
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from lrpost._types import Floats, Integers


def to_arrow(values: NDArray[Any]) -> pa.Array:
    """A one-dimensional array of numbers, booleans or text."""
    if values.dtype == bool:
        bits = np.packbits(values, bitorder="little")
        return pa.Array.from_buffers(pa.bool_(), len(values), [None, pa.py_buffer(bits)])
    if values.dtype.kind not in "iuf":
        return pa.array(values, pa.string())
    data = pa.py_buffer(np.ascontiguousarray(values))
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, data])


def to_floats(array: pa.Array | pa.ChunkedArray) -> Floats:
    """float64 values, with NaN for nulls."""
    if isinstance(array, pa.ChunkedArray):
        array = array.combine_chunks()
    array = array.cast(pa.float64(), safe=False)
    if array.null_count or not len(array):
        return np.asarray(array.to_numpy(zero_copy_only=False), dtype=np.float64)
    return np.frombuffer(array.buffers()[1], np.float64, len(array), 8 * array.offset)


@functools.lru_cache(maxsize=64)
def scalar(text: bytes) -> pa.Scalar:
    offsets = pa.py_buffer(np.array([0, len(text)], np.int32))
    return pa.Array.from_buffers(pa.binary(), 1, [None, offsets, pa.py_buffer(text)])[0]


def _with_gaps(data: Any, bounds: Integers, kind: pa.DataType, validity: Any = None) -> pa.Array:
    """A view of the slices `bounds` (n, 2) of `data`, at even indices; odd ones are the gaps."""
    offsets = pa.py_buffer(np.ascontiguousarray(bounds, dtype=np.int32))
    return pa.Array.from_buffers(kind, 2 * len(bounds) - 1, [validity, offsets, pa.py_buffer(data)])


def slices(data: Any, bounds: Integers) -> pa.Array:
    """The ascending byte ranges `bounds` (n, 2) of `data` as a binary array."""
    if not len(bounds):
        return pa.nulls(0, pa.binary())
    even = to_arrow(np.arange(0, 2 * len(bounds), 2, dtype=np.int32))
    return pc.take(_with_gaps(data, bounds, pa.binary()), even, boundscheck=False)


def parse_floats(data: Any, bounds: Integers) -> Floats:
    """Parse those byte ranges in place, the gaps marked as null. Raises ArrowInvalid."""
    if not len(bounds):
        return np.empty(0)
    every_other = pa.py_buffer(b"\x55" * (len(bounds) // 4 + 1))
    parsed = _with_gaps(data, bounds, pa.string(), every_other).cast(pa.float64())
    return np.frombuffer(parsed.buffers()[1], np.float64, len(parsed))[::2].copy()


def join(*parts: pa.Array | bytes) -> pa.Array:
    """Concatenate binary arrays and constants, element by element."""
    operands = [scalar(part) if isinstance(part, bytes) else part for part in parts]
    return pc.binary_join_element_wise(*operands, scalar(b""))


def content(array: pa.Array) -> pa.Buffer:
    """The bytes of all the elements of a binary array, back to back."""
    if not len(array):
        return pa.py_buffer(b"")
    _, offsets, data = array.buffers()
    ends = np.frombuffer(offsets, np.int32, len(array) + 1, 4 * array.offset)
    return data[int(ends[0]) : int(ends[-1])]
