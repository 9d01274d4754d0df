# SPDX-License-Identifier: GPL-3.0-or-later
"""What the base station learns of one user's channel, from its reports alone."""

from collections import deque
from dataclasses import dataclass
from statistics import median

import numpy as np

from .. import _core
from ..checks import Array
from ..feedback.givens import turned_towards
from ..precoding.matrices import squared
from .beams import Belief
from .inbox import frames_after
from .predictors import BIN_EDGES, BIN_SIZES, DOPPLERS, bank
from .user_clock import UserClock

_JUMP = 10
"""Times the usual error of a prediction for the next report."""
_MEMORY_REPORTS = 16
_MOST_KEPT = 1 << 21
"""Entries of all the reports that are kept. A very large channel gets a shorter past."""
_SCORED_ENTRIES = 128


class Past:
    """A channel in each of the last frames, kept as running sums, which give any bin's mean."""

    def __init__(self, entries: int, frames: int) -> None:
        self._sums = np.zeros((min(frames, max(_MOST_KEPT // entries, 4)) + 1, entries), complex)
        self._end = 0
        self.frames = 0

    def add(self, channel: Array, gap: int) -> None:
        """The frames in a gap lie on the line from the last channel to this one."""
        size = len(self._sums)
        last = self._sums[self._end] - self._sums[self._end - 1] if gap > 1 else channel
        for share in np.arange(max(gap - size, 0) + 1, gap + 1) / gap if self.frames else [1]:
            step = channel if share == 1 else last + share * (channel - last)
            self._sums[(self._end + 1) % size] = self._sums[self._end] + step
            self._end, self.frames = (self._end + 1) % size, min(self.frames + 1, size - 1)

    def bins(self, most: int, skipped: int = 0, stride: int = 1) -> Array:
        """[bin, entry], the newest first, without the `skipped` newest frames."""
        count = min(int(np.searchsorted(BIN_EDGES, self.frames - skipped, "right")) - 1, most)
        sums = self._sums[
            (self._end - skipped - BIN_EDGES[: count + 1]) % len(self._sums), ::stride
        ]
        return np.asarray((sums[:-1] - sums[1:]) / BIN_SIZES[:count, None])


@dataclass(frozen=True, eq=False)
class ChannelForecast:
    """Times count in frames after the newest report's sounding."""

    bins: Array
    """[bin, row, rx, tx], in units of the user's noise, as the variances are."""
    predictor: int
    error: float
    """Measured, for a prediction over `lag`."""
    lag: int
    report_error: float
    detector: _core.Detector

    def at(self, time: float) -> Belief:
        """For a frame whose middle is then."""
        now, then = (bank(len(self.bins), round(4 * t) / 4) for t in (time, self.lag))
        weights, power = now.weights[self.predictor], float(squared(self.bins[0]).mean())
        ratio = np.clip(now.errors[self.predictor] / then.errors[self.predictor], 0.2, 50)
        least = self.report_error * (weights**2 / BIN_SIZES[: len(weights)]).sum()
        # One precoder serves the whole frame, while the channel moves on.
        within = power * (2 * np.pi * DOPPLERS[self.predictor]) ** 2 / 24
        error = min(max(ratio * self.error, least) + within, power)
        return Belief(np.tensordot(weights, self.bins, 1), float(error), self.detector)


class ChannelTracker:
    """Each predictor of the bank is scored on every report, by what it would have made of the
    reports that a plan could have had. The best one is used, and its score is its error.

    Without `prediction`, only the newest report is used.
    """

    def __init__(self, config: _core.LinkConfig, delay: int, prediction: bool = True) -> None:
        self._clock = UserClock(config)
        self._most_bins = len(BIN_SIZES) if prediction else 1
        self._reach = int(BIN_EDGES[self._most_bins]) + 2 * delay + 8
        self.lag = delay
        """The frames from a report to the plans that are made from it."""
        self._past: Past | None = None
        self._newest: Array = np.zeros(0)
        self._before: Array = self._newest
        self.frame = 0
        """Of the newest report."""
        self._scores: Array = np.zeros(len(DOPPLERS))
        self._calm: list[Array] = []
        self._scored = self._best = 0
        self._scored_lag = delay
        self._surprises: deque[float] = deque(maxlen=7)
        self._stated_error = self._seen_error = self._noise = 0.0
        self._detector = _core.Detector.mmse
        self.form = _core.ChannelForm.absent

    @property
    def ready(self) -> bool:
        return self._past is not None

    @property
    def doppler(self) -> float:
        """The largest shift, in cycles for each frame."""
        return float(DOPPLERS[self._best])

    @property
    def newest(self) -> Array:
        """The last report's channel, without what the user's clock did to it."""
        return self._newest

    def clear(self) -> None:
        self._past = None

    def update(self, report: _core.Report, channel: Array) -> bool:
        """Returns whether the channel has jumped, as when an antenna's phase does."""
        channel, gap, jumped = (
            channel.astype(complex),
            frames_after(report.frame, self.frame),
            False,
        )
        if report.form != self.form or report.form == _core.ChannelForm.codebook or gap < 1:
            self.clear()  # they cannot be compared
        self.form, self.frame, self._detector = report.form, report.frame, report.detector
        if self._past:
            channel, jumped = self._continued(self._past, report, channel, gap)
        else:
            self._clock.start(report)
        if jumped or not self._past:
            self._past = Past(channel.size, self._reach)
        self._past.add(channel.ravel(), gap)
        self._score(self._past, channel, gap)
        self._before, self._newest = self._newest, channel
        self._stated_error = report.channel_error
        # Estimates jitter by a few percent. A larger step is real, as when a gain was changed.
        steady = 0.7 * self._noise < report.noise < 1.4 * self._noise
        self._noise += (0.1 if steady else 1) * (report.noise - self._noise)
        return jumped

    def _continued(
        self, past: Past, report: _core.Report, channel: Array, gap: int
    ) -> tuple[Array, bool]:
        bins = past.bins(self._most_bins)
        expected = (bank(len(bins), min(gap, 1000)).weights[self._best] @ bins).reshape(
            channel.shape
        )
        if self.form == _core.ChannelForm.givens:
            channel = turned_towards(channel, self._newest)
        else:
            channel = self._clock.continued(report, channel, gap, self._newest, expected)
        missed, usual = squared(channel - expected).mean(), self._surprises
        jumped = len(usual) == usual.maxlen and missed > max(
            _JUMP * median(usual) * gap**2, 0.01 * squared(channel).mean()
        )
        usual.append(missed / gap**2)
        return channel, bool(jumped)

    def _score(self, past: Past, channel: Array, gap: int) -> None:
        lag = min(max(self.lag, gap), past.frames - 1)
        if lag < 1 or (lag < self.lag and self._scored > self.lag):
            return  # after a jump, the old scores say more than a shorter lag would
        stride = (channel.size // _SCORED_ENTRIES) // channel.shape[-1] * channel.shape[-1] + 1
        bins, target = past.bins(self._most_bins, lag, stride), channel.ravel()[::stride]
        weights = bank(len(bins), lag).weights
        energies = ((weights @ (bins @ bins.conj().T).real) * weights).sum(axis=1)
        # No precoder depends on a phase that is common to all of a user's paths.
        overlaps = np.abs(weights @ (bins @ target.conj()))
        errors = (np.vdot(target, target).real + energies - 2 * overlaps) / len(target)
        self._scored += 1
        # When the user stops, the old errors would outweigh the new ones for long.
        self._calm = [*self._calm, errors] if errors.min() < self._scores.min() / 4 else []
        if len(self._calm) >= max(4, self.lag // 2):
            self._scores, self._scored, self._calm = np.mean(self._calm, axis=0), 16, []
            self._seen_error = min(self._seen_error, self._scores.min())
        share = max(1 / max(_MEMORY_REPORTS, self.lag / gap), 4 / (self._scored + 3))
        self._scores += share * (errors - self._scores)
        self._best, self._scored_lag = int(self._scores.argmin()), lag
        # A bend over three reports shows their own error, also where they do not state it.
        bend = channel - 2 * self._newest + self._before if past.frames > 2 * gap else 0 * channel
        self._seen_error += share * (squared(bend).mean() / 6 - self._seen_error)

    def forecast(self) -> ChannelForecast:
        assert self._past
        bins = self._past.bins(self._most_bins).reshape(-1, *self._newest.shape)
        own = max(self._stated_error, min(self._seen_error, 0.9 * self._scores[self._best]))
        if self.form == _core.ChannelForm.codebook:
            own = 0
        return ChannelForecast(
            bins / np.sqrt(self._noise),
            self._best,
            (self._scores[self._best] - own) / self._noise,
            self._scored_lag,
            own / self._noise,
            self._detector,
        )
