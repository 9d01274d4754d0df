# SPDX-License-Identifier: GPL-3.0-or-later
"""Bit errors of the dirty-paper codes, counted alone and on a downlink."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..channels.models import complex_normal
from ..checks import Array
from ..precoding import Precoding, rates

if TYPE_CHECKING:
    from ..dirty_paper import DirtyPaperCode

TARGET_BER = 1e-5

Interference = Callable[[np.random.Generator, int], Array]


def gaussian(level_db: float) -> Interference:
    return lambda rng, count: 10 ** (level_db / 20) * rng.standard_normal(count)


@dataclass(frozen=True)
class Count:
    bits: int
    errors: int
    gap_db: float
    """From capacity, at the transmit power that was measured."""
    power: float


def count_errors(
    code: "DirtyPaperCode",
    gap_db: float,
    bits: int,
    interference: Interference,
    seed: Any = 0,
    most_errors: float = np.inf,
) -> Count:
    """Sends `bits` bits or more, or stops once `most_errors` is passed."""
    rng = np.random.default_rng(seed)
    noise = 10 ** (-gap_db / 10) / (4**code.rate - 1)
    errors = 0
    powers: list[float] = []
    while len(powers) * code.message_bits < bits and errors <= most_errors:
        sent = rng.integers(2, size=code.message_bits, dtype=np.uint8)
        known = interference(rng, code.length) * (code.kind != "ttcm")
        x = code.encode(sent, known, noise)
        y = x + known + np.sqrt(noise) * rng.standard_normal(code.length)
        errors += int(np.count_nonzero(code.decode(y, noise) != sent))
        powers.append(x @ x / code.length)
    power = float(np.mean(powers))
    return Count(len(powers) * code.message_bits, errors, gap_db + 10 * np.log10(power), power)


def least_gap(code: "DirtyPaperCode", bits: int, interference: Interference, seed: Any) -> Count:
    """The first, in steps of 0.05 dB, at which the bit error rate is TARGET_BER or less."""
    for gap_db in np.arange(0.6, 10, 0.05).tolist():
        count = count_errors(code, gap_db, bits, interference, seed, TARGET_BER * bits)
        if count.errors <= TARGET_BER * count.bits:
            break
    return count


def downlink_error_rate(
    precoding: Precoding, H: Array, codes: Sequence["DirtyPaperCode"], seed: Any
) -> float:
    """Of one codeword in I and one in Q of each stream, on one tone with noise of unit variance.

    Each receiver is told its gain and the power of all that disturbs it, as in the paper.
    """
    rng, length = np.random.default_rng(seed), codes[0].length
    noises = 1 / rates(precoding, H).private_sinr[0]
    sent = [rng.integers(2, size=(2, code.message_bits)) for code in codes]
    v = np.zeros((len(codes), length), complex)
    for j, code in enumerate(codes):
        known = np.sqrt(2) * precoding.feedback[0, j] @ v
        i, q = (code.encode(*pair, noises[j]) for pair in zip(sent[j], _axes(known), strict=True))
        v[j] = (i + 1j * q) / np.sqrt(2)
    y = H[0] @ precoding.forward[0] @ v + complex_normal(rng, H.shape[1], length)
    seen = np.sqrt(2) * precoding.receive[0] @ y
    wrong = [
        np.not_equal([code.decode(axis, noises[j]) for axis in _axes(seen[j])], sent[j])
        for j, code in enumerate(codes)
    ]
    return float(np.mean([each.mean() for each in wrong]))


def _axes(samples: Array) -> tuple[Array, Array]:
    return samples.real, samples.imag
