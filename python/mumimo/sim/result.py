# SPDX-License-Identifier: GPL-3.0-or-later
"""What a loopback run measured."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import _native
from ..blocks.mimo_channel import mimo_channel
from ..blocks.receiver import receiver
from ..blocks.transmitter import transmitter
from ..checks import Array
from ..control.beams import beliefs_from
from ..control.planner import Planner
from ..traffic.files import FileWriter

FORMAT_VERSION = 1
_BLOCK_SIZES = ("block", "redundancy", "taps")


@dataclass(frozen=True, eq=False)
class UserTrace:
    """What the picture shows of one user."""

    private_symbols: Array
    common_symbols: Array
    modulation: str
    channel: Array | None
    """As last reported, [tone or tap, rx, tx]."""
    history: list[tuple[int, float, float]]
    """Frame, measured and predicted SINR in dB."""


@dataclass(frozen=True, eq=False)
class LinkResult:
    scheme: str
    config: _native.LinkConfig
    frames: int
    goodput_bps_hz: float
    """Payload bits delivered for each sample sent."""
    feedback_bits: int
    reports_lost: int
    """Those that the uplink did not bring on time."""
    reports_dropped: int
    """Those that came malformed, twice, or after a newer one."""
    users: list[dict[str, Any]]
    """Each user's figures, as docs/link.md lists them."""
    faults: list[str]
    """Why files did not arrive. Empty when all did."""
    traces: list[UserTrace]
    latency_s: float = 0
    """The least from the last sample of a report's frame to the first of a frame that used it."""
    chosen: list[dict[str, Any]] = field(default_factory=list)
    """Each scheme and number of users that frames had, with how many had it."""
    antenna_power: list[float] = field(default_factory=list)
    """Each transmit antenna's mean power. At full power they sum to 1."""
    compared: list[dict[str, Any]] = field(default_factory=list)
    """With `compare`, each scheme's figures, as docs/experiments.md lists them."""
    compared_over_time: tuple[Array, Array] | None = None
    """Seconds of air, and the schemes' goodputs then, [time, scheme]."""
    csi_log: dict[str, Any] | None = None
    """With `csi_log`, its files and what they hold."""

    def as_dict(self) -> dict[str, Any]:
        """The JSON of `mumimo link`."""
        return {
            "format_version": FORMAT_VERSION,
            "scheme": self.scheme,
            "tx_antennas": self.config.tx_antennas,
            "rx_antennas": list(self.config.rx_antennas),
            "sample_rate": self.config.sample_rate,
            "frame_samples": self.config.frame_samples,
            **{key: getattr(self.config, key) for key in _BLOCK_SIZES if not self.config.is_ofdm},
            "frame_version": self.config.version,
            "latency_s": self.latency_s,
            "frames": self.frames,
            "chosen": self.chosen,
            "goodput_bps_hz": self.goodput_bps_hz,
            "feedback_bits": self.feedback_bits,
            "reports_lost": self.reports_lost,
            "reports_dropped": self.reports_dropped,
            "antenna_power": self.antenna_power,
            "users": self.users,
            "faults": self.faults,
            **({"compared": self.compared} if self.compared else {}),
            **({"csi_log": self.csi_log} if self.csi_log else {}),
        }


def _ideal_sinrs_db(
    planner: Planner, config: _native.LinkConfig, air: mimo_channel, detector: _native.Detector
) -> list[float | None]:
    """Each user's private SINR if both ends knew the channel. None where that has no one value:
    on a channel that moves, or when users or schemes take turns."""
    designer, streams = planner.designer, planner.selector.streams
    together = (planner.served_together.value or 0) >= 0.9 or (
        designer.selects and not designer.fair
    )
    if (
        air.multipath.moves
        or planner.selector.adapts
        or planner.comparison
        or not together
        or not designer.takes(streams)
    ):
        return [None] * config.users
    H = designer.exact_report(air.multipath) / np.sqrt(air.noise)
    beliefs = beliefs_from(H, config.rx_antennas, 0, detector)
    beams = designer.design(beliefs, streams)
    header = beams.header()
    readings = _native.Readings(header, beams.predict(header, beliefs, np.inf))
    means_db = np.array(readings.means_db())
    users = np.array([user if place >= 0 else -1 for user, _, place in readings.readers()])
    return [float(means_db[users == k].mean()) if k in users else None for k in beliefs]


def gather(
    scheme: str,
    config: _native.LinkConfig,
    tx: transmitter,
    air: mimo_channel,
    receivers: list[receiver],
    writers: list[FileWriter],
    faults: list[str],
    latency_s: float,
) -> LinkResult:
    figures, planner = tx.controller.statistics(), tx.controller.loop.planner
    users, comparison = figures["users"], planner.comparison
    over_time = comparison.over_time([user["bytes"] for user in users]) if comparison else None
    for user, writer in zip(users, writers, strict=False):
        user.update(bytes=writer.size, file=writer.path and str(writer.path))
    samples = figures["frames"] * config.frame_samples
    detector = _native.Detector.__members__[receivers[0].detector]
    ideal_db = _ideal_sinrs_db(planner, config, air, detector)
    for k, user in enumerate(users):
        user["ideal_sinr_db"] = ideal_db[k]
        user["goodput_bps_hz"] = 8 * user["bytes"] / samples
        user["resent_bytes"] = tx.encoder.resent_bytes(k)
    traces = [
        UserTrace(
            rx.decoder.constellation(),
            rx.decoder.constellation(True),
            s.modulation,
            s.channel,
            s.history,
        )
        for rx, s in zip(receivers, planner.statistics, strict=True)
    ]
    return LinkResult(
        " ".join(comparison.labels) if comparison else scheme,
        config,
        figures["frames"],
        sum(user["goodput_bps_hz"] for user in users),
        figures["feedback_bits"],
        figures["reports_lost"],
        figures["reports_dropped"],
        users,
        faults,
        traces,
        latency_s=latency_s,
        chosen=planner.chosen(),
        antenna_power=air.antenna_power(figures["frames"]),
        compared=figures.get("compared", []),
        compared_over_time=over_time,
    )
