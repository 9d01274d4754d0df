# SPDX-License-Identifier: GPL-3.0-or-later
"""What a channel becomes between the single-carrier link's pulses."""

import numpy as np

from ..checks import Array

_SAMPLES = 256
_ROLL_OFF = 0.75

CYCLES = np.fft.fftfreq(_SAMPLES)
"""The frequencies, in cycles per sample, at which symbol_spaced() wants a response."""


def symbol_spaced(H: Array, length: int) -> Array:
    """Taps [..., rx, tx, tap] of H[..., CYCLES, rx, tx] behind a raised cosine at two samples to a
    symbol. Each receiver has its centre of gravity on tap length // 2, as in the link. What lies
    outside the taps is left out."""
    edge = np.clip((np.abs(2 * CYCLES) - (1 - _ROLL_OFF) / 2) / _ROLL_OFF, 0, 1)
    shaped = np.moveaxis(H, -3, -1) * (1 + np.cos(np.pi * edge))
    power = (np.abs(np.fft.ifft(shaped)) ** 2).sum(axis=-2, keepdims=True)
    turn = power @ np.exp(2j * np.pi * np.arange(_SAMPLES) / _SAMPLES)
    start = np.angle(turn) * _SAMPLES / (2 * np.pi) - 2 * (length // 2)
    return np.fft.ifft(shaped * np.exp(2j * np.pi * CYCLES * start[..., None]))[
        ..., : 2 * length : 2
    ]
