# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a SigMF recording's samples lie, and in what form, after version 1.2 of its specification.

The sigmf package is not in the distributions, and reads all of a dataset to open it.
"""

import json
import os
import re
import tarfile
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .. import checks
from ..channels.files.variables import shown
from ..checks import Array
from ..text_files import read_text

_META, _DATA, _COLLECTION = ".sigmf-meta", ".sigmf-data", ".sigmf-collection"
_MOST_META_BYTES = 16 << 20
_MOST_MEMBERS = 10_000
_MOST_CHANNELS = 1024
_PIECE_SAMPLES = 1 << 16
_DATATYPE = re.compile(r"c(f32|f64|[iu](?:8|16|32))(?:_([lb])e)?")


class _Extent(NamedTuple):
    """Bytes of a file on disk, which may be an archive."""

    path: Path
    start: int
    size: int


@dataclass(frozen=True)
class Dataset:
    part: "np.dtype[Any]"
    """Of the real part of a sample, and of the imaginary part after it."""
    channels: int
    sample_rate: float
    extents: tuple[_Extent, ...]

    def pieces(self) -> Iterator[Array]:
        """[sample, channel], with full scale at 1."""
        step = 2 * self.part.itemsize * self.channels
        for path, start, size in self.extents:
            with path.open("rb") as file:
                file.seek(start)
                while len(data := file.read(min(size, _PIECE_SAMPLES * step))) >= step:
                    size -= len(data)
                    whole = memoryview(data)[: len(data) // step * step]  # a kill may cut one
                    yield self._scaled(np.frombuffer(whole, self.part)).reshape(-1, self.channels)

    def _scaled(self, parts: Array) -> Array:
        if parts.dtype.kind != "f":
            most = np.iinfo(parts.dtype).max
            middle = most / 2 if parts.dtype.kind == "u" else 0
            parts = (parts.astype(float) - middle) / (most - middle)
        with np.errstate(over="ignore"):
            return parts.astype(np.float32).view(np.complex64)


class _Folder:
    def __init__(self, path: Path) -> None:
        self._path = path

    def text(self, name: str) -> str:
        return read_text(self._path / name, _MOST_META_BYTES)

    def extent(self, name: str) -> _Extent:
        if not (path := self._path / name).is_file():
            raise ValueError(f"its samples, {shown(name)}, are missing")
        return _Extent(path, 0, path.stat().st_size)


class _Archive:
    """Read where it lies. Nothing is unpacked, and no link in it is followed."""

    def __init__(self, path: Path) -> None:
        try:
            with tarfile.open(path, "r:") as archive:
                members = list(islice(archive, _MOST_MEMBERS + 1))
        except (tarfile.TarError, EOFError, OverflowError, MemoryError, RecursionError) as error:
            raise ValueError(
                f"it is not a whole, uncompressed SigMF archive ({error}). If it is compressed, "
                f"unpack it. If it holds bare samples, give the {_META} file that describes them."
            ) from error
        if len(members) > _MOST_MEMBERS:
            raise ValueError(f"it holds too many files; the limit is {_MOST_MEMBERS}")
        self.files = {
            os.path.normpath(each.name): _Extent(path, each.offset_data, each.size)
            for each in members
            if each.isfile() and not each.issparse()
            if not Path(each.name).name.startswith("._")  # macOS keeps attributes in these
        }

    def text(self, name: str) -> str:
        path, start, size = self.extent(name)
        checks.whole(f"the size of {shown(name)}", size, 0, _MOST_META_BYTES)
        with path.open("rb") as file:
            file.seek(start)
            return file.read(size).decode("utf-8-sig", errors="replace")

    def extent(self, name: str) -> _Extent:
        within = Path(Path(name).parent, Path(name).stem, Path(name).name)  # a folder for each
        if not (found := self.files.get(name) or self.files.get(str(within))):
            raise ValueError(f"it lacks {shown(name)}")
        return found

    def choice(self, user: int) -> str:
        """Its only collection or recording, or else the one named after the user."""
        metas = [name for name in self.files if name.endswith(_META)]
        own = [name for name in metas if Path(name).stem == f"user{user}"]
        for names in (own, [name for name in self.files if name.endswith(_COLLECTION)], metas):
            if len(names) == 1:
                return names[0]
        listed = ", ".join(map(shown, metas[:20]))
        several = f"several recordings: {listed}. Unpack it with tar, and give one"
        raise ValueError(f"it holds {several if metas else f'no {_META} file'}")


def _beside(name: str, other: Any) -> str:
    if not isinstance(other, str) or re.search(r"[/\\\0]|^\.*$", other):
        raise ValueError(f"{shown(str(other))!r} must name a file in the same folder")
    return str(Path(name).with_name(other))


def _extents(data: _Extent, meta: Any, sample_bytes: int) -> Iterator[_Extent]:
    """What is left between the headers, of which each capture may have one, and the trailer."""

    def count(fields: Any, key: str) -> int:
        return checks.whole(key, fields.get(key, 0), 0, 1 << 63)

    end = data.size - count(meta["global"], "core:trailing_bytes")
    captures = meta.get("captures") or []
    starts = [count(each, "core:sample_start") for each in captures]
    offset = count(meta["global"], "core:offset")
    offset = offset if offset <= min(starts, default=0) else 0  # writers differ on adding it
    at = skipped = 0
    for start, capture in zip(starts, captures, strict=True):
        if header := count(capture, "core:header_bytes"):
            if (stop := skipped + (start - offset) * sample_bytes) < at:
                raise ValueError("its captures are not in the order of core:sample_start")
            yield _Extent(data.path, data.start + at, min(stop, end) - at)
            at, skipped = stop + header, skipped + header
    yield _Extent(data.path, data.start + at, end - at)


def _dataset(place: _Folder | _Archive, name: str) -> Dataset:
    meta = json.loads(place.text(name))
    about = meta["global"]
    if not (kind := _DATATYPE.fullmatch(datatype := str(about["core:datatype"]))):
        raise ValueError(
            f"it holds {shown(datatype)}, but complex samples are needed, such as ci16_le"
        )
    order = ">" if kind[2] == "b" else "<"
    part = np.dtype(f"{order}{kind[1][0]}{int(kind[1][1:]) // 8}")
    rate = checks.number("core:sample_rate", float(about["core:sample_rate"]), 1e-3, 1e12)
    channels = int(about.get("core:num_channels", 1))
    step = 2 * part.itemsize * checks.whole("core:num_channels", channels, 1, _MOST_CHANNELS)
    data = place.extent(_beside(name, about.get("core:dataset", Path(name).stem + _DATA)))
    extents = tuple(each for each in _extents(data, meta, step) if each.size >= step)
    if not extents:
        raise ValueError("it holds no samples")
    return Dataset(part, channels, rate, extents)


def _datasets(path: Path, user: int) -> list[Dataset]:
    place: _Folder | _Archive = _Folder(path.parent)
    if path.suffix in (_META, _COLLECTION):
        name = path.name
    elif path.suffix == _DATA:
        name = path.stem + _META
    elif not path.is_file():
        name = path.name + _META
    elif ".sigmf" not in path.suffixes and path.with_suffix(_META).is_file():
        name = path.stem + _META
    else:
        place = _Archive(path)
        name = place.choice(user)
    if not name.endswith(_COLLECTION):
        return [_dataset(place, name)]
    streams = json.loads(place.text(name))["collection"]["core:streams"]
    checks.whole("the number of core:streams", len(streams), 1, 64)
    names = [each["name"] if isinstance(each, dict) else each[0] for each in streams]
    return [_dataset(place, _beside(name, each) + _META) for each in names]


def open_sigmf(path: str | os.PathLike[str], user: int) -> list[Dataset]:
    """By any file of a recording, or by its archive. A collection has several datasets."""
    try:
        return _datasets(Path(path), user)
    except KeyError as error:
        raise ValueError(f"recording {path}: its metadata lacks {error}") from error
    except (
        json.JSONDecodeError,
        AttributeError,
        IndexError,
        OverflowError,
        RecursionError,
        TypeError,
    ) as error:
        raise ValueError(f"recording {path}: its metadata is not SigMF: {error}") from error
    except (ValueError, OSError) as error:
        raise ValueError(f"recording {path}: {error}") from error
