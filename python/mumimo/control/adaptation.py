# SPDX-License-Identifier: GPL-3.0-or-later
"""Link adaptation: from a stream's SINRs to its modulation and code rate."""

from functools import cache
from typing import NamedTuple

import numpy as np

from .. import _native
from ..checks import Array

RATE_STEPS = 64
_MIN_RATE, MAX_RATE = 5, 58
_GRID_DB = np.arange(-30, 46, 0.5)

CODE_GAP_DB = 1.3
"""From the mutual information to where blocks begin to pass. The outer loop learns the rest."""
_TARGET_BLOCK_ERRORS = 0.015
_FAILURE_STEP_DB = 0.6


class Mcs(NamedTuple):
    bits: int = 0
    rate: int = 0
    """In 1 / RATE_STEPS."""

    @property
    def efficiency(self) -> float:
        return self.bits * self.rate / RATE_STEPS

    def name(self, real: bool) -> str:
        """Two real symbols count as one of QAM."""
        size = 1 << self.bits // 2
        kind = "BPSK" if size == 2 else f"{size}-ASK"
        return f"{kind} at rate {self.rate / RATE_STEPS:.2f}" if real else str(self)

    def __str__(self) -> str:
        name = {1: "BPSK", 2: "QPSK"}.get(self.bits, f"{1 << self.bits}-QAM")
        return f"{name} at rate {self.rate / RATE_STEPS:.2f}"


@cache
def bit_information(bits: int, modulo: bool) -> Array:
    """The mutual information of one coded bit of Gray-coded QAM, on _GRID_DB."""
    per_axis = max(bits // 2, 1)
    count = 1 << per_axis
    odd = 2.0 * np.arange(count) - (count - 1)
    power = (count**2 / 3 if modulo else np.mean(odd**2)) * min(bits, 2)
    gray = np.arange(count) ^ np.arange(count) >> 1
    labels = gray[:, None] >> np.arange(per_axis) & 1
    same = labels[:, None, :] == labels  # [sent, candidate, bit]

    nodes, weights = np.polynomial.hermite.hermgauss(24)
    sigma = np.sqrt(power * 10 ** (-_GRID_DB / 10))[:, None, None, None]
    apart = odd[:, None] - odd + sigma * nodes[:, None, None]  # [snr, noise, sent, candidate]
    if modulo:
        apart = (apart + count) % (2 * count) - count
    copies = range(-3, 4) if modulo else [0]
    likelihood = sum(np.exp(-(((apart + 2 * count * n) / sigma) ** 2)) for n in copies)
    right = np.einsum("snxc,xcb->snxb", likelihood, same)
    doubt = np.log2(np.sum(likelihood, axis=-1, keepdims=True) / right).mean(axis=(-2, -1))
    return np.asarray(np.maximum(1 - doubt @ weights / np.sqrt(np.pi), 0))


def information(sinr_db: Array, bits: int, modulo: bool) -> Array:
    return np.asarray(np.interp(sinr_db, _GRID_DB, bit_information(bits, modulo)))


class McsTable:
    """The choices that fit one link's frames."""

    def __init__(self, config: _native.LinkConfig) -> None:
        rates = range(_MIN_RATE, MAX_RATE + 1)
        self._lowest = {
            (bits, real): next(
                (
                    r
                    for r in rates
                    if _native.stream_blocks(config, bits, r, bits > 1 and not real, real)[0]
                ),
                RATE_STEPS,
            )
            for bits in (1, 2, 4, 6, 8)
            for real in (False, True)
        }
        blocks, size = _native.stream_blocks(config, 8, MAX_RATE)
        self.most_stream_bytes: int = blocks * size

    def choose(self, sinr_db: Array, modulo: bool = False, real: bool = False) -> Mcs:
        """The fastest choice for a block spread over tones with these SINRs, if any will do."""
        best = Mcs()
        for bits in (2, 4, 6, 8) if modulo or real else (2, 1, 4, 6, 8):
            mean = information(sinr_db - CODE_GAP_DB, bits, modulo).mean()
            mcs = Mcs(bits, min(int(RATE_STEPS * mean), MAX_RATE))
            # A smaller constellation wins a near tie: it decodes faster and more surely.
            if mcs.rate >= self._lowest[bits, real] and mcs.efficiency > 1.02 * best.efficiency:
                best = mcs
        return best


class Correction:
    """What experience adds to the predicted SINR of one stream, in dB."""

    def __init__(self) -> None:
        self._bias_db = 0.0
        self._margin_db = 0.2

    @property
    def db(self) -> float:
        return self._bias_db - self._margin_db

    def learn(self, predicted_db: float, result: _native.LayerResult) -> None:
        if np.isfinite(result.sinr_db):
            self._bias_db += 0.2 * (np.clip(result.sinr_db - predicted_db, -30, 10) - self._bias_db)
        failed = result.failures / max(result.blocks, 1)
        self._margin_db += _FAILURE_STEP_DB * (failed - _TARGET_BLOCK_ERRORS)
        self._margin_db = min(max(self._margin_db, -1), 40)

    def relax(self) -> None:
        """For a frame in which the correction left the stream with no rate. It would otherwise
        never be tried again."""
        self._bias_db *= 0.95
        self._margin_db *= 0.95
