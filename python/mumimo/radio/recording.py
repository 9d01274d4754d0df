# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings: a user's samples as SigMF, and the reported channels as a channel file."""

import json
import os
from collections.abc import Mapping, Sequence
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

import numpy as np

from gnuradio import blocks, gr

from .. import __version__, _native
from ..analysis.output import replacing
from ..channels.files import FORMAT_VERSION
from ..checks import Array
from ..text_files import read_text

_MOST_META_BYTES = 16 << 20
_MOST_CHANNEL_ENTRIES = 1 << 20
_TAP_TONES = 64


def require_new(*paths: Path) -> None:
    for path in paths:
        if os.path.lexists(path):
            raise ValueError(f"{path} exists, and a recording never replaces one. Move it.")


class SigmfMeta:
    """The metadata beside a Radio Monitor's file. It is whole at every moment."""

    def __init__(self, data: Path, config: _native.LinkConfig, user: int, virtual: bool) -> None:
        self._path = data.with_suffix(".sigmf-meta")
        self._global = {
            "core:version": "1.2.0",
            "core:datatype": "ci16_le",
            "core:sample_rate": config.sample_rate,
            "core:num_channels": config.antennas_of(user),
            "core:recorder": f"gr-mumimo {__version__}",
            "core:hw": "Virtual USRP" if virtual else "USRP",
            "core:description": f"User {user} of {config!r}",
        }
        self._captures: list[dict[str, Any]] = []

    def update(self, segments: Sequence[tuple[int, int]], frequency_hz: float) -> None:
        """A capture starts after each gap and each tune."""
        fresh = (segments or [(0, 0)])[len(self._captures) :]
        if not fresh:
            return
        for start, lost in fresh:
            place = {"core:sample_start": start, "core:global_index": start + lost}
            self._captures.append(place | {"core:frequency": frequency_hz})
        now = datetime.now(timezone.utc).strftime("%Y-%m-%dT%H:%M:%S.%fZ")
        self._captures[0].setdefault("core:datetime", now)
        with replacing(self._path) as temporary:
            meta = {"global": self._global, "captures": self._captures, "annotations": []}
            temporary.write_text(json.dumps(meta, indent=2), encoding="utf-8")


def _described(meta: Path) -> tuple[str, int, float]:
    text = read_text(meta, _MOST_META_BYTES)
    try:
        about = json.loads(text)["global"]
        kind, rate = str(about["core:datatype"]), float(about["core:sample_rate"])
        return kind, int(about.get("core:num_channels", 1)), rate
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError) as error:
        raise ValueError(
            f"{meta} is not SigMF with a datatype and a sample rate: {error}"
        ) from error


def connect_recording(
    graph: gr.top_block, path: str | os.PathLike[str], config: _native.LinkConfig, user: int
) -> gr.basic_block:
    """Adds blocks that read a SigMF recording. The one returned has an output for each antenna."""
    name = os.fspath(path).removesuffix(".sigmf-meta").removesuffix(".sigmf-data")
    data, (kind, channels, rate) = (
        Path(f"{name}.sigmf-data"),
        _described(Path(f"{name}.sigmf-meta")),
    )
    if kind not in ("ci16_le", "cf32_le"):
        raise ValueError(f"{data} holds {kind}; only ci16_le and cf32_le are read")
    if channels != config.antennas_of(user) or not abs(rate / config.sample_rate - 1) < 1e-6:
        raise ValueError(
            f"{data} has {channels} channels at {rate:g} S/s, but in the scenario user {user} has "
            f"{config.antennas_of(user)} at {config.sample_rate:g}"
        )
    size = 4 if kind == "ci16_le" else 8
    if not data.is_file() or data.stat().st_size < size * channels:
        raise ValueError(f"{data} is missing or holds no samples")
    items = data.stat().st_size // (size * channels) * channels  # a kill may have cut the last one
    chain = [blocks.file_source(size, str(data), False, 0, items)]
    if kind == "ci16_le":
        chain.append(blocks.interleaved_short_to_complex(True, False, 32767))
    split = blocks.stream_to_streams(gr.sizeof_gr_complex, channels)
    graph.connect(*chain, split)
    return split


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
        if config.taps:  # they lie a symbol apart, which is two samples
            H = np.fft.fftshift(np.fft.fft(H, _TAP_TONES, axis=0), axes=0)
        self._snapshots.append(H.astype(np.complex64))
        if len(self._snapshots) > max(_MOST_CHANNEL_ENTRIES // H.size, 2):
            self._snapshots, self._stride = self._snapshots[::2], 2 * self._stride
        self._unsaved = {
            "subcarrier_index": np.arange(len(H)) - len(H) // 2
            if config.taps
            else config.data_tones,
            "subcarrier_spacing_hz": config.sample_rate / (config.fft_size or 2 * _TAP_TONES),
            "center_frequency_hz": frequency_hz,
            "format_version": FORMAT_VERSION,
        }

    def save(self) -> None:
        if self._unsaved:
            with replacing(self._path) as temporary:
                np.savez(temporary, H=self._snapshots, **self._unsaved)
        self._unsaved = {}
