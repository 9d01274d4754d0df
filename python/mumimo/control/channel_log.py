# SPDX-License-Identifier: GPL-3.0-or-later
"""Every report's channel, written to a channel file as the run goes."""

import math
import os
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from queue import Empty, Full, Queue
from threading import Thread
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from ..channels.files import FORMAT_VERSION, growing
from ..channels.files.variables import MAX_ENTRIES
from ..checks import Array
from .configs import has_codebook
from .inbox import LATE_FRAMES, frames_after
from .tracker import ChannelTracker

_TAP_TONES = 64
_HELD_ENTRIES = 1 << 20
"""In each of the places where channels wait."""
_MOST_WAITING = 512
_MOST_SNAPSHOTS = 1 << 17
"""Of a file, whose times are kept in memory."""
_SAVE_S = 0.5


def require_channels(scheme: str) -> None:
    if has_codebook(scheme):
        raise ValueError(f"reports of {scheme} hold no channel: record at the users")


class _Heard(NamedTuple):
    frame: int
    """Counted on where the reports' numbers wrap."""
    channel: Array
    noise: float


class _User:
    """One user's reports, from the last that was written on."""

    def __init__(self, config: _core.LinkConfig, user: int) -> None:
        self._tracker = ChannelTracker(config, 1)
        rows = len(config._grid.row_tones) if config.is_ofdm else config.taps
        self._last = _Heard(-1, np.zeros((rows, config.rx_antennas[user], config.tx_antennas)), 0)
        self.waiting: deque[_Heard] = deque()

    @property
    def frame(self) -> int:
        """Of its newest report."""
        return (self.waiting[-1] if self.waiting else self._last).frame

    def add(self, frame: int, report: _core.Report, channel: Array) -> None:
        """Its own clock turns each report, far too fast for a replay to follow from one to the
        next. The tracker takes that out, and leaves the motion."""
        self._tracker.update(report, channel)
        self.waiting.append(_Heard(frame, self._tracker.newest, report.noise))

    def at(self, frame: int) -> tuple[Array, float]:
        """The channel and the noise. Without a report the noise is NaN, and the channel lies on
        the line between its neighbours."""
        last = self._last
        if not self.waiting:
            return last.channel, math.nan
        following = self.waiting[0]
        if following.frame == frame:
            self._last = self.waiting.popleft()
            return following.channel, following.noise
        share = (frame - last.frame) / (following.frame - last.frame) if last.frame >= 0 else 1
        return last.channel + share * (following.channel - last.channel), math.nan


