# SPDX-License-Identifier: GPL-3.0-or-later
"""HDF5 files, and MATLAB's v7.3 files, which are HDF5. No other file is ever opened."""

import math
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from h5py import h5z

from ...checks import Array
from .variables import MAX_UNPACKED_BYTES, Budget, Variable, joined, shown, with_stack

_MOST_CHUNKS = 1 << 18
_COMPLEX_FIELDS = (("real", "imag"), ("re", "im"), ("r", "i"))
_MATLAB_NUMBERS = ("double", "single", "int", "uint")
# Any other filter would be loaded as a plug-in.
_PIPELINES = [
    [*scale, *shuffle, *pack]
    for scale in ([], [h5z.FILTER_SCALEOFFSET])
    for shuffle in ([], [h5z.FILTER_SHUFFLE])
    for pack in ([], [h5z.FILTER_DEFLATE], [h5z.FILTER_LZF])
]


def _check_chunks(name: str, dataset: Any) -> None:
    """HDF5 unpacks a chunk whole, and to whatever length its stream runs."""
    chunk_bytes = math.prod(dataset.chunks) * dataset.dtype.itemsize
    if chunk_bytes > MAX_UNPACKED_BYTES:
        raise ValueError(
            f"{name} has chunks of {chunk_bytes} bytes; the limit is {MAX_UNPACKED_BYTES}"
        )
    corners = [range(0, n, step) for n, step in zip(dataset.shape, dataset.chunks, strict=True)]
    if (count := math.prod(map(len, corners))) > _MOST_CHUNKS:
        raise ValueError(f"{name} has {count} chunks; the limit is {_MOST_CHUNKS}")
    plist = dataset.id.get_create_plist()
    filters = [plist.get_filter(n)[0] for n in range(plist.get_nfilters())]
    if [each for each in filters if each != h5z.FILTER_FLETCHER32] not in _PIPELINES:
        raise ValueError(f"{name} has a compression that is not read. Save it with gzip or none.")
    if h5z.FILTER_DEFLATE not in filters:
        return
    least = 0 if h5z.FILTER_SCALEOFFSET in filters else chunk_bytes
    most = chunk_bytes + 64  # the other filters add a few bytes
    for corner in product(*corners):
        try:
            _, packed = dataset.id.read_direct_chunk(corner)
            size = len(zlib.decompressobj().decompress(packed, most))
        except (RuntimeError, OSError, ValueError, zlib.error):
            continue  # never written, or stored plain; if it is damaged, HDF5 will say so
        if not least <= size < most:
            raise ValueError(f"{name} is damaged: a chunk unpacks to less or more than its size")


def _parts(dtype: np.dtype[Any]) -> list[str] | None:
    """The fields with the real and the imaginary part."""
    fields = {field.lower(): field for field in dtype.names or ()}
    for pair in _COMPLEX_FIELDS:
        if sorted(fields) == sorted(pair) and dtype.itemsize <= 16:
            parts = [fields[each] for each in pair]
            return parts if all(dtype[part].kind in "iuf" for part in parts) else None
    return None


def _matlab_class(node: Any) -> str:
    if "MATLAB_class" not in node.attrs or node.attrs.get_id("MATLAB_class").shape != ():
        return ""
    value = node.attrs["MATLAB_class"]
    return value.decode("latin-1") if isinstance(value, bytes) else str(value)


class _Walk:
    def __init__(self, file: Any, matlab: bool) -> None:
        self._file, self._matlab = file, matlab
        self._budget = Budget()
        self._seen: set[Any] = {file.id}

    def group(self, prefix: str, group: Any, depth: int) -> Iterator[Variable]:
        self._budget.spend(len(group), depth)
        for key in group:
            name = f"{prefix}{key}"
            if self._matlab and name.startswith("#"):  # the cells' contents, and objects
                continue
            link = group.get(key, getlink=True)
            if isinstance(link, h5py.HardLink):
                yield from self._node(name, group[key], depth)
            else:  # a soft link may lead on through an external one
                where = (
                    "a link to another file" if isinstance(link, h5py.ExternalLink) else "a link"
                )
                yield Variable(name, holds=f"{where}, which is not followed")

    def _node(self, name: str, node: Any, depth: int) -> list[Variable]:
        kind = _matlab_class(node) if self._matlab else ""
        if "MATLAB_sparse" in node.attrs:
            return [Variable(name, holds="a sparse matrix")]
        if isinstance(node, h5py.Group) and node.id not in self._seen:
            self._seen.add(node.id)
            return list(self.group(name + ("." if self._matlab else "/"), node, depth + 1))
        if not isinstance(node, h5py.Dataset):
            return []
        if node.external or node.is_virtual:
            return [Variable(name, holds="data in another file, which is not followed")]
        if node.shape is None or "MATLAB_empty" in node.attrs:
            return [Variable(name, holds="nothing")]
        if self._matlab and h5py.check_ref_dtype(node.dtype) is h5py.Reference:
            self._budget.spend(math.prod(node.shape), depth)
            cells = [
                self._node(f"{name}{{{k + 1}}}", self._file[reference], depth + 1)
                for k, reference in enumerate(self._read(name, node).ravel(order="F"))
            ]
            return with_stack(name, node.shape[::-1], cells)
        if kind and not kind.startswith(_MATLAB_NUMBERS):
            return [Variable(name, holds="text" if kind == "char" else shown(kind))]
        if node.dtype.kind not in "iufc" and not _parts(node.dtype):
            return [Variable(name, holds="text or records")]
        shape = node.shape[::-1] if self._matlab else node.shape
        return [Variable(name, shape, lambda: self._read(name, node))]

    def _read(self, name: str, dataset: Any) -> Array:
        if dataset.chunks:
            _check_chunks(shown(name), dataset)
        values = np.asarray(dataset[()])
        if parts := _parts(values.dtype):
            values = joined(values[parts[0]], values[parts[1]])
        return values.T if self._matlab else values  # MATLAB stores its axes in reverse


@contextmanager
def open_hdf5(path: Path) -> Iterator[list[Variable]]:
    with path.open("rb") as raw:
        matlab = raw.read(6) == b"MATLAB"
        try:
            with h5py.File(raw, "r") as file:
                yield list(_Walk(file, matlab).group("", file, 0))
        except (OSError, RuntimeError, LookupError, TypeError, OverflowError) as error:
            raise ValueError(f"it is a damaged HDF5 file, or one cut short: {error}") from error
