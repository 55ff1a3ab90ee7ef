"""Print the nanoseconds that lrpost and then Arrow take to read a number, and to append two."""

import time
import timeit

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lrpost.io import buffers
from lrpost.io.text import numerals
from lrpost.io.text.splitting import find_cells

ROWS = 30_000  # one block of text

columns = list(np.random.default_rng(1).normal(0, 5, (2, ROWS)))
block = "".join(f"{value!r} {'x' * 120}\n" for value in columns[0].tolist()).encode()
cells = find_cells(block, 2, None, "block", 1)
rows = pa.array(block.splitlines())
np.zeros(1 << 21)  # after this glibc stops handing the temporaries back to the kernel


def append_with_arrow():
    texts = [pa.array(values.round(10)).cast(pa.string()).cast(pa.binary()) for values in columns]
    return pc.binary_join_element_wise(rows, *texts, b" ")


WAYS = (
    lambda: cells.plain_numbers(0),
    lambda: buffers.parse_floats(block, cells.bounds(0, 0)),
    lambda: numerals.lines(buffers.Texts.of(rows), columns, b" "),
    append_with_arrow,
)
# They take turns, so that a change in the machine's speed hits all alike.
seconds = [
    [timeit.timeit(way, timer=time.thread_time, number=1) for way in WAYS] for _ in range(99)
]
print(*np.median(seconds, axis=0) / ROWS * 1e9)
