# SPDX-License-Identifier: GPL-3.0-or-later
"""A bank of Wiener predictors for Clarke's fading, one for each Doppler shift and noise level.

Time counts in frames. The past is averaged in bins that widen with age, so 20 weights reach back
197 frames, and one bank serves a still room and a car.
"""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import j0

from ..checks import Array

BIN_SIZES = np.array([1, 1, 1, 1, 2, 2, 2, 3, 3, 4, 5, 6, 8, 10, 13, 16, 20, 26, 32, 40])
BIN_EDGES = np.concatenate([[0], np.cumsum(BIN_SIZES)])
_SHIFTS = np.concatenate([[0], np.geomspace(2e-4, 0.45, 38)])
_NOISES = 10.0 ** np.arange(-5.5, 0)
DOPPLERS = np.repeat(_SHIFTS, len(_NOISES))
"""[predictor], in cycles for each frame."""


class Bank(NamedTuple):
    weights: Array
    """[predictor, bin], the newest bin first."""
    by_bin: Array
    """The same, transposed."""
    errors: Array
    """[predictor]: what its own model expects, as a share of the channel's power."""
    noise_gains: Array
    """[predictor]: how much of a report's own error it passes on."""


def _bin_means(values: Array, axis: int) -> Array:
    return np.add.reduceat(values.swapaxes(axis, -1), BIN_EDGES[:-1], -1) / BIN_SIZES


@cache
def _correlations() -> Array:
    """[shift, bin, bin]"""
    ages = np.arange(BIN_EDGES[-1])
    by_lag = j0(2 * np.pi * np.outer(_SHIFTS, ages))
    return _bin_means(_bin_means(by_lag[:, np.abs(ages[:, None] - ages)], -1), -2)


@lru_cache(maxsize=256)
def bank(bins: int, horizon: float) -> Bank:
    """For `horizon` frames after the newest report."""
    wanted = _bin_means(j0(2 * np.pi * np.outer(_SHIFTS, horizon + np.arange(BIN_EDGES[-1]))), -1)
    wanted = np.repeat(wanted[:, :bins], len(_NOISES), axis=0)
    weights = (_inverses(bins) @ wanted[..., None])[..., 0]
    errors = np.maximum(1 - (weights * wanted).sum(axis=-1), 1e-9)
    return Bank(weights, weights.T.copy(), errors, weights**2 @ (1 / BIN_SIZES[:bins]))


@cache
def _inverses(bins: int) -> Array:
    noise = np.multiply.outer(_NOISES, np.diag(1 / BIN_SIZES[:bins]))
    return np.linalg.inv(_correlations()[:, None, :bins, :bins] + noise).reshape(-1, bins, bins)
