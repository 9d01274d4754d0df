# SPDX-License-Identifier: GPL-3.0-or-later
"""Xiao, Tafazolli, Moessner and Gluhak, on codebooks with widely linear processing. There are 4
transmit antennas, 2 receive antennas and 2 streams of unit power, and the SNR is 1 / noise."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ...channels.models import complex_normal
from ...checks import Array
from ...precoding import Precoding, design, rates
from .figure import Claim, Effort, Reproduction, figure

_CHANNELS = 1000
_SYMBOLS = 32
_SNRS_DB = tuple(range(0, 21, 2))
CURVES: dict[str, tuple[str, dict[str, Any]]] = {
    "QPSK": ("codebook", {}),
    "4-ASK": ("codebook", {"real": True}),
    "4-ASK, WL receiver": ("codebook", {"receiver": "wl"}),
    "4-ASK, WL at both ends": ("codebook-wl", {}),
    "4-ASK, full knowledge": ("svd", {"real": True}),
}
_NOTE = f"A realisation is {_CHANNELS} channels. The paper's two algorithms are one filter."

Case = tuple[str, int, float]
"""A curve, the codebook's bits and the SNR in dB."""


def _designed(case: Case, H: Array) -> tuple[Precoding, float]:
    (scheme, options), noise = CURVES[case[0]], 10 ** (-case[2] / 10)
    sized = options if scheme == "svd" else options | {"bits": case[1]}
    return design(scheme, H, 2, noise, (2,), **sized), noise


def bit_error_rates(cases: Sequence[Case], seed: Any) -> Array:
    """Counted from Gray-coded symbols, two bits to each."""
    rng = np.random.default_rng(seed)
    H = complex_normal(rng, _CHANNELS, 1, 2, 4)
    hiss = complex_normal(rng, _CHANNELS, 1, 2, _SYMBOLS)
    first, second = rng.choice([-1, 1], (2, *hiss.shape))
    found = []
    for case in cases:
        made, noise = _designed(case, H)
        sent = first * (2 + second) / np.sqrt(5) if made.real else (first + 1j * second) / 2**0.5
        seen = made.receive @ (H @ made.forward @ sent + np.sqrt(noise) * hiss)
        other = np.abs(seen.real) - 2 / np.sqrt(5) if made.real else seen.imag
        found.append((np.mean(seen.real * first < 0) + np.mean(other * second < 0)) / 2)
    return np.array(found)


def _mean_square_errors(cases: Sequence[Case], seed: Any) -> Array:
    H = complex_normal(np.random.default_rng(seed), _CHANNELS, 1, 2, 4)
    designs = (_designed(case, H) for case in cases)
    return np.array([np.mean(1 / (1 + rates(p, H, noise).private_sinr)) for p, noise in designs])


def _points(cases: Sequence[Case], key: str, values: Array) -> list[dict[str, Any]]:
    return [
        {"scheme": curve, "bits": bits, "snr_db": snr_db, key: value}
        for (curve, bits, snr_db), value in zip(cases, values.tolist(), strict=True)
    ]


def _error_figure(effort: Effort, bits: int, gains: tuple[str, str]) -> Reproduction:
    cases = [(curve, bits, float(snr_db)) for curve in CURVES for snr_db in _SNRS_DB]
    values = effort.mean(partial(bit_error_rates, cases), 100)
    needed = {
        curve: float(np.interp(4, -np.log10(row + 1e-12), _SNRS_DB))
        for curve, row in zip(CURVES, values.reshape(len(CURVES), -1), strict=True)
    }
    claims = [Claim(f"SNR for 1e-4: {name}", "-", f"{x:.1f} dB") for name, x in needed.items()]
    for curve, published in zip(list(CURVES)[2:4], gains, strict=True):
        gain = needed["4-ASK"] - needed[curve]
        claims.append(Claim(f"Gain at 1e-4: {curve}", published, f"{gain:.1f} dB"))
    return Reproduction(_points(cases, "bit_error_rate", values), claims, "bit_error_rate", _NOTE)


@figure("xiao-fig-2")
def figure_2(effort: Effort) -> Reproduction:
    """Bit error rate with 3 bits of feedback."""
    return _error_figure(effort, 3, ("-", "-"))


@figure("xiao-fig-3")
def figure_3(effort: Effort) -> Reproduction:
    """Bit error rate with 6 bits of feedback."""
    return _error_figure(effort, 6, ("1.6 dB", "4.2 dB"))


@figure("xiao-fig-4")
def figure_4(effort: Effort) -> Reproduction:
    """Mean square error with 3 bits of feedback."""
    curves = list(CURVES)[:4]
    cases = [(curve, 3, float(snr_db)) for curve in curves for snr_db in _SNRS_DB]
    values = effort.mean(partial(_mean_square_errors, cases), 20)
    last = dict(zip(curves, values.reshape(len(curves), -1)[:, -1], strict=True))
    claim = Claim("The least error at 20 dB", curves[-1], min(last, key=lambda name: last[name]))
    points = _points(cases, "mean_square_error", values)
    return Reproduction(points, [claim], "mean_square_error", _NOTE)


@figure("xiao-fig-5")
def figure_5(effort: Effort) -> Reproduction:
    """Bit error rate of widely linear 4-ASK with 2 to 8 bits of feedback."""
    curve = "4-ASK, WL at both ends"
    cases = [(curve, bits, float(snr_db)) for bits in range(2, 9) for snr_db in _SNRS_DB[2:-1]]
    values = effort.mean(partial(bit_error_rates, cases), 50)
    points = [p | {"scheme": f"{p['bits']} bits"} for p in _points(cases, "bit_error_rate", values)]
    needed = [np.interp(3, -np.log10(row + 1e-12), _SNRS_DB[2:-1]) for row in values.reshape(7, -1)]
    claims = [
        Claim("Gain at 1e-3 from 2 bits to 3", "the largest", f"{needed[0] - needed[1]:.1f} dB"),
        Claim("From 7 bits to 8", "none to see", f"{needed[5] - needed[6]:.1f} dB"),
    ]
    return Reproduction(points, claims, "bit_error_rate", _NOTE)
