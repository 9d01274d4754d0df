# SPDX-License-Identifier: GPL-3.0-or-later
"""What the base station learns of one user's channel, from its reports alone."""

import math
from collections import deque
from functools import cache
from statistics import median
from typing import NamedTuple

import numpy as np

from .. import _core
from ..checks import Array
from ..feedback.givens import turned_towards
from .beams import Belief
from .configs import report_tones
from .inbox import frames_after
from .predictors import BIN_EDGES, DOPPLERS, bank

_JUMP = 10
"""Times the usual error of a prediction for the next report."""
_MEMORY_REPORTS = 16
_MOST_KEPT = 1 << 21
"""Entries of all the reports that are kept. A very large channel gets a shorter past."""
_SCORED_ENTRIES = 64
"""Or somewhat more. Neighbouring rows are much alike, so the rest would tell little."""
_CODEBOOK, _GIVENS = int(_core.ChannelForm.codebook), int(_core.ChannelForm.givens)
"""Numbers compare several times as fast as the bound names."""


@cache
def _stride(shape: tuple[int, int, int]) -> int:
    """Between the entries that are scored. It visits every pair of antennas in turn."""
    most = max(math.prod(shape) // _SCORED_ENTRIES, 1)
    return max(n for n in range(1, most + 1) if math.gcd(n, shape[1] * shape[2]) == 1)


class ChannelForecast(NamedTuple):
    """It holds until the next report. Times count in frames after the newest one's sounding, and
    variances are in units of the user's noise."""

    past: _core.ChannelPast
    noise: float
    power: float
    predictor: int
    error: float
    """Measured, for a prediction over `lag`."""
    lag: int
    report_error: float
    detector: _core.Detector

    def at(self, time: float) -> Belief:
        """For a frame whose middle is then."""
        bins, best = self.past.bins(0), self.predictor
        now, then = bank(bins, round(4 * time) / 4), bank(bins, self.lag)
        ratio = min(max(now.errors.item(best) / then.errors.item(best), 0.2), 50)
        least = self.report_error * now.noise_gains.item(best)
        # One precoder serves the whole frame, while the channel moves on.
        within = self.power * (2 * np.pi * DOPPLERS.item(best)) ** 2 / 24
        error = min(max(ratio * self.error, least) + within, self.power)
        return Belief(self.past.predict(now.weights[best], self.noise**-0.5), error, self.detector)


class ChannelTracker:
    """Each predictor of the bank is scored on every report, by what it would have made of the
    reports that a plan could have had. The best one is used, and its score is its error.

    Without `prediction`, only the newest report is used.
    """

    def __init__(self, config: _core.LinkConfig, delay: int, prediction: bool = True) -> None:
        self._config = config
        self._clock: _core.UserClock | None = None
        self._edges = BIN_EDGES[: None if prediction else 2].tolist()
        self._reach = self._edges[-1] + 2 * delay + 8
        self.lag = delay
        """The frames from a report to the plans that are made from it."""
        self._past: _core.ChannelPast | None = None
        self.frame = 0
        """Of the newest report."""
        self._scores: Array = np.zeros(len(DOPPLERS))
        self._calm: list[Array] = []
        self._scored = self._best = 0
        self._scored_lag = delay
        self._surprises: deque[float] = deque(maxlen=7)
        self._stated_error = self._seen_error = self._noise = self._power = 0.0
        self._detector = _core.Detector.mmse
        self._form = -1

    @property
    def ready(self) -> bool:
        return self._past is not None

    @property
    def doppler(self) -> float:
        """The largest shift, in cycles for each frame."""
        return float(DOPPLERS.item(self._best))

    @property
    def newest(self) -> Array:
        """The last report's channel, without what the user's clock did to it."""
        assert self._past
        return self._past.newest()

    @property
    def by_codebook(self) -> bool:
        """Whether its reports have a codebook's entries in place of the channel."""
        return self._form == _CODEBOOK

    def clear(self) -> None:
        self._past = None

    def update(self, report: _core.Report, channel: Array) -> bool:
        """Returns whether the channel has jumped, as when an antenna's phase does."""
        frame, form, noise = report.frame, int(report.form), report.noise
        gap = frames_after(frame, self.frame)
        if form != self._form or form == _CODEBOOK or gap < 1:
            self.clear()  # they cannot be compared
        self._form, self.frame, self._detector = form, frame, report.detector
        if not self._clock:
            self._clock = _core.UserClock(self._config, report_tones(self._config), channel[0].size)
        if past := self._past:
            weights = bank(past.bins(0), min(gap, 1000)).weights[self._best]
            if form == _GIVENS:
                channel = turned_towards(channel, past.newest())
                missed = _core.mean_square(channel - past.predict(weights, 1))
            else:
                channel, missed = self._clock.continued(report, channel, gap, past, weights)
        else:
            self._clock.start(report)
        self._power = _core.mean_square(channel)
        jumped = past is not None and self._is_jump(missed, gap)
        if jumped or not past:
            frames = min(self._reach, max(_MOST_KEPT // channel.size, 4))
            self._past = past = _core.ChannelPast(channel.shape, frames, self._edges)
        past.add(channel, max(gap, 1))
        self._score(past, channel, gap)
        self._stated_error = report.channel_error
        # Estimates jitter by a few percent. A larger step is real, as when a gain was changed.
        steady = 0.7 * self._noise < noise < 1.4 * self._noise
        self._noise += (0.1 if steady else 1) * (noise - self._noise)
        return jumped

    def _is_jump(self, missed: float, gap: int) -> bool:
        usual = self._surprises
        jumped = (
            len(usual) == usual.maxlen
            and missed > 0.01 * self._power
            and missed > _JUMP * median(usual) * gap**2
        )
        usual.append(missed / gap**2)
        return jumped

    def _score(self, past: _core.ChannelPast, channel: Array, gap: int) -> None:
        frames = past.frames()
        lag = min(max(self.lag, gap), frames - 1)
        if lag < 1 or (lag < self.lag and self._scored > self.lag):
            return  # after a jump, the old scores say more than a shorter lag would
        errors = past.errors(bank(past.bins(lag), lag).by_bin, lag, _stride(channel.shape))
        self._scored += 1
        # When the user stops, the old errors would outweigh the new ones for long.
        calm = errors.item(errors.argmin()) < self._scores.item(self._best) / 4
        self._calm = [*self._calm, errors] if calm else []
        if len(self._calm) >= max(4, self.lag // 2):
            self._scores, self._scored, self._calm = np.mean(self._calm, axis=0), 16, []
            self._seen_error = min(self._seen_error, self._scores.min())
        share = max(1 / max(_MEMORY_REPORTS, self.lag / gap), 4 / (self._scored + 3))
        self._scores += share * (errors - self._scores)
        self._best, self._scored_lag = int(self._scores.argmin()), lag
        # A bend over three reports shows their own error, also where they do not state it.
        self._seen_error += share * ((frames > 2 * gap) * past.bend() / 6 - self._seen_error)

    def forecast(self) -> ChannelForecast:
        assert self._past
        score, noise = self._scores.item(self._best), self._noise
        # Motion bends the reports too, but the score bounds their own error.
        gain = bank(self._past.bins(0), self._scored_lag).noise_gains.item(self._best)
        own = max(self._stated_error, min(self._seen_error, score / max(1 + gain, 1.1)))
        if self.by_codebook:
            own = 0
        return ChannelForecast(
            self._past,
            noise,
            self._power / noise,
            self._best,
            (score - own) / noise,
            self._scored_lag,
            own / noise,
            self._detector,
        )
