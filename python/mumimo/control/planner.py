# SPDX-License-Identifier: GPL-3.0-or-later
"""The Controller's decisions: reports in, one plan for each frame out. It has no threads."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .. import _core, checks
from ..channels.models import complex_normal
from ..checks import Array
from ..feedback import givens
from ..feedback.taps import TapCodec
from .beams import Belief, Beliefs
from .comparison import Comparison
from .inbox import Entry, frames_after
from .labels import parse_scheme
from .ledger import Ledger
from .rate_control import Choice, RateControl
from .selection import Selector
from .statistics import Mean, UserStatistics
from .timeline import Sent, Timeline
from .tracker import ChannelTracker
from .turns import Turns, compared

_PATIENCE_FRAMES = 8
"""A user that misses this many frames in a row is not served until it hears one again."""
_HEADER_MARGIN = 3.5
"""For the code, and for the fading of its beams."""


class Contender(NamedTuple):
    """A scheme, with a rate control and a scheduler of its own."""

    selector: Selector
    predicts: bool


def _contender(config: _core.LinkConfig, scheme: str, options: Mapping[str, Any]) -> Contender:
    """Refuses a bad scheme or option now, rather than on the air."""
    options = dict(options)
    prediction = checks.flag("prediction", options.pop("prediction", True))
    harq = checks.flag("harq", options.pop("harq", True)) and config.version > 1
    fixed = [options.pop(key, None) for key in ("modulation", "code_rate")]
    selector = Selector(config, scheme, options, RateControl(config, harq, *fixed))
    rng, rows = np.random.default_rng(0), len(selector.designer.tones)
    beliefs = {
        user: Belief(10 * complex_normal(rng, rows, rx, config.tx_antennas), 10)
        for user, rx in enumerate(config.rx_antennas)
    }
    selector.try_out(beliefs)
    return Contender(selector, prediction)


class Planner:
    """The schemes in options["compare"] take turns, in place of `scheme`."""

    def __init__(
        self, config: _core.LinkConfig, scheme: str, options: Mapping[str, Any], delay: int
    ) -> None:
        self._config = config
        self._frame_rate = config.sample_rate / config.frame_samples
        self._sounding_time = config._grid.sounding_time
        self._options = dict(options)
        labels = self._options.pop("compare", None)
        self._contenders = [
            _contender(config, name, self._options | own)
            for name, own in ([(scheme, {})] if labels is None else compared(labels))
        ]
        self._turns = Turns(len(self._contenders))
        self.selector = self._contenders[0].selector
        """That of the newest plan."""
        self.designer = self.selector.designer
        tones = self.designer.tones
        self._shapes = [(len(tones), rx, config.tx_antennas) for rx in config.rx_antennas]
        self._trackers = {
            predicts: [ChannelTracker(config, delay, predicts) for _ in range(config.users)]
            for predicts in {each.predicts for each in self._contenders}
        }
        self._best_trackers = self._trackers[max(self._trackers)]
        self._taps = TapCodec(config, tones)
        self._unheard = [_PATIENCE_FRAMES] * config.users
        self._valid_from: int | None = None
        self._acks: dict[int, _core.Acknowledgement] = {}
        self._idle = _core.Plan.idle(config)
        self.timeline = Timeline()
        self.comparison = Comparison(config, labels) if labels else None
        self._ledger = self.comparison and Ledger(config, self.timeline, self.comparison)
        self._newest: int | None = None
        self.serial = 0
        """Of the last order."""
        self.served_together = Mean()
        """Of the frames for which all users waited, the share that served them all."""
        self.statistics = [UserStatistics(config.streams) for _ in range(config.users)]
        self.acknowledged = [0] * config.users
        """The low 32 bits of how much of each user's stream has arrived."""

    def set_scheme(self, scheme: str) -> None:
        """From any thread. The trackers keep what they know, and rate control starts anew."""
        if self.comparison:
            raise ValueError("the scheme cannot change while schemes are compared")
        name, own = parse_scheme(scheme)
        contender = _contender(self._config, name, self._options | own)
        if contender.predicts not in self._trackers:
            raise ValueError("prediction cannot change while a link runs")
        if contender.selector.designer.codebooks or self.designer.codebooks:
            raise ValueError("a link cannot change to or from a codebook: its reports differ")
        self._contenders = [contender]

    def chosen(self) -> list[dict[str, Any]]:
        """Each scheme and number of users that plans had, the commonest first."""
        counts: Counter[tuple[str, int]] = Counter()
        for contender in self._contenders:
            for each in contender.selector.summary():
                counts[each["scheme"], each["users"]] += each["frames"]
        return [{"scheme": s, "users": k, "frames": n} for (s, k), n in counts.most_common()]

    def read(self, report: _core.Report) -> Array | None:
        """A report's channel, if it has one. Raises ValueError if it is not of this link."""
        forms, form, user = _core.ChannelForm, report.form, report.user
        full = form == forms.full
        absent = not report.heard or (not full and form == forms.absent)
        if user >= len(self._shapes) or not (absent or report.shape == self._shapes[user]):
            raise ValueError("its user or its channel's shape is of another link configuration")
        if absent:
            return None
        if full:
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
        self.timeline.spoil()
        for trackers in self._trackers.values():
            for tracker in trackers:
                tracker.clear()

    def count(self, entry: Entry) -> None:
        """Adds a report to the figures, and not to what plans are made from."""
        user, made = entry.report.user, self.timeline.used_by(entry.report.frame)
        predicted = {label: db for (owner, label), (_, db, _) in made.items() if owner == user}
        self.statistics[user].add(entry, predicted)
        if self._ledger:
            self._ledger.count(entry.report)

    def observe(self, entry: Entry) -> None:
        report = entry.report
        user, frame = report.user, report.frame
        if not report.heard:
            self._unheard[user] += 1
            return
        self._unheard[user] = 0
        current = self._valid_from is None or frames_after(frame, self._valid_from) >= 0
        if self._valid_from is not None and frames_after(frame, self._valid_from) > 2**20:
            self._valid_from = None  # before the numbers wrap
        if entry.channel is not None and current:
            jumps = [each[user].update(report, entry.channel) for each in self._trackers.values()]
            if any(jumps):
                self.statistics[user].channel_jumps += 1
                self.timeline.spoil()  # the frames on their way will fail
        if self._newest is None or frames_after(frame, self._newest) > 0:
            self._newest = frame
        self._acks[user] = ack = report.ack
        if ack.started:
            self.acknowledged[user] = ack.received
        made = self.timeline.used_by(frame)
        for result in report.codewords:
            if prediction := made.get((user, result.label)):
                correction, predicted_db, used_db = prediction
                correction.learn(predicted_db, used_db, result, self._best_trackers[user].lag)

    def plan(self, frame: int, offered: Callable[[int], int] | None, pin: bool) -> _core.Order:
        """For the Frame Encoder's frame of this number.

        `offered` gives each user's bytes so far; without it all users count as waiting. With
        `pin`, the frame carries none that come later.
        """
        users = range(self._config.users)
        limits = [offered(user) for user in users] if offered else []
        heard = [
            user
            for user in users
            if self._unheard[user] < _PATIENCE_FRAMES and self._best_trackers[user].ready
        ]
        if not heard and not self._turns.current:
            return self.idle(frame)
        turn = self._turns.advance(frame, warm_up=not pin)  # on the air, users join one by one
        self.selector, predicts = self._contenders[turn.scheme]
        trackers = self._trackers[predicts]
        known = {k: self._belief(trackers[k], k, frame) for k in heard}
        beliefs = {
            user: belief
            for user, belief in known.items()
            if (belief.channel.item(0) or belief.channel.any())
            and (not limits or limits[user] % 2**32 != self.acknowledged[user])
        }
        if not beliefs:
            return self.idle(frame)
        chosen = {k for k in beliefs if trackers[k].by_codebook}
        choice = self.selector.serve(beliefs, chosen, self._header_format(known))
        for user, modulation in choice.modulations.items():
            self.statistics[user].modulation = modulation
        if len(beliefs) == len(users):
            self.served_together.add(all(choice.shares.tolist()))
        return self._order(frame, choice, limits if pin else [], False)

    def idle(self, frame: int, last: bool = False) -> _core.Order:
        """A frame of sounding only."""
        return self._order(frame, None, [], last)

    def _order(
        self, frame: int, choice: Choice | None, limits: list[int], last: bool
    ) -> _core.Order:
        self.serial = (self.serial + 1) % 2**32
        turn = self._turns.current
        sent = Sent(turn, choice.predictions, choice.rooms) if choice else Sent(turn)
        self.timeline.planned(self.serial, sent, self._newest)
        acks, self._acks = list(self._acks.items()), {}
        plan = choice.plan if choice else self._idle
        return _core.Order(plan, frame, self.serial, acks, limits, last)

    def _belief(self, tracker: ChannelTracker, user: int, frame: int) -> Belief:
        age = max(frames_after(frame, tracker.frame), 1)
        tracker.lag += (age > tracker.lag) - (age < tracker.lag)
        self.statistics[user].doppler_hz.add(self._best_trackers[user].doppler * self._frame_rate)
        return tracker.forecast().at(age - self._sounding_time)

    def _header_format(self, known: Beliefs) -> int:
        """The shortest that all can read. Who misses frames may be weaker than it was."""
        rates = self._config._grid.header_rates
        if self.serial % 4 == 0 and (len(known) < self._config.users or max(self._unheard) > 0):
            return len(rates) - 1
        snr = min(
            (_core.mean_square(b.channel) + b.error) * b.channel.shape[1] for b in known.values()
        )
        if self.designer.codebooks:  # their reports include the beams' gain
            snr /= self._config.tx_antennas
        most = math.log2(1 + snr / _HEADER_MARGIN)
        return min(sum(rate > most for rate in rates), len(rates) - 1)
