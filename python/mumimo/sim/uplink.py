# SPDX-License-Identifier: GPL-3.0-or-later
"""A simulated uplink's faults. Each draw is seeded by its report, so the order in which users'
reports meet here is no matter."""

from collections import defaultdict
from typing import Any

import numpy as np
import pmt

from gnuradio import gr

from .. import _native, checks
from ..blocks.controller import with_arrival
from ..blocks.report_stages import ReportStage
from ..channels.models import complex_normal
from ..control.inbox import Arrival

_LATEST_FRAMES = 6


class ReportError(ReportStage):
    """Adds independent Gaussian error to every entry of the channel in each report."""

    def __init__(self, config: _native.LinkConfig, variance: float, seed: int) -> None:
        super().__init__("report_error", config)
        self._deviation = np.sqrt(variance)
        self._seed = seed

    def _change(self, report: _native.Report) -> None:
        rng = np.random.default_rng([self._seed, 2, report.user, report.frame])
        report.channel = report.channel + self._deviation * complex_normal(rng, *report.shape)


class LossyUplink(gr.basic_block):
    """Loses a share of the reports. Of the rest, a share `disorder` comes late, or twice.

    A report that does not come on time still passes, marked as lost: lock-step needs its frame
    number, and the results need its figures. The Controller plans without it.
    """

    def __init__(self, loss: float, disorder: float, seed: int) -> None:
        gr.basic_block.__init__(self, "lossy_uplink", in_sig=None, out_sig=None)
        self._loss = checks.number("report_loss", loss, 0, 1)
        self._disorder = checks.number("report_disorder", disorder, 0, 1)
        self._seed = seed
        self._held: dict[int, list[tuple[int, Any]]] = defaultdict(list)
        self._counts: dict[int, int] = defaultdict(int)
        self._out = pmt.intern("out")
        self.message_port_register_out(self._out)
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self._take)

    def _take(self, message: Any) -> None:
        user = _native.Report(_native.from_pdu(message)).user
        self._counts[user] += 1
        now = self._counts[user]
        rng = np.random.default_rng([self._seed, 4, user, now])
        lost, disordered, late = rng.random(3) < (self._loss, self._disorder, 0.5)
        for due, old in self._held[user]:
            if due == now:
                self.message_port_pub(self._out, with_arrival(old, Arrival.AGAIN))
        self._held[user] = [each for each in self._held[user] if each[0] > now]
        if disordered and not lost:
            self._held[user].append((now + 1 + int(rng.integers(_LATEST_FRAMES)), message))
        missing = lost or (disordered and late)
        self.message_port_pub(
            self._out, with_arrival(message, Arrival.LOST) if missing else message
        )
