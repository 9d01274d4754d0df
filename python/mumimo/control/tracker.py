# SPDX-License-Identifier: GPL-3.0-or-later
"""What the base station believes about one user's channel."""

from collections import deque
from statistics import median

import numpy as np

from .. import _core
from ..checks import Array
from ..feedback.givens import rotated_distance
from .beams import Belief
from .inbox import frames_after

_REMEMBERED = 7
_JUMP = 10
"""Times the usual difference between reports."""


def aligned_distance(new: Array, old: Array, tones: Array) -> float:
    """The mean squared difference of two reports [tone, rx, tx], once the gain, phase and delay
    that are common to a user's antennas are taken out."""
    overlap = (new * old.conj()).sum(axis=(1, 2))
    slope = np.angle(np.vdot(overlap[:-1], overlap[1:] * (np.diff(tones) == 1)))
    turned = overlap * np.exp(-1j * slope * tones)
    weights = np.abs(turned)
    if not weights.any():
        return float(np.mean(np.abs(new) ** 2))
    lever = tones - weights @ tones / weights.sum()
    rise = (weights * lever) @ np.angle(turned * turned.sum().conj())
    slope += rise / max(weights @ lever**2, 1e-300)
    energy, old_energy = np.vdot(new, new).real, np.vdot(old, old).real
    likeness = np.abs(overlap @ np.exp(-1j * slope * tones)) / np.sqrt(energy * old_energy)
    return float(2 * max(1 - likeness, 0) * energy / new.size)


class ChannelTracker:
    """Keeps a user's newest report, and learns from their differences how wrong it will be.

    Two reports `lag` frames apart differ by twice their own error, whether from noise or from
    quantisation, plus ageing that grows as lag squared.
    """

    def __init__(self, tones: Array, delay: int) -> None:
        self._tones = tones
        self._delay = max(delay, 2)
        self._reports: deque[tuple[int, Array]] = deque(maxlen=self._delay)
        # Each holds differences, and the squares of their lags.
        self._near: deque[tuple[float, int]] = deque(maxlen=_REMEMBERED)
        self._far: deque[tuple[float, int]] = deque(maxlen=_REMEMBERED)
        self._stated_error = 0.0
        self._noise = 0.0
        self.detector = _core.Detector.mmse
        self.form = _core.ChannelForm.absent

    @property
    def ready(self) -> bool:
        return bool(self._reports)

    def clear(self) -> None:
        self._reports.clear()

    def _compare(self, frame: int, channel: Array, place: int) -> tuple[float, int]:
        then, old = self._reports[place]
        if self.form == _core.ChannelForm.givens:
            return rotated_distance(channel, old), frames_after(frame, then) ** 2
        return aligned_distance(channel, old, self._tones), frames_after(frame, then) ** 2

    def update(self, report: _core.Report, channel: Array) -> bool:
        """Returns whether the channel has jumped, as when an antenna's phase does."""
        channel = channel.astype(complex)
        if report.form != self.form or report.form == _core.ChannelForm.codebook:
            self._reports.clear()  # they cannot be compared
        self.form, jumped = report.form, False
        if self._reports:
            moved, lag = self._compare(report.frame, channel, -1)
            if len(self._near) == _REMEMBERED:
                usual, usual_lag = map(median, zip(*self._near, strict=True))
                least = 0.01 * np.vdot(channel, channel).real / channel.size
                jumped = moved > max(_JUMP * usual * max(lag / max(usual_lag, 1), 1), least)
            self._near.append((moved, lag))
        if len(self._reports) == self._delay:
            self._far.append(self._compare(report.frame, channel, 0))
        self._reports.append((report.frame, channel))
        self._stated_error = report.channel_error
        # Estimates jitter by a few percent. A larger step is real, as when a gain was changed.
        steady = 0.7 * self._noise < report.noise < 1.4 * self._noise
        self._noise += (0.25 if steady else 1) * (report.noise - self._noise)
        self.detector = report.detector
        return jumped

    def belief(self, frame: int) -> Belief:
        """For when this frame is sent."""
        then, channel = self._reports[-1]
        if self.form == _core.ChannelForm.codebook:
            return Belief(channel / np.sqrt(self._noise), 0, self.detector)
        own, drift = self._stated_error, 0.0
        if self._near:
            near, near_lag = map(median, zip(*self._near, strict=True))
            if self._far:
                far, far_lag = map(median, zip(*self._far, strict=True))
                drift = max(far - near, 0) / max(far_lag - near_lag, 1)
            own = max((near - drift * near_lag) / 2, own)
        ageing = drift * max(frames_after(frame, then), self._delay) ** 2
        power = np.vdot(channel, channel).real / channel.size
        trust = max(1 - own / power, 0.1) if power else 1.0
        error = min(trust * own + ageing, power) / self._noise
        return Belief(trust * channel / np.sqrt(self._noise), error, self.detector)
