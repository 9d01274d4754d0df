# SPDX-License-Identifier: GPL-3.0-or-later
"""Files whose arrays grow along their first axis, and which are whole after each addition."""

import io
import mmap
import os
import zipfile
import zlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.lib import format as npy

from ...checks import Array

Arrays = Mapping[str, Any]

_NPY_HEADER_BYTES = 128
_CRC_POLYNOMIAL = 0xEDB88320
_MATLAB_BLOCK_BYTES = 512
_MATLAB_HEAD = b"MATLAB 7.3 MAT-file, written by gr-mumimo".ljust(116) + bytes(8) + b"\0\2IM"
_MATLAB_CLASSES = {"complex64": "single", "float32": "single"}
_CHUNK_ENTRIES = 1 << 14
_SPARE_BYTES = 1 << 20


class GrowingFile(Protocol):
    def append(self, rows: Mapping[str, Array], fixed: Arrays) -> None:
        """`rows` lengthen their arrays, of which H is the large one. `fixed` replace theirs.
        Without room on the disk it raises OSError, and the file stays as it was."""

    def close(self) -> None: ...


def _times(a: int, b: int) -> int:
    """Two polynomials' product modulo CRC-32's, with the constant term in the top bit."""
    product = 0
    for bit in range(31, -1, -1):
        product ^= b * (a >> bit & 1)
        b = b >> 1 ^ _CRC_POLYNOMIAL * (b & 1)
    return product


def _joined_crc(first: int, second: int, second_bytes: int) -> int:
    """zlib's crc32_combine(), which Python lacks."""
    shift = 1 << 23  # x^8
    for bit in range(second_bytes.bit_length()):
        first = _times(first, shift) if second_bytes >> bit & 1 else first
        shift = _times(shift, shift)
    return first ^ second


def _npy_header(like: Array, length: int) -> bytes:
    """Of one size, whatever the length."""
    fields = {"descr": like.dtype.str, "fortran_order": False, "shape": (length, *like.shape[1:])}
    text = repr(fields).ljust(_NPY_HEADER_BYTES - 11) + "\n"
    return bytes(npy.magic(1, 0)) + len(text).to_bytes(2, "little") + text.encode()


def _require_room(path: Path, size: int) -> None:
    """A write that fails halfway would spoil what the file has already."""
    disk = os.statvfs(path)
    if disk.f_bavail * disk.f_frsize < size + _SPARE_BYTES:
        raise OSError(0, "the disk is full")


def _entry(header: bytes, size: int, crc: int) -> zipfile.ZipInfo:
    """For H, whose values have this size and CRC."""
    entry = zipfile.ZipInfo("H.npy")
    entry.header_offset, entry.CRC = 0, _joined_crc(zlib.crc32(header), crc, size)
    entry.file_size = entry.compress_size = len(header) + size
    return entry


def _tail(entry: zipfile.ZipInfo, arrays: Arrays, place: int) -> bytes:
    """The small arrays and the archive's directory, to stand at `place`."""
    tail = _Shifted(place)
    with zipfile.ZipFile(tail, "w") as archive:
        archive.filelist.append(entry)
        for name, value in arrays.items():
            with archive.open(f"{name}.npy", "w") as member:
                npy.write_array(member, np.asarray(value), allow_pickle=False)
    return tail.getvalue()


class _Npz:
    """H comes first and grows in place, and the tail follows it anew. While that is written, a copy
    of the old tail stands behind it, so a kill or a full disk leaves the file as it was."""

    def __init__(self, path: Path) -> None:
        self._file = path.open("r+b", buffering=0)
        self._entry = _entry(b"", 0, 0)
        self._start = len(self._entry.FileHeader()) + _NPY_HEADER_BYTES
        self._length = self._size = self._crc = 0
        self._small: dict[str, Any] = {}

    def append(self, rows: Mapping[str, Array], fixed: Arrays) -> None:
        H, data = rows["H"], rows["H"].tobytes()
        small = dict(fixed) | {
            name: np.concatenate([self._small.get(name, new[:0]), new])
            for name, new in rows.items()
            if name != "H"
        }
        length, size = self._length + len(H), self._size + len(data)
        header, crc = _npy_header(H, length), zlib.crc32(data, self._crc)
        entry = _entry(header, size, crc)
        body, place = data + _tail(entry, small, self._start + size), self._start + self._size
        end, before = place + len(body), self._file.seek(0, os.SEEK_END)
        try:
            self._write(_tail(self._entry, self._small, end), end)
            os.posix_fallocate(self._file.fileno(), place, len(body))
        except OSError:
            self._file.truncate(before)
            raise
        self._write(body, place)
        # Through a map, since a write would let other threads run between these two steps.
        with mmap.mmap(self._file.fileno(), self._start) as head:
            head[:] = entry.FileHeader() + header
            self._file.truncate(end)
        self._length, self._size, self._crc = length, size, crc
        self._entry, self._small = entry, small

    def _write(self, data: bytes, place: int) -> None:
        done = 0
        while done < len(data):
            done += os.pwrite(self._file.fileno(), memoryview(data)[done:], place + done)

    def close(self) -> None:
        self._file.close()


