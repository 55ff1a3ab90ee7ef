"""An input file as bytes: gzip, pipes, encodings and line endings are settled here, once."""

import codecs
import functools
import gzip
import io
import os
import shutil
import stat
import sys
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Literal, cast

import numpy as np

from lrpost._types import PathName
from lrpost.errors import LrpostError

STANDARD_INPUT = "standard input"
MAX_LINE_BYTES = 1 << 20
BLOCK_BYTES = 2 << 20
_HEAD_BYTES = 256 << 10

Kind = Literal["text", "fits", "parquet", "hdf5"]
_MAGIC: dict[bytes, Kind] = {b"SIMPLE  =": "fits", b"PAR1": "parquet", b"\x89HDF\r\n": "hdf5"}
_UNREADABLE = {
    b"PK\x03\x04": "a zip archive or spreadsheet workbook; save the table as CSV",
    b"\xd0\xcf\x11\xe0": "a spreadsheet workbook; save the table as CSV",
    b"\xfd7zXZ": "xz-compressed; decompress it, or use gzip",
    b"BZh9": "bzip2-compressed; decompress it, or use gzip",
    b"\x28\xb5\x2f\xfd": "zstd-compressed; decompress it, or use gzip",
}


class Source:
    """A file that can be read any number of times. "-" is standard input.

    Attributes
    ----------
    label : str
        The name to use in messages.
    head : bytes
        The first 256 kB, decompressed.
    kind : str
        "text", "fits", "parquet" or "hdf5", by content.
    """

    def __init__(self, path: PathName, label: str | None = None) -> None:
        self.path = os.fspath(path)
        self.label = label or (STANDARD_INPUT if self.path == "-" else self.path)
        self.ends_in_newline = True
        self._whole: bytes | None = None
        self._gzipped = False
        with self._reading():
            if self.path == "-" or _is_stream(self.path):
                self._spool()
            self.head = self._read_head()
            if self.head.startswith(b"\x1f\x8b"):
                self._gzipped = True
                self.head = self._read_head()
        if len(self.head) < _HEAD_BYTES:
            self._whole = self.head
        if not self.head:
            raise LrpostError("the file is empty", self.label)
        for magic, cause in _UNREADABLE.items():
            if self.head.startswith(magic):
                raise LrpostError(f"the file is {cause}", self.label)
        kinds = (kind for magic, kind in _MAGIC.items() if self.head.startswith(magic))
        self.kind: Kind = next(kinds, "text")

    def _spool(self) -> None:
        # A pipe can be read once; headers, bands and column types each need a look of their own.
        self._copy = tempfile.NamedTemporaryFile(prefix="lrpost-")  # noqa: SIM115
        if self.path == "-":
            shutil.copyfileobj(sys.stdin.buffer, self._copy)
        else:
            with open(self.path, "rb") as pipe:
                shutil.copyfileobj(pipe, self._copy)
        self._copy.flush()
        self.path = self._copy.name

    def _read_head(self) -> bytes:
        with self.open() as stream:
            return stream.read(_HEAD_BYTES)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise LrpostError(
                f"the gzip data are truncated or damaged ({error})", self.label
            ) from None
        except UnicodeError:
            raise LrpostError("the UTF-16 text is truncated or damaged", self.label) from None
        except OSError as error:
            raise LrpostError(f"cannot read it: {error.strerror or error}", self.label) from None

    def open(self) -> IO[bytes]:
        """The decompressed bytes, from the start."""
        if self._whole is not None:
            return io.BytesIO(self._whole)
        return cast(IO[bytes], gzip.open(self.path)) if self._gzipped else open(self.path, "rb")

    def read(self) -> bytes:
        """All the decompressed bytes."""
        with self._reading(), self.open() as stream:
            return stream.read()

    @functools.cached_property
    def _wide_encoding(self) -> str | None:
        if self.head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
            return "utf-32"
        if self.head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            return "utf-16"
        even, odd = self.head[0:16:2], self.head[1:16:2]
        if odd and all(even) and not any(odd):
            return "utf-16-le"
        return "utf-16-be" if odd and all(odd) and not any(even) else None

    def _pieces(self, size: int) -> Iterator[bytes]:
        with self._reading(), self.open() as stream:
            if self._wide_encoding:
                text = io.TextIOWrapper(stream, self._wide_encoding, newline="")
                while characters := text.read(size):
                    yield (characters + text.readline(MAX_LINE_BYTES)).encode()
            else:
                while data := stream.read(size):
                    yield data + stream.readline(MAX_LINE_BYTES)

    def blocks(self, size: int = BLOCK_BYTES) -> Iterator[tuple[int, bytes]]:
        """Whole lines as UTF-8 ending in LF, in blocks, each with its first line's number."""
        line, carry = 1, b""
        for piece in self._pieces(size):
            block, carry = carry + piece, b""
            if b"\r" in block:
                if block.endswith(b"\r"):  # its LF may follow
                    block, carry = block[:-1], b"\r"
                block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            if not block.endswith(b"\n"):
                cut = block.rfind(b"\n") + 1
                block, carry = block[:cut], block[cut:] + carry
            if block:
                yield line, self._checked(block, line)
                line += count_lines(block)
            if len(carry) >= MAX_LINE_BYTES:
                self._checked(carry, line)
                raise self.too_long(line)
        if carry:
            self.ends_in_newline = carry.endswith(b"\r") or not carry.strip()
            yield line, self._checked(carry.removesuffix(b"\r") + b"\n", line)

    def too_long(self, line: int) -> LrpostError:
        return LrpostError("the line is longer than the limit of 1 MiB", self.label, line)

    def _checked(self, block: bytes, line: int) -> bytes:
        if (position := block.find(b"\0")) >= 0:
            raise LrpostError(
                "NUL bytes: this is no text table, or it is damaged",
                self.label,
                line + block.count(b"\n", 0, position),
            )
        # `cat` leaves byte-order marks in mid-file too.
        return block.replace(codecs.BOM_UTF8, b"") if b"\xef" in block else block

    def lines(self) -> Iterator[tuple[int, str]]:
        """Numbered lines without their ends. Bytes that are not UTF-8 survive as surrogates."""
        for number, block in self.blocks(4096):
            for offset, line in enumerate(block[:-1].split(b"\n")):
                if len(line) >= MAX_LINE_BYTES:
                    raise self.too_long(number + offset)
                yield number + offset, decode(line)


def decode(text: bytes) -> str:
    return text.decode(errors="surrogateescape")


def encode(text: str) -> bytes:
    return text.encode(errors="surrogateescape")


def count_lines(block: bytes) -> int:
    # Several times faster than bytes.count, and it lets other threads run.
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == 10))


def _is_stream(path: str) -> bool:
    mode = os.stat(path).st_mode
    return stat.S_ISFIFO(mode) or path == "/dev/stdin"
