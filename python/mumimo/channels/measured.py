# SPDX-License-Identifier: GPL-3.0-or-later
"""Channel files: measured responses, in the .npz format of docs/formats.md."""

import math
import os
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib import format as npy

from .. import checks
from ..checks import Array
from .fitting import fit_taps
from .multipath import Multipath

FORMAT_VERSION = 1
MAX_ENTRIES = 1 << 26
_REQUIRED = ("H", "subcarrier_index", "subcarrier_spacing_hz")
_OPTIONAL = ("center_frequency_hz", "format_version")
_OCCUPIED = 7 / 8  # the share of its sample rate that the link fills


def _unit_gain(H: Array) -> Array:
    largest = np.abs(H).max()
    if largest == 0:
        raise ValueError("the chosen part of the channel file is all zeros")
    return np.asarray(H / largest / np.sqrt(np.mean(np.abs(H / largest) ** 2)))


@dataclass(frozen=True, eq=False)
class MeasuredChannel:
    H: Array
    """[snapshot, subcarrier, rx, tx], subcarriers ascending."""
    subcarrier_index: Array
    subcarrier_spacing_hz: float
    center_frequency_hz: float | None = None

    def part(self, rx_antennas: Sequence[int], tx_antennas: int) -> "MeasuredChannel":
        """The first rows and columns, scaled to unit mean gain."""
        rx, (rows, columns) = sum(rx_antennas), self.H.shape[-2:]
        if rx > rows or tx_antennas > columns:
            raise ValueError(
                f"the channel file has {rows} receive and {columns} transmit antennas; "
                f"{rx} and {tx_antennas} were asked for"
            )
        return replace(self, H=_unit_gain(self.H[..., :rx, :tx_antennas].astype(complex)))

    def usable_rate(self, sample_rate: float) -> float:
        """`sample_rate`, or the file's own bandwidth where it cannot fill such a link."""
        tones = int(np.ptp(self.subcarrier_index)) + 1
        width = tones * self.subcarrier_spacing_hz
        return sample_rate if tones == 1 or width >= _OCCUPIED * sample_rate else width

    def multipath(
        self, rx_antennas: Sequence[int], tx_antennas: int, sample_rate: float, snapshot: int = 0
    ) -> Multipath:
        """Taps of unit mean gain for the middle of one snapshot's band, at usable_rate()."""
        snapshot = checks.whole("snapshot", snapshot, 0, len(self.H) - 1)
        H = replace(self, H=self.H[snapshot, None]).part(rx_antennas, tx_antennas).H[0]
        sample_rate = self.usable_rate(sample_rate)
        centred = self.subcarrier_index - self.subcarrier_index[[0, -1]].mean()
        cycles = centred * self.subcarrier_spacing_hz / sample_rate
        nearest = np.abs(cycles).min()
        inside = np.abs(cycles) <= max(0.5, nearest)
        used = np.abs(cycles[inside]) <= max(_OCCUPIED / 2, nearest)
        H = _unit_gain(H[inside])
        H = H / max(np.sqrt(np.mean(np.abs(H[used]) ** 2)), 1e-9)
        return Multipath(fit_taps(H, cycles[inside])[None], np.zeros(1), sample_rate)


def _read_array(archive: zipfile.ZipFile, name: str) -> Array:
    """Checks an array's type and size before it takes any memory."""
    with archive.open(f"{name}.npy") as member:
        if npy.read_magic(member) == (1, 0):
            shape, _, dtype = npy.read_array_header_1_0(member)
        else:
            shape, _, dtype = npy.read_array_header_2_0(member)
    if dtype.kind not in "iufc":
        raise ValueError(f"{name} must hold numbers; it holds {dtype}")
    if math.prod(shape) > MAX_ENTRIES:
        raise ValueError(f"{name} has {math.prod(shape)} entries; the limit is {MAX_ENTRIES}")
    with archive.open(f"{name}.npy") as member:
        return npy.read_array(member, allow_pickle=False)


def _scalar(arrays: dict[str, Array], name: str, least: float, most: float) -> float:
    if arrays[name].size != 1:
        raise ValueError(f"{name} must be one number; it has the shape {arrays[name].shape}")
    return checks.number(name, arrays[name].item(), least, most)


def _channel_from(arrays: dict[str, Array]) -> MeasuredChannel:
    if "format_version" in arrays and _scalar(arrays, "format_version", 1, 1e9) > FORMAT_VERSION:
        raise ValueError(f"its format is newer than version {FORMAT_VERSION}; upgrade gr-mumimo")
    H, index = arrays["H"], arrays["subcarrier_index"].ravel()
    if H.ndim != 4 or H.size == 0:
        raise ValueError(f"H must have the shape [snapshot, subcarrier, rx, tx]; got {H.shape}")
    if len(index) != H.shape[1] or len(np.unique(index)) != len(index):
        raise ValueError(f"subcarrier_index must list H's {H.shape[1]} subcarriers, each once")
    if index.dtype.kind == "c" or not (np.abs(index.astype(float)) < 1e9).all():
        raise ValueError("subcarrier_index must hold real, finite numbers")
    measured = np.flatnonzero(~np.isnan(H).all(axis=(0, 2, 3)))
    measured = measured[np.argsort(index[measured])]
    H = H[:, measured]
    if H.size == 0 or not np.isfinite(H).all():
        raise ValueError("H must be finite, but for subcarriers that are NaN throughout")
    has_centre = "center_frequency_hz" in arrays
    return MeasuredChannel(
        H,
        index[measured].astype(float),
        _scalar(arrays, "subcarrier_spacing_hz", 1e-3, 1e11),
        _scalar(arrays, "center_frequency_hz", 0, 1e13) if has_centre else None,
    )


def load_channel(path: str | os.PathLike[str]) -> MeasuredChannel:
    """Reads a channel file. Nothing in it is unpickled."""
    try:
        if not os.path.isfile(path):
            raise ValueError("it is not a regular file")
        with zipfile.ZipFile(path) as archive:
            held = [name.removesuffix(".npy") for name in archive.namelist()]
            if missing := [name for name in _REQUIRED if name not in held]:
                raise ValueError(f"it lacks {', '.join(missing)}; it holds {', '.join(held[:20])}")
            wanted = [name for name in _REQUIRED + _OPTIONAL if name in held]
            return _channel_from({name: _read_array(archive, name) for name in wanted})
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, RuntimeError) as error:
        raise ValueError(f"channel file {path} is not a whole .npz archive: {error}") from error
    except (ValueError, OSError) as error:
        raise ValueError(f"channel file {path}: {error}") from error
