# SPDX-License-Identifier: GPL-3.0-or-later
"""The Transmitter block."""

from collections.abc import Mapping
from typing import Any

from .. import _native
from .composite import Composite
from .controller import controller


def sample_path(config: _native.LinkConfig) -> Any:
    """The class of the block that turns packets and plans into this waveform's samples."""
    return _native.ofdm_transmitter if config.is_ofdm else _native.single_carrier_transmitter


class transmitter(Composite):
    """The base station: Frame Encoder, the waveform's precoder and framer, and their Controller.

    Message inputs: `reports` from every Receiver; PDUs of bytes on `packets0`, `packets1` and so
    on, or on `packets` with the user in the metadata key "user". One output for each antenna.

    `queue_bytes` is the room in each user's queue. The other arguments are the Controller's.
    """

    def __init__(
        self,
        config: _native.LinkConfig,
        scheme: str = "mmse",
        options: Mapping[str, Any] | None = None,
        lock_step: bool = True,
        feedback_delay: int = 2,
        frames: int = 0,
        timeout_s: float = 10,
        queue_bytes: int = 16 << 20,
    ) -> None:
        antennas = config.tx_antennas
        super().__init__("transmitter", 0, antennas)
        # One block does the work of all three.
        self.encoder = sample_path(config)(config, lock_step, queue_bytes=queue_bytes)
        self.precoder = self.framer = self.encoder
        self.controller = controller(
            config, scheme, options, self.encoder, lock_step, feedback_delay, frames, timeout_s
        )

        for port in ["packets", *(f"packets{user}" for user in range(config.users))]:
            self.message_port_register_hier_in(port)
            self.msg_connect(self, port, self.encoder, port)
        self.message_port_register_hier_in("reports")
        self.msg_connect(self, "reports", self.controller, "reports")
        self.msg_connect(self.controller, "plan", self.encoder, "plan")
        for antenna in range(antennas):
            self.connect((self.framer, antenna), (self, antenna))

    def set_scheme(self, scheme: str) -> None:
        """As the Controller's."""
        self.controller.set_scheme(scheme)
