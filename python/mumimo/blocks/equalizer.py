# SPDX-License-Identifier: GPL-3.0-or-later
"""The Widely Linear Equalizer block."""

from typing import Any

import numpy as np

from gnuradio import blocks, gr

from .. import _native, checks
from ..precoding.limited import mmse_filter
from ..precoding.matrices import diagonal, quotient


class widely_linear_equalizer(gr.hier_block2):
    """Estimates real symbols from a user's antennas, up to two streams for each antenna.

    A complex input for each antenna, and a float output of unit gain for each stream.

    Args:
        channel: from the streams to the antennas, H @ forward, as [tone, rx, stream] or
            [rx, stream]. Sample n lies on tone n mod tones.
        noise: the variance on one antenna.
    """

    def __init__(self, channel: Any, noise: float = 1) -> None:
        antennas, streams = self._shape = self._checked(channel).shape[1:]
        checks.whole("the channel's antennas", antennas, 1, 16)
        checks.whole("the channel's streams", streams, 1, min(2 * antennas, 16))
        gr.hier_block2.__init__(
            self,
            "widely_linear_equalizer",
            gr.io_signature(antennas, antennas, gr.sizeof_gr_complex),
            gr.io_signature(streams, streams, gr.sizeof_float),
        )
        self._matrix = _native.precoder(streams, antennas)
        self.set_channel(channel, noise)
        for antenna in range(antennas):
            self.connect((self, antenna), (self._matrix, antenna))
        for stream in range(streams):
            self.connect((self._matrix, stream), blocks.complex_to_real(), (self, stream))

    @staticmethod
    def _checked(channel: Any) -> checks.Array:
        gains = checks.complex_array("channel", channel)
        if gains.ndim not in (2, 3) or not gains.size:
            raise ValueError(f"channel must have the shape [tone, rx, stream]; got {gains.shape}")
        return gains.reshape(-1, *gains.shape[-2:])

    def set_channel(self, channel: Any, noise: float = 1) -> None:
        """Takes effect at the next tone 0."""
        gains = self._checked(channel)
        if gains.shape[1:] != self._shape:
            raise ValueError(f"channel must keep its antennas and streams, {self._shape}")
        G = mmse_filter(gains / np.sqrt(checks.number("noise", noise, 1e-30, 1e30)), True)
        self._matrix._set_weights(len(G), quotient(G, diagonal(G @ gains).real[..., None]), [], [])
