# SPDX-License-Identifier: GPL-3.0-or-later
"""Channels as filter taps."""

from dataclasses import dataclass

import numpy as np

from ..checks import Array

_REACH = 12
_KAISER_BETA = 4.8
MAX_DELAY_SAMPLES = 2000


@dataclass(frozen=True, eq=False)
class Multipath:
    """At time t the taps are the sum over m of taps[m] * exp(2 pi j doppler_hz[m] t)."""

    taps: Array
    """[component, rx, tx, tap]"""
    doppler_hz: Array
    """[component]"""
    sample_rate: float

    def response(self, frequencies_hz: Array) -> Array:
        """[tone, rx, tx] at time 0."""
        delays_s = np.arange(self.taps.shape[-1]) / self.sample_rate
        return np.einsum(
            "kl,rtl->krt", phase_turns(frequencies_hz, delays_s), self.taps.sum(axis=0)
        )


def phase_turns(frequencies: Array, delays: Array) -> Array:
    """[tone, path]: the response of unit paths."""
    return np.exp(-2j * np.pi * np.outer(frequencies, delays))


def path_taps(delays: Array) -> Array:
    """[path, tap] for delays in samples: a windowed sinc, flat to 7/16 of the sample rate."""
    delays = delays - delays.min()
    if delays.max() > MAX_DELAY_SAMPLES:
        raise ValueError(
            f"the channel lasts {delays.max():.0f} samples; the limit is {MAX_DELAY_SAMPLES}. "
            "Lower delay_spread_s or sample_rate."
        )
    if not delays.any():
        return np.ones((len(delays), 1))
    time = np.arange(int(delays.max()) + 2 * _REACH) - (_REACH - 1) - delays[:, None]
    inside = np.maximum(1 - (time / _REACH) ** 2, 0)
    return (
        np.sinc(time) * np.i0(_KAISER_BETA * np.sqrt(inside)) / np.i0(_KAISER_BETA) * (inside > 0)
    )
