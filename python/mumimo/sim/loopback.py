# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole link in one flowgraph, over the MIMO Channel."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from typing import Any

from gnuradio import gr

from .. import _native, checks
from ..blocks.mimo_channel import mimo_channel
from ..blocks.packet_sink import PacketSink
from ..blocks.receiver import receiver
from ..blocks.reporter import reporter_for
from ..blocks.transmitter import transmitter
from ..channels import ChannelSource, MeasuredChannel, Multipath, open_channel
from ..control.configs import link_for
from ..control.loop import MAX_FRAMES
from ..control.modulation import most_stream_bytes
from ..precoding import schemes
from ..traffic.feeder import (
    GIVE_UP_FRAMES,
    MOST_AHEAD_BYTES,
    Feeder,
    open_sources,
    open_writer,
    random_packets,
)
from ..traffic.files import FileWriter, file_packets
from .result import LinkResult, gather
from .uplink import LossyUplink, ReportError

DEFAULT_FRAMES = 200
_WRITER_TIMEOUT_S = 600


def _connect(
    tx: transmitter,
    air: mimo_channel,
    receivers: list[receiver],
    uplink: list[gr.basic_block],
    sinks: list[PacketSink],
) -> gr.top_block:
    graph = gr.top_block("mumimo_loopback")
    for antenna in range(tx.output_signature().min_streams()):
        graph.connect((tx, antenna), (air, antenna))
    port, inputs = 0, [*((stage, "in") for stage in uplink), (tx, "reports")]
    for rx in receivers:
        for antenna in range(rx.input_signature().min_streams()):
            graph.connect((air, port), (rx, antenna))
            port += 1
        graph.msg_connect((rx, "report"), inputs[0])
    for stage, following in zip(uplink, inputs[1:], strict=True):
        graph.msg_connect((stage, "out"), following)
    for rx, sink in zip(receivers, sinks, strict=False):
        graph.msg_connect((rx, "packets"), (sink, "packets"))
    return graph


def _transfer_faults(writers: list[FileWriter], feeders: list[Feeder], frames: int) -> list[str]:
    faults = []
    for user, (writer, feeder) in enumerate(zip(writers, feeders, strict=False)):
        if writer.fault:
            faults.append(f"user {user}: {writer.fault}")
        elif not writer.path and feeder.stalled_frames >= GIVE_UP_FRAMES:
            faults.append(
                f"user {user} cannot be reached: nothing arrived in {GIVE_UP_FRAMES} frames. "
                "Raise the SNR, or lower its path loss or the Doppler."
            )
        elif not writer.path:
            faults.append(f"user {user}: only {writer.size} bytes arrived in {frames} frames")
    return faults


