# SPDX-License-Identifier: GPL-3.0-or-later
"""A transmitter with one fixed plan and no feedback."""

from collections.abc import Sequence

import pmt

from .. import _native
from ..checks import Array
from ..control.adaptation import Mcs
from ..control.assignment import Assignment, beliefs_from


class OpenLoop:
    """The Transmitter without its Controller, as `block`, for at most 256 frames.

    `scheme` is designed for H [tone, rx, tx], given in units of the noise.
    """

    def __init__(
        self,
        config: _native.LinkConfig,
        scheme: str,
        H: Array,
        mcs: Mcs,
        common: Mcs | None = None,
        csi_error: float = 0,
    ) -> None:
        beliefs = beliefs_from(H, config.rx_antennas, csi_error)
        streams = dict(enumerate(config.rx_antennas))
        self._config = config
        self.assignment = Assignment.designed(config, scheme, {}, beliefs, streams)
        self._mcs = [mcs] * config.streams + [common or Mcs()]
        self.block = _native.ofdm_transmitter(config, retransmit=False)

    def private_bytes(self, user: int) -> int:
        """What one frame carries for a user, lengths included."""
        blocks, size = _native.stream_blocks(
            self._config, *self._mcs[0], self.assignment.wraps(user)
        )
        return int(self._config.rx_antennas[user] * blocks * size)

    def send(self, packets: Sequence[Sequence[bytes]]) -> None:
        """Each user's."""
        send = self.block.send
        for user, own in enumerate(packets):
            for packet in own:
                send(user, packet)

    def plan(self, frames: int) -> None:
        """For a run that ends after so many."""
        weights = self.assignment.weights()
        for frame in range(frames):
            header = self.assignment.header(frame, self._mcs)
            plan = _native.make_plan(self._config, header, weights, last=frame == frames - 1)
            self.block._post(pmt.intern("plan"), plan)
