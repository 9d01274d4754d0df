# SPDX-License-Identifier: GPL-3.0-or-later
"""A simulated fault of the uplink."""

from typing import Any

import numpy as np
import pmt

from gnuradio import gr

from .. import _native
from ..channels.models import complex_normal
from .pdu import from_pdu, to_pdu


class ReportError(gr.basic_block):
    """Adds independent Gaussian error to every entry of the channel in each report."""

    def __init__(self, variance: float, seed: int) -> None:
        gr.basic_block.__init__(self, "report_error", in_sig=None, out_sig=None)
        self._deviation = np.sqrt(variance)
        self._seed = seed
        self.message_port_register_out(pmt.intern("out"))
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self._disturb)

    def _disturb(self, message: Any) -> None:
        report = _native.Report(from_pdu(message))
        if report.heard:
            # Seeded by the report, so the order in which users' reports meet here is no matter.
            rng = np.random.default_rng([self._seed, 2, report.user, report.frame])
            channel = report.channel
            report.channel = channel + self._deviation * complex_normal(rng, *channel.shape)
        self.message_port_pub(pmt.intern("out"), to_pdu(bytes(report)))
