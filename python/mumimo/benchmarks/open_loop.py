# SPDX-License-Identifier: GPL-3.0-or-later
"""A transmitter with one fixed plan and no feedback."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pmt

from gnuradio import gr

from .. import _native
from ..checks import Array
from ..control.beams import beliefs_from
from ..control.designer import Designer

Coding = tuple[int, float]
"""Bits in a cell, and the code rate."""


class OpenLoop:
    """The Transmitter without its Controller, for at most 256 frames.

    `scheme` is designed for H [row, rx, tx], given in units of the noise.
    """

    def __init__(
        self,
        config: _native.LinkConfig,
        scheme: str,
        H: Array,
        private: Coding,
        common: Coding = (2, 0.5),
        csi_error: float = 0,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        beliefs = beliefs_from(H, config.rx_antennas, csi_error)
        self.beams = Designer(config, scheme, options or {}).design(
            beliefs, dict(enumerate(config.rx_antennas))
        )
        header = self.beams.header()
        self.beams.predict(header, beliefs, np.inf)
        self._users = np.array([user for user, _ in header.codewords])
        bits = np.full(self.beams.owners.shape, private[0])
        bits[:, -1] = common[0]
        rates = (np.where(self._users < 0, common[1], private[1]) * _native.RATE_STEPS).astype(int)
        levels = np.searchsorted(_native.LEVEL_BITS[0], bits, "right") - 1  # the highest with these
        header.load(bits, levels, rates.tolist(), [0] * len(rates))
        self._sizes = np.array([size for _, size, *_ in header.loads()])
        self._plan = self.beams.plan(header)
        self._config = config
        kind = _native.ofdm_transmitter if config.is_ofdm else _native.frame_encoder
        self._encoder = kind(config, retransmit=False)

    def connect(self, graph: gr.top_block, sink: gr.basic_block) -> None:
        """Each antenna to the port of its number."""
        config, last = self._config, self._encoder
        if not config.is_ofdm:
            sizes = (config.tx_antennas, config.streams, config.block, config.redundancy)
            precoder = _native.space_time_precoder(*sizes)
            last = _native.guard_interval_framer(config)
            for stream in range(config.streams + 1):
                graph.connect((self._encoder, stream), (precoder, stream))
            for antenna in range(config.tx_antennas):
                graph.connect((precoder, antenna), (last, antenna))
        for antenna in range(config.tx_antennas):
            graph.connect((last, antenna), (sink, antenna))

    def private_bytes(self, user: int) -> int:
        """What one frame carries for a user, lengths included."""
        return int(self._sizes[self._users == user].sum())

    def send(self, packets: Sequence[Sequence[bytes]]) -> None:
        """Each user's."""
        send = self._encoder.send
        for user, own in enumerate(packets):
            for packet in own:
                send(user, packet)

    def plan(self, frames: int) -> None:
        """For a run that ends after so many."""
        for frame in range(frames):
            order = _native.Order(self._plan, frame, last=frame == frames - 1)
            self._encoder._post(pmt.intern("plan"), _native.plan_message(order))
