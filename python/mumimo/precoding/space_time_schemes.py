# SPDX-License-Identifier: GPL-3.0-or-later
"""Space-time schemes (Viteri-Mera and Teixeira, 2016).

Each gives one user's precoder P [(antenna, sample), symbol] and filter G [symbol, sample], at any
scale, from the channel and from that user's energy in a block over the noise.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from ..checks import Array
from .matrices import hermitian
from .toeplitz import BlockChannel

Transceiver = tuple[Array, Array]
Design = Callable[[BlockChannel, int, int, float], Transceiver]

_WINDOWS = 16


@dataclass(frozen=True)
class SpaceTimeScheme:
    function: Design
    nulls: bool
    """Whether it needs room for the other users' nulls, condition (6)."""
    joint: bool
    """Whether it needs all of the user's own dimensions as well, condition (13)."""
    reversed: bool
    """Whether its filter is as long as the channel, which takes that much redundancy."""


SPACE_TIME: dict[str, SpaceTimeScheme] = {}


def _scheme(
    name: str, nulls: bool = True, joint: bool = False, reversed: bool = False
) -> Callable[[Design], Design]:
    def register(function: Design) -> Design:
        SPACE_TIME[name] = SpaceTimeScheme(function, nulls, joint, reversed)
        return function

    return register


def _window(channel: BlockChannel, block: int, start: int | None = None) -> Array:
    """The receiver that only drops samples; by default as many before the block as after."""
    return np.eye(
        block, channel.heard, (channel.heard - block + 1) // 2 if start is None else start
    )


@_scheme("tr", nulls=False, reversed=True)
def tr(channel: BlockChannel, user: int, block: int, snr: float) -> Transceiver:
    """Time reversal: a matched filter at the transmitter, limited by echoes and other users."""
    G = _window(channel, block)
    return hermitian(G @ channel.of_user(user)), G


@_scheme("trbd", reversed=True)
def trbd(channel: BlockChannel, user: int, block: int, snr: float) -> Transceiver:
    """Time reversal, projected onto the null space of the other users."""
    G, modes = _window(channel, block), channel.modes(user)
    return modes.beams @ hermitian(G @ modes.left * modes.gains), G


@_scheme("ebd")
def ebd(channel: BlockChannel, user: int, block: int, snr: float) -> Transceiver:
    """Equalised space-time BD: the precoder of unit norm that comes closest to no echoes.

    The norm in (9) is not free, so the result depends on the scale of the taps.
    """
    G, modes = _window(channel, block), channel.modes(user)
    U, s, Vh = np.linalg.svd(G @ modes.left * modes.gains, full_matrices=False)
    rank = max(int((s > 1e-6 * s[0]).sum()), 1)
    U, s, Vh = U[:, :rank], s[:rank], Vh[:rank]
    # (11), for the distance of the multiplier from its pole.
    above = s**2 - s[-1] ** 2
    distance = np.exp(
        optimize.brentq(
            lambda x: np.linalg.norm(s / (above + np.exp(x))) - 1,
            np.log(s[-1] / 2),
            np.log(2 * np.linalg.norm(s)),
        )
    )
    return modes.beams @ hermitian(U * (s / (above + distance)) @ Vh), G


@_scheme("mmse-ebd")
def mmse_ebd(channel: BlockChannel, user: int, block: int, snr: float) -> Transceiver:
    """Equalised space-time BD with a free receiver gain and the best window: no floor of echoes."""
    modes = channel.modes(user)
    equivalent = modes.left * modes.gains
    gram = equivalent @ hermitian(equivalent)
    loading = max(block / snr, 1e-13 * modes.gains[0] ** 2) * np.eye(block)
    spare = channel.heard - block
    starts = np.unique(np.linspace(0, spare, _WINDOWS).round().astype(int))
    inverses = np.linalg.inv([gram[n : n + block, n : n + block] + loading for n in starts])
    best = np.trace(inverses, axis1=1, axis2=2).real.argmin()  # the least mean square error
    G = _window(channel, block, starts[best])
    return modes.beams @ (hermitian(G @ equivalent) @ inverses[best]), G


@_scheme("jpbd", joint=True)
def jpbd(channel: BlockChannel, user: int, block: int, snr: float) -> Transceiver:
    """Space-time BD with joint processing: both ends share the inversion of the singular values.

    (16) to (18), which leave no echoes.
    """
    modes = channel.modes(user, block)
    half = modes.gains**-0.5
    return modes.beams * half, hermitian(modes.left * half)
