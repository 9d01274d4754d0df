# SPDX-License-Identifier: GPL-3.0-or-later
"""A transmitter with one fixed plan and no feedback."""

from collections.abc import Sequence

import numpy as np
import pmt

from .. import _native
from ..checks import Array
from ..control.beams import beliefs_from
from ..control.designer import Designer
from ..control.rate_control import level_for

Coding = tuple[int, float]
"""Bits in a cell, and the code rate."""


class OpenLoop:
    """The Transmitter without its Controller, as `block`, for at most 256 frames.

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
    ) -> None:
        beliefs = beliefs_from(H, config.rx_antennas, csi_error)
        self.beams = Designer(config, scheme, {}).design(
            beliefs, dict(enumerate(config.rx_antennas))
        )
        header = self.beams.header()
        self.beams.predict(header, beliefs, np.inf)
        self._users = np.array([user for user, _ in header.codewords])
        bits = np.full(self.beams.owners.shape, private[0])
        bits[:, -1] = common[0]
        rates = (np.where(self._users < 0, common[1], private[1]) * _native.RATE_STEPS).astype(int)
        levels = level_for(bits) * config._grid.fields.levels
        self._sizes = np.array(header.load(bits, levels, rates.tolist(), [0] * len(rates)))
        self._plan = self.beams.plan(header)
        self.block = _native.ofdm_transmitter(config, retransmit=False)

    def private_bytes(self, user: int) -> int:
        """What one frame carries for a user, lengths included."""
        return int(self._sizes[self._users == user].sum())

    def send(self, packets: Sequence[Sequence[bytes]]) -> None:
        """Each user's."""
        send = self.block.send
        for user, own in enumerate(packets):
            for packet in own:
                send(user, packet)

    def plan(self, frames: int) -> None:
        """For a run that ends after so many."""
        for frame in range(frames):
            order = _native.Order(self._plan, frame, last=frame == frames - 1)
            self.block._post(pmt.intern("plan"), _native.plan_message(order))
