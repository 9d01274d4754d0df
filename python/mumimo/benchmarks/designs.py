# SPDX-License-Identifier: GPL-3.0-or-later
"""Our designs beside the papers' own recipes."""

import numpy as np
from scipy import linalg

from ..analysis.papers.viteri import table_1_taps
from ..checks import Array
from ..precoding import Precoding, convolution_matrix, design_space_time
from .case import Case, case, confirm, cpu_seconds

_USERS, _BLOCK, _REPEATS = 6, 30, 4


def direct_jpbd(taps: Array, block: int, sent: int) -> list[Array]:
    """Each user's precoder by (4), (12) and (17) of Viteri-Mera and Teixeira."""
    H = convolution_matrix(taps, sent).reshape(len(taps), -1, taps.shape[1] * sent)
    precoders = []
    for user, own in enumerate(H):
        others = np.delete(H, user, axis=0).reshape(-1, H.shape[-1])
        null = linalg.svd(others)[2][len(others) :].conj().T
        _, gains, right = linalg.svd(own @ null, full_matrices=False)
        P = null @ right[:block].conj().T / np.sqrt(gains[:block])
        precoders.append(P / np.linalg.norm(P))
    return precoders


@case("jpbd-design")
def jpbd_case() -> Case:
    """6 users, 8 antennas, 9 taps and blocks of 30."""
    taps = table_1_taps(0, _USERS, 8)
    expected = np.abs(np.concatenate(direct_jpbd(taps, _BLOCK, _BLOCK), axis=1))

    def ours() -> float:
        made: list[Precoding] = []
        seconds = cpu_seconds(
            lambda: made.extend(
                design_space_time("jpbd", taps, power=_USERS / _BLOCK) for _ in range(_REPEATS)
            )
        )
        confirm(np.allclose(np.abs(made[0].forward[0]), expected, atol=1e-4), "the designs differ")
        return _REPEATS / seconds

    def baseline() -> float:
        return _REPEATS / cpu_seconds(
            lambda: [direct_jpbd(taps, _BLOCK, _BLOCK) for _ in range(_REPEATS)]
        )

    return Case(ours, baseline, "an SVD for each user", "designs/s", 1)
