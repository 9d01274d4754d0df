# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks that shorten a user's reports."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import pmt

from gnuradio import gr

from .. import _native, checks
from ..control.configs import report_tones
from ..control.designer import Designer
from ..feedback import givens
from ..feedback.taps import TapCodec

METHODS = ("full", "compressed", "givens")
_MOST_WAITING = 4100
"""More than lock-step can have on their way, with the most users and the longest delay."""
_BITS_PER_PATH = 144
"""By default, for each pair of antennas at 64 tones. It grows with the prefix."""


class ReportStage(gr.basic_block):
    """Changes the full reports on their way from `in` to `out`. All other messages pass as they
    are, for the Controller to judge."""

    def __init__(self, name: str, config: _native.LinkConfig, interval: int = 1) -> None:
        gr.basic_block.__init__(self, name, in_sig=None, out_sig=None)
        rows = len(report_tones(config))
        self._shapes = {
            k: (rows, rx, config.tx_antennas) for k, rx in enumerate(config.rx_antennas)
        }
        self._interval = checks.whole("sounding_interval", interval, 1, 10_000)
        self._skipped = dict.fromkeys(self._shapes, self._interval)
        self.dropped = 0
        """Reports that came faster than it could change them."""
        self._in, self._out = pmt.intern("in"), pmt.intern("out")
        self.message_port_register_out(self._out)
        self.message_port_register_in(self._in)
        self.set_msg_handler(self._in, self._take)

    def _change(self, report: _native.Report) -> None:
        raise NotImplementedError

    def _shorten(self, report: _native.Report) -> bool:
        """Returns whether the report was one to change."""
        full = report.heard and report.form == _native.ChannelForm.full
        if not full or report.shape != self._shapes.get(report.user):
            return False
        self._skipped[report.user] += 1
        if self._skipped[report.user] < self._interval:
            report.set_packed(_native.ChannelForm.absent)
        else:
            self._skipped[report.user] = 0
            self._change(report)
        return True

    def _take(self, message: Any) -> None:
        if self.to_basic_block().nmsgs(self._in) > _MOST_WAITING:
            self.dropped += 1
            return
        with suppress(ValueError):
            report = _native.Report(_native.from_pdu(message))
            if self._shorten(report):
                message = _native.to_pdu(bytes(report))
        self.message_port_pub(self._out, message)


class report_compressor(ReportStage):
    """Shortens the channel in users' reports, and adds what that loses to its stated error.

    Message input `in`, from one Receiver or several; output `out`, for the Transmitter.

    Args:
        config: the link's configuration.
        method: "compressed" for delay-domain taps, "givens" for the angles of IEEE 802.11ac, or
            "full", which changes nothing but the interval.
        bits: for "compressed", the most that one report's channel may take; by default 144 for
            each pair of antennas at 64 tones. For "givens", the width of phi: 4, 6, 7 or 9.
        grouping: for "givens", every tone, every second (the default) or every fourth.
        sounding_interval: the channel goes in one report of this many.
    """

    def __init__(
        self,
        config: _native.LinkConfig,
        method: str = "compressed",
        bits: int | None = None,
        grouping: int | None = None,
        sounding_interval: int = 1,
    ) -> None:
        super().__init__("report_compressor", config, sounding_interval)
        self._method = checks.choice("feedback", method, METHODS)
        self._bits = None if bits is None else checks.whole("feedback_bits", bits, 1, 1 << 20)
        self._grouping = 2 if grouping is None else grouping
        self._path_bits = _BITS_PER_PATH * max(config.prefix / 16, 1) ** 0.5
        self._taps = TapCodec(config, report_tones(config))
        if grouping is not None and method != "givens":
            raise ValueError(f"grouping is for givens and for codebooks; feedback is {method}")
        if method == "full" and bits is not None:
            raise ValueError("feedback_bits needs a feedback of compressed or givens")
        if method == "compressed" and bits is not None:
            checks.whole("feedback_bits", bits, 40, 1 << 20)
        if method == "givens":
            if not config.is_ofdm:
                raise ValueError("givens needs tones; on a single carrier, use compressed")
            if (bits or 9) not in givens.WIDTHS:
                raise ValueError(f"feedback_bits must be 4, 6, 7 or 9 for givens; got {bits}")
            if checks.whole("grouping", self._grouping, 1, 4) not in givens.GROUPINGS:
                raise ValueError(f"grouping must be 1, 2 or 4 for givens; got {grouping}")

    def _change(self, report: _native.Report) -> None:
        if self._method == "givens":
            givens.pack(report, self._bits or 9, self._grouping)
        elif self._method == "compressed":
            _, rx, tx = report.shape
            self._taps.pack(report, self._bits or int(self._path_bits * rx * tx))


class codebook_selector(ReportStage):
    """Picks a codebook entry for each group of tones, and reports it in place of the channel.

    Message input `in`, from one Receiver or several; output `out`, for the Transmitter.

    Args:
        config, scheme, options: the Transmitter's.
        grouping: tones that share an entry; 4 by default.
        sounding_interval: the entries go in one report of this many.
    """

    def __init__(
        self,
        config: _native.LinkConfig,
        scheme: str = "codebook",
        options: Mapping[str, Any] | None = None,
        grouping: int | None = None,
        sounding_interval: int = 1,
    ) -> None:
        super().__init__("codebook_selector", config, sounding_interval)
        self._grouping = checks.whole("grouping", 4 if grouping is None else grouping, 1, 2048)
        self._codecs = Designer(config, scheme, options or {}).codebooks
        if not self._codecs:
            raise ValueError(f"scheme must be one that has a codebook; got {scheme!r}")

    def _change(self, report: _native.Report) -> None:
        self._codecs[report.user].pack(report, self._grouping)
