# SPDX-License-Identifier: GPL-3.0-or-later
"""A transmitter with one fixed plan and no feedback."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pmt

from gnuradio import gr

from .. import _native
from ..blocks.transmitter import sample_path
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
        self._antennas = config.tx_antennas
        self._encoder = sample_path(config)(config, retransmit=False)

    def connect(self, graph: gr.top_block, sink: gr.basic_block) -> None:
        """Each antenna to the port of its number."""
        for antenna in range(self._antennas):
            graph.connect((self._encoder, antenna), (sink, antenna))

    def private_bytes(self, user: int) -> int:
        """What one frame carries for a user, lengths included."""
        return int(self._sizes[self._users == user].sum())

    def send(self, packets: Sequence[Sequence[bytes]]) -> None:
        """Each user's."""
        for user, own in enumerate(packets):
            self._encoder.send_all(user, own)

    def plan(self, frames: int) -> None:
        """For a run that ends after so many."""
        for frame in range(frames):
            order = _native.Order(self._plan, frame, last=frame == frames - 1)
            self._encoder._post(pmt.intern("plan"), _native.plan_message(order))
