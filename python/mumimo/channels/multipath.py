# SPDX-License-Identifier: GPL-3.0-or-later
"""Channels as filter taps."""

from dataclasses import dataclass

import numpy as np

from ..checks import Array

_REACH = 12
_KAISER_BETA = 4.8
MAX_DELAY_SAMPLES = 2000
_MOST_TAPS = 1 << 26


@dataclass(frozen=True, eq=False)
class Multipath:
    """At time t the taps are the sum over m of taps[m] * exp(2 pi j doppler_hz[m] t).

    With `time_s` the components are snapshots instead, which the taps pass through on cubics.
    """

    taps: Array
    """[component, rx, tx, tap]"""
    doppler_hz: Array
    """[component]; zeros for snapshots."""
    sample_rate: float
    time_s: Array | None = None
    """[component], rising. The taps stand still after the last."""

    @property
    def moves(self) -> bool:
        return self.time_s is not None or bool(self.doppler_hz.any())

    def in_samples(self) -> tuple[Array, Array]:
        """The Doppler shifts and the times, as the C++ takes them. One of the two is empty."""
        if self.time_s is None:
            return self.doppler_hz / self.sample_rate, np.empty(0)
        return np.empty(0), self.time_s * self.sample_rate

    def at(self, time_s: float) -> Array:
        """[rx, tx, tap]"""
        if self.time_s is None:
            return np.tensordot(np.exp(2j * np.pi * self.doppler_hz * time_s), self.taps, 1)
        from scipy.interpolate import CubicHermiteSpline  # slow to load

        first = np.searchsorted(self.time_s[1:-1], time_s)
        near = np.clip(first + np.arange(-1, 3), 0, len(self.time_s) - 1)
        times, taps = self.time_s[near], self.taps[near]
        slopes = (taps[2:] - taps[:2]) / (times[2:] - times[:2])[:, None, None, None]
        curve = CubicHermiteSpline(times[1:3], taps[1:3], slopes)
        return np.asarray(curve(np.clip(time_s, *times[1:3])))

    def response(self, frequencies_hz: Array, time_s: float = 0) -> Array:
        """[tone, rx, tx]"""
        delays_s = np.arange(self.taps.shape[-1]) / self.sample_rate
        return np.einsum("kl,rtl->krt", phase_turns(frequencies_hz, delays_s), self.at(time_s))


def require_room(taps: int, cure: str) -> None:
    if taps > _MOST_TAPS:
        raise ValueError(f"the moving channel needs {taps} taps; the limit is {_MOST_TAPS}. {cure}")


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
