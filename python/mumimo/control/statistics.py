# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's figures, from its reports."""

import math
from collections.abc import Mapping
from typing import Any

from ..checks import Array
from .inbox import Entry, frames_after

_HISTORY_POINTS = 1024


class Mean:
    def __init__(self) -> None:
        self._total = 0.0
        self._count = 0

    def add(self, value: float) -> None:
        self._total += value
        self._count += 1

    @property
    def value(self) -> float | None:
        return self._total / self._count if self._count else None


class UserStatistics:
    """A gap between reports is a missed frame only for one who `sees_all` that the user makes."""

    def __init__(self, common_label: int, sees_all: bool = False) -> None:
        self._common_label = common_label
        self._sees_all = sees_all
        self._sinr_db = Mean()
        self._predicted_db = Mean()
        self._common_db = Mean()
        self._clock_ppm = Mean()
        self.doppler_hz = Mean()
        self._blocks = self._failures = self._common_blocks = self._common_failures = 0
        self._history_stride = 1
        self.frames_heard = 0
        self.feedback_bits = 0
        self.channel_jumps = 0
        self._last_frame: int | None = None
        self._missed = self._missed_at_first = self._stated_bytes = 0
        self._recent_db: float | None = None
        self.delivered_bytes = 0
        self.modulation = ""
        """Of its first private stream, in the last frame that had one."""
        self.channel: Array | None = None
        """The last one reported, [tone, rx, tx]."""
        self.history: list[tuple[int, float, float]] = []
        """Frame, measured and predicted SINR in dB, thinned out as the run grows."""

    def count_missed(self, entry: Entry) -> None:
        """All that add() would do with the report of a missed frame."""
        if self._last_frame is None:
            self._missed_at_first += not entry.report.heard
        elif not self._sees_all:
            self._missed += not entry.report.heard

    def add(self, entry: Entry, predicted_db: Mapping[int, float]) -> None:
        report = entry.report
        self.feedback_bits += 8 * entry.size
        if not report.heard:
            self.count_missed(entry)
            return
        frame, stated = report.frame, report.delivered_bytes
        self.frames_heard += 1
        if self._last_frame is not None and self._sees_all:
            self._missed += max(frames_after(frame, self._last_frame) - 1, 0)
        self._last_frame = frame
        restarted = stated < self._stated_bytes
        self.delivered_bytes += stated - (0 if restarted else self._stated_bytes)
        self._stated_bytes = stated
        if entry.channel is not None:
            self.channel = entry.channel
        self._clock_ppm.add(report.clock_ppm)
        measured, predicted = [], []
        for label, blocks, failures, sinr_db in report.codewords:
            self._blocks += blocks
            self._failures += failures
            if label == self._common_label:
                self._common_blocks += blocks
                self._common_failures += failures
                if not math.isnan(sinr_db):
                    self._common_db.add(sinr_db)
            elif not math.isnan(sinr_db):
                measured.append(sinr_db)
                self._sinr_db.add(sinr_db)
                if label in predicted_db:
                    predicted.append(predicted_db[label])
                    self._predicted_db.add(predicted_db[label])
        self._recent_db = sum(measured) / len(measured) if measured else None
        if predicted and self.frames_heard % self._history_stride == 0:
            means = (sum(measured) / len(measured), sum(predicted) / len(predicted))
            self.history.append((frame, *means))
            if len(self.history) > _HISTORY_POINTS:
                del self.history[::2]
                self._history_stride *= 2

    def summary(self) -> dict[str, Any]:
        """A figure that nothing was measured for is None."""
        return {
            "sinr_db": self._sinr_db.value,
            "predicted_sinr_db": self._predicted_db.value,
            "common_sinr_db": self._common_db.value,
            "bytes": self.delivered_bytes,
            "frames_missed": self._missed_at_first + self._missed,
            "blocks": self._blocks,
            "block_error_rate": self._failures / self._blocks if self._blocks else 0.0,
            "common_blocks": self._common_blocks,
            "common_blocks_failed": self._common_failures,
            "clock_ppm": self._clock_ppm.value,
            "doppler_hz": self.doppler_hz.value,
        }

    def on_the_air(self) -> dict[str, Any]:
        """Further figures. A user may join late there, and misses nothing before that."""
        return {
            "frames_heard": self.frames_heard,
            "frames_missed": self._missed,
            "recent_sinr_db": self._recent_db,
            "modulation": self.modulation,
        }
