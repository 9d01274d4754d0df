# SPDX-License-Identifier: GPL-3.0-or-later
"""The best dirty-paper code beside itself with plain scalar trellis loops."""

from collections.abc import Callable

import numpy as np

from ..checks import Array
from ..dirty_paper import DirtyPaperCode
from .case import Case, case, confirm, cpu_seconds

_LENGTH = 10_000
_NOISE = 10**-0.2 / 3  # 2 dB from capacity


def _case(side: Callable[[DirtyPaperCode], float]) -> Case:
    ours, plain = (DirtyPaperCode(1, _LENGTH, "tcq-ldpc", 0, None, flag) for flag in (False, True))
    return Case(lambda: side(ours), lambda: side(plain), "scalar trellis loops")


def _drawn(count: int) -> tuple[Array, ...]:
    rng = np.random.default_rng(0)
    shape = (count, _LENGTH)
    return (
        rng.integers(2, size=shape, dtype=np.uint8),
        rng.normal(0, 10, shape),
        rng.normal(0, np.sqrt(_NOISE), shape),
    )


@case("dpc-encoder")
def encoder_case() -> Case:
    bits, known, noise = _drawn(100)

    def side(code: DirtyPaperCode) -> float:
        def encode() -> None:
            for n, pair in enumerate(zip(bits, known, strict=True)):
                sent[n] = code.encode(*pair, _NOISE)

        sent = np.full(bits.shape, np.nan)
        seconds = cpu_seconds(encode)
        confirm(abs(np.mean(np.square(sent)) - 1) < 0.01, "the power is not 1")
        heard = code.decode(sent[-1] + known[-1] + noise[-1], _NOISE)
        confirm(np.array_equal(heard, bits[-1]), "a codeword does not decode")
        return bits.size / seconds

    return _case(side)


@case("dpc-decoder")
def decoder_case() -> Case:
    bits, known, noise = _drawn(15)

    def side(code: DirtyPaperCode) -> float:
        sent = [code.encode(*pair, _NOISE) for pair in zip(bits, known, strict=True)]
        heard: list[Array] = []
        words = (code.decode(y, _NOISE) for y in sent + known + noise)
        seconds = cpu_seconds(lambda: heard.extend(words))
        confirm(np.array_equal(heard, bits), "the bits differ")
        return bits.size / seconds

    return _case(side)
