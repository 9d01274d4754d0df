# SPDX-License-Identifier: GPL-3.0-or-later
"""The Link Viewer's window. The stock Time Sink cannot name its horizontal axis, so it is drawn
with pyqtgraph."""

import html
from collections.abc import Callable
from typing import Any

import numpy as np
from PyQt5 import QtCore, QtWidgets

# isort: split
import pyqtgraph as pg  # it takes the Qt binding that is loaded already

from .. import _native
from .link_viewer import HISTORY_FRAMES, UserView

_REDRAW_MS = 200
_COLUMNS = 4
_COLOURS = ("#1f77b4", "#ff7f0e", "#2ca02c", "#d62728", "#9467bd", "#8c564b", "#e377c2", "#17becf")
_INK = "#222222"


def _plot(layout: Any, title: str, across: str, up: str) -> Any:
    plot = layout.addPlot()
    plot.setTitle(title, color=_INK)
    for side, label in (("bottom", across), ("left", up)):
        axis = plot.getAxis(side)
        axis.setPen(_INK)
        axis.setTextPen(_INK)
        axis.enableAutoSIPrefix(False)
        axis.setLabel(label, color=_INK)
    plot.showGrid(True, True, 0.12)
    plot.setMouseEnabled(False, False)
    plot.hideButtons()
    plot.setPreferredWidth(360)  # or the longest label would take the most room
    return plot


def _constellation(layout: Any, title: str, colour: str) -> Any:
    plot = _plot(layout, title, "In-phase", "Quadrature")
    plot.setTitle(title, color=colour)
    plot.setAspectLocked()
    plot.setRange(xRange=(-1.5, 1.5), yRange=(-1.5, 1.5))
    plot.setMaximumWidth(360)
    dots = pg.ScatterPlotItem(pen=None, brush=colour, size=2)
    plot.addItem(dots)
    return dots


def _ceiling(values: list[Any], step: float) -> float:
    """In whole steps, so that an axis keeps still."""
    most = max((each[np.isfinite(each)].max(initial=0) for each in values), default=0)
    return float(step * (most // step + 1))


class LinkWindow(pg.GraphicsLayoutWidget):
    def __init__(
        self,
        config: _native.LinkConfig,
        views: Callable[[], list[UserView]],
        scheme: Callable[[], str],
        constellations: bool,
    ) -> None:
        super().__init__()
        self._config, self._views, self._scheme = config, views, scheme
        self.setBackground("w")
        two_rows = constellations and config.users > 1
        self.setMinimumSize(720, 440 if two_rows else 240)
        self._window_size = QtCore.QSize(1100, 700 if two_rows else 400)
        self.setSizePolicy(QtWidgets.QSizePolicy.Expanding, QtWidgets.QSizePolicy.Expanding)
        colours = [_COLOURS[user % len(_COLOURS)] for user in range(config.users)]
        self.headline = self.addLabel("", row=0, col=0, color=_INK, size="12pt", bold=True)
        self._points = []
        top = self.addLayout(row=1, col=0)
        if constellations:
            panels = [(f"User {user}", colour) for user, colour in enumerate(colours)]
            panels += [("Common stream", _INK)] * (config.users > 1)
            for number, (title, colour) in enumerate(panels):
                if number and number % _COLUMNS == 0:
                    top.nextRow()
                self._points.append(_constellation(top, title, colour))
        bottom = self.addLayout(row=2, col=0) if two_rows else top
        self._sinr = _plot(bottom, "Measured SINR", "Air time (s)", "SINR (dB)")
        self._goodput = _plot(bottom, "Goodput", "Air time (s)", "Goodput (bit/s/Hz)")
        self._places, across = np.arange(config.taps, dtype=float), "Tap"
        if config.is_ofdm:
            spacing_mhz = config.sample_rate / config.fft_size / 1e6
            self._places = np.array(config._grid.row_tones) * spacing_mhz
            across = "Frequency from the carrier (MHz)"
        self._channel = _plot(bottom, "Channel, mean over antennas", across, "Gain over noise (dB)")
        self._channel.setXRange(*self._places[[0, -1]])
        plots = (self._sinr, self._goodput, self._channel)
        self._curves = [
            [plot.plot(pen=colour, connect="finite", antialias=True) for plot in plots]
            for colour in colours
        ]
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self.redraw)
        self._timer.start(_REDRAW_MS)

    def showEvent(self, event: Any) -> None:
        """GRC's window scrolls, and so would stay small whatever it holds."""
        super().showEvent(event)
        window = self.window()
        room = self.screen().availableSize()
        window.resize(window.size().expandedTo(self._window_size.boundedTo(room)))
        self._window_size = QtCore.QSize()  # from now on it is the user's

    def redraw(self) -> None:
        views, config = self._views(), self._config
        for view, (sinr, goodput, channel) in zip(views, self._curves, strict=True):
            sinr.setData(view.time_s, view.sinr_db)
            goodput.setData(view.time_s, view.goodput_bps_hz)
            if len(view.gain_db) == len(self._places):
                channel.setData(self._places, view.gain_db)
        common = max((view.common_symbols for view in views), key=len)
        shown = [*(view.private_symbols for view in views), common]
        for dots, symbols in zip(self._points, shown, strict=False):
            finite = symbols[np.isfinite(symbols)]
            dots.setData(finite.real, finite.imag)
        heard = [view for view in views if len(view.time_s)]
        span_s = HISTORY_FRAMES * config.frame_samples / config.sample_rate
        end_s = max([span_s, *(view.time_s[-1] for view in heard)])
        for plot in (self._sinr, self._goodput):
            plot.setXRange(end_s - span_s, end_s, padding=0)
        self._sinr.setYRange(-5, _ceiling([view.sinr_db for view in views], 10))
        self._goodput.setYRange(0, _ceiling([view.goodput_bps_hz for view in views], 2))
        top_db = _ceiling([view.gain_db for view in views], 10)
        self._channel.setYRange(top_db - 30, top_db)
        total = sum(view.goodput_bps_hz[-1] for view in heard if view.time_s[-1] > end_s - span_s)
        megasamples = config.sample_rate / 1e6
        rate = f"{total:.1f} bit/s/Hz, or {total * megasamples:.1f} Mb/s at {megasamples:g} MS/s"
        parts = (html.escape(self._scheme()), rate if heard else "No frame has been heard yet")
        self.headline.setText(": ".join(filter(None, parts)))
