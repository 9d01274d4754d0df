# SPDX-License-Identifier: GPL-3.0-or-later
"""One user's end of a testbed, on a radio or on a recording."""

import os
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import pmt

from gnuradio import gr

from .. import _native, checks
from ..blocks.receiver import receiver
from ..checks import Array
from ..control.channel_log import ChannelLog
from ..control.inbox import Entry
from ..control.statistics import UserStatistics
from ..traffic.feeder import open_writer
from ..traffic.udp import DatagramOutput, ports
from .carrier import CarrierSearch
from .packets import PacketCheck
from .recording import RecordingSource, SigmfMeta, require_new
from .scenario import Scenario
from .transport import report_sender
from .tuner import open_radio

_SILENT_RADIO_S = 6
_FIRST_SAMPLE_S = 4
_BACKLOG = 2


class Reporting(gr.basic_block):
    """Counts every report on `in`, and sends it on unless newer ones wait behind it."""

    def __init__(self, scenario: Scenario, sender: report_sender | None) -> None:
        gr.basic_block.__init__(self, "reporting", in_sig=None, out_sig=None)
        self.statistics = UserStatistics(scenario.config.streams, sees_all=True)
        self.sent_bits = self.unheard_frames = 0
        self.joining_frames = 0
        """From the first frame heard to the first with data for this user."""
        self.joined = False
        self.noise = 0.0
        self.channel_log: ChannelLog | None = None
        self._shortener, self._sender = scenario.reporter(), sender
        self._port = pmt.intern("in")
        self.message_port_register_in(self._port)
        self.set_msg_handler(self._port, self._take)

    def _take(self, message: Any) -> None:
        data = _native.from_pdu(message)
        report = _native.Report(data)
        channel = report.channel if report.heard else None
        self.statistics.add(Entry(report, len(data), channel), {})
        if self.channel_log:
            self.channel_log.add(report, channel)
        self.unheard_frames = 0 if report.heard else self.unheard_frames + 1
        self.noise = report.noise if report.heard else self.noise
        if not self.joined and self.statistics.frames_heard:
            self.joined = any(word.blocks for word in report.codewords)
            self.joining_frames += not self.joined
        if self._sender and self.to_basic_block().nmsgs(self._port) <= _BACKLOG:
            if self._shortener and self._shortener._shorten(report):
                data = bytes(report)
            self.sent_bits += 8 * len(data) * self._sender._send(data)


