# SPDX-License-Identifier: GPL-3.0-or-later
"""Xiao, Tafazolli, Moessner and Gluhak, on codebooks with widely linear processing. There are 4
transmit antennas, 2 receive antennas and 2 streams of unit power, and the SNR is 1 / noise."""

from typing import Any

import numpy as np

from ...channels.models import complex_normal
from ...checks import Array
from ...precoding import Precoding, design, rates
from .claims import Curves, Statement, further, number, positive
from .recipe import Columns, Model, Recipe, Settings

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
_QPSK, _ASK, _RECEIVER, _BOTH, _ = CURVES


def _designed(H: Array, system: str, bits: int, snr_db: float) -> tuple[Precoding, float]:
    (scheme, options), noise = CURVES[system], 10 ** (-snr_db / 10)
    sized = options if scheme == "svd" else options | {"bits": bits}
    return design(scheme, H, 2, noise, (2,), **sized), noise


def bit_errors(seed: Any, count: int, **case: Any) -> Columns:
    """Counted from Gray-coded symbols, two bits to each."""
    rng = np.random.default_rng(seed)
    H = complex_normal(rng, count * _CHANNELS, 1, 2, 4)
    hiss = complex_normal(rng, len(H), 1, 2, _SYMBOLS)
    first, second = rng.choice([-1, 1], (2, *hiss.shape))
    made, noise = _designed(H, **case)
    sent = first * (2 + second) / np.sqrt(5) if made.real else (first + 1j * second) / 2**0.5
    seen = made.receive @ (H @ made.forward @ sent + np.sqrt(noise) * hiss)
    other = np.abs(seen.real) - 2 / np.sqrt(5) if made.real else seen.imag
    return {"bit_error_rate": (np.mean(seen.real * first < 0) + np.mean(other * second < 0)) / 2}


def _mean_square_error(seed: Any, count: int, **case: Any) -> Columns:
    H = complex_normal(np.random.default_rng(seed), count * _CHANNELS, 1, 2, 4)
    made, noise = _designed(H, **case)
    return {"mean_square_error": np.mean(1 / (1 + rates(made, H, noise).private_sinr))}


def _with_bits(means: Columns, count: int, settings: Settings) -> Columns:
    return means | {"bits": settings["bits"]}


_ERRORS = Model(bit_errors, finish=_with_bits)
_SYSTEMS = {system: {"system": system} for system in CURVES}


def _crossover(curves: Curves, suffix: str = "") -> float:
    """The SNR from which widely linear 4-ASK has fewer errors than QPSK."""
    real, plain = curves[_BOTH + suffix], curves[_QPSK + suffix]
    counted = (real.y > 0) & (plain.y > 0)
    x, excess = real.x[counted], np.log(real.y[counted] / plain.y[counted])
    ahead = np.flatnonzero((excess[:-1] > 0) & (excess[1:] <= 0))
    if not len(ahead):
        return np.nan
    pair = [ahead[0] + 1, ahead[0]]
    return float(np.interp(0, excess[pair], x[pair]))


def _error_figure(bits: int, crossover_db: float, *more: Statement, **others: Any) -> Recipe:
    cause = "The paper does not define its Eb/N0. One offset to our SNR fits both crossovers."
    return Recipe(
        f"Bit error rate with {bits} bits of feedback.",
        _ERRORS,
        {"bits": bits, "snr_db": _SNRS_DB},
        _SYSTEMS,
        [number("Where 4-ASK passes QPSK", crossover_db, 0.5, _crossover, " dB", cause), *more],
        values=["bit_error_rate"],
        realisations=(100, 1),
        quick={"snr_db": _SNRS_DB[::3]},
        quick_decides=False,
        note=_NOTE,
        **others,
    )


RECIPES = {
    "xiao-fig-2": _error_figure(3, 20),
    "xiao-fig-3": _error_figure(
        6,
        18,
        number(
            "How much sooner than with 3 bits",
            2,
            0.5,
            lambda c: _crossover(c, ", 3 bits") - _crossover(c),
            " dB",
        ),
        number("Gain at 1e-4, both ends", 4.2, 0.4, further(_ASK, _BOTH, 1e-4), " dB"),
        number("Gain at 1e-4, receiver alone", 1.6, 0.4, further(_ASK, _RECEIVER, 1e-4), " dB"),
        unplotted={f"{name}, 3 bits": {"system": name, "bits": 3} for name in (_QPSK, _BOTH)},
    ),
    "xiao-fig-4": Recipe(
        "Mean square error with 3 bits of feedback.",
        Model(_mean_square_error, finish=_with_bits),
        {"bits": 3, "snr_db": _SNRS_DB},
        dict(list(_SYSTEMS.items())[:4]),
        [
            Statement(
                "Widely linear 4-ASK's error over QPSK's at 20 dB",
                "significantly lower",
                lambda c: c[_BOTH].at(20) / c[_QPSK].at(20),
                (0, 0.7),
            )
        ],
        values=["mean_square_error"],
        realisations=(20, 1),
        quick={"snr_db": (0, 10, 20)},
        note=_NOTE,
    ),
    "xiao-fig-5": Recipe(
        "Bit error rate of widely linear 4-ASK with 2 to 8 bits of feedback.",
        _ERRORS,
        {"system": _BOTH, "snr_db": _SNRS_DB[2:-1]},
        {f"{bits} bits": {"bits": bits} for bits in range(2, 9)},
        [
            positive(
                "Gain at 1e-3 from 2 bits to 3, less the next largest, in dB",
                "it is the largest",
                lambda c: further("2 bits", "3 bits", 1e-3)(c)
                - max(further(f"{n} bits", f"{n + 1} bits", 1e-3)(c) for n in range(3, 8)),
            ),
            Statement(
                "Gain at 1e-3 from 7 bits to 8",
                "none to see",
                further("7 bits", "8 bits", 1e-3),
                (-0.25, 0.25),
                "{:.2f} dB",
            ),
        ],
        values=["bit_error_rate"],
        realisations=(30, 1),
        quick={"snr_db": (10, 14)},
        quick_decides=False,
        note=_NOTE,
    ),
}
