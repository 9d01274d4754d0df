# SPDX-License-Identifier: GPL-3.0-or-later
"""Takes out of a log what its recording radios added to each snapshot: a phase, a delay and a gain.

Each is one number for a whole receiver and snapshot. So whatever is done here, the ratios between
transmit antennas, which are what a precoder follows, stay as measured on every tone.
"""

from collections.abc import Sequence

import numpy as np

from ..checks import Array
from .multipath import phase_turns

_MOST_DELAYS = 4096
_BATCH = 256
_JUMP_RADIANS = np.pi / 4  # half of what phases drawn at random give


def _steps(H: Array, cycles: Array) -> Array:
    """The phase and delay that best lead from each snapshot to the next: radians [step, tone]."""
    cross = np.einsum("skrt,skrt->sk", H[1:], H[:-1].conj())
    slopes = np.zeros(len(cross))
    if len(cycles) > 1:
        step = 1 / (4 * np.ptp(cycles))
        reach = min(int(0.5 / np.diff(cycles).min() / step), _MOST_DELAYS // 2)
        delays = step * np.arange(-reach, reach + 1)
        delays = delays[np.argsort(np.abs(delays))]  # of equals, the least
        turns = phase_turns(cycles, delays)
        for first in range(0, len(cross), _BATCH):
            best = np.abs(cross[first : first + _BATCH] @ turns).argmax(axis=1)
            slopes[first : first + _BATCH] = 2 * np.pi * delays[best]
        for _ in range(4):  # Gauss-Newton, from the grid's best
            left = cross * np.exp(-1j * np.outer(slopes, cycles))
            left *= np.exp(-1j * np.angle(left.sum(axis=1, keepdims=True)))
            weights = np.abs(left) + 1e-300
            arm = cycles - (weights @ cycles / weights.sum(axis=1))[:, None]
            curvature = np.maximum((weights * arm**2).sum(axis=1), 1e-12 * weights.sum(axis=1))
            slopes += (left.imag * arm).sum(axis=1) / curvature
    tilts = np.outer(slopes, cycles)
    return np.asarray(tilts + np.angle((cross * np.exp(-1j * tilts)).sum(axis=1, keepdims=True)))


def _jumps(steps: Array) -> bool:
    """Motion turns the phase at a rate that changes slowly, at either edge of the band."""
    edges = steps[:, [0, -1]]
    changes = np.diff(edges, axis=0) if len(edges) > 1 else edges
    return bool(np.median(np.abs(np.angle(np.exp(1j * changes)))) > _JUMP_RADIANS)


def _white_part(series: Array) -> Array:
    """What a second-order smoother leaves, at the stiffness that cross-validation picks: nothing,
    for a series that is smooth (Garcia 2010)."""
    from scipy import fft  # slow to load

    parts = fft.dct(series, norm="ortho")
    bending = (2 * np.sin(np.pi / 2 * np.arange(len(series)) / len(series))) ** 4
    shares = (1 - 1 / (1 + stiffness * bending) for stiffness in np.logspace(-4, 10, 57))
    share = min(shares, key=lambda each: np.sum((each * parts) ** 2) / each.mean() ** 2)
    return np.asarray(fft.idct(share * parts, norm="ortho"))


def _steady(H: Array, cycles: Array) -> None:
    """In place, for one user's H[snapshot, tone, rx, tx]."""
    power = np.mean(np.abs(H) ** 2, axis=(1, 2, 3))
    heard = np.flatnonzero(power)
    if len(heard) < 2:
        return
    if H.shape[2] > 1:
        antennas = np.split(H, H.shape[2], axis=2)
        first, *others = (_steps(each[heard], cycles) for each in antennas)
        if any(_jumps(steps - first) for steps in others):  # they were radios of their own
            for each in antennas:
                _steady(each, cycles)
            return
    if _jumps(steps := _steps(H[heard], cycles)):
        H[heard[1:]] *= np.exp(-1j * np.cumsum(steps, axis=0))[..., None, None]
        H[heard] *= np.exp(-_white_part(np.log(power[heard])) / 2)[:, None, None, None]


def without_jitter(H: Array, cycles: Array, rx_antennas: Sequence[int]) -> Array:
    """H[snapshot, tone, rx, tx], in order of time, with its tones at `cycles` per sample.

    Where a user's phase jumps from snapshot to snapshot, each is turned and delayed to match the
    one before, and the white part of its gain is removed. Otherwise the user is left as it is.
    """
    H = H.copy()
    for user in np.split(H, np.cumsum(rx_antennas)[:-1], axis=2):
        _steady(user, cycles)
    return H
