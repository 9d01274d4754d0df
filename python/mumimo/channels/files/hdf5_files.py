# SPDX-License-Identifier: GPL-3.0-or-later
"""HDF5 files, MATLAB's v7.3 and Octave's among them. No other file is ever opened."""

import math
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from h5py import h5z

from ...checks import Array
from .variables import (
    MAX_UNPACKED_BYTES,
    Budget,
    Variable,
    as_numbers,
    part_fields,
    shown,
    with_stack,
)

_MOST_CHUNKS = 1 << 18
_OCTAVE_NUMBERS = ("matrix", "scalar")
_OCTAVE_OTHERS = {"string": "text", "bool": "logical values", "sparse": "a sparse matrix"}
_MATLAB_NUMBERS = ("double", "single", "int", "uint")
# Any other filter would be loaded as a plug-in.
_PIPELINES = [
    [*scale, *shuffle, *pack]
    for scale in ([], [h5z.FILTER_SCALEOFFSET])
    for shuffle in ([], [h5z.FILTER_SHUFFLE])
    for pack in ([], [h5z.FILTER_DEFLATE], [h5z.FILTER_LZF])
]


def _check_chunks(name: str, dataset: Any, wanted: Sequence[Iterable[int] | None]) -> None:
    """HDF5 unpacks a chunk whole, and to whatever length its stream runs."""
    chunk_bytes = math.prod(dataset.chunks) * dataset.dtype.itemsize
    if chunk_bytes > MAX_UNPACKED_BYTES:
        raise ValueError(
            f"{name} has chunks of {chunk_bytes} bytes; the limit is {MAX_UNPACKED_BYTES}"
        )
    corners = [
        range(0, length, step) if entries is None else {n - n % step for n in entries}
        for length, step, entries in zip(dataset.shape, dataset.chunks, wanted, strict=True)
    ]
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


def _read(
    name: str, dataset: Any, reverse: bool, axis: int = 0, entries: Sequence[int] | None = None
) -> Array:
    """All of a dataset, or some entries of an axis. MATLAB and Octave store axes in `reverse`."""
    axis = dataset.ndim - 1 - axis if reverse else axis
    if dataset.chunks:
        wanted = [entries if n == axis else None for n in range(dataset.ndim)]
        _check_chunks(shown(name), dataset, wanted)
    if entries is None:
        values = np.asarray(dataset[()])
    else:
        rising, order = np.unique(entries, return_inverse=True)
        values = dataset[(*[slice(None)] * axis, rising)].take(order, axis)
    return as_numbers(values.T if reverse else values)


def _array(name: str, dataset: Any, reverse: bool) -> Variable:
    if dataset.external or dataset.is_virtual:
        return Variable(name, holds="data in another file, which is not followed")
    if dataset.shape is None:
        return Variable(name, holds="nothing")
    if dataset.dtype.kind not in "iufc" and not part_fields(dataset.dtype):
        return Variable(name, holds="text or records")
    read = partial(_read, name, dataset, reverse)
    shape = dataset.shape[::-1] if reverse else dataset.shape
    return Variable(name, shape, read, take=read, unsure_of_order=not reverse)


def _member(group: Any, key: str, kind: type) -> Any:
    """One that Octave's format promises. Like any other, it must lie in this file."""
    node = group[key] if isinstance(group.get(key, getlink=True), h5py.HardLink) else None
    elsewhere = isinstance(node, h5py.Dataset) and (node.external or node.is_virtual)
    if not isinstance(node, kind) or elsewhere:
        raise LookupError(f"{shown(group.name)} lacks Octave's {key}")
    return node


def _small(group: Any, key: str) -> Array:
    dataset = _member(group, key, h5py.Dataset)
    if dataset.chunks or dataset.size * dataset.dtype.itemsize > 1024:
        raise LookupError(f"{shown(dataset.name)} is not as Octave writes it")
    return np.asarray(dataset[()])


