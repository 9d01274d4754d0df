# SPDX-License-Identifier: GPL-3.0-or-later
"""The base station with its Controller, on the reports of a closed loop that ran before."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt

from gnuradio import blocks, gr

from .. import _native
from ..blocks.mimo_channel import mimo_channel
from ..blocks.receiver import receiver
from ..blocks.transmitter import transmitter
from ..channels.models import complex_normal
from ..control.inbox import Entry
from ..control.modulation import most_stream_bytes
from ..control.planner import Planner
from ..traffic.feeder import PACKET_BYTES
from .case import Case, case, confirm, cpu_seconds
from .modem import delivered, packets_of
from .stock_modem import SAMPLE, stock_transmitter

_FRAMES = 200
_DOPPLER_HZ = 30
"""With less, the reports are so good that the common stream never gets power."""
_DELAY = 2
_TIMEOUT_S = 60

Packets = Sequence[Sequence[bytes]]


def _send(tx: transmitter, packets: Packets) -> None:
    for user, own in enumerate(packets):
        tx.encoder.send_all(user, own)


def closed_loop(
    config: _native.LinkConfig, tx: transmitter, doppler_hz: float = 0
) -> tuple[list[bytes], list[list[bytes]]]:
    """Over tdl-a at 25 dB. Returns the reports by frame and user, and each user's packets."""
    graph, reports = gr.top_block(), blocks.message_debug()
    air = mimo_channel(config, "tdl-a", 25, doppler_hz=doppler_hz, clock_ppm=5)
    receivers = [receiver(config, user) for user in range(config.users)]
    stores = [blocks.message_debug() for _ in receivers]
    for n in range(config.tx_antennas):
        graph.connect((tx, n), (air, n))
    for user, (rx, store) in enumerate(zip(receivers, stores, strict=True)):
        graph.connect((air, user), rx)
        graph.msg_connect(rx, "report", tx, "reports")
        graph.msg_connect(rx, "report", reports, "store")
        graph.msg_connect(rx, "packets", store, "store")
    graph.run()
    for block in (graph, tx, *receivers):
        block.disconnect_all()

    def place(data: bytes) -> tuple[int, int]:
        report = _native.Report(data)
        return report.frame, report.user

    return sorted(delivered(reports), key=place), [delivered(store) for store in stores]


def observe(planner: Planner, data: bytes) -> None:
    report = _native.Report(data)
    planner.observe(Entry(report, len(data), planner.read(report)))


def _offer(config: _native.LinkConfig, frames: int) -> Packets:
    """More than can be sent, so that every frame serves every user."""
    size = frames * most_stream_bytes(config)
    return [packets_of(size, user, PACKET_BYTES) for user in range(config.users)]


@case("base-station")
def base_station_case() -> Case:
    """Reports and packets to samples: 4 antennas, 4 users, rs-mmse-dthp, a new plan each frame.

    In lock-step the same reports give the same frames, so the timed runs send what was decoded.
    """
    config = _native.LinkConfig(4, (1, 1, 1, 1), version=2)
    confirm(config.frame_samples <= 20_000, "a plan lasts too long")
    packets = _offer(config, _FRAMES)

    def station() -> transmitter:
        return transmitter(config, "rs-mmse-dthp", None, True, _DELAY, _FRAMES, _TIMEOUT_S)

    def outcome(tx: transmitter) -> Any:
        """It has the mean of all plans' predicted SINRs, so it differs if one plan does."""
        resent = [tx.encoder.resent_bytes(user) for user in range(config.users)]
        return tx.controller.statistics(), resent

    first = station()
    _send(first, packets)
    reports, arrived = closed_loop(config, first, _DOPPLER_HZ)
    expected = outcome(first)
    for got, sent in zip(arrived, packets, strict=True):
        confirm(len(got) > len(sent) / 10 and got == sent[: len(got)], "our frames do not decode")

    def ours() -> float:
        graph, tx, sink = gr.top_block(), station(), blocks.null_sink(SAMPLE)
        for n in range(config.tx_antennas):
            graph.connect((tx, n), (sink, n))
        messages, port = [_native.to_pdu(data) for data in reports], pmt.intern("reports")

        def work() -> None:
            _send(tx, packets)
            for message in messages:
                tx.controller._post(port, message)
            graph.start()
            tx.controller.loop.done.wait()
            # It has no receivers here to tell it that they have ended.
            tx.controller._post(
                pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1))
            )
            graph.wait()

        seconds = cpu_seconds(work)
        confirm(outcome(tx) == expected, "the plans are not those of the closed loop")
        confirm(sink.nitems_read(3) >= _FRAMES * config.frame_samples, "frames are missing")
        for block in (graph, tx):
            block.disconnect_all()
        return float(_FRAMES * config.frame_samples / seconds)

    return Case(ours, stock_transmitter(), "digital.ofdm_tx")


@case("planner")
def planner_case() -> Case:
    """A new report from every user to a plan: mmse, 16 antennas, 16 users, 1,024 tones."""
    config, frames = _native.LinkConfig(16, (1,) * 16, 1024, version=2), 24
    first = transmitter(config, "mmse", None, True, _DELAY, frames, _TIMEOUT_S)
    _send(first, _offer(config, frames))
    reports, arrived = closed_loop(config, first)
    confirm(all(arrived), "a user got nothing")
    expected = [user.modulation for user in first.controller.loop.planner.statistics]

    def ours() -> float:
        planner = Planner(config, "mmse", {}, _DELAY)

        def work() -> None:
            for frame in range(_DELAY, frames):
                for data in reports[(frame - _DELAY) * config.users :][: config.users]:
                    observe(planner, data)
                planner.plan(frame, None, False)
                planner.timeline.started(planner.serial, frame)

        for frame in range(_DELAY):
            planner.plan(frame, None, False)
        seconds = cpu_seconds(work)
        chosen = [user.modulation for user in planner.statistics]
        confirm(chosen == expected, "the plans are not those of the closed loop")
        confirm(planner.served_together.value == 1, "a plan leaves a user out")
        return (frames - _DELAY) / seconds

    A, B = complex_normal(np.random.default_rng(0), 2, 1024, 16, 16)

    def baseline() -> float:
        solved: list[Any] = []
        seconds = cpu_seconds(
            lambda: solved.extend(np.linalg.solve(A, B)[-1].copy() for _ in range(8))
        )
        confirm(np.allclose(A[-1] @ solved[-1], B[-1]), "the systems are not solved")
        return len(solved) / seconds

    return Case(ours, baseline, "numpy.linalg.solve", "plans/s", 1)
