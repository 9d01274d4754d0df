# SPDX-License-Identifier: GPL-3.0-or-later
"""NumPy's .npy and .npz files. Nothing in them is unpickled."""

import io
import math
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from ...checks import Array
from .variables import Budget, Variable, as_numbers, part_fields, shown

_HEADER_BYTES = 1 << 14
_PIECE_BYTES = 1 << 22
_MOST_PASSED_BYTES = 1 << 36


def _take(
    file: IO[bytes], dtype: "np.dtype[Any]", shape: Sequence[int], axis: int, entries: Sequence[int]
) -> Array:
    """Some entries of one axis, in a single pass over a row-major array."""
    outer, length, inner = math.prod(shape[:axis]), shape[axis], math.prod(shape[axis + 1 :])
    taken, start, size = np.empty((outer, len(entries), inner), dtype), file.tell(), dtype.itemsize
    if rows := _PIECE_BYTES // (length * inner * size):
        for row in range(0, outer, rows):
            piece = file.read(min(rows, outer - row) * length * inner * size)
            taken[row : row + rows] = np.frombuffer(piece, dtype).reshape(-1, length, inner)[
                :, entries
            ]
    else:
        for row in range(outer):
            for n in np.argsort(entries):
                file.seek(start + (row * length + entries[n]) * inner * size)
                taken[row, n] = np.frombuffer(file.read(inner * size), dtype)
    return taken.reshape(*shape[:axis], len(entries), *shape[axis + 1 :])


def _variable(name: str, opener: Callable[[], IO[bytes]], stored_bytes: int) -> Variable:
    with opener() as file:
        head = io.BytesIO(file.read(_HEADER_BYTES))  # whatever length the header claims
    try:
        if npy.read_magic(head) == (1, 0):
            shape, by_columns, dtype = npy.read_array_header_1_0(head)
        else:
            shape, by_columns, dtype = npy.read_array_header_2_0(head)
    except (ValueError, TypeError, SyntaxError, TokenError, RecursionError, MemoryError) as error:
        raise ValueError(f"the header of {shown(name)} is damaged") from error
    if dtype.kind not in "iufc" and not part_fields(dtype):
        kinds = {"O": "pickled objects, which are never read", "U": "text", "S": "text"}
        return Variable(name, holds=kinds.get(dtype.kind, shown(str(dtype))))

    def whole() -> IO[bytes]:
        if head.tell() + math.prod(shape) * dtype.itemsize > stored_bytes:
            raise ValueError(f"{shown(name)} is cut short")
        if stored_bytes > _MOST_PASSED_BYTES:
            raise ValueError(
                f"{shown(name)} has {stored_bytes} bytes; the limit is {_MOST_PASSED_BYTES}"
            )
        return opener()

    def load() -> Array:
        with whole() as file:
            return as_numbers(npy.read_array(file, allow_pickle=False))

    def take(axis: int, entries: Sequence[int]) -> Array:
        with whole() as file:
            file.seek(head.tell())
            if by_columns:
                return as_numbers(_take(file, dtype, shape[::-1], len(shape) - 1 - axis, entries).T)
            return as_numbers(_take(file, dtype, shape, axis, entries))

    return Variable(name, shape, load, take=take)


@contextmanager
def open_npy(path: Path) -> Iterator[list[Variable]]:
    yield [_variable("array", lambda: path.open("rb"), path.stat().st_size)]


@contextmanager
def open_npz(path: Path) -> Iterator[list[Variable]]:
    try:
        with zipfile.ZipFile(path) as archive:
            members = [each for each in archive.infolist() if each.filename.endswith(".npy")]
            Budget().spend(len(members))
            if not members and archive.namelist():
                raise ValueError(
                    "it is a zip archive with no NumPy arrays. Unpack it, or save a "
                    "spreadsheet as CSV."
                )
            # Python unpacks the other methods without a bound.
            if any(
                m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members
            ):
                raise ValueError("its compression is not NumPy's. Save it with savez_compressed.")
            yield [
                _variable(m.filename.removesuffix(".npy"), partial(archive.open, m), m.file_size)
                for m in members
            ]
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError) as error:
        raise ValueError(f"it is not a whole .npz archive: {error}") from error
