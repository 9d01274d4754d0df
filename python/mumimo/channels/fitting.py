# SPDX-License-Identifier: GPL-3.0-or-later
"""From measured tones to filter taps."""

import numpy as np

from ..checks import Array
from .multipath import path_taps, phase_turns

_MOST_TONES = 1024
_WIDTHS = (1, 2, 4, 8, 12, 16, 24, 32, 64, 128, 256, 512)
_ERROR_RATIOS = np.logspace(-9, 0, 28)


def _common_delay(H: Array, cycles: Array) -> float:
    """The centre of gravity of all paths, in samples, from the turn between neighbouring tones."""
    steps = np.diff(cycles)
    closest = steps < 1.01 * steps.min()
    turn = np.vdot(H[:-1][closest], H[1:][closest])
    return float(-np.angle(turn) / (2 * np.pi * steps.min()))


def fit_taps(H: Array, cycles: Array) -> Array:
    """Taps [rx, tx, tap] for H[tone, rx, tx], whose tones lie at `cycles` per sample.

    It removes the common delay, then takes the most probable paths on a half-sample grid. The
    grid's width and the measurement noise are those that best explain the tones, so that noise
    does not turn into long echoes.
    """
    if len(cycles) == 1:
        return H[0, ..., None]
    seen = H.reshape(len(H), -1) / phase_turns(cycles, np.array([_common_delay(H, cycles)]))
    stride = -(-len(cycles) // _MOST_TONES)
    seen, cycles = seen[::stride], cycles[::stride]
    unambiguous = 1 / np.diff(cycles).min()

    fits = []
    for width in [each for each in _WIDTHS if each <= max(1, 1.01 * unambiguous)]:
        delays = np.arange(-0.4 * width, 0.6 * width + 0.25, 0.5)
        U, s, Vh = np.linalg.svd(phase_turns(cycles, delays) / np.sqrt(len(delays)), False)
        along = U.conj().T @ seen
        outside = np.sum(np.abs(seen - U @ along) ** 2)
        variances = s**2 + _ERROR_RATIOS[:, None]
        misfit = (np.sum(np.abs(along) ** 2, axis=1) / variances).sum(
            axis=1
        ) + outside / _ERROR_RATIOS
        volume = np.log(variances).sum(axis=1) + (len(seen) - len(s)) * np.log(_ERROR_RATIOS)
        cost = len(seen) * np.log(misfit) + volume  # the negative log-likelihood, at its best scale
        gains = Vh.conj().T @ (along * (s / variances[cost.argmin()])[:, None])
        fits.append((cost.min(), delays, gains / np.sqrt(len(delays))))
    _, delays, gains = min(fits, key=lambda fit: fit[0])
    return np.asarray(gains.T @ path_taps(delays)).reshape(*H.shape[1:], -1)
