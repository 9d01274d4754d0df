# SPDX-License-Identifier: GPL-3.0-or-later
"""The Link Viewer block. It keeps what link_window.py draws, and needs no Qt itself."""

import math
from collections import Counter, deque
from collections.abc import Callable
from threading import Lock
from typing import Any, NamedTuple

import numpy as np
import pmt

from gnuradio import gr

from .. import _native, checks
from ..checks import Array
from ..control.inbox import frames_after

HISTORY_FRAMES = 400
_GOODPUT_REPORTS = 20
"""Packets leave in bursts, once a lost block has come again."""
_STALE_REPORTS = 10
_KINDS = ("private_symbols", "common_symbols")


class UserView(NamedTuple):
    time_s: Array
    sinr_db: Array
    goodput_bps_hz: Array
    gain_db: Array
    """Over the noise, on each tone or tap, as a mean over antennas."""
    private_symbols: Array
    common_symbols: Array


class _User:
    def __init__(self) -> None:
        self.history: deque[tuple[int, float, int]] = deque(
            maxlen=HISTORY_FRAMES + _GOODPUT_REPORTS
        )
        """Frame, SINR in dB, and the bytes delivered until then."""
        self.with_channel: _native.Report | None = None
        self.reports = 0
        self.symbols: dict[str, tuple[Any, int]] = {}
        """The newest of each kind, and how many reports had come by then."""

    def add(self, report: _native.Report, common_label: int) -> None:
        self.reports += 1
        last, _, delivered = self.history[-1] if self.history else (report.frame - 1, 0, 0)
        step = frames_after(report.frame, last)
        if not report.heard:
            if self.history and 0 < step < HISTORY_FRAMES:
                self.history.append((last + step, math.nan, delivered))
            return
        if step <= 0 or report.delivered_bytes < delivered:  # an end has restarted
            self.history.clear()
        own = [each.sinr_db for each in report.codewords if each.label != common_label]
        sinr_db = sum(own) / len(own) if own else math.nan
        self.history.append((last + step, sinr_db, report.delivered_bytes))
        if report.form == _native.ChannelForm.full:
            self.with_channel = report

    def view(self, config: _native.LinkConfig) -> UserView:
        frames, sinr_db, delivered = np.array(self.history, float).reshape(-1, 3).T
        before = np.maximum(np.arange(len(frames)) - _GOODPUT_REPORTS, 0)
        samples = np.maximum(frames - frames[before], 1) * config.frame_samples
        gain_db = np.empty(0)
        if report := self.with_channel:
            gain = np.mean(np.abs(report.channel.astype(complex)) ** 2, axis=(1, 2))
            gain_db = 10 * np.log10(gain / max(report.noise, 1e-20) + 1e-10)
        fresh = {
            kind: np.array(pmt.c32vector_elements(vector))
            for kind, (vector, then) in self.symbols.items()
            if self.reports - then < _STALE_REPORTS
        }
        return UserView(
            frames * config.frame_samples / config.sample_rate,
            sinr_db,
            8 * (delivered - delivered[before]) / samples,
            gain_db,
            *(fresh.get(kind, np.empty(0, complex)) for kind in _KINDS),
        )


class link_viewer(gr.basic_block):
    """Shows each user's constellation, SINR, goodput and channel, and the scheme in use.

    Message inputs, from any users: `reports`, `private_symbols` and `common_symbols`.

    Args:
        config: the link's configuration.
        transmitter: a Transmitter or a Controller, or a function that gives one once the
            flowgraph runs. With it, the scheme in use is named.
        constellations: whether the window has them.
    """

    def __init__(
        self, config: _native.LinkConfig, transmitter: Any = None, constellations: bool = True
    ) -> None:
        gr.basic_block.__init__(self, "link_viewer", in_sig=None, out_sig=None)
        self._config = config
        self._constellations = checks.flag("constellations", constellations)
        self._transmitter: Callable[[], Any] = (
            transmitter if callable(transmitter) else lambda: transmitter
        )
        self._users = [_User() for _ in range(config.users)]
        self._lock = Lock()
        self._chosen: Counter[tuple[str, int]] = Counter()
        self._in_use = ""
        handlers = (self._take_report, self._take_private, self._take_common)
        for port, handler in zip(("reports", *_KINDS), handlers, strict=True):
            self.message_port_register_in(pmt.intern(port))
            self.set_msg_handler(pmt.intern(port), handler)

    def widget(self) -> Any:
        """A QWidget that redraws itself. It needs PyQt5 and pyqtgraph, as GNU Radio's own do."""
        from .link_window import LinkWindow

        return LinkWindow(self._config, self._views, self._scheme, self._constellations)

    def _views(self) -> list[UserView]:
        with self._lock:
            return [user.view(self._config) for user in self._users]

    def _scheme(self) -> str:
        """What most frames had since the last call."""
        if (source := self._transmitter()) is None:
            return ""
        planner = getattr(source, "controller", source).loop.planner
        chosen = Counter({(c["scheme"], c["users"]): c["frames"] for c in planner.chosen()})
        for (scheme, users), _ in (chosen - self._chosen).most_common(1):
            self._in_use = f"{scheme} serves {users} user{'s at once' * (users != 1)}"
        self._chosen = chosen
        return self._in_use

    def _take_report(self, message: Any) -> None:
        try:
            report = _native.Report(_native.from_pdu(message))
        except ValueError:
            return  # the Controller counts it
        if report.user < len(self._users):
            with self._lock:
                self._users[report.user].add(report, self._config.streams)

    def _take_private(self, message: Any) -> None:
        self._take_symbols(_KINDS[0], message)

    def _take_common(self, message: Any) -> None:
        self._take_symbols(_KINDS[1], message)

    def _take_symbols(self, kind: str, message: Any) -> None:
        if not (pmt.is_pdu(message) and pmt.is_c32vector(pmt.cdr(message))):
            return
        named = pmt.dict_ref(pmt.car(message), pmt.intern("user"), pmt.from_long(0))
        if pmt.is_integer(named) and 0 <= (number := pmt.to_long(named)) < len(self._users):
            with self._lock:
                user = self._users[number]
                user.symbols[kind] = (pmt.cdr(message), user.reports)
