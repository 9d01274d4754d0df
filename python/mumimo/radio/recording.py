# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings: a user's samples as SigMF, and the reported channels as a channel file."""

import json
import os
from collections.abc import Mapping, Sequence
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

import numpy as np

from gnuradio import gr

from .. import __version__, _native
from ..analysis.output import replacing
from ..channels.files import FORMAT_VERSION
from ..checks import Array
from .sigmf_files import open_sigmf

_MOST_CHANNEL_ENTRIES = 1 << 20
_TAP_TONES = 64


def require_new(*paths: Path) -> None:
    for path in paths:
        if os.path.lexists(path):
            raise ValueError(f"{path} exists, and a recording never replaces one. Move it.")


class SigmfMeta:
    """The metadata beside a Radio Monitor's file. It is whole at every moment."""

    def __init__(self, data: Path, config: _native.LinkConfig, user: int, hardware: str) -> None:
        self._path = data.with_suffix(".sigmf-meta")
        self._global = {
            "core:version": "1.2.0",
            "core:datatype": "ci16_le",
            "core:sample_rate": config.sample_rate,
            "core:num_channels": config.antennas_of(user),
            "core:recorder": f"gr-mumimo {__version__}",
            "core:hw": hardware,
            "core:extensions": [{"name": "mumimo", "version": "1.0.0", "optional": True}],
            "mumimo:frame_version": config.version,
            "core:description": f"User {user} of {config!r}",
        }
        self._captures: list[dict[str, Any]] = []

    def update(
        self, segments: Sequence[tuple[int, int]], frequency_hz: float, began_s: float = 0
    ) -> None:
        """A capture starts after each gap and each tune. `began_s` is the first sample's time."""
        fresh = (segments or [(0, 0)])[len(self._captures) :]
        for start, lost in fresh:
            place = {"core:sample_start": start, "core:global_index": start + lost}
            self._captures.append(place | {"core:frequency": frequency_hz})
        if began_s and "core:datetime" not in self._captures[0]:
            began = datetime.fromtimestamp(began_s, timezone.utc)
            self._captures[0]["core:datetime"] = began.strftime("%Y-%m-%dT%H:%M:%S.%fZ")
        elif not fresh:
            return
        with replacing(self._path) as temporary:
            meta = {"global": self._global, "captures": self._captures, "annotations": []}
            temporary.write_text(json.dumps(meta, indent=2), encoding="utf-8")


class RecordingSource(gr.sync_block):
    """Plays a SigMF recording once, with an output for each of the user's antennas."""

    def __init__(self, path: str | os.PathLike[str], config: _native.LinkConfig, user: int) -> None:
        datasets, antennas = open_sigmf(path, user), config.antennas_of(user)
        channels = sum(each.channels for each in datasets)
        for rate in (each.sample_rate for each in datasets):
            if channels != antennas or not abs(rate / config.sample_rate - 1) < 1e-6:
                raise ValueError(
                    f"{path} has {channels} channels at {rate:g} S/s, but in the scenario user "
                    f"{user} has {antennas} at {config.sample_rate:g}"
                )
        super().__init__("recording_source", None, [np.complex64] * antennas)
        self._pieces = [each.pieces() for each in datasets]
        self._left: list[Array] = [np.empty(0)] * len(datasets)
        self.fault: OSError | None = None
        """What ended it early."""

    def work(self, input_items: list[Array], output_items: list[Array]) -> int:
        try:
            pairs = zip(self._left, self._pieces, strict=True)
            self._left = [left if len(left) else next(pieces, left) for left, pieces in pairs]
        except OSError as error:
            self.fault = error
            return -1
        count = min(len(output_items[0]), *map(len, self._left))
        antennas = (samples for left in self._left for samples in left[:count].T)
        for output, samples in zip(output_items, antennas, strict=False):
            output[:count] = samples
        self._left = [left[count:] for left in self._left]
        return count or -1


class ChannelRecording:
    """Snapshots of all users' channels. When the file is full it keeps every second one."""

    def __init__(self, path: Path, config: _native.LinkConfig) -> None:
        self._path = path
        self._config = config
        self._snapshots: list[Array] = []
        self._offered, self._stride = 0, 1
        self._last: Sequence[Array | None] = []
        self._unsaved: Mapping[str, Any] = {}

    def add(self, channels: Sequence[Array | None], frequency_hz: float) -> None:
        """Each user's newest report. It waits until all have one."""
        known = [each for each in channels if each is not None]
        same = self._last and all(a is b for a, b in zip(channels, self._last, strict=True))
        if same or len(known) < len(channels):
            return
        self._last, self._offered = channels, self._offered + 1
        if (self._offered - 1) % self._stride:
            return
        config, H = self._config, np.concatenate(known, axis=1)
        if not config.is_ofdm:  # they lie a symbol apart, which is two samples
            H = np.fft.fftshift(np.fft.fft(H, _TAP_TONES, axis=0), axes=0)
        self._snapshots.append(H.astype(np.complex64))
        if len(self._snapshots) > max(_MOST_CHANNEL_ENTRIES // H.size, 2):
            self._snapshots, self._stride = self._snapshots[::2], 2 * self._stride
        self._unsaved = {
            "subcarrier_index": np.arange(len(H)) - len(H) // 2
            if not config.is_ofdm
            else config._grid.row_tones,
            "subcarrier_spacing_hz": config.sample_rate / (config.fft_size or 2 * _TAP_TONES),
            "center_frequency_hz": frequency_hz,
            "format_version": FORMAT_VERSION,
        }

    def save(self) -> None:
        if self._unsaved:
            with replacing(self._path) as temporary:
                np.savez(temporary, H=self._snapshots, **self._unsaved)
        self._unsaved = {}
