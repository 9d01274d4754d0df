# SPDX-License-Identifier: GPL-3.0-or-later
"""The Receiver block."""

from .. import _native, checks
from .composite import Composite


class receiver(Composite):
    """One user: Synchronizer, Channel Estimator, Stream Combiner and Frame Decoder. On a single
    carrier, the Guard-Interval Deframer and the Block Combiner take the place of the first three.

    One input for each of the user's antennas. Message outputs, all PDUs: `packets`, `report` for
    the Transmitter, and `private_symbols`, `common_symbols` and `channel` for display.

    Args:
        config: the link's configuration.
        user: which of its users this is.
        estimator: "ls" or "mmse".
        detector: "zf", "mmse", "sic" or "ml".
    """

    def __init__(
        self,
        config: _native.LinkConfig,
        user: int = 0,
        estimator: str = "mmse",
        detector: str = "mmse",
    ) -> None:
        antennas = config.antennas_of(user)
        super().__init__("receiver", antennas, 0)
        self.detector = checks.choice("detector", detector, _native.Detector.__members__)
        if not config.is_ofdm:
            self.synchronizer = _native.guard_interval_deframer(config, user)
            self.estimator = self.combiner = _native.block_combiner(config, user)
            self.decoder = _native.frame_decoder(config, user)
            stages = (self, self.synchronizer, self.combiner, self.decoder)
            for antenna in range(antennas):
                self.connect(*((stage, antenna) for stage in stages))
            self.connect((self.combiner, antennas), (self.decoder, antennas))
        else:  # one block does the work of all four
            self.decoder = _native.ofdm_receiver(config, user, estimator, detector)
            self.synchronizer = self.estimator = self.combiner = self.decoder
            for antenna in range(antennas):
                self.connect((self, antenna), (self.decoder, antenna))
        for port in ("packets", "report", "private_symbols", "common_symbols", "channel"):
            self.message_port_register_hier_out(port)
            self.msg_connect(
                self.estimator if port == "channel" else self.decoder, port, self, port
            )
