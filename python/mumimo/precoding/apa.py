# SPDX-License-Identifier: GPL-3.0-or-later
"""Adaptive power allocation (Flores, chapter 5): amplitudes of least mean square error."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ..checks import Array
from .downlink import Downlink
from .matrices import diagonal, quotient, squared
from .structure import Precoding, with_stream_powers

STEP = 0.01
ITERATIONS = 30


@dataclass(frozen=True, eq=False)
class Mse:
    """E|s - y|^2 = sum(1 - 2 gain a + energy a^2) + noise, over amplitudes a[..., tone, stream].

    Symbols are independent, so (5-9) separates by stream.
    """

    gain: Array
    energy: Array

    @classmethod
    def of(
        cls, precoding: Precoding, downlink: Downlink, beam: Array | None, robust: bool
    ) -> "Mse":
        """For beams and receive filters of unit norm. With a common `beam` it is the rate-splitting
        form (5-32), whose first amplitude is the common one."""
        unit = with_stream_powers(precoding, np.ones(precoding.user.shape))
        lengths = np.linalg.norm(unit.receive, axis=-1, keepdims=True)
        filters = quotient(unit.receive, lengths)
        T = filters @ downlink.H @ unit.forward - quotient(unit.feedback, lengths)
        error = (squared(filters) @ downlink.antenna_error).sum(axis=-1, keepdims=True)
        if beam is not None:
            # The common symbol is read from the sum of all outputs, (5-29).
            T = np.concatenate([filters @ downlink.H @ beam[..., None], T], axis=-1)
            T = np.concatenate([T.sum(axis=-2, keepdims=True), T], axis=-2)
            error = error + squared(filters.sum(axis=-2, keepdims=True)) @ downlink.antenna_error
        # The step size presumes a channel of unit mean gain.
        scale = squared(downlink.H).mean(axis=(-3, -2, -1))[..., None, None]
        energy = squared(T).sum(axis=-2) + (error if robust else 0)
        return cls(quotient(np.abs(diagonal(T)), np.sqrt(scale)), quotient(energy, scale))

    def value(self, amplitudes: Array) -> Array:
        """Without the noise, which no amplitude changes."""
        return (1 - 2 * self.gain * amplitudes + self.energy * amplitudes**2).sum(axis=-1)

    def gradient(self, amplitudes: Array) -> Array:
        return 2 * (self.energy * amplitudes - self.gain)


def _unit(amplitudes: Array) -> Array:
    return quotient(amplitudes, np.linalg.norm(amplitudes, axis=-1, keepdims=True))


def iterates(mse: Mse) -> Iterator[Array]:
    """Algorithms 2 and 3: gradient steps from zero, each scaled back to unit power."""
    # On large arrays the thesis' step would overshoot and flip signs.
    step = np.minimum(STEP, quotient(0.5, mse.energy.max(axis=-1, keepdims=True)))
    amplitudes = np.zeros(mse.gain.shape)
    while True:
        amplitudes = _unit(amplitudes - step * mse.gradient(amplitudes))
        yield amplitudes


def adapt(mse: Mse) -> Array:
    return next(islice(iterates(mse), ITERATIONS - 1, None))


def closed_form(mse: Mse) -> Array:
    """(5-18): where the gradient vanishes, scaled to unit power."""
    return _unit(quotient(mse.gain, mse.energy))
