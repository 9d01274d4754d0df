# SPDX-License-Identifier: GPL-3.0-or-later
"""Takes a user's own clock out of its reports, and leaves the channel's motion in them."""

import numpy as np

from .. import _core
from ..checks import Array
from ..precoding.matrices import squared
from .configs import report_tones

_MEMORY_REPORTS = 2000
_PULL = 0.3
"""Of the way from the prediction to the last report. Reports that are turned to predictions alone
build up a common rotation, which widens the Doppler spectrum."""


class UserClock:
    """A report is right up to a phase and a delay. A steady clock advances both at steady rates,
    which are learnt slowly and taken out. What is then still off from the prediction may be the
    channel's doing, or an unsteady clock's. It is taken out only as far as it exceeds what the
    report's other dimensions explain."""

    def __init__(self, config: _core.LinkConfig) -> None:
        self._config = config
        self._tones = report_tones(config)
        self._shapes = np.array([1 + 0 * self._tones, self._tones])
        self._offsets: Array = np.zeros(2)
        """Radians, and radians for each tone, as the rest are."""
        self._rates = np.zeros(2)
        self._wander = np.zeros(2)
        self._unexplained = 0.0
        self._count = 0

    def _turned(self, channel: Array, offsets: Array) -> Array:
        return np.asarray(channel * np.exp(-1j * (offsets @ self._shapes))[:, None, None])

    def _apart(self, new: Array, old: Array) -> Array:
        overlap, tones = (new * old.conj()).sum(axis=(1, 2)), self._tones
        weights = np.abs(overlap) + 1e-300
        step = (tones[-1] - tones[0]) / max(len(tones) - 1, 1)
        slope = np.angle(np.vdot(overlap[:-1], overlap[1:])) / (step or np.inf)
        turned = overlap * np.exp(-1j * slope * tones)
        lever = tones - weights @ tones / weights.sum()
        rise = (weights * lever) @ np.angle(turned * turned.sum().conj())
        slope += rise / max(weights @ lever**2, 1e-300)
        return np.array([np.angle(overlap @ np.exp(-1j * slope * tones)), slope])

    def _arrival(self, report: _core.Report) -> Array:
        return np.array([0, 2 * np.pi * report.arrival / max(self._config.fft_size, 1)])

    def start(self, report: _core.Report) -> None:
        """For a report that has no earlier one to continue."""
        self._offsets = -self._arrival(report)
        if not self._count:
            self._rates[0] = 2 * np.pi * report.carrier_offset * self._config.frame_samples

    def continued(
        self, report: _core.Report, channel: Array, gap: int, last: Array, expected: Array
    ) -> Array:
        """Its channel, in line with the `last` one of `gap` frames before."""
        self._count += 1
        self._offsets = (self._offsets + gap * self._rates) % (2 * np.pi)
        channel = self._turned(channel, self._offsets + self._arrival(report))
        moved = self._apart(channel, last)
        learnt = moved / min(self._count, _MEMORY_REPORTS)
        self._rates += learnt / gap
        off = self._apart(channel, expected) - learnt
        share = max(1 / self._count, 0.05)
        wander = off**2 * (self._shapes**2).mean(axis=1) * squared(channel).mean()
        self._wander += share * (wander - self._wander)
        rest = squared(self._turned(channel, off + learnt) - expected).mean()
        self._unexplained += share * (2 * rest / channel[0].size - self._unexplained)
        excess = (1 - self._unexplained / (self._wander + 1e-300)).clip(0)
        pull = (moved - learnt - off + np.pi) % (2 * np.pi) - np.pi
        taken = learnt + excess * (off + _PULL * pull)
        self._offsets += taken
        return self._turned(channel, taken)
