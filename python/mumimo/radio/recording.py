# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings of a user's samples, as SigMF."""

import json
import os
from collections.abc import Sequence
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

import numpy as np

from gnuradio import gr

from .. import __version__, _native
from ..analysis.output import replacing
from ..checks import Array
from .sigmf_files import open_sigmf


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
