# SPDX-License-Identifier: GPL-3.0-or-later
"""Channel files: which format one is in, and the channel that it holds."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

import numpy as np

from ... import checks
from ...checks import Array
from ...text_files import read_text
from ..measured import MeasuredChannel
from .axes import MAX_ANTENNAS, Layout, layout_of
from .choice import Held, by_name, choose, listing
from .isolation import in_child
from .matlab_files import open_matlab
from .numpy_files import open_npy, open_npz
from .text_matrix import parse_matrix
from .variables import Variable, shown

FORMAT_VERSION = 1
MAX_FILE_BYTES = 1 << 31
MAX_TEXT_BYTES = 1 << 22
DEFAULT_SPACING_HZ = 312.5e3  # Wi-Fi's, and that of the link's default 64 tones at 20 MS/s
_OWN_AXES = "snapshot,subcarrier,rx,tx"
_INDEX, _SPACING, _CENTRE = "subcarrier_index", "subcarrier_spacing_hz", "center_frequency_hz"
_TIME, _RATE = "time_s", "link_sample_rate_hz"
_BINARY_SUFFIXES = {
    ".npz": "it is not a whole .npz archive",
    ".npy": "it is not a .npy file",
    ".mat": "it is not a MATLAB file of version 5 to 7.3. Save it with save -v7",
    ".h5": "it is not an HDF5 file",
    ".hdf5": "it is not an HDF5 file",
}

_DAMAGED_HDF5 = "it is a damaged HDF5 file: the HDF5 library crashed on it, or did not finish"

_Opened = AbstractContextManager[list[Variable]]


def _is_hdf5(path: Path) -> bool:
    with path.open("rb") as file:
        for start in (0, *(512 << n for n in range(12))):  # after a user block, as MATLAB's
            file.seek(start)
            if file.read(8) == b"\x89HDF\r\n\x1a\n":
                return True
    return False


def _read(path: Path, interpret: Callable[[Held], MeasuredChannel]) -> MeasuredChannel:
    """Goes by the contents, whatever the suffix."""

    def through(opened: _Opened) -> MeasuredChannel:
        with opened as variables:
            return interpret(by_name(variables))

    if not path.is_file():
        raise ValueError("it is not a regular file" if path.exists() else "there is no such file")
    size = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(128)
    if not head:
        raise ValueError("it is empty")
    if head.startswith(b"\x93NUMPY"):
        return through(open_npy(path))
    if head.startswith((b"PK\3\4", b"PK\5\6")):
        return through(open_npz(path))
    if head[124:] in (b"\0\1IM", b"\1\0MI"):
        return through(open_matlab(path))
    if head[124:] in (b"\0\2IM", b"\2\0MI") or _is_hdf5(path):
        from .hdf5_files import open_hdf5  # h5py is slow to load

        cpu_s = min(10 + 3 * (size >> 20), 600)
        return in_child(lambda: through(open_hdf5(path)), cpu_s, _DAMAGED_HDF5)
    if head.startswith(b"Octave-1-"):
        raise ValueError("it is in Octave's own binary format. Save it with save -v7.")
    if size > MAX_FILE_BYTES:
        raise ValueError(f"it has {size} bytes; the limit is {MAX_FILE_BYTES}")
    try:
        text = read_text(path, MAX_TEXT_BYTES)
    except ValueError as error:
        other = "it is no NumPy, MATLAB or HDF5 file"
        raise ValueError(
            _BINARY_SUFFIXES.get(path.suffix.lower(), f"{other}, and {error}")
        ) from error
    return through(nullcontext([parse_matrix(text)]))


def _layout(
    held: Held,
    name: str | None,
    axes: str | Sequence[str | int] | None,
    users: Sequence[int] | slice | None,
) -> Layout:
    ours = (_INDEX, _SPACING, _CENTRE, _TIME, _RATE, "format_version")
    variable = choose(held, name or ("H" if _INDEX in held and "H" in held else None), ours)
    if variable is None:
        lack = "lacks H" if _INDEX in held else "has no array of numbers"
        raise ValueError(f"it {lack}; it holds {listing(held)}")
    if users is None or not variable.load:
        variable.checked()
    if variable.size <= 0:
        raise ValueError(f"{variable} is empty")
    if variable.doubts and not axes:
        raise ValueError(f"{variable.doubts[0]} If it is part of the channel, give --axes rx,tx.")
    if not axes and variable.name == "H" and _INDEX in held:  # our own format
        if len(variable.shape) != 4:
            raise ValueError(
                f"H must have the shape [snapshot, subcarrier, rx, tx]; got {variable.shape}. "
                "For another order, give --axes."
            )
        axes = _OWN_AXES
    layout = layout_of(variable, axes)
    layout = layout if users is None else layout.with_users(users)
    rx, tx = layout.shape[2:]
    if tx > MAX_ANTENNAS or (rx > MAX_ANTENNAS and not axes):
        raise ValueError(
            f"{variable} would have {rx} receive and {tx} transmit antennas; the limit is "
            f"{MAX_ANTENNAS}. Check --axes."
        )
    return layout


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


def _notes(layout: Layout, H: Array, zero_tones: int, guessed: bool) -> Iterator[str]:
    yield from (*layout.variable.doubts, *layout.variable.notes)
    if guessed and layout.variable.unsure_of_order and H.shape[:2] == (1, 1) and H.size > 1:
        yield (
            f"{layout.variable} is read as rx,tx. If MATLAB's h5write, Julia or R wrote it, its "
            "axes are reversed: give --axes tx,rx."
        )
    if zero_tones:
        yield f"Subcarriers that are zero throughout are left out as unused: {zero_tones} of them."
    for what, others in (("snapshots", (1, 2, 3)), ("receive antennas", (0, 1, 3))):
        if len(dead := np.flatnonzero(~H.any(axis=others))):
            yield f"{len(dead)} of the {what} are all zeros, first number {dead[0]}, and are kept."
    if H.size > 1 and not H.imag.any():
        yield (
            "The channel is real. If the file has imaginary parts, name their axis complex in "
            "--axes, or give --variable REAL,IMAGINARY."
        )


def _channel_from(
    held: Held,
    name: str | None,
    axes: str | Sequence[str | int] | None,
    spacing_hz: float | None,
    users: Sequence[int] | slice | None,
) -> MeasuredChannel:
    if (_scalar(held, "format_version", 1, 1e9) or 1) > FORMAT_VERSION:
        raise ValueError(f"its format is newer than version {FORMAT_VERSION}; upgrade gr-mumimo")
    layout = _layout(held, name, axes, users)
    rate_hz = None if spacing_hz else _scalar(held, _RATE, 1, 1e13)
    spacing_hz = spacing_hz or _scalar(held, _SPACING, 1e-3, 1e11)
    centre_hz = _scalar(held, _CENTRE, 0, 1e13)
    H, index = layout.read(), _index(held, layout)
    given = ~np.isnan(H).all(axis=(0, 2, 3))
    live = (~np.isnan(H) & (H != 0)).any(axis=(0, 2, 3))
    used = np.flatnonzero(live if live.any() else given)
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
    return MeasuredChannel(
        H,
        index[used],
        spacing_hz,
        centre_hz,
        assumed,
        _times(held, len(H)),
        antennas_per_user=layout.antennas_per_user,
        notes=tuple(_notes(layout, H, given.sum() - len(used), not axes)),
        link_sample_rate_hz=rate_hz,
    )


def load_channel(
    path: str | os.PathLike[str],
    variable: str | None = None,
    axes: str | Sequence[str | int] | None = None,
    subcarrier_spacing_hz: float | None = None,
    pick_users: Sequence[int] | slice | None = None,
) -> MeasuredChannel:
    """Reads a channel file, with the arguments of open_channel(). Nothing in it is evaluated."""
    if subcarrier_spacing_hz is not None:
        subcarrier_spacing_hz = checks.number(_SPACING, subcarrier_spacing_hz, 1e-3, 1e11)
    if not isinstance(pick_users, (slice, type(None))) and np.ndim(pick_users) != 1:
        raise ValueError(f"pick_users must list users' numbers, as [0, 7]; got {pick_users!r}")
    try:
        return _read(
            Path(path),
            lambda held: _channel_from(held, variable, axes, subcarrier_spacing_hz, pick_users),
        )
    except OSError as error:
        raise ValueError(f"channel file {path}: {error.strerror or error}") from error
    except ValueError as error:
        raise ValueError(f"channel file {path}: {error}") from error
