# SPDX-License-Identifier: GPL-3.0-or-later
"""NumPy's .npy and .npz files. Nothing in them is unpickled."""

import io
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tokenize import TokenError
from typing import IO

from numpy.lib import format as npy

from ...checks import Array
from .variables import Budget, Variable, shown

_HEADER_BYTES = 1 << 14


def _variable(name: str, opener: Callable[[], IO[bytes]], stored_bytes: int) -> Variable:
    with opener() as file:
        head = io.BytesIO(file.read(_HEADER_BYTES))  # whatever length the header claims
    try:
        if npy.read_magic(head) == (1, 0):
            shape, _, dtype = npy.read_array_header_1_0(head)
        else:
            shape, _, dtype = npy.read_array_header_2_0(head)
    except (ValueError, TypeError, SyntaxError, TokenError, RecursionError, MemoryError) as error:
        raise ValueError(f"the header of {shown(name)} is damaged") from error
    if dtype.kind not in "iufc":
        kinds = {"O": "pickled objects, which are never read", "U": "text", "S": "text"}
        return Variable(name, holds=kinds.get(dtype.kind, shown(str(dtype))))

    def load() -> Array:
        if head.tell() + variable.size * dtype.itemsize > stored_bytes:
            raise ValueError(f"{shown(name)} is cut short")
        with opener() as file:
            return npy.read_array(file, allow_pickle=False)

    variable = Variable(name, shape, load)
    return variable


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
