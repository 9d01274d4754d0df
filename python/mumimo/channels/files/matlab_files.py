# SPDX-License-Identifier: GPL-3.0-or-later
"""MATLAB's level 5 files, which `save -v6` and `-v7` write, after MathWorks' "MAT-File Format".

scipy.io.loadmat cannot tell the sizes inside a cell or a struct without loading it, and allocates
whatever their headers claim. So the elements are walked here, each checked against its parent.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO

import numpy as np

from ...checks import Array
from .variables import MAX_UNPACKED_BYTES, Budget, Variable, joined, shown, with_stack

_FILE_HEADER_BYTES = 128
_ARRAY_HEADER_BYTES = 1024
_MATRIX, _COMPRESSED = 14, 15
_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_CELL, _STRUCT, _TEXT, _SPARSE, _OPAQUE = 1, 2, 4, 5, 17
_NUMERIC = range(6, 16)
_COMPLEX_FLAG, _LOGICAL_FLAG = 0x800, 0x200
_DAMAGED = "it is a damaged MATLAB file, or one cut short"


class _Elements:
    """Reads tagged elements in turn."""

    def __init__(self, data: memoryview, order: str) -> None:
        self._data, self.order = data, order

    def take(self) -> tuple[int, memoryview]:
        kind, size = struct.unpack_from(f"{self.order}II", self._data)
        start, end = 8, 8 + size + -size % 8
        if kind >> 16:  # up to four bytes share the tag
            kind, size, start, end = kind & 0xFFFF, kind >> 16, 4, 8
        if start + size > min(end, len(self._data)):
            raise ValueError(_DAMAGED)
        body, self._data = self._data[start : start + size], self._data[end:]
        return kind, body

    def numbers(self) -> Array:
        kind, body = self.take()
        if kind not in _TYPES or len(body) % int(_TYPES[kind][1]):
            raise ValueError(_DAMAGED)
        return np.frombuffer(body, self.order + _TYPES[kind])


@dataclass(frozen=True)
class _Header:
    name: str
    flags: int
    shape: tuple[int, ...]

    @property
    def kind(self) -> int:
        return self.flags & 0xFF


def _header(elements: _Elements) -> _Header:
    flags = int(elements.numbers()[0])
    shape = () if flags & 0xFF == _OPAQUE else tuple(map(int, elements.numbers()[:32]))
    if min(shape, default=0) < 0:
        raise ValueError(_DAMAGED)
    return _Header(bytes(elements.take()[1][:256]).decode("latin-1"), flags, shape)


def _values(header: _Header, elements: _Elements) -> Array:
    parts = [elements.numbers() for _ in range(2 if header.flags & _COMPLEX_FLAG else 1)]
    if any(part.size != math.prod(header.shape) for part in parts):
        raise ValueError(_DAMAGED)
    return (joined(*parts) if len(parts) == 2 else parts[0]).reshape(header.shape, order="F")


def _other(name: str, header: _Header) -> Variable | None:
    """The variable, if it is of a class that cannot hold a channel."""
    if header.kind in (_CELL, _STRUCT):
        return None
    if header.kind in _NUMERIC:
        return Variable(name, holds="logical values") if header.flags & _LOGICAL_FLAG else None
    kinds = {_TEXT: "text", _SPARSE: "a sparse matrix"}
    return Variable(name, holds=kinds.get(header.kind, "an object"))


def _walk(name: str, body: memoryview, order: str, budget: Budget, depth: int) -> list[Variable]:
    if not body:
        return [Variable(name, holds="nothing")]
    elements = _Elements(body, order)
    header = _header(elements)
    if other := _other(name, header):
        return [other]
    if header.kind in _NUMERIC:
        return [Variable(name, header.shape, lambda: _numeric(body, order))]

    def inner(label: str) -> list[Variable]:
        return _walk(label, elements.take()[1], order, budget, depth + 1)

    count = math.prod(header.shape)
    if header.kind == _CELL:
        budget.spend(count, depth)
        return with_stack(name, header.shape, [inner(f"{name}{{{k + 1}}}") for k in range(count)])
    width, names = max(int(elements.numbers()[0]), 1), elements.take()[1]
    budget.spend(max(count, 1) * max(len(names) // width, 1), depth)
    fields = [
        bytes(names[at : at + width][:256]).split(b"\0")[0].decode("latin-1")
        for at in range(0, len(names), width)
    ]
    if count == 1:
        return [each for field in fields for each in inner(f"{name}.{field}")]
    records = [[inner(f"{name}({k + 1}).{field}") for field in fields] for k in range(count)]
    return [
        each
        for n, field in enumerate(fields)
        for each in with_stack(f"{name}.{field}", header.shape, [record[n] for record in records])
    ]


def _numeric(body: memoryview, order: str) -> Array:
    elements = _Elements(body, order)
    return _values(_header(elements), elements)


@dataclass(frozen=True)
class _Stored:
    """One of the file's variables, still on disk."""

    file: IO[bytes]
    start: int
    stored_bytes: int
    compressed: bool

    def read(self, count: int) -> memoryview:
        """Up to `count` bytes of its element, from the tag on."""
        if not self.compressed:
            self.file.seek(self.start)
            return memoryview(self.file.read(min(count, 8 + self.stored_bytes)))
        self.file.seek(self.start + 8)
        unpacker, data, left = zlib.decompressobj(), bytearray(), self.stored_bytes
        # Asking for a byte more takes zlib on to its checksum.
        while len(data) <= count and (piece := self.file.read(min(left, 1 << 16))):
            data += unpacker.decompress(piece, count + 1 - len(data))
            left -= len(piece)
        return memoryview(data)[:count]


