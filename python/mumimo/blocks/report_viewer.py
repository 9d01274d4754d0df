# SPDX-License-Identifier: GPL-3.0-or-later
"""The Report Viewer block."""

import math
import time
from collections import deque
from typing import Any

import numpy as np
import pmt

from gnuradio import gr

from .. import _native, checks

_HISTORY = 200
_REFRESH_S = 0.1


class report_viewer(gr.basic_block):
    """Turns one user's reports on `in` into float PDUs for Qt time sinks, ten times a second.

    `sinr` has the measured SINR in dB of the last 200 frames that had one. `channel` has each
    tone's gain over the noise in dB, as a mean over antennas; only full reports have that.
    """

    def __init__(self, user: int = 0) -> None:
        gr.basic_block.__init__(self, "report_viewer", in_sig=None, out_sig=None)
        self._user = checks.whole("user", user, 0, 15)
        self._sinrs_db: deque[float] = deque(maxlen=_HISTORY)
        self._shown_s = 0.0
        for port in ("sinr", "channel"):
            self.message_port_register_out(pmt.intern(port))
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self._take)

    def _show(self, port: str, values: list[float]) -> None:
        pdu = pmt.cons(pmt.PMT_NIL, pmt.init_f32vector(len(values), values))
        self.message_port_pub(pmt.intern(port), pdu)

    def _take(self, message: Any) -> None:
        try:
            report = _native.Report(_native.from_pdu(message))
        except ValueError:
            return  # the Controller counts it
        if report.user != self._user or not report.heard:
            return
        if measured := [each.sinr_db for each in report.codewords if not math.isnan(each.sinr_db)]:
            self._sinrs_db.append(measured[-1])
        if time.monotonic() < self._shown_s + _REFRESH_S:
            return
        self._shown_s = time.monotonic()
        if self._sinrs_db:
            self._show("sinr", list(self._sinrs_db))
        if report.form == _native.ChannelForm.full:
            gain = np.mean(np.abs(report.channel.astype(complex)) ** 2, axis=(1, 2)) / report.noise
            self._show("channel", (10 * np.log10(gain + 1e-10)).tolist())