def _octave_range(name: str, group: Any) -> Variable:
    first, last, step = _small(group, "value").item()
    count = max(math.floor((last - first) / step + 1e-9) + 1, 0) if step else 0
    return Variable(name, (1, count), lambda: first + step * np.arange(count)[None])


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
        if isinstance(node, h5py.Group) and "OCTAVE_NEW_FORMAT" in node.attrs:
            return self._octave(name, node, depth)
        if isinstance(node, h5py.Group) and node.id not in self._seen:
            self._seen.add(node.id)
            return list(self.group(name + ("." if self._matlab else "/"), node, depth + 1))
        if not isinstance(node, h5py.Dataset):
            return []
        if "MATLAB_empty" in node.attrs:
            return [Variable(name, holds="nothing")]
        local = not (node.external or node.is_virtual)
        if self._matlab and local and h5py.check_ref_dtype(node.dtype) is h5py.Reference:
            self._budget.spend(math.prod(node.shape), depth)
            record, _, field = name.rpartition(".")  # a struct array's fields have no class
            cells = [
                self._node(
                    f"{record}({k}).{field}" if record and not kind else f"{name}{{{k}}}",
                    self._file[reference],
                    depth + 1,
                )
                for k, reference in enumerate(_read(name, node, True).ravel(order="F"), 1)
            ]
            return with_stack(name, node.shape[::-1], cells)
        if kind and not kind.startswith(_MATLAB_NUMBERS):
            return [Variable(name, holds="text" if kind == "char" else shown(kind))]
        return [_array(name, node, self._matlab)]

    def _octave(self, name: str, group: Any, depth: int) -> list[Variable]:
        """Octave gives each variable, field and cell a group with its `type` and its `value`."""
        kind = bytes(_small(group, "type")).rstrip(b"\0").decode("latin-1")
        if "OCTAVE_EMPTY_MATRIX" in group.attrs:
            return [Variable(name, holds="nothing")]
        if kind == "cell":
            return self._octave_cells(name, (f"{name}{{", "}"), group, depth)
        if kind.endswith("range"):
            return [_octave_range(name, group)]
        if not kind.endswith("struct"):
            other = next((v for word, v in _OCTAVE_OTHERS.items() if word in kind), None)
            if other or not kind.endswith(_OCTAVE_NUMBERS):
                return [Variable(name, holds=other or "an object")]
            return [_array(name, _member(group, "value", h5py.Dataset), True)]
        fields, found = _member(group, "value", h5py.Group), []
        self._budget.spend(len(fields), depth)
        for key in fields:
            field = _member(fields, key, h5py.Group)
            if kind == "struct":  # an array, which has a cell array for each field
                found += self._octave_cells(f"{name}.{key}", (f"{name}(", f").{key}"), field, depth)
            else:
                found += self._octave(f"{name}.{key}", field, depth + 1)
        return found

    def _octave_cells(
        self, name: str, around: tuple[str, str], group: Any, depth: int
    ) -> list[Variable]:
        """A cell's name is its number with `around` on either side."""
        value = _member(group, "value", h5py.Group)
        self._budget.spend(len(value), depth)
        cells = [
            self._octave(str(k).join(around), _member(value, key, h5py.Group), depth + 1)
            for k, key in enumerate(sorted(set(value) - {"dims"}), 1)
        ]
        return with_stack(name, _small(value, "dims")[::-1].tolist(), cells)


@contextmanager
def open_hdf5(path: Path) -> Iterator[list[Variable]]:
    with path.open("rb") as raw:
        matlab = raw.read(6) == b"MATLAB"
        try:
            with h5py.File(raw, "r") as file:
                yield list(_Walk(file, matlab).group("", file, 0))
        except (OSError, RuntimeError, LookupError, TypeError, OverflowError) as error:
            raise ValueError(f"it is a damaged HDF5 file, or one cut short: {error}") from error
