# SPDX-License-Identifier: GPL-3.0-or-later
"""Dirty-paper codes on NumPy arrays."""

from typing import Any

import numpy as np

from . import _native, checks
from .checks import Array

KINDS = ("tcq-ldpc", "tcq-irregular", "nested-turbo", "tcq-ttcm", "modulo-ldpc", "ttcm")
_LARGEST = 1e12
"""Beyond it, double precision would no longer resolve the signal."""


def _shaped(name: str, value: Any, count: int) -> Array:
    array = np.asarray(value)
    if array.dtype.kind == "c":
        raise ValueError(f"{name} must be real. Code I and Q apart, as one codeword each.")
    if array.dtype.kind not in "biuf" or array.shape != (count,):
        raise ValueError(
            f"{name} must be {count} numbers; got {array.dtype} of shape {array.shape}"
        )
    return array


def _bits(array: Array) -> Array:
    bits = array != 0
    if (bits != array).any():
        raise ValueError("bits must each be 0 or 1")
    return np.asarray(bits.view(np.uint8))


def _real(name: str, value: Any, count: int) -> Array:
    array = _shaped(name, value, count).astype(float, copy=False)
    if not np.abs(array).max() <= _LARGEST:
        raise ValueError(f"{name} must be finite, and within {_LARGEST:g}")
    return array


class DirtyPaperCode(_native.Code):
    """What dirty_paper_code() returns. It has `message_bits`, and that function's arguments."""

    def encode(self, bits: Any, interference: Any, noise: float) -> Array:
        """`length` real samples of unit power, which `interference` added to them will not harm.

        `noise` is the variance that the decoder will meet, and it must be told the same.
        """
        bits = _bits(_shaped("bits", bits, self.message_bits))
        if np.ndim(interference) == 0:
            interference = np.full(self.length, interference)
        interference = _real("interference", interference, self.length)
        if self.kind == "ttcm" and interference.any():
            raise ValueError("interference must be 0 for ttcm, which is for the first user")
        return np.asarray(self._encode(bits, interference, _noise(noise)))

    def decode(self, samples: Any, noise: float) -> Array:
        """The likeliest `message_bits` bits. There is no CRC: a failure gives wrong ones."""
        return np.asarray(self._decode(_real("samples", samples, self.length), _noise(noise)))

    def __reduce__(self) -> tuple[Any, ...]:
        return dirty_paper_code, (self.rate, self.length, self.kind, self.seed, self.share)

    def __repr__(self) -> str:
        return f"dirty_paper_code{self.__reduce__()[1]}"


def _noise(value: Any) -> float:
    return checks.number("noise", value, 1e-12, 1e6)


def dirty_paper_code(
    rate: float = 1.0,
    length: int = 10_000,
    kind: str = "tcq-ldpc",
    seed: int = 0,
    share: float | None = None,
) -> DirtyPaperCode:
    """A code against interference that the encoder knows.

    Args:
        rate: bits per real sample: 0.5, 1 or 2.
        length: real samples in a codeword, from 1,000 to 100,000.
        kind: tcq-ldpc, which is fast; tcq-irregular, which comes nearest to capacity, above all
            at the greatest length; nested-turbo, tcq-ttcm or modulo-ldpc, for comparison; or ttcm,
            which is for the first user and cancels nothing.
        seed: of the dither, which both ends share.
        share: of the samples that come from the second branch of nested-turbo and tcq-ttcm.
    """
    return DirtyPaperCode(
        checks.number("rate", rate, 0.5, 2),
        checks.whole("length", length, 1000, 100_000),
        checks.choice("kind", kind, KINDS),
        checks.whole("seed", seed, 0, 2**32 - 1),
        None if share is None else checks.number("share", share, 0, 0.5),
        False,
    )
