# SPDX-License-Identifier: GPL-3.0-or-later
"""The Controller's decisions: reports in, one plan for each frame out. It has no threads."""

from collections import deque
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .. import _native, checks
from ..channels.models import complex_normal
from ..checks import Array
from ..feedback import givens
from ..feedback.taps import TapCodec
from .assignment import Belief
from .inbox import Entry, frames_after
from .scheduler import Scheduler
from .service import Adapter, Predictions, Service
from .statistics import UserStatistics
from .tracker import ChannelTracker
from .waveform import Waveform

_PATIENCE_FRAMES = 8
"""A user that misses this many frames in a row is not served until it hears one again."""
_STARVED_BITS = 0.1
_RECORDS = 256


class Planner:
    def __init__(
        self, config: _native.LinkConfig, scheme: str, options: Mapping[str, Any], delay: int
    ) -> None:
        self._config = config
        self.waveform = Waveform(config, scheme, options)
        tones = self.waveform.tones
        self._shapes = [(len(tones), rx, config.tx_antennas) for rx in config.rx_antennas]
        self._trackers = [ChannelTracker(tones, delay) for _ in range(config.users)]
        self._taps = TapCodec(config, tones)
        self._unheard = [_PATIENCE_FRAMES] * config.users
        self._valid_from: int | None = None
        self._acks: dict[int, _native.Acknowledgement] = {}
        self._scheduler = Scheduler(config.users)
        self._records: deque[tuple[int, Predictions]] = deque(maxlen=_RECORDS)
        self._adapter = Adapter(
            config, checks.flag("antenna_limit", options.get("antenna_limit", 0))
        )
        self.table = self._adapter.table
        self.statistics = [UserStatistics(config.streams) for _ in range(config.users)]
        self.acknowledged = [0] * config.users
        """The low 32 bits of how much of each user's stream has arrived."""
        self._try_scheme()

    def _try_scheme(self) -> None:
        """Refuses a bad scheme or option now, rather than on the air."""
        rng = np.random.default_rng(0)
        rows = 0 if self._config.taps or self._config.subband else 2
        beliefs = {
            user: (10 * complex_normal(rng, rows or shape[0], *shape[1:]), 0.1)
            for user, shape in enumerate(self._shapes)
        }
        self.waveform.assign(beliefs, self._everyone(beliefs) or {0: self.waveform.streams[0]})

    def read(self, report: _native.Report) -> Array | None:
        """A report's channel, if it has one. Raises ValueError if it is not of this link."""
        forms, form = _native.ChannelForm, report.form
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
        if form == forms.givens and not self._config.taps:
            return givens.unpack(report)
        if form == forms.codebook and self.waveform.codebooks:
            return self.waveform.codebooks[report.user].unpack(report)
        raise ValueError(f"this link's scheme cannot use a channel in the form {form.name}")

    def forget(self, user: int) -> None:
        """Stops serving a user until it is heard again."""
        self._unheard[user] = _PATIENCE_FRAMES

    def forget_channels(self, frame: int) -> None:
        """Drops all that is known, or yet to be reported, of the channel before this frame."""
        self._valid_from = frame
        self._records.clear()
        for tracker in self._trackers:
            tracker.clear()

    def _predictions(self, report: _native.Report) -> Predictions:
        """The plan that a frame used is the newest one made for it or before it."""
        return next((p for n, p in reversed(self._records) if n % 2**32 <= report.frame), {})

    def count(self, entry: Entry) -> None:
        """Adds a report to the figures, and not to what plans are made from."""
        user, made = entry.report.user, self._predictions(entry.report)
        predicted = {stream: db for (owner, stream), (_, db) in made.items() if owner == user}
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
            self._records.clear()  # the frames on their way will fail, and that teaches nothing
        self._acks[user] = report.ack
        if report.ack.started:
            self.acknowledged[user] = report.ack.received
        made = self._predictions(report)
        for result in report.layers:
            if (user, result.stream) in made:
                correction, predicted_db = made[user, result.stream]
                correction.learn(predicted_db, result)

    def plan(self, frame: int, offered: Callable[[int], int] | None, pin: bool) -> Any:
        """The message for the Frame Encoder.

        `offered` gives each user's bytes so far; without it all users count as waiting. With
        `pin`, the frame carries none that come later.
        """
        users = range(self._config.users)
        limits = [offered(user) for user in users] if offered else []
        beliefs = {
            user: self._trackers[user].belief(frame)
            for user in users
            if self._unheard[user] < _PATIENCE_FRAMES
            and self._trackers[user].ready
            and (not limits or limits[user] % 2**32 != self.acknowledged[user])
        }
        beliefs = {user: belief for user, belief in beliefs.items() if belief[0].any()}
        if not beliefs:
            return self.idle(frame)
        service = self._serve(beliefs)
        self._record(frame, service.predictions)
        return self._message(service.header(frame), service.weights, limits if pin else [], False)

    def idle(self, frame: int, last: bool = False) -> Any:
        """A frame of sounding only."""
        self._record(frame, {})
        return self._message(_native.idle_header(self._config, frame % 2**32), None, [], last)

    def _record(self, frame: int, predictions: Predictions) -> None:
        if self._records and self._records[-1][0] == frame:  # on the air, a newer plan for it
            self._records.pop()
        self._records.append((frame, predictions))

    def _message(self, header: _native.Header, weights: Any, limits: list[int], last: bool) -> Any:
        acks, self._acks = list(self._acks.items()), {}
        return _native.make_plan(self._config, header, weights, acks, limits, last)

    def _everyone(self, beliefs: Mapping[int, Belief]) -> dict[int, int]:
        """All these users' streams, or nothing if there are too many."""
        streams = {user: self.waveform.streams[user] for user in beliefs}
        return streams if self.waveform.takes(streams) else {}

    def _serve(self, beliefs: dict[int, Belief]) -> Service:
        """Serves all who wait, unless they outnumber the antennas or one would get next to
        nothing. Then they take turns. A scheme that selects its users does that itself."""
        waveform, detectors = self.waveform, [each.detector for each in self._trackers]
        if waveform.single_user:
            user = self._scheduler.pick(beliefs)
            beliefs = {user: beliefs[user]}
        streams = self._everyone(beliefs)
        if streams:
            if waveform.single_user and self._trackers[user].form == _native.ChannelForm.codebook:
                assignment = waveform.chosen(user, beliefs[user])
            else:
                assignment = waveform.assign(beliefs, streams, self._scheduler.weights)
            service = self._adapter.serve(assignment, beliefs, detectors)
        if not streams or (
            not (waveform.selects or waveform.single_user)
            and service.shares[list(beliefs)].min() < _STARVED_BITS
        ):
            spectra = {user: waveform.spectrum(belief) for user, belief in beliefs.items()}
            streams = self._scheduler.select(spectra, waveform.most_streams, waveform.streams)
            service = self._adapter.serve(waveform.assign(beliefs, streams), beliefs, detectors)
        if not service.shares.any():  # or a user who cannot be served would win every frame
            service.shares[list(streams)] = 1
        self._scheduler.charge(service.shares)
        for user, modulation in service.modulations.items():
            self.statistics[user].modulation = modulation
        return service