class ChannelLog:
    """A snapshot for each frame that any of the `users` reported a channel for.

    A thread of its own writes, so a slow disk does not hold up the link. Reports that it has no
    room for are dropped and counted, unless it is `lossless`. A file that holds as much as can be
    read again is followed by name-2, name-3 and so on.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        config: _core.LinkConfig,
        center_frequency_hz: float | None,
        users: Sequence[int] | None = None,
        lossless: bool = False,
    ) -> None:
        self._config, self._lossless = config, lossless
        self.center_frequency_hz = center_frequency_hz
        self._users = {user: _User(config, user) for user in users or range(config.users)}
        self._tones = np.array(config._grid.row_tones)
        if not config.is_ofdm:
            self._tones = np.arange(_TAP_TONES) - _TAP_TONES // 2
        rows = sum(config.rx_antennas[user] for user in self._users)
        entries = len(self._tones) * rows * config.tx_antennas
        self._depth = min(max(_HELD_ENTRIES // entries, 4), _MOST_WAITING)
        self._file_snapshots = min(MAX_ENTRIES // entries, _MOST_SNAPSHOTS)
        self._path = Path(path)
        growing.require_creatable(self._path)
        self._paths: list[Path] = []
        self._file: growing.GrowingFile | None = None
        self._queue: Queue[tuple[_core.Report, Array] | None] = Queue(self._depth * config.users)
        self._batch: list[dict[str, Any]] = []
        self._written = -1
        """The frame of the last snapshot."""
        self._newest: int | None = None
        self._snapshots = self._crowded_out = self._late = self._renumbered = 0
        self._gain = self._noise = 0.0
        self._fault = ""
        self._thread = Thread(target=self._run, name="channel_log", daemon=True)
        self._thread.start()

    def add(self, report: _core.Report, channel: Array | None) -> None:
        if channel is not None and self._thread.is_alive():
            try:
                self._queue.put((report, channel), self._lossless)
            except Full:
                self._crowded_out += 1

    def close(self) -> None:
        """Writes what is left. Without a snapshot there is no file."""
        if self._thread.is_alive():
            self._queue.put(None)
            self._thread.join()

    def faults(self) -> list[str]:
        return [f"the channel log ended early: {self._fault}"] if self._fault else []

    def summary(self) -> dict[str, Any]:
        """The JSON's `csi_log`."""
        snr = max(self._gain, 1e-30) / max(self._noise, 1e-30)
        return {
            "files": [str(path) for path in self._paths],
            "snapshots": self._snapshots,
            "reports_dropped": self._crowded_out + self._late,
            "snr_db": 10 * math.log10(snr) if self._snapshots else None,
        }

    def _run(self) -> None:
        ended = False
        try:
            saved_s = time.monotonic()
            while not ended:
                with suppress(Empty):
                    item = self._queue.get(timeout=_SAVE_S)
                    ended = item is None
                    if item:
                        self._take(*item)
                self._gather(ended)
                if ended or time.monotonic() > saved_s + _SAVE_S:
                    self._save()
                    saved_s = time.monotonic()
        except Exception as error:  # the link goes on without it, and must not wait for it
            self._fault = getattr(error, "strerror", None) or str(error)
            while not ended:
                ended = self._queue.get() is None
        finally:
            if self._file:
                self._file.close()
            if self._snapshots == (len(self._paths) - 1) * self._file_snapshots:
                self._paths.pop().unlink(missing_ok=True)  # its first write failed

    def _take(self, report: _core.Report, channel: Array) -> None:
        user, frame = self._users[report.user], report.frame
        if self._newest is not None:
            frame = self._newest + frames_after(frame + self._renumbered, self._newest)
        if frame < user.frame - LATE_FRAMES:  # the transmitter has restarted
            self._renumbered += user.frame + 1 - frame
            frame = user.frame + 1
        if frame <= max(user.frame, self._written):
            self._late += 1
            return
        self._newest = frame
        user.add(frame, report, channel)

    def _gather(self, ended: bool) -> None:
        """Makes the snapshots that all users have come to, or that can wait no longer."""
        queues = [user.waiting for user in self._users.values()]
        while all(queues) or max(map(len, queues)) > (0 if ended else self._depth):
            self._written = frame = min(each[0].frame for each in queues if each)
            channels, noise = zip(*(user.at(frame) for user in self._users.values()), strict=True)
            H = np.concatenate(channels, axis=1)
            if not self._config.is_ofdm:  # they lie a symbol apart, which is two samples
                H = np.fft.fftshift(np.fft.fft(H, _TAP_TONES, axis=0), axes=0)
            time_s = frame * self._config.frame_samples / self._config.sample_rate
            row = {"H": H.astype(np.complex64), "time_s": time_s, "noise": np.array(noise, "f4")}
            self._batch.append(row)
            room = self._file_snapshots - self._snapshots % self._file_snapshots
            if len(self._batch) >= min(self._depth, room):
                self._save()

    def _save(self) -> None:
        if not self._batch:
            return
        config, path = self._config, self._path
        if not self._file or self._snapshots == len(self._paths) * self._file_snapshots:
            path = path.with_stem(f"{path.stem}-{len(self._paths) + 1}") if self._paths else path
            full, self._file = self._file, growing.create(path)
            self._paths.append(path)
            if full:
                full.close()
        rows = {name: np.array([row[name] for row in self._batch]) for name in self._batch[0]}
        fixed = {
            "subcarrier_index": self._tones,
            "subcarrier_spacing_hz": config.sample_rate / (config.fft_size or 2 * _TAP_TONES),
            "center_frequency_hz": float(self.center_frequency_hz or 0),
            "rx_antennas": [config.rx_antennas[user] for user in self._users],
            "format_version": FORMAT_VERSION,
        }
        if config.is_ofdm:
            fixed["link_sample_rate_hz"] = config.sample_rate
        self._file.append(rows, fixed)
        self._snapshots += len(self._batch)
        self._gain += len(self._batch) * float(np.mean(np.abs(rows["H"]) ** 2, dtype=float))
        self._noise += float(np.nanmean(rows["noise"], axis=1).sum())
        self._batch = []