class UserStation:
    """Building it checks its folders. Only open() touches the radio."""

    def __init__(
        self,
        scenario: Scenario,
        user: int,
        address: str | None,
        out: str | os.PathLike[str] | None,
        udp_out: int | None,
        record: Path | None,
        cleanup: ExitStack,
    ) -> None:
        """Without an `address` it sends no reports."""
        self.user = checks.whole("user", user, 0, len(scenario.users) - 1)
        self._scenario, self._radio = scenario, scenario.users[user]
        if address:
            scenario.require_settings(self._radio)
        self._data = record and record / f"user{user}.sigmf-data"
        if self._data:
            require_new(self._data, self._data.with_suffix(".sigmf-meta"))
        self._meta: SigmfMeta | None = None
        self._played: RecordingSource | None = None
        self._writer = None if out is None else open_writer(out, user, cleanup)
        self._sender = report_sender(address, scenario.key) if address else None
        if self._sender:
            cleanup.callback(self._sender.close)
        self._rx = receiver(scenario.config, user, scenario.estimator, scenario.detector)
        output = None
        if udp_out is not None:
            output = DatagramOutput(ports("udp_out", udp_out, len(scenario.users))[user], cleanup)
        self._check = PacketCheck(self._writer, output)
        self._reporting = Reporting(scenario, self._sender)
        self._seen = (0, 0.0)
        self._retunes = 0
        self._carrier_offset_hz = 0.0
        self._live = False
        self.graph = gr.top_block(f"mumimo_rx{user}")
        self.graph.msg_connect(self._rx, "report", self._reporting, "in")
        self.graph.msg_connect(self._rx, "packets", self._check, "packets")
        for block in (self.graph, self._rx):
            cleanup.callback(block.disconnect_all)

    def _listen_to(self, source: gr.basic_block) -> None:
        config, antennas = self._scenario.config, len(self._radio.channels)
        path = os.fsencode(self._data or "")
        self._monitor = _native.radio_monitor(antennas, config.sample_rate, path)
        self._search = CarrierSearch(self._monitor, config, self.user)
        for n in range(antennas):
            self.graph.connect((source, n), (self._rx, n))
            self.graph.connect((source, n), (self._monitor, n))

    def open(self, timed: set[str]) -> None:
        self.tuner = open_radio(self._scenario, self._radio, timed)
        if self._data:
            radio = self._radio
            kind = f"SoapySDR {radio.driver}" if radio.driver else "USRP"
            kind = f"Virtual {kind}" if radio.virtual else kind
            self._meta = SigmfMeta(self._data, self._scenario.config, self.user, kind)
            self._meta.update([], self.tuner.settings[0])
        self._listen_to(self.tuner.block)
        self._live = True

    def log_to(self, log: ChannelLog) -> None:
        self._reporting.channel_log = log

    def open_recording(self, path: str | os.PathLike[str]) -> None:
        self._played = RecordingSource(path, self._scenario.config, self.user)
        self._listen_to(self._played)

    def start(self) -> None:
        """Once its flowgraph runs."""
        self._seen = (0, time.monotonic())
        if self._live:
            self.tuner.start_receiving()

    def step(self) -> None:
        figures, now = self._monitor.statistics(), time.monotonic()
        if self._meta:
            self._meta.update(figures["segments"], self.tuner.settings[0], figures["began_s"])
        if self._live and (offset_hz := self._search.step(self._reporting.unheard_frames)):
            self._carrier_offset_hz += offset_hz
            self.tuner.follow(offset_hz)
        if self._sender:
            self._sender._finished = bool(self._writer and self._writer.path)
        patience_s = _FIRST_SAMPLE_S if self._live and not figures["samples"] else _SILENT_RADIO_S
        if figures["samples"] != self._seen[0]:
            self._seen = (figures["samples"], now)
        elif now > self._seen[1] + patience_s:
            raise RuntimeError(
                f"{self._radio.name} has given no samples for {patience_s} s: its start came "
                "late, or its cable is out. Start again, on a less busy host."
            )

    def finish(self) -> None:
        """Once its flowgraph has stopped."""
        self._check.drain()
        self._search.close()
        if self._meta:
            figures = self._monitor.statistics()
            self._meta.update(figures["segments"], self.tuner.settings[0], figures["began_s"])

    def examine(self) -> None:
        """After a run that delivered nothing: looks for the carrier, if it has heard no frame."""
        if not (self._reporting.statistics.frames_heard or self._carrier_offset_hz):
            self._carrier_offset_hz = self._search.now() or 0.0

    def change(self, scenario: Scenario) -> None:
        self._retunes += self.tuner.change(*scenario.require_settings(scenario.users[self.user]))

    @property
    def samples(self) -> int:
        return int(self._monitor.statistics()["samples"])

    @property
    def done(self) -> bool:
        return bool(self._writer and self._writer.ended.is_set())

    @property
    def progress(self) -> int:
        return int(self._rx.decoder.delivered_bytes())

    @property
    def channel(self) -> Array | None:
        return self._reporting.statistics.channel

    def faults(self) -> list[str]:
        writer, found = self._writer, []
        if writer and not writer.path:
            found.append(writer.fault or f"only {writer.size} bytes of a file arrived")
        if cause := self._monitor.statistics()["recording_fault"]:
            found.append(f"its recording ended early: {cause}")
        if self._played and self._played.fault:
            found.append(f"its recording could not be read to the end: {self._played.fault}")
        return [f"user {self.user}: {fault}" for fault in found]

    def _path_snr_db(self) -> list[list[float]] | None:
        """[rx, tx], in the newest frame."""
        if self.channel is None:
            return None
        power = np.abs(self.channel) ** 2
        power = power.mean(axis=0) if self._scenario.config.is_ofdm else power.sum(axis=0)
        ratio = np.nan_to_num(power / max(self._reporting.noise, 1e-20))
        return (10 * np.log10(np.clip(ratio, 1e-10, 1e10), dtype=float)).round(1).tolist()

    def summary(self) -> dict[str, Any]:
        own, radio = self._reporting.statistics, self._monitor.statistics()
        config = self._scenario.config
        joined_s = self._reporting.joining_frames * config.frame_samples / config.sample_rate
        figures = own.summary() | own.on_the_air() | self._check.summary()
        keys = ("samples", "level_dbfs", "clipped_samples", "overflows", "lost_samples")
        figures |= {key: radio[key] for key in keys} | {
            "user": self.user,
            "bytes": self.progress,
            "retunes": self._retunes,
            "joined_s": joined_s if self._reporting.joined else None,
            "carrier_offset_hz": self._carrier_offset_hz,
            "path_snr_db": self._path_snr_db(),
            "feedback_bits": self._reporting.sent_bits,
            "reports_unsent": self._sender.dropped if self._sender else 0,
        }
        if self._writer and self._writer.path:
            figures |= {"bytes": self._writer.size, "file": str(self._writer.path)}
        return figures
