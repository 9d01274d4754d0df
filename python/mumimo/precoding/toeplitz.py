# SPDX-License-Identifier: GPL-3.0-or-later
"""Block transmission through convolution, and its block diagonalization.

taps[user, tx, tap] act on blocks of `sent` samples from each antenna, and each user hears
sent + taps - 1. Transmit vectors are antenna-major.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg

from ..checks import Array
from .matrices import hermitian

_LOADING = 1e-14
"""Keeps the factor defined where the users' rows are dependent. What leaks is under its root."""


def convolution_matrix(taps: Array, sent: int) -> Array:
    """[..., (user, sample), (antenna, sample)] from taps[..., user, tx, tap]."""
    *stack, users, tx, length = taps.shape
    H = np.zeros((*stack, users, sent + length - 1, tx, sent), complex)
    for n in range(sent):
        H[..., n : n + length, :, n] = taps.swapaxes(-1, -2)
    return H.reshape(*stack, -1, tx * sent)


@dataclass(frozen=True, eq=False)
class Modes:
    """One user's channel behind the others' nulls: H_k @ beams == left * gains, strongest first."""

    left: Array
    gains: Array
    beams: Array


class BlockChannel:
    """All users' block diagonalization from one Cholesky factor.

    With H H^H = C C^H, the columns of C^-1 that belong to user k span what is left of its rows
    once the others' are projected out. Their SVD is the inverse of the paper's (12). Rows run by
    time and then by user here, so H H^H is a sum of shifted copies of one small matrix.
    """

    def __init__(self, taps: Array, sent: int) -> None:
        self.taps = taps
        self.sent = sent
        self.users, self.tx, length = taps.shape
        self.heard = sent + length - 1
        self._stacked = taps.transpose(2, 0, 1).reshape(-1, self.tx)

    def of_user(self, user: int) -> Array:
        return convolution_matrix(self.taps[user, None], self.sent)

    @cached_property
    def _factor(self) -> Array:
        small = self._stacked @ hermitian(self._stacked)
        size = self.users * self.heard
        gram = np.zeros((size, size), complex, order="F")
        for start in range(0, self.users * self.sent, self.users):
            gram[start : start + len(small), start : start + len(small)] += small
        gram[np.diag_indices(size)] += _LOADING * np.trace(small).real
        return linalg.cholesky(gram, lower=True, overwrite_a=True, check_finite=False)

    def _solve(self, right: Array, trans: str) -> Array:
        return linalg.solve_triangular(self._factor, right, trans, True, check_finite=False)

    def modes(self, user: int, count: int | None = None) -> Modes:
        own = np.zeros((self.users * self.heard, self.heard), complex, order="F")
        own[user :: self.users] = np.eye(self.heard)
        basis, inverse, left = linalg.svd(self._solve(own, "N"), False, check_finite=False)
        strongest = np.arange(self.heard)[::-1][:count]
        weights = np.ascontiguousarray(self._solve(basis[:, strongest], "C"))
        windows = sliding_window_view(weights, len(self._stacked), axis=0)[:: self.users]
        beams = (hermitian(self._stacked) @ windows.swapaxes(1, 2)).swapaxes(0, 1)
        return Modes(
            hermitian(left[strongest]), 1 / inverse[strongest], beams.reshape(-1, len(strongest))
        )
