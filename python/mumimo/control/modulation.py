# SPDX-License-Identifier: GPL-3.0-or-later
"""What each constellation carries at each SINR, and its name."""

from functools import cache

import numpy as np

from .. import _core
from ..checks import Array

MODULATIONS = {"bpsk": 1, "qpsk": 2, "16qam": 4, "64qam": 6, "256qam": 8, "1024qam": 10}
_GRID_DB = np.array(_core.RateTables.GRID_DB)


def modulation_name(bits: int, rate: int, real: bool) -> str:
    """Two real symbols count as one of QAM."""
    if real:
        name = "BPSK" if bits == 2 else f"{1 << bits // 2}-ASK"
    else:
        name = {1: "BPSK", 2: "QPSK"}.get(bits, f"{1 << bits}-QAM")
    return f"{name} at rate {rate / _core.RATE_STEPS:.2f}"


def _bit_information(bits: int, modulo: bool) -> Array:
    """The mutual information of one coded bit of Gray-coded QAM, on _GRID_DB."""
    per_axis = max(bits // 2, 1)
    count = 1 << per_axis
    odd = 2.0 * np.arange(count) - (count - 1)
    power = (count**2 / 3 if modulo else np.mean(odd**2)) * min(bits, 2)
    gray = np.arange(count) ^ np.arange(count) >> 1
    labels = gray[:, None] >> np.arange(per_axis) & 1
    nodes, weights = np.polynomial.hermite.hermgauss(24)
    sigma = np.sqrt(power * 10 ** (-_GRID_DB / 10))[:, None, None]
    apart = 2 * np.arange(1 - count, count) + sigma * nodes[:, None]  # [snr, noise, difference]
    if modulo:
        apart = (apart + count) % (2 * count) - count
    copies = range(-3, 4) if modulo else [0]
    likelihood = sum(np.exp(-(((apart + 2 * count * n) / sigma) ** 2)) for n in copies)
    doubt = np.zeros(apart.shape[:2])
    for sent in range(count):
        each = np.asarray(likelihood)[..., sent : sent + count][..., ::-1]  # [..., candidate]
        right = each @ (labels == labels[sent]).astype(float)
        doubt += np.log2(each.sum(axis=-1, keepdims=True) / right).mean(axis=-1) / count
    return np.asarray(np.maximum(1 - doubt @ weights / np.sqrt(np.pi), 0))


@cache
def rate_tables() -> _core.RateTables:
    made = np.zeros((2, 11, len(_GRID_DB)))
    for bits in MODULATIONS.values():
        made[:, bits] = [_bit_information(bits, modulo and bits > 1) for modulo in (False, True)]
    return _core.RateTables(made.ravel().tolist())


def most_stream_bytes(config: _core.LinkConfig) -> int:
    """No frame carries more on one stream."""
    return int(config._grid.payload_cells * config._grid.fields.max_bits // 8)
