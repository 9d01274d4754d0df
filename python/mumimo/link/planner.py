# SPDX-License-Identifier: GPL-3.0-or-later
"""The Controller's decisions: reports in, one plan for each frame out. It has no threads."""

from collections import defaultdict, deque
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .. import _native, checks
from ..channels.models import complex_normal
from .adaptation import Correction, Mcs, McsTable
from .assignment import Belief
from .scheduling import Scheduler
from .statistics import UserStatistics
from .tracking import ChannelTracker
from .waveform import AnyAssignment, Waveform

_PATIENCE_FRAMES = 8
"""A user that misses this many frames in a row is not served until it hears one again."""
_STARVED_BITS = 0.1
_RECORDS = 256

Predictions = dict[tuple[int, int], tuple[Correction, float]]
"""By user and stream: what corrects it, and its predicted SINR in dB."""


class Planner:
    def __init__(
        self, config: _native.LinkConfig, scheme: str, options: Mapping[str, Any], delay: int
    ) -> None:
        self._config = config
        self.waveform = Waveform(config, scheme, options)
        tones = self.waveform.tones
        self._shapes = [(len(tones), rx, config.tx_antennas) for rx in config.rx_antennas]
        self._trackers = [ChannelTracker(tones, delay) for _ in range(config.users)]
        self._unheard = [_PATIENCE_FRAMES] * config.users
        self._acks: dict[int, _native.Acknowledgement] = {}
        self._scheduler = Scheduler(config.users)
        self._corrections: dict[tuple[int, int], Correction] = defaultdict(Correction)
        self._records: deque[tuple[int, Predictions]] = deque(maxlen=_RECORDS)
        self.table = McsTable(config)
        self.statistics = [UserStatistics(config.streams) for _ in range(config.users)]
        self.acknowledged = [0] * config.users
        """The low 32 bits of how much of each user's stream has arrived."""
        self._try_scheme()

    def _try_scheme(self) -> None:
        """Refuses a bad scheme or option now, rather than on the air."""
        rng = np.random.default_rng(0)
        beliefs = {
            user: (10 * complex_normal(rng, self._config.taps or 2, *shape[1:]), 0.1)
            for user, shape in enumerate(self._shapes)
        }
        self.waveform.assign(beliefs, self._everyone(beliefs) or {0: self.waveform.streams[0]})

    def fits(self, report: _native.Report) -> bool:
        return report.user < self._config.users and (
            not report.heard or report.channel.shape == self._shapes[report.user]
        )

    def forget(self, user: int) -> None:
        """Stops serving a user until it is heard again."""
        self._unheard[user] = _PATIENCE_FRAMES

    def observe(self, report: _native.Report, size: int) -> None:
        """Takes a report of `size` bytes that fits()."""
        user = report.user
        self._unheard[user] = 0 if report.heard else self._unheard[user] + 1
        predicted = {}
        if report.heard:
            self._trackers[user].update(report)
            self._acks[user] = report.ack
            self.acknowledged[user] = report.ack.received
            # The plan that a frame used is the newest one made for it or before it.
            made = next((p for n, p in reversed(self._records) if n % 2**32 <= report.frame), {})
            for result in report.layers:
                if (user, result.stream) in made:
                    correction, predicted[result.stream] = made[user, result.stream]
                    correction.learn(predicted[result.stream], result)
        self.statistics[user].add(report, size, predicted)

    def plan(self, frame: int, offered: Callable[[int], int] | None, pin: bool) -> Any:
        """The message for the Frame Encoder.

        `offered` gives each user's bytes so far; without it all users count as waiting. With
        `pin`, the frame carries none that come later.
        """
        users = range(self._config.users)
        limits = [offered(user) for user in users] if offered else []
        beliefs = {
            user: self._trackers[user].belief()
            for user in users
            if self._unheard[user] < _PATIENCE_FRAMES
            and (not limits or limits[user] % 2**32 != self.acknowledged[user])
        }
        beliefs = {user: belief for user, belief in beliefs.items() if belief[0].any()}
        if not beliefs:
            return self.idle(frame)
        assignment, mcs, predictions = self._serve(beliefs)
        self._records.append((frame, predictions))
        return self._message(
            assignment.header(frame, mcs), assignment.weights(), limits if pin else [], last=False
        )

    def idle(self, frame: int, last: bool = False) -> Any:
        """A frame of sounding only."""
        self._records.append((frame, {}))
        header = _native.Header(frame % 2**32, [(0, 0, 0, False)] * self._config.streams)
        return self._message(header, None, [], last)

    def _message(self, header: _native.Header, weights: Any, limits: list[int], last: bool) -> Any:
        acks, self._acks = list(self._acks.items()), {}
        return _native.make_plan(self._config, header, weights, acks, limits, last)

    def _everyone(self, beliefs: Mapping[int, Belief]) -> dict[int, int]:
        """All these users' streams, or nothing if there are too many."""
        streams = {user: self.waveform.streams[user] for user in beliefs}
        return streams if sum(streams.values()) <= self.waveform.most_streams else {}

    def _serve(self, beliefs: dict[int, Belief]) -> tuple[AnyAssignment, list[Mcs], Predictions]:
        """Serves all who wait, unless they outnumber the antennas or one would get next to
        nothing. Then they take turns."""
        streams = self._everyone(beliefs)
        if streams:
            assignment = self.waveform.assign(beliefs, streams)
            mcs, predictions = self._adapt(assignment, beliefs)
        if not streams or self._shares(assignment, mcs)[list(beliefs)].min() < _STARVED_BITS:
            spectra = {user: self.waveform.spectrum(belief) for user, belief in beliefs.items()}
            chosen = self._scheduler.select(
                spectra, self.waveform.most_streams, self.waveform.streams
            )
            assignment = self.waveform.assign(beliefs, chosen)
            mcs, predictions = self._adapt(assignment, beliefs)
            streams = chosen
        shares = self._shares(assignment, mcs)
        if not shares.any():  # or a user who cannot be served would win every frame
            shares[list(streams)] = 1
        self._scheduler.charge(shares)
        for user in set(assignment.owners) - {-1}:
            self.statistics[user].modulation = str(mcs[assignment.owners.index(user)])
        return assignment, mcs, predictions

    def _shares(self, assignment: AnyAssignment, mcs: list[Mcs]) -> checks.Array:
        """Each user's bits per tone."""
        shares = np.zeros(self._config.users)
        for owner, each in zip(assignment.owners, mcs[:-1], strict=True):
            shares[owner] += each.efficiency
        shares[assignment.common_users] += mcs[-1].efficiency / max(len(assignment.common_users), 1)
        return shares

    def _adapt(
        self, assignment: AnyAssignment, beliefs: Mapping[int, Belief]
    ) -> tuple[list[Mcs], Predictions]:
        """Gives each stream its rate. One that no rate suits is silenced, and the rest redone."""
        common = self._config.streams
        while True:
            choices: dict[int, list[Mcs]] = defaultdict(list)
            predictions: Predictions = {}
            for user in sorted({*assignment.owners, *assignment.common_users} - {-1}):
                detector, pilots = self._trackers[user].detector, self._config.pilot_symbols
                sinrs = assignment.sinrs_db(user, beliefs[user], detector, pilots)
                for stream, sinr_db in sinrs.items():
                    place = -1 if stream == common else assignment.owners[:stream].count(user)
                    correction = self._corrections[user, place]
                    choice = self.table.choose(sinr_db + correction.db, assignment.wraps(stream))
                    if not choice.bits:
                        correction.relax()
                    choices[stream].append(choice)
                    predictions[user, stream] = (correction, float(sinr_db.mean()))
            mcs = [
                min(choices.get(stream, [Mcs()]), key=lambda each: each.efficiency)
                for stream in range(common + 1)
            ]
            if all(mcs[stream].bits for stream in choices):
                return mcs, predictions
            assignment.keep([bool(each.bits) for each in mcs])
