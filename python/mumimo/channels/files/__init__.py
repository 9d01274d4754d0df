# SPDX-License-Identifier: GPL-3.0-or-later
"""Channel files: which format one is in, and which of its variables is the channel."""

import os
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

import numpy as np

from ... import checks
from ...checks import Array
from ...text_files import read_text
from ..measured import MeasuredChannel
from .axes import Layout, layout_of
from .matlab_files import open_matlab
from .numpy_files import open_npy, open_npz
from .text_matrix import parse_matrix
from .variables import Variable, listing, shown

FORMAT_VERSION = 1
MAX_FILE_BYTES = 1 << 31
MAX_TEXT_BYTES = 1 << 22
DEFAULT_SPACING_HZ = 312.5e3  # Wi-Fi's, and that of the link's default 64 tones at 20 MS/s
_OWN_AXES = "snapshot,subcarrier,rx,tx"
_INDEX, _SPACING, _CENTRE = "subcarrier_index", "subcarrier_spacing_hz", "center_frequency_hz"
_TIME = "time_s"
_BINARY_SUFFIXES = {
    ".npz": "it is not a whole .npz archive",
    ".npy": "it is not a .npy file",
    ".mat": "it is not a MATLAB file of version 5 to 7.3. Save it with save -v7",
    ".h5": "it is not an HDF5 file",
    ".hdf5": "it is not an HDF5 file",
}

Held = Mapping[str, Variable]


def _is_hdf5(path: Path) -> bool:
    with path.open("rb") as file:
        for start in (0, *(512 << n for n in range(12))):  # after a user block, as MATLAB's
            file.seek(start)
            if file.read(8) == b"\x89HDF\r\n\x1a\n":
                return True
    return False


def _open(path: Path) -> AbstractContextManager[list[Variable]]:
    """Goes by the contents, whatever the suffix."""
    if not path.is_file():
        raise ValueError("it is not a regular file" if path.exists() else "there is no such file")
    if (size := path.stat().st_size) > MAX_FILE_BYTES:
        raise ValueError(f"it has {size} bytes; the limit is {MAX_FILE_BYTES}")
    with path.open("rb") as file:
        head = file.read(128)
    if not head:
        raise ValueError("it is empty")
    if head.startswith(b"\x93NUMPY"):
        return open_npy(path)
    if head.startswith((b"PK\3\4", b"PK\5\6")):
        return open_npz(path)
    if head[124:] in (b"\0\1IM", b"\1\0MI"):
        return open_matlab(path)
    if head[124:] in (b"\0\2IM", b"\2\0MI") or _is_hdf5(path):
        from .hdf5_files import open_hdf5  # h5py is slow to load

        return open_hdf5(path)
    try:
        text = read_text(path, MAX_TEXT_BYTES)
    except ValueError as error:
        other = "it is no NumPy, MATLAB or HDF5 file"
        raise ValueError(
            _BINARY_SUFFIXES.get(path.suffix.lower(), f"{other}, and {error}")
        ) from error
    matrix = parse_matrix(text)
    return nullcontext([Variable("matrix", matrix.shape, lambda: matrix)])


def _choose(held: Held, name: str | None) -> Variable:
    holds = listing(held.values())
    if name:
        for spelling in (name, str(name).lstrip("/")):
            if spelling in held:
                return held[spelling]
        raise ValueError(f"it has no variable {name!r}; it holds {holds}")
    if _INDEX in held and "H" in held:
        return held["H"]
    ours = (_INDEX, _SPACING, _CENTRE, _TIME, "format_version")
    numeric = [v for v in held.values() if v.load and v.listed and v.size and v.name not in ours]
    arrays = [each for each in numeric if each.size > 1] or numeric
    if len(arrays) > 1:
        raise ValueError(f"it holds {holds}. Choose one with --variable.")
    if not arrays:
        lack = "lacks H" if _INDEX in held else "has no array of numbers"
        raise ValueError(f"it {lack}; it holds {holds}")
    return arrays[0]


