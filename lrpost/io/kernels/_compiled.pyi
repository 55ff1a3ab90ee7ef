import numpy as np
from numpy.typing import NDArray

from lrpost._types import Flags, Floats, Integers

def count_feeds(block: bytes, /) -> int:
    """How many line feeds the text holds."""

def find_edges(
    block: bytes, delimiter: int, width: int, rows: int, edges: NDArray[np.int32], /
) -> tuple[bool, bool]:
    """Fill `edges` with 0 and the position after each cell's separator.

    A delimiter of -1 stands for any blank. Returns whether the rows are plain enough to be split
    here, and whether they may hold words.
    """

def parse_cells(
    block: bytes, starts: Integers, ends: Integers, gap: int, values: Floats, /
) -> bool:
    """Fill `values` from the cells. False if one is anything but a usual decimal number."""

def format_fixed(
    values: Floats,
    characters: tuple[bytes, bytes, bytes],
    sizes: tuple[float, float],
    slots: NDArray[np.uint8],
    bounds: NDArray[np.int32],
    skipped: Flags,
    /,
) -> None:
    """Write each value into 20 bytes of `slots`, and note its text's `bounds`.

    The `characters` go before the number, at its decimal mark and after it. Values that are not 0
    and lie outside the range of `sizes` are `skipped`.
    """

def join_rows(
    parts: list[tuple[object, Integers, Integers]], offsets: NDArray[np.int32], /
) -> bytes:
    """Each row's pieces joined, and in `offsets` where the rows start and the last one ends."""
