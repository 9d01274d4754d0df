# SPDX-License-Identifier: GPL-3.0-or-later
"""A channel as quantised delay-domain taps, within a budget of bits."""

from functools import lru_cache

import numpy as np

from .. import _core
from ..checks import Array
from ..precoding.matrices import squared

_MOST_TAPS = 384
_ROUNDING = 0.42
"""Under a half, so that doubtful values fall towards zero, where they cost fewer bits."""


@lru_cache(maxsize=4)
def _basis(tones: tuple[int, ...], fft_size: int) -> Array:
    """[tone, tap]: delays of 0, 1/2, -1/2, 1, -1... samples, made orthonormal on these tones in
    that order. A single carrier's rows are taps already."""
    if not fft_size:
        return np.eye(len(tones))
    turn = np.exp(-1j * np.pi * np.array(tones) / fft_size)
    basis = np.ones((min(len(tones), _MOST_TAPS), len(tones)), complex) / np.sqrt(len(tones))
    for n in range(1, len(basis)):
        row = basis[max(n - 2, 0)] * (turn if n % 2 else turn.conj())
        for _ in range(2):  # once leaves rounding errors that grow
            row = row - (basis[:n] @ row.conj()).conj() @ basis[:n]
        basis[n] = row / np.linalg.norm(row)
    return basis.T


def _quantised(values: Array, step: float) -> Array:
    whole = np.trunc(values / step + np.copysign(_ROUNDING, values))
    return whole[: np.flatnonzero(whole).max(initial=-1) + 1]


class TapCodec:
    def __init__(self, config: _core.LinkConfig, tones: Array) -> None:
        self._tones = tones
        self._sizes = (tuple(tones.tolist()), config.fft_size)
        self._comb = config._grid.comb

    def pack(self, report: _core.Report, budget_bits: int) -> None:
        """Takes the finest step that fits, but none far below the estimate's own error."""
        H = report.channel.astype(complex)
        rows = H.reshape(len(H), -1)
        # The delay that is common to a user's antennas is of no use to the base station.
        near = np.diff(self._tones) == self._comb
        slope = np.angle(np.vdot(rows[:-1], rows[1:] * near[:, None])) / self._comb
        rows = rows * np.exp(-1j * slope * self._tones)[:, None]
        report.arrival -= slope * self._sizes[1] / (2 * np.pi)
        values = np.ascontiguousarray(_basis(*self._sizes).conj().T @ rows).view(float).ravel()
        coarse = max(2 * np.abs(values).max(), 1e-30)
        fine = min(max(np.sqrt(report.channel_error), coarse * 2.0**-20), coarse)
        for _ in range(9):
            step = np.sqrt(coarse * fine)
            fits = _core.packed_bits([(0, _quantised(values, step))]) <= budget_bits
            coarse, fine = (step, fine) if fits else (coarse, step)
        report.set_packed(_core.ChannelForm.taps, [(0, _quantised(values, coarse))], coarse)
        report.channel_error += squared(self.unpack(report).reshape(rows.shape) - rows).mean()

    def unpack(self, report: _core.Report) -> Array:
        basis, (_, rx, tx) = _basis(*self._sizes), report.shape
        values = np.zeros(2 * basis.shape[1] * rx * tx)
        fields = report.fields
        if len(fields) != 1 or fields[0][0] or len(fields[0][1]) > len(values):
            raise ValueError("its taps do not fit the link's tones and antennas")
        values[: len(fields[0][1])] = fields[0][1] * report.scale
        return np.asarray(basis @ values.view(complex).reshape(-1, rx * tx)).reshape(-1, rx, tx)