def _layout(held: Held, variable: Variable, axes: str | Sequence[str | int] | None) -> Layout:
    variable.checked()
    if variable.size <= 0:
        raise ValueError(f"{variable} is empty")
    if not axes and variable.name == "H" and _INDEX in held:  # our own format
        if len(variable.shape) != 4:
            raise ValueError(
                f"H must have the shape [snapshot, subcarrier, rx, tx]; got {variable.shape}. "
                "For another order, give --axes."
            )
        axes = _OWN_AXES
    return layout_of(variable, axes)


def _scalar(held: Held, name: str, least: float, most: float) -> float | None:
    if name not in held:
        return None
    if held[name].size != 1:
        raise ValueError(f"{name} must be one number; it has the shape {held[name].shape}")
    return checks.number(name, held[name].read().item(), least, most)


def _index(held: Held, layout: Layout) -> Array:
    if _INDEX not in held or not {"subcarrier", "fft"} & set(layout.roles):
        return layout.subcarrier_index().astype(float)
    count = layout.shape[1]
    index = held[_INDEX].read().ravel() if held[_INDEX].size == count else np.empty(0)
    if len(np.unique(index)) != count:
        name = shown(layout.variable.name)
        raise ValueError(f"{_INDEX} must list {name}'s {count} subcarriers, each once")
    if index.dtype.kind == "c" or not (np.abs(index.astype(float)) < 1e9).all():
        raise ValueError(f"{_INDEX} must hold real, finite numbers")
    return index.astype(float)


def _times(held: Held, snapshots: int) -> Array | None:
    """Only a replay needs them, so a file whose times do not fit is still a channel."""
    if _TIME not in held or not held[_TIME].load or held[_TIME].size != snapshots:
        return None
    times = held[_TIME].read().ravel()
    return None if times.dtype.kind == "c" else times.astype(float)


def _channel_from(held: Held, layout: Layout, spacing_hz: float | None) -> MeasuredChannel:
    spacing_hz = spacing_hz or _scalar(held, _SPACING, 1e-3, 1e11)
    centre_hz = _scalar(held, _CENTRE, 0, 1e13)
    index, H = _index(held, layout), layout.read()
    used = np.flatnonzero(~np.isnan(H).all(axis=(0, 2, 3)))
    used = used[np.argsort(index[used])]
    H = H[:, used]
    H = H.astype(np.complex64 if H.dtype == np.complex64 else complex, copy=False)
    if H.size == 0 or not (finite := np.isfinite(H)).all():
        where = "it is all NaN"
        if H.size:
            snapshot, tone, rx, tx = np.unravel_index(finite.argmin(), H.shape)
            where = f"see snapshot {snapshot}, subcarrier {used[tone]}, rx {rx}, tx {tx}, from 0"
        raise ValueError(
            f"{shown(layout.variable.name)} must be finite, but for subcarriers that are NaN "
            f"throughout; {where}"
        )
    assumed = spacing_hz is None and len(used) > 1
    spacing_hz = spacing_hz or DEFAULT_SPACING_HZ
    return MeasuredChannel(H, index[used], spacing_hz, centre_hz, assumed, _times(held, len(H)))


def load_channel(
    path: str | os.PathLike[str],
    variable: str | None = None,
    axes: str | Sequence[str | int] | None = None,
    subcarrier_spacing_hz: float | None = None,
) -> MeasuredChannel:
    """Reads a channel file, with the arguments of open_channel(). Nothing in it is evaluated."""
    if subcarrier_spacing_hz is not None:
        subcarrier_spacing_hz = checks.number(_SPACING, subcarrier_spacing_hz, 1e-3, 1e11)
    try:
        with _open(Path(path)) as variables:
            held = {each.name: each for each in variables}
            if (_scalar(held, "format_version", 1, 1e9) or 1) > FORMAT_VERSION:
                raise ValueError(
                    f"its format is newer than version {FORMAT_VERSION}; upgrade gr-mumimo"
                )
            layout = _layout(held, _choose(held, variable), axes)
            return _channel_from(held, layout, subcarrier_spacing_hz)
    except OSError as error:
        raise ValueError(f"channel file {path}: {error.strerror or error}") from error
    except ValueError as error:
        raise ValueError(f"channel file {path}: {error}") from error
