# SPDX-License-Identifier: GPL-3.0-or-later
"""From measured tones to filter taps."""

from collections.abc import Sequence

import numpy as np

from ..checks import Array
from .multipath import path_taps, phase_turns, require_room

_MOST_TONES = 1024
_MOST_JUDGED = 1024  # pairs of antennas, over all snapshots, that choose the grid
_WIDTHS = (1, 2, 4, 8, 12, 16, 24, 32, 64, 128, 256, 512)
_ERROR_RATIOS = np.logspace(-9, 0, 28)


def _common_delay(H: Array, cycles: Array) -> float:
    """The centre of gravity of all paths, in samples, from the turn between neighbouring tones."""
    steps = np.diff(cycles)
    closest = steps < 1.01 * steps.min()
    turn = np.vdot(H[:-1][closest], H[1:][closest])
    return float(-np.angle(turn) / (2 * np.pi * steps.min()))


def _without_delays(H: Array, cycles: Array, rx_antennas: Sequence[int]) -> Array:
    """Each user times its own receiver, so only the delays among its own antennas matter."""
    users = np.split(H, np.cumsum(rx_antennas)[:-1], axis=-2)
    turns = phase_turns(cycles, np.array([_common_delay(user, cycles) for user in users]))
    return H / np.repeat(turns, rx_antennas, axis=1)[:, None, :, None]


def fit_taps(H: Array, cycles: Array, rx_antennas: Sequence[int]) -> Array:
    """Taps [snapshot, rx, tx, tap] for H[tone, snapshot, rx, tx], at `cycles` per sample.

    It removes each user's delay, then takes the most probable paths on a half-sample grid. The
    grid's width and the measurement noise are those that best explain the tones, so that noise
    does not turn into long echoes.
    """
    if len(cycles) == 1:
        return H[0, ..., None]
    seen: Array = _without_delays(H, cycles, rx_antennas).reshape(len(H), -1)
    stride = -(-len(cycles) // _MOST_TONES)
    seen, cycles = seen[::stride], cycles[::stride]
    judged = seen[:, np.sort(np.random.default_rng(0).permutation(seen.shape[1])[:_MOST_JUDGED])]
    unambiguous, energy = 1 / np.diff(cycles).min(), np.sum(np.abs(judged) ** 2)

    fits = []
    for width in [each for each in _WIDTHS if each <= max(1, 1.01 * unambiguous)]:
        delays = np.arange(-0.4 * width, 0.6 * width + 0.25, 0.5)
        paths = phase_turns(cycles, delays) / np.sqrt(len(delays))
        # Not an SVD of `paths`: LAPACK's fails on singular values as crowded as these.
        strengths, V = np.linalg.eigh(paths.conj().T @ paths)
        along = V.conj().T @ (paths.conj().T @ judged)
        variances = np.maximum(strengths, 0) + _ERROR_RATIOS[:, None]
        explained = (np.sum(np.abs(along) ** 2, axis=1) / variances).sum(axis=1)
        misfit = np.maximum(energy - explained, 1e-14 * energy) / _ERROR_RATIOS
        volume = np.log(variances).sum(axis=1) + (len(seen) - len(delays)) * np.log(_ERROR_RATIOS)
        cost = len(seen) * np.log(misfit) + volume  # the negative log-likelihood, at its best scale
        solver = V / variances[cost.argmin()] @ (paths @ V).conj().T
        fits.append((cost.min(), delays, solver / np.sqrt(len(delays))))
    _, delays, solver = min(fits, key=lambda fit: fit[0])
    taps = solver.T @ path_taps(delays)
    require_room(seen.shape[1] * taps.shape[1], "Cut the file, or use fewer antennas.")
    return np.asarray(seen.T @ taps).reshape(*H.shape[1:], -1)