def run_link(
    scheme: str = "mmse",
    config: _native.LinkConfig | None = None,
    channel: ChannelSource | Multipath = "tdl-a",
    snr_db: float = 25,
    *,
    frames: int | None = None,
    seed: int = 0,
    options: Mapping[str, Any] | None = None,
    antenna_limit: bool = False,
    csi_error: float = 0,
    feedback: str = "full",
    feedback_bits: int | None = None,
    grouping: int | None = None,
    sounding_interval: int = 1,
    feedback_delay: int = 2,
    report_loss: float = 0,
    report_disorder: float = 0,
    estimator: str = "mmse",
    detector: str = "mmse",
    send: Sequence[str | os.PathLike[str]] = (),
    out: str | os.PathLike[str] | None = None,
    progress: Callable[[int, int], None] | None = None,
    **impairments: Any,
) -> LinkResult:
    """Runs a closed-loop link in lock-step. One seed gives one result.

    Args:
        scheme: one of mumimo.schemes(); `options` are its further arguments to design().
        config: 4 antennas and 2 users by default. On a channel file narrower than its sample
            rate, the link runs at the file's bandwidth. A space-time scheme keeps only the
            antennas and rate of an OFDM config; `options` may then set block, redundancy and taps.
        frames: 200 by default; with `send`, no limit by default.
        csi_error: the variance of error added to each reported entry.
        feedback, feedback_bits, grouping, sounding_interval: as report_compressor() takes them.
            A scheme with a codebook gets a codebook_selector() instead.
        report_loss: the share of reports that never arrive.
        report_disorder: the share of the rest that arrive late, or twice, by up to 6 frames.
        send: one file for each user, written to `out`/user<k>/<name>. The run ends when all have
            arrived or cannot; the result's `faults` tell which did not.
        progress: called before each frame with its number and the bytes delivered so far.
        impairments: further arguments of mimo_channel, such as clock_ppm and doppler_hz.
    """
    config = config or _native.LinkConfig()
    if not isinstance(channel, Multipath):
        channel = open_channel(channel)
    rate = config.sample_rate
    rate = channel.usable_rate(rate) if isinstance(channel, MeasuredChannel) else rate
    config, options = link_for(
        checks.choice("scheme", scheme, schemes()), config, options or {}, rate
    )
    if checks.flag("antenna_limit", antenna_limit):
        options["antenna_limit"] = True
    if send:
        options.setdefault("fair", True)
    if bool(send) != (out is not None):
        raise ValueError("send and out go together: give the files, and the folder to write to")
    if send and len(send) != config.users:
        raise ValueError(f"send needs one file for each of {config.users} users; got {len(send)}")
    if frames is None:
        frames = MAX_FRAMES if send else DEFAULT_FRAMES
    frames = checks.whole("frames", frames, 1, MAX_FRAMES)
    csi_error = checks.number("csi_error", csi_error, 0, 1e6)
    # Any later, and a frame's reports could not come before the plan that waits for them.
    for delay in checks.per_user(
        "delay_samples", impairments.get("delay_samples", 0), config.users
    ):
        checks.whole("delay_samples", delay, 0, config.frame_samples // 4)

    air = mimo_channel(config, channel, snr_db, seed, **impairments)
    # Every receiver here does report, so only a machine that stalls could run into the time-out.
    # The queues also hold what is acknowledged in plans that the encoder has yet to come to.
    tx = transmitter(
        config, scheme, options, True, feedback_delay, frames, 600, 3 * MOST_AHEAD_BYTES
    )
    receivers = [receiver(config, user, estimator, detector) for user in range(config.users)]
    stages = [
        csi_error and ReportError(config, csi_error, seed),
        reporter_for(config, scheme, options, feedback, feedback_bits, grouping, sounding_interval),
        (report_loss or report_disorder) and LossyUplink(report_loss, report_disorder, seed),
    ]
    control, planner = tx.controller.loop, tx.controller.loop.planner
    with ExitStack() as cleanup:
        sources = [random_packets(seed, user) for user in range(config.users)]
        writers: list[FileWriter] = []
        if out is not None:
            files = zip(open_sources(send, cleanup), send, strict=True)
            sources = [file_packets(file, os.path.basename(path)) for file, path in files]
            writers = [open_writer(out, user, cleanup) for user in range(config.users)]
        frame_bytes = most_stream_bytes(config)
        feeders = [
            Feeder(tx.encoder, user, packets, 4 * (feedback_delay + 2) * rx * frame_bytes + 20_000)
            for user, (packets, rx) in enumerate(zip(sources, config.rx_antennas, strict=True))
        ]

        def before_frame(frame: int) -> bool:
            if progress:
                progress(frame, sum(user.delivered_bytes for user in planner.statistics))
            busy = [each.feed(n) for each, n in zip(feeders, planner.acknowledged, strict=True)]
            return not writers or any(
                left and each.stalled_frames < GIVE_UP_FRAMES and not writer.fault
                for left, each, writer in zip(busy, feeders, writers, strict=True)
            )

        control.before_frame = before_frame
        sinks = [PacketSink(writer.take) for writer in writers]
        graph = _connect(tx, air, receivers, [stage for stage in stages if stage], sinks)
        for block in (graph, tx, *receivers):
            cleanup.callback(block.disconnect_all)
        cleanup.callback(setattr, control, "before_frame", None)
        graph.start()
        cleanup.callback(graph.wait)
        cleanup.callback(graph.stop)
        control.done.wait()
        if control.error:
            raise control.error
        for writer, feeder, count in zip(writers, feeders, planner.acknowledged, strict=False):
            if not feeder.feed(count):  # all of it is at the writer, which may lag behind
                writer.ended.wait(_WRITER_TIMEOUT_S)
    faults = _transfer_faults(writers, feeders, control.statistics()["frames"])
    return gather(scheme, config, tx, air, receivers, writers, faults)