def _stored(file: IO[bytes], order: str) -> Iterator[_Stored]:
    start, end = _FILE_HEADER_BYTES, file.seek(0, 2)
    while start < end:
        file.seek(start)
        kind, size = struct.unpack(f"{order}II", file.read(8))
        if kind not in (_MATRIX, _COMPRESSED) or start + 8 + size > end:
            raise ValueError(_DAMAGED)
        yield _Stored(file, start, size, kind == _COMPRESSED)
        start += 8 + size


def _on_disk(stored: _Stored, header: _Header, size: int, order: str) -> Variable:
    """A numeric variable, which is unpacked only if it is chosen."""
    variable = Variable(header.name, header.shape)

    def load() -> Array:
        if size > 16 * variable.size + _ARRAY_HEADER_BYTES:
            raise ValueError(f"{shown(header.name)} is larger than its shape: {_DAMAGED}")
        return _numeric(stored.read(8 + size)[8:], order)

    return replace(variable, load=load)


def _variables(file: IO[bytes]) -> Iterator[Variable]:
    order = "<" if file.read(_FILE_HEADER_BYTES)[-2:] == b"IM" else ">"
    budget, room = Budget(), MAX_UNPACKED_BYTES
    for stored in _stored(file, order):
        budget.spend(1)
        head = stored.read(_ARRAY_HEADER_BYTES)
        _, size = struct.unpack_from(f"{order}II", head)
        header = _header(_Elements(head[8:], order))
        if not header.name:  # MATLAB's own workspace, for objects and functions
            continue
        if other := _other(header.name, header):
            yield other
        elif header.kind in _NUMERIC:
            yield _on_disk(stored, header, size, order)
        elif size > room:
            holds = f"{size} bytes of cells or fields; the limit is {MAX_UNPACKED_BYTES} in all"
            yield Variable(header.name, holds=holds)
        else:
            room -= size
            yield from _walk(header.name, stored.read(8 + size)[8:], order, budget, 0)


@contextmanager
def open_matlab(path: Path) -> Iterator[list[Variable]]:
    try:
        with path.open("rb") as file:
            yield list(_variables(file))
    except (struct.error, zlib.error, IndexError, OverflowError) as error:
        raise ValueError(_DAMAGED) from error
