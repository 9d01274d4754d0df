# SPDX-License-Identifier: GPL-3.0-or-later
"""What the base station believes about one user's channel."""

from collections import deque
from statistics import median

import numpy as np

from .. import _native
from ..checks import Array

_REMEMBERED = 7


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
        self._reports: deque[Array] = deque(maxlen=self._delay)
        self._near: deque[float] = deque(maxlen=_REMEMBERED)
        self._far: deque[float] = deque(maxlen=_REMEMBERED)
        self._stated_error = 0.0
        self._noise = 0.0
        self.detector = _native.Detector.mmse

    def update(self, report: _native.Report) -> None:
        channel = report.channel.astype(complex)
        if self._reports:
            self._near.append(aligned_distance(channel, self._reports[-1], self._tones))
        if len(self._reports) == self._delay:
            self._far.append(aligned_distance(channel, self._reports[0], self._tones))
        self._reports.append(channel)
        self._stated_error = report.channel_error
        # Estimates jitter by a few percent. A larger step is real, as when a gain was changed.
        steady = 0.7 * self._noise < report.noise < 1.4 * self._noise
        self._noise += (0.25 if steady else 1) * (report.noise - self._noise)
        self.detector = report.detector

    def belief(self) -> tuple[Array, float]:
        """The expected channel [tone, rx, tx] when the next plan is sent, and the variance of its
        entries' error, both in units of the user's noise."""
        own, ageing = self._stated_error, 0.0
        if self._near:
            near = median(self._near)
            if self._far:
                ageing = max(median(self._far) - near, 0) / (1 - self._delay**-2)
            own = max((near - ageing / self._delay**2) / 2, own)
        channel = self._reports[-1]
        power = np.vdot(channel, channel).real / channel.size
        trust = max(1 - own / power, 0.1) if power else 1.0
        return trust * channel / np.sqrt(self._noise), min(
            trust * own + ageing, power
        ) / self._noise
