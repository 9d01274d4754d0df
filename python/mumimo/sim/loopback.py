# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole link in one flowgraph, over the MIMO Channel."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from gnuradio import gr

from .. import _native, checks
from ..blocks.mimo_channel import mimo_channel
from ..blocks.packet_sink import PacketSink
from ..blocks.receiver import receiver
from ..blocks.reporter import reporter_for
from ..blocks.transmitter import transmitter
from ..channels import ChannelSource, MeasuredChannel, Multipath, open_channel
from ..control.channel_log import ChannelLog, require_channels
from ..control.configs import link_for, link_schemes
from ..control.loop import MAX_DELAY, MAX_FRAMES
from ..control.modulation import most_stream_bytes
from ..control.turns import link_for_all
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


def _length(
    frames: int | None, seconds: float | None, replay_s: float | None, frame_s: float, usual: int
) -> int:
    """In frames."""
    if seconds is not None:
        if frames is not None:
            raise ValueError("give frames or seconds, not both")
        frames = math.ceil(checks.number("seconds", seconds, 1e-9, MAX_FRAMES * frame_s) / frame_s)
    if frames is None:
        frames = MAX_FRAMES if replay_s else usual
    frames = checks.whole("frames", frames, 1, MAX_FRAMES)
    return min(frames, max(int(replay_s / frame_s), 1)) if replay_s else frames


def run_link(
    scheme: str = "mmse",
    config: _native.LinkConfig | None = None,
    channel: ChannelSource | Multipath = "tdl-a",
    snr_db: float = 25,
    *,
    compare: Sequence[str] | None = None,
    csi_log: str | os.PathLike[str] | None = None,
    frames: int | None = None,
    seconds: float | None = None,
    frame_version: int | None = None,
    seed: int = 0,
    options: Mapping[str, Any] | None = None,
    antenna_limit: bool = False,
    modulation: str | None = None,
    code_rate: float | None = None,
    harq: bool = True,
    prediction: bool | None = None,
    users_at_once: int | None = None,
    csi_error: float = 0,
    feedback: str = "full",
    feedback_bits: int | None = None,
    grouping: int | None = None,
    sounding_interval: int = 1,
    feedback_delay: int = 2,
    latency_ms: float | None = None,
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
        scheme: one of mumimo.schemes(), or "auto"; `options` are its further arguments to design().
        config: 4 antennas and 2 users by default. On a channel file narrower than its sample
            rate, the link runs at the file's bandwidth. A space-time scheme keeps only the
            antennas and rate of an OFDM config; `options` may then set block, redundancy and taps.
        compare: schemes that take turns, in place of `scheme`. Each may have options of its own,
            as in "mmse:prediction=no". The result's `compared` has their figures.
        csi_log: a new .npz, .mat or .h5 file, for every report's channel with its time.
        frames: by default 200 for each scheme; with `send`, no limit.
        seconds: of air, in place of `frames`. A replay ends with its file at the latest.
        frame_version: 2 by default, or the config's.
        modulation, code_rate: in place of rate control's choice: "bpsk", "qpsk" or "16qam" to
            "1024qam", and 0.08 to 0.93.
        harq: whether a failed block gets more parity bits before it is sent again.
        prediction: whether plans use a user's earlier reports too. By default they do, but not
            with `csi_error`, which they would average away.
        users_at_once: the most that one frame serves.
        csi_error: the variance of error added to each reported entry.
        feedback_delay, latency_ms: the least from a report's frame to a frame that uses it, and
            from the one's last sample to the other's first.
        feedback, feedback_bits, grouping, sounding_interval: as report_compressor() takes them.
            A scheme with a codebook gets a codebook_selector() instead.
        report_loss: the share of reports that never arrive.
        report_disorder: the share of the rest that arrive late, or twice, by up to 6 frames.
        send: one file for each user, written to `out`/user<k>/<name>. The run ends when all have
            arrived or cannot; the result's `faults` tell which did not.
        progress: called before each frame with its number and the bytes delivered so far.
        impairments: further arguments of mimo_channel, such as clock_ppm and doppler_hz.
    """
    config = config or _native.LinkConfig(
        version=checks.whole("frame_version", 2 if frame_version is None else frame_version, 1, 2)
    )
    if frame_version not in (None, config.version):
        raise ValueError(
            f"frame_version is {frame_version}, but config has version {config.version}"
        )
    if not isinstance(channel, Multipath):
        channel = open_channel(channel)
    rate = config.sample_rate
    rate = channel.usable_rate(rate) if isinstance(channel, MeasuredChannel) else rate
    if compare is None:
        scheme = checks.choice("scheme", scheme, link_schemes())
        config, options = link_for(scheme, config, options or {}, rate)
    else:
        scheme, config, options = link_for_all(compare, config, options or {}, rate)
    if checks.flag("antenna_limit", antenna_limit):
        options["antenna_limit"] = True
    given = {"modulation": modulation, "code_rate": code_rate, "users_at_once": users_at_once}
    given |= {"harq": None if harq else False, "prediction": prediction}
    options |= {key: value for key, value in given.items() if value is not None}
    if csi_error:
        options.setdefault("prediction", False)
    if send:
        options.setdefault("fair", True)
    if bool(send) != (out is not None):
        raise ValueError("send and out go together: give the files, and the folder to write to")
    if send and len(send) != config.users:
        raise ValueError(f"send needs one file for each of {config.users} users; got {len(send)}")
    csi_error = checks.number("csi_error", csi_error, 0, 1e6)
    # Any later, and a frame's reports could not come before the plan that waits for them.
    delays = checks.per_user("delay_samples", impairments.get("delay_samples", 0), config.users)
    flight_s = (
        max(checks.whole("delay_samples", n, 0, config.frame_samples // 4) for n in delays) / rate
    )
    frame_s = config.frame_samples / rate
    if latency_ms is not None:
        most_ms = 1e3 * ((MAX_DELAY - 1) * frame_s - flight_s)
        latency_s = checks.number("latency_ms", latency_ms, 0, most_ms) / 1e3
        feedback_delay = max(feedback_delay, 1 + math.ceil((latency_s + flight_s) / frame_s - 1e-9))

    air = mimo_channel(config, channel, snr_db, seed, **impairments)
    usual = MAX_FRAMES if send else DEFAULT_FRAMES * len(compare or [scheme])
    frames = _length(frames, seconds, air.duration_s, frame_s, usual)
    # Every receiver here does report, so only a machine that stalls could run into the time-out.
    # The queues also hold what is acknowledged in plans that the encoder has yet to come to.
    tx = transmitter(
        config, scheme, options, True, feedback_delay, frames, 600, 3 * MOST_AHEAD_BYTES
    )
    receivers = [receiver(config, user, estimator, detector) for user in range(config.users)]
    bit_errors = _native.BitErrorCounter()
    for end in (tx.encoder, *(rx.decoder for rx in receivers)):
        end._count_bits(bit_errors)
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

        if csi_log is not None:
            require_channels(scheme)
            control.channel_log = ChannelLog(csi_log, config, air.carrier_hz, lossless=True)
            cleanup.callback(control.channel_log.close)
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
    log = control.channel_log
    faults += log.faults() if log else []
    age = planner.timeline.least_age or feedback_delay
    result = gather(
        scheme, config, tx, air, receivers, writers, faults, (age - 1) * frame_s - flight_s
    )
    for user, figures in enumerate(result.users):
        figures["bit_error_rate"] = bit_errors.rate(user)
    return replace(result, csi_log=log.summary()) if log else result
