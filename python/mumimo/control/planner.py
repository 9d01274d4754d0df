# SPDX-License-Identifier: GPL-3.0-or-later
"""The Controller's decisions: reports in, one plan for each frame out. It has no threads."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .. import _core, checks
from ..channels.models import complex_normal
from ..checks import Array
from ..feedback import givens
from ..feedback.taps import TapCodec
from ..precoding.matrices import squared
from .beams import Belief, Beliefs
from .inbox import Entry, frames_after
from .rate_control import Choice, RateControl
from .selection import Selector
from .statistics import Mean, UserStatistics
from .timeline import Timeline
from .tracker import ChannelTracker

_PATIENCE_FRAMES = 8
"""A user that misses this many frames in a row is not served until it hears one again."""
_HEADER_MARGIN = 3.5
"""For the code, and for the fading of its beams."""


class Planner:
    def __init__(
        self, config: _core.LinkConfig, scheme: str, options: Mapping[str, Any], delay: int
    ) -> None:
        self._config = config
        options = dict(options)
        prediction = checks.flag("prediction", options.pop("prediction", True))
        harq = checks.flag("harq", options.pop("harq", True)) and config.version > 1
        fixed = [options.pop(key, None) for key in ("modulation", "code_rate")]
        self._rates = RateControl(config, harq, *fixed)
        self.selector = Selector(config, scheme, options, self._rates)
        self.designer = self.selector.designer
        tones = self.designer.tones
        self._shapes = [(len(tones), rx, config.tx_antennas) for rx in config.rx_antennas]
        self._trackers = [ChannelTracker(config, delay, prediction) for _ in range(config.users)]
        self._taps = TapCodec(config, tones)
        self._unheard = [_PATIENCE_FRAMES] * config.users
        self._valid_from: int | None = None
        self._acks: dict[int, _core.Acknowledgement] = {}
        self._idle = _core.Plan.idle(config)
        self.timeline = Timeline()
        self._newest: int | None = None
        self.serial = 0
        """Of the last order."""
        self.served_together = Mean()
        """Of the frames for which all users waited, the share that served them all."""
        self.statistics = [UserStatistics(config.streams) for _ in range(config.users)]
        self.acknowledged = [0] * config.users
        """The low 32 bits of how much of each user's stream has arrived."""
        self._try_scheme()

    def _try_scheme(self) -> None:
        """Refuses a bad scheme or option now, rather than on the air."""
        rng = np.random.default_rng(0)
        beliefs = {
            user: Belief(10 * complex_normal(rng, *shape), 10)
            for user, shape in enumerate(self._shapes)
        }
        self.selector.try_out(beliefs)

    def read(self, report: _core.Report) -> Array | None:
        """A report's channel, if it has one. Raises ValueError if it is not of this link."""
        forms, form = _core.ChannelForm, report.form
        absent = not report.heard or form == forms.absent
        if report.user >= len(self._shapes) or not (
            absent or report.shape == self._shapes[report.user]
        ):
            raise ValueError("its user or its channel's shape is of another link configuration")
        if absent:
            return None
        if form == forms.full:
            return np.asarray(report.channel)
        if form == forms.taps:
            return self._taps.unpack(report)
        if form == forms.givens and self._config.is_ofdm:
            return givens.unpack(report)
        if form == forms.codebook and self.designer.codebooks:
            return self.designer.codebooks[report.user].unpack(report)
        raise ValueError(f"this link's scheme cannot use a channel in the form {form.name}")

    def forget(self, user: int) -> None:
        """Stops serving a user until it is heard again."""
        self._unheard[user] = _PATIENCE_FRAMES

    def forget_channels(self, frame: int) -> None:
        """Drops all that is known, or yet to be reported, of the channel before this frame."""
        self._valid_from = frame
        self.timeline.clear()
        for tracker in self._trackers:
            tracker.clear()

    def count(self, entry: Entry) -> None:
        """Adds a report to the figures, and not to what plans are made from."""
        user, made = entry.report.user, self.timeline.used_by(entry.report.frame)
        predicted = {label: db for (owner, label), (_, db, _) in made.items() if owner == user}
        self.statistics[user].add(entry, predicted)

    def observe(self, entry: Entry) -> None:
        report, user = entry.report, entry.report.user
        self._unheard[user] = 0 if report.heard else self._unheard[user] + 1
        if not report.heard:
            return
        current = self._valid_from is None or frames_after(report.frame, self._valid_from) >= 0
        if self._valid_from is not None and frames_after(report.frame, self._valid_from) > 2**20:
            self._valid_from = None  # before the numbers wrap
        if (
            entry.channel is not None
            and current
            and self._trackers[user].update(report, entry.channel)
        ):
            self.statistics[user].channel_jumps += 1
            self.timeline.clear()  # the frames on their way will fail, and that teaches nothing
        if self._newest is None or frames_after(report.frame, self._newest) > 0:
            self._newest = report.frame
        self._acks[user] = report.ack
        if report.ack.started:
            self.acknowledged[user] = report.ack.received
        made = self.timeline.used_by(report.frame)
        for result in report.codewords:
            if (user, result.label) in made:
                correction, predicted_db, used_db = made[user, result.label]
                correction.learn(predicted_db, used_db, result, self._trackers[user].lag)

    def plan(self, frame: int, offered: Callable[[int], int] | None, pin: bool) -> _core.Order:
        """For the Frame Encoder, whose next frame is `frame`.

        `offered` gives each user's bytes so far; without it all users count as waiting. With
        `pin`, the frame carries none that come later.
        """
        users = range(self._config.users)
        limits = [offered(user) for user in users] if offered else []
        known = {
            user: self._belief(user, frame + self.timeline.lead)
            for user in users
            if self._unheard[user] < _PATIENCE_FRAMES and self._trackers[user].ready
        }
        beliefs = {
            user: belief
            for user, belief in known.items()
            if belief.channel.any()
            and (not limits or limits[user] % 2**32 != self.acknowledged[user])
        }
        if not beliefs:
            return self.idle(frame)
        chosen = {k for k in beliefs if self._trackers[k].form == _core.ChannelForm.codebook}
        choice = self.selector.serve(beliefs, chosen, self._header_format(known))
        for user, modulation in choice.modulations.items():
            self.statistics[user].modulation = modulation
        if len(beliefs) == len(users):
            self.served_together.add(bool(choice.shares.all()))
        return self._order(frame, choice, limits if pin else [], False)

    def idle(self, frame: int, last: bool = False) -> _core.Order:
        """A frame of sounding only."""
        return self._order(frame, None, [], last)

    def _order(
        self, frame: int, choice: Choice | None, limits: list[int], last: bool
    ) -> _core.Order:
        self.serial = (self.serial + 1) % 2**32
        self.timeline.planned(
            self.serial, frame, choice.predictions if choice else {}, self._newest
        )
        acks, self._acks = list(self._acks.items()), {}
        plan = choice.plan if choice else self._idle
        return _core.Order(plan, frame, self.serial, acks, limits, last)

    def _belief(self, user: int, frame: int) -> Belief:
        tracker, config = self._trackers[user], self._config
        age = max(frames_after(frame, tracker.frame), 1)
        tracker.lag += (age > tracker.lag) - (age < tracker.lag)
        self.statistics[user].doppler_hz.add(
            tracker.doppler * config.sample_rate / config.frame_samples
        )
        return tracker.forecast().at(age - config._grid.sounding_time)

    def _header_format(self, known: Beliefs) -> int:
        """The shortest that all can read. Who misses frames may be weaker than it was."""
        rates = self._config._grid.header_rates
        if self.serial % 4 == 0 and (len(known) < self._config.users or max(self._unheard) > 0):
            return len(rates) - 1
        snr = min(
            (squared(b.channel).mean() + b.error) * b.channel.shape[1] for b in known.values()
        )
        if self.designer.codebooks:  # their reports include the beams' gain
            snr /= self._config.tx_antennas
        return min(sum(rate > np.log2(1 + snr / _HEADER_MARGIN) for rate in rates), len(rates) - 1)