class _Shifted(io.BytesIO):
    """The part of a file from `place` on."""

    def __init__(self, place: int) -> None:
        super().__init__()
        self._place = place

    def tell(self) -> int:
        return super().tell() + self._place

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        return super().seek(offset - self._place * (whence == os.SEEK_SET), whence) + self._place


def _set_class(dataset: Any, kind: str) -> None:
    """As MATLAB does: a C string with no room for its zero. Of h5py's own kind of string, readers
    would lose the last letter."""
    from h5py import h5a, h5s, h5t

    text = h5t.C_S1.copy()
    text.set_size(len(kind))
    made = h5a.create(dataset.id, b"MATLAB_class", text, h5s.create(h5s.SCALAR))
    made.write(np.array(kind, "S"), text)


class _Hdf5:
    """For MATLAB it has that program's header and classes, and its order of axes."""

    def __init__(self, path: Path) -> None:
        import h5py  # slow to load

        self._path, self._matlab = path, path.suffix.lower() == ".mat"
        block = _MATLAB_BLOCK_BYTES * self._matlab
        self._file = h5py.File(path, "w", userblock_size=block, locking=False)
        if self._matlab:
            with path.open("r+b") as file:
                file.write(_MATLAB_HEAD)

    def _stored(self, value: Any) -> Array:
        array = np.asarray(value)
        if not self._matlab:
            return array
        array = array.reshape(-1, 1) if array.ndim < 2 else array
        if array.dtype.kind == "c":
            return np.ascontiguousarray(array.T).view([("real", "<f4"), ("imag", "<f4")])
        return array.T.astype(float if array.dtype.kind == "i" else array.dtype)

    def _create(self, name: str, value: Any, **settings: Any) -> None:
        made = self._file.create_dataset(name, dtype=self._stored(value).dtype, **settings)
        if self._matlab:
            kind = _MATLAB_CLASSES.get(np.asarray(value).dtype.name, "double")
            _set_class(made, kind)

    def append(self, rows: Mapping[str, Array], fixed: Arrays) -> None:
        _require_room(self._path, sum(each.nbytes for each in rows.values()))
        for name, new in rows.items():
            stored = self._stored(new)
            axis = stored.ndim - 1 if self._matlab else 0
            before, after = stored.shape[:axis], stored.shape[axis + 1 :]
            if name not in self._file:
                chunk = (*before, max(_CHUNK_ENTRIES // max(new[0].size, 32), 1), *after)
                sizes = {"shape": (*before, 0, *after), "maxshape": (*before, None, *after)}
                self._create(name, new, chunks=chunk, **sizes)
            dataset = self._file[name]
            length = dataset.shape[axis]
            dataset.resize(length + len(new), axis)
            dataset[(*[slice(None)] * axis, slice(length, None))] = stored
        for name, value in fixed.items():
            if name not in self._file:
                self._create(name, value, shape=self._stored(value).shape)
            self._file[name][...] = self._stored(value)
        self._file.flush()

    def close(self) -> None:
        self._file.close()


_FORMATS: dict[str, Callable[[Path], GrowingFile]] = {
    ".npz": _Npz,
    ".mat": _Hdf5,
    ".h5": _Hdf5,
    ".hdf5": _Hdf5,
}


def require_creatable(path: Path) -> None:
    """Refuses now what create() would refuse later."""
    create(path).close()
    path.unlink()


def create(path: Path) -> GrowingFile:
    """In the format that its suffix names. It never replaces a file."""
    if path.suffix.lower() not in _FORMATS:
        raise ValueError(f"{path} must end in .npz for NumPy, .mat for MATLAB, or .h5")
    try:
        if os.path.lexists(path):
            raise ValueError(f"{path} exists, and a recording never replaces one. Move it.")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch(exist_ok=False)
        return _FORMATS[path.suffix.lower()](path)
    except OSError as error:
        raise ValueError(f"cannot write {path}: {error.strerror or error}") from error
