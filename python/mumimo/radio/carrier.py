# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds a transmitter whose carrier lies further off than a Receiver follows."""

from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from gnuradio import blocks, gr

from .. import _native
from ..blocks.receiver import receiver
from ..checks import Array

_SHIFTS = sorted(np.arange(-12, 13) / 32, key=abs)
"""In cycles per sample. A Receiver follows more than half a step either way."""
_FRAMES = 4
_FIRST_S, _RAREST_S = 0.25, 8


def _heard(samples: Array, config: _native.LinkConfig, user: int) -> _native.Report | None:
    graph, rx, reports = gr.top_block(), receiver(config, user), blocks.message_debug()
    for block in (rx.synchronizer, rx.estimator, rx.decoder):
        block.set_log_level("off")
    for antenna, own in enumerate(samples):
        graph.connect(blocks.vector_source_c(own.tolist()), (rx, antenna))
    graph.msg_connect(rx, "report", reports, "store")
    graph.run()
    for block in (graph, rx):
        block.disconnect_all()
    made = (_native.from_pdu(reports.get_message(n)) for n in range(reports.num_messages()))
    return next((each for each in map(_native.Report, made) if each.heard), None)


def find_carrier(samples: Array, config: _native.LinkConfig, user: int) -> float | None:
    """The offset in hertz of frames in samples[antenna, n], which a Receiver hears only once they
    are shifted. None if it hears them as they are, or not at all."""
    found = []
    for shift in _SHIFTS:
        turned = samples * np.exp(-2j * np.pi * shift * np.arange(samples.shape[1]))
        if (report := _heard(turned, config, user)) is None:
            continue
        if shift == 0:
            return None
        found.append((float(np.linalg.norm(report.channel)), shift + report.carrier_offset))
    # A single carrier is also heard, weakly, a whole symbol rate away.
    return float(max(found)[1]) * config.sample_rate if found else None


class CarrierSearch:
    """Searches a Radio Monitor's samples while a user hears nothing, ever less often."""

    def __init__(
        self, monitor: _native.radio_monitor, config: _native.LinkConfig, user: int
    ) -> None:
        monitor._remember(_FRAMES * config.frame_samples)
        self._monitor, self._config, self._user = monitor, config, user
        self._worker = ThreadPoolExecutor(1)
        self._running: Future[float | None] | None = None
        self._deaf_s, self._due_s = 0.0, _FIRST_S

    def now(self) -> float | None:
        samples = self._monitor._recent().reshape(self._config.antennas_of(self._user), -1)
        return find_carrier(samples, self._config, self._user) if samples.size else None

    def step(self, unheard_frames: int) -> float | None:
        """Never waits. Gives an offset once, when a search has found it."""
        deaf_s = unheard_frames * self._config.frame_samples / self._config.sample_rate
        if deaf_s < self._deaf_s:
            self._running, self._due_s = None, _FIRST_S
        self._deaf_s = deaf_s
        if self._running and self._running.done():
            found, self._running = self._running.result(), None
            self._due_s = deaf_s + min(deaf_s, _RAREST_S)
            return found
        if not self._running and deaf_s >= self._due_s:
            self._running = self._worker.submit(self.now)
        return None

    def close(self) -> None:
        self._worker.shutdown(cancel_futures=True)
