# SPDX-License-Identifier: GPL-3.0-or-later
"""Each compared scheme's goodput, and how sure it is."""

from collections.abc import Sequence
from threading import Lock
from typing import Any

import numpy as np
from scipy.special import stdtrit

from .. import _core
from ..checks import Array
from .turns import Turn

_MOST_BINS = 256
_BATCHES = 10
_MOST_CORRELATION = 0.8


def half_width(sums: Array, counts: Array) -> float | None:
    """Of the 95% interval for sums.sum() / counts.sum(), from bins in order of time.

    It is Student's, on the means of a few long batches. Where neighbouring batches still go
    together, it widens as for a first-order autoregression.
    """
    sums, counts = sums[counts > 0], counts[counts > 0]
    batches = min(len(sums), _BATCHES)
    if batches < 2:
        return None
    off = sums - counts * sums.sum() / counts.sum()
    off = np.array([part.sum() for part in np.array_split(off, batches)])
    # With so few, the plain estimate is too low by about (1 + 3 rho) / batches (Kendall 1954).
    rho = off[1:] @ off[:-1] / max(off @ off, 1e-300)
    rho = np.clip(rho + (1 + 3 * rho) / batches, 0, _MOST_CORRELATION)
    variance = off @ off * batches / (batches - 1) * (1 + rho) / (1 - rho)
    return float(stdtrit(batches - 1, 0.975) * np.sqrt(variance) / counts.sum())


class Comparison:
    """Frames and bytes by scheme and round. As the run grows, rounds are merged into longer bins.
    One thread may add while another reads."""

    def __init__(self, config: _core.LinkConfig, labels: Sequence[str]) -> None:
        self.labels = [str(label) for label in labels]
        self._config = config
        self._rounds_to_bin = 1
        self._bins = np.zeros((_MOST_BINS, len(labels), 1 + config.users))
        """The frames, and then each user's bytes."""
        self._totals = np.zeros(1 + config.users)
        """With the warm-up, which is in no bin."""
        self.waiting = np.zeros(config.users)
        """Each user's bytes that have arrived, and wait behind a lost block."""
        self._lock = Lock()

    def add_frame(self, turn: Turn) -> None:
        self._add(turn, 0, 1)

    def add_bytes(self, turn: Turn, user: int, count: float) -> None:
        self._add(turn, 1 + user, count)

    def _add(self, turn: Turn, column: int, count: float) -> None:
        with self._lock:
            self._totals[column] += count
            if turn.round < 0:
                return
            while turn.round >= _MOST_BINS * self._rounds_to_bin:
                merged = self._bins[::2] + self._bins[1::2]
                self._bins = np.concatenate([merged, 0 * merged])
                self._rounds_to_bin *= 2
            self._bins[turn.round // self._rounds_to_bin, turn.scheme, column] += count

    def _tallies(self, delivered: Sequence[int]) -> tuple[Array, Array]:
        """Frames [bin, scheme], and bits for each sample of a frame [bin, scheme, user]. A user's
        bytes, which count its packets' lengths too, are scaled by the share that was payload in
        those it has `delivered`."""
        with self._lock:
            bins = self._bins[self._bins.any(axis=(1, 2))]
            payload = (delivered / np.maximum(self._totals[1:] - self.waiting, 1)).clip(max=1)
        return bins[..., 0], 8 * bins[..., 1:] * payload / self._config.frame_samples

    def summary(self, delivered: Sequence[int]) -> list[dict[str, Any]]:
        """The JSON's `compared`."""
        frames, bits = self._tallies(delivered)
        each = (bits.sum(axis=0) / np.maximum(frames.sum(axis=0), 1)[:, None]).clip(0)
        return [
            {
                "scheme": label,
                "goodput_bps_hz": float(each[n].sum()),
                "ci95": half_width(bits[:, n].sum(axis=-1), frames[:, n]),
                "frames": int(frames[:, n].sum()),
                "user_goodputs_bps_hz": each[n].tolist(),
            }
            for n, label in enumerate(self.labels)
        ]

    def over_time(self, delivered: Sequence[int]) -> tuple[Array, Array]:
        """Each bin's middle, in seconds of air, and its goodputs [bin, scheme]."""
        frames, bits = self._tallies(delivered)
        lengths_s = frames.sum(axis=1) * self._config.frame_samples / self._config.sample_rate
        goodputs = bits.sum(axis=-1).clip(0) / np.where(frames > 0, frames, np.nan)
        return np.cumsum(lengths_s) - lengths_s / 2, goodputs
