# SPDX-License-Identifier: GPL-3.0-or-later
"""The transmitting end of a testbed."""

import math
import os
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from gnuradio import gr

from .. import _native
from ..blocks.mimo_channel import full_power
from ..blocks.transmitter import transmitter
from ..checks import Array
from ..control.channel_log import ChannelLog
from ..control.loop import MAX_DELAY
from ..control.modulation import most_stream_bytes
from ..control.turns import TURN_FRAMES
from ..sim.loopback import run_link
from ..traffic.feeder import Feeder, open_sources
from ..traffic.files import file_packets
from ..traffic.udp import DatagramInput, ports
from .devices import parse_args
from .packets import test_packets
from .scenario import Scenario
from .transport import report_listener
from .tuner import open_radio
from .virtual import HostSeat

_AHEAD_S = 0.2
_DATAGRAMS_S = 0.5
"""What may wait for each user beyond that, at a stream's highest rate."""
_MOST_DATAGRAM_BYTES = 12 << 20
_REHEARSED_FRAMES = 3


class BaseStation:
    """Building it checks its files and takes its port. Only open() touches the radio."""

    def __init__(
        self,
        scenario: Scenario,
        bind: str,
        send: Sequence[str | os.PathLike[str]],
        udp_in: int | None,
        cleanup: ExitStack,
    ) -> None:
        config = scenario.config
        scenario.require_settings(scenario.transmitter)
        if send and len(send) != config.users:
            raise ValueError(
                f"send needs one file for each of {config.users} users; got {len(send)}"
            )
        self._scenario = scenario
        self._cleanup = cleanup.enter_context(ExitStack())
        self.names = [Path(path).name for path in send]
        self._files = open_sources(send, cleanup)
        lead = math.ceil(scenario.bursts["lead_s"] * config.sample_rate / config.frame_samples)
        buffered = 4 if config.is_ofdm else 8  # two frames after each block before the radio
        delay = min(lead + buffered, MAX_DELAY)
        self._tx = transmitter(config, scenario.scheme, scenario.options, False, delay, timeout_s=2)
        self._planner = self._tx.controller.loop.planner
        self.listener = report_listener(bind, scenario.key)
        cleanup.callback(self.listener.close)
        self.listener._notice = self._notice
        self._first_frame: int | None = None
        frames_ahead = 2 * delay + _AHEAD_S * config.sample_rate / config.frame_samples
        self._ahead_bytes = int(frames_ahead * most_stream_bytes(config))
        peak = most_stream_bytes(config) * config.sample_rate / config.frame_samples
        self._datagram_bytes = min(self._ahead_bytes + _DATAGRAMS_S * peak, _MOST_DATAGRAM_BYTES)
        taken = () if udp_in is None else ports("udp_in", udp_in, config.users)
        self._inputs = [DatagramInput(port, cleanup) for port in taken]
        self._feeders = [self._feeder(user) for user in range(config.users)]
        self._restarts = [0] * config.users
        self._waiting = [True] * config.users
        self._retunes = 0
        self.graph = gr.top_block("mumimo_tx")
        for block in (self.graph, self._tx):
            cleanup.callback(block.disconnect_all)

    def _feeder(self, user: int) -> Feeder:
        packets = iter(()) if self._inputs else test_packets(user)
        if self._files:
            self._files[user].seek(0)
            packets = file_packets(self._files[user], self.names[user])
        return Feeder(self._tx.encoder, user, packets, self._ahead_bytes)

    def _notice(self, report: _native.Report) -> None:
        """Before the Controller has the report, so that no earlier frame carries data."""
        if self._first_frame is None and report.heard:
            self._first_frame = self._tx.encoder.frames()
            self._bursts._measure_from(self._first_frame)

    def open(self, timed: set[str]) -> None:
        scenario = self._scenario
        # The first plans fill tables, which would keep the users waiting for 0.3 s of air.
        frames = _REHEARSED_FRAMES + TURN_FRAMES * len(scenario.options.get("compare", ()))
        run_link(scenario.scheme, scenario.config, frames=frames, options=scenario.options)
        self.tuner = open_radio(scenario, scenario.transmitter, timed)
        if scenario.transmitter.virtual and parse_args(scenario.transmitter.args)["wait"] == "1":
            frame_s = scenario.config.frame_samples / scenario.config.sample_rate
            seat = HostSeat(scenario.transmitter.args, frame_s)
            self._cleanup.callback(seat.leave)
            self._tx.controller.loop.while_planning = seat.working
        self._bursts = _native.burst_timer(scenario.config, self.tuner.block, **scenario.bursts)
        for n in range(scenario.config.tx_antennas):
            self.graph.connect((self._tx, n), (self._bursts, n), (self.tuner.block, n))
        self.graph.msg_connect(self.tuner.block, "async_msgs", self._bursts, "async_msgs")
        self.graph.msg_connect(self.listener, "out", self._tx, "reports")
        for user, each in enumerate(self._inputs):
            each.start(partial(self._has_room, user), partial(self._tx.encoder.send, user))

    def log_to(self, log: ChannelLog) -> None:
        self._tx.controller.loop.channel_log = log

    def _has_room(self, user: int) -> bool:
        waiting = (self._tx.encoder.offered(user) - self._planner.acknowledged[user]) % 2**32
        return bool(waiting < self._datagram_bytes)

    def step(self) -> None:
        """Keeps the queues full. A user who has restarted gets its file from the beginning."""
        if error := self._tx.controller.loop.error:
            raise RuntimeError(f"the Controller stopped: {error}") from error
        for user, acknowledged in enumerate(self._planner.acknowledged):
            peer = self.listener._peers.get(user)
            if peer and peer.restarts != self._restarts[user]:
                self._restarts[user] = peer.restarts
                self._feeders[user] = self._feeder(user)
            finished = bool(self._files and peer and peer.finished)
            self._waiting[user] = not finished and self._feeders[user].feed(acknowledged)

    def change(self, scenario: Scenario) -> None:
        settings = scenario.require_settings(scenario.transmitter)
        if settings != self.tuner.settings:
            self._bursts.pause()
            try:
                self._retunes += self.tuner.change(*settings)
            finally:
                self._bursts.resume()
        self._tx.controller.forget_channels()

    @property
    def frames(self) -> int:
        """Sent since the first report of a frame, or since the start while there is none."""
        return max(int(self._bursts.statistics()["frames"]) - (self._first_frame or 0), 0)

    @property
    def done(self) -> bool:
        return not any(self._waiting)

    @property
    def progress(self) -> int:
        return sum(self._planner.acknowledged)

    def compared_over_time(self) -> tuple[Array, Array] | None:
        comparison, users = self._planner.comparison, self._planner.statistics
        return (
            comparison.over_time([each.delivered_bytes for each in users]) if comparison else None
        )

    def faults(self) -> list[str]:
        waiting = [user for user, waits in enumerate(self._waiting) if waits and self._files]
        return [f"user {user} has not acknowledged all of {self.names[user]}" for user in waiting]

    def summary(self) -> dict[str, Any]:
        figures, bursts = self._tx.controller.statistics(), self._bursts.statistics()
        frames = max(bursts.pop("frames") - (self._first_frame or 0), 0)
        for user, own in enumerate(self._planner.statistics):
            figures["users"][user] |= own.on_the_air() | {
                "user": user,
                "restarts": self._restarts[user],
                "channel_jumps": own.channel_jumps,
                "resent_bytes": self._tx.encoder.resent_bytes(user),
            }
        for user, each in zip(figures["users"], self._inputs, strict=False):
            user.update(udp_in=each.port, datagrams_in=each.taken, datagrams_dropped=each.dropped)
        full = full_power(self._scenario.config)
        age = self._planner.timeline.least_age
        return figures | {
            "frames": frames,
            "samples": frames * self._bursts.period(),
            "antenna_power": [power / full for power in self._bursts._sent_power()],
            "latency_s": None
            if age is None
            else (age - 1) * self._bursts.period() / self._scenario.config.sample_rate,
            "chosen": self._planner.chosen(),
            "reports_rejected": self.listener.rejected,
            "transmitter": bursts
            | {"most_lead_s": self._scenario.most_lead_s, "retunes": self._retunes},
        }
