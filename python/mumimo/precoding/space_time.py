# SPDX-License-Identifier: GPL-3.0-or-later
"""design_space_time(), the sizes that it accepts, and its power allocation."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import checks
from ..checks import Array
from .downlink import TooFewAntennas
from .matrices import block_diagonal, quotient, squared
from .rates import rates
from .space_time_schemes import SPACE_TIME
from .structure import Precoding
from .toeplitz import BlockChannel, convolution_matrix

MAX_DIMENSIONS = 4096
"""Antennas or users, times the samples of a block."""
_REDESIGNS = 4
_ALLOCATIONS = ("uniform", "max-rate", "water-filling")


def most_users(name: str, users: int, tx: int) -> int:
    """How many of them can be served at once."""
    return max(min(users, tx - SPACE_TIME[name].joint), 1)


def least_redundancy(name: str, shape: tuple[int, ...], block: int) -> int:
    """The smallest that the scheme accepts with this block, for taps of this shape."""
    users, tx, length = shape
    entry = SPACE_TIME[name]
    if entry.nulls and tx < users + entry.joint:
        raise TooFewAntennas(
            f"{name} needs {users + entry.joint} transmit antennas for {users} users; got {tx}. "
            f"Drop a user, or use {'mmse-ebd' if tx == users else 'tr'}."
        )
    sent = block + (length - 1 if entry.reversed else 0)
    if entry.nulls:  # (6)
        sent = max(sent, math.ceil((block + (users - 1) * (length - 1)) / (tx - users + 1)))
    if entry.joint:  # (13)
        sent = max(sent, math.ceil(users * (length - 1) / (tx - users)))
    return sent - block + 1


def checked_redundancy(name: str, shape: tuple[int, ...], block: int, redundancy: Any) -> int:
    """For taps of this shape. Time reversal raises a smaller redundancy to the taps' length."""
    users, tx, length = shape
    redundancy = checks.whole("redundancy", redundancy, 1, MAX_DIMENSIONS)
    redundancy = max(redundancy, length if SPACE_TIME[name].reversed else 1)
    least = least_redundancy(name, shape, block)
    if redundancy < least:
        larger = range(block, MAX_DIMENSIONS)
        fits = next((n for n in larger if least_redundancy(name, shape, n) <= redundancy), None)
        raise TooFewAntennas(
            f"{name} with {tx} antennas, {users} users and {length} taps needs a redundancy of "
            f"{least}{f' or a block of {fits}' if fits else ''}; got {redundancy} and {block}"
        )
    size = max(users, tx) * (block + redundancy + length - 2)
    checks.whole("antennas times block, redundancy and taps", size, 1, MAX_DIMENSIONS)
    return redundancy


@dataclass(frozen=True, eq=False)
class BlockDesign:
    """The paper's form: each user's precoder of unit norm, and its filter."""

    channel: BlockChannel
    precoders: list[Array]
    filters: list[Array]
    diagonals: Array
    """[user, symbol]: each symbol's own gain."""
    echoes: Array
    """[user]: the power gain of inter-symbol interference."""
    leaks: Array
    """[user, from user]"""

    @classmethod
    def of(cls, name: str, taps: Array, block: int, redundancy: int, snr: float) -> "BlockDesign":
        """`snr` is the energy of a block over the noise."""
        channel, users = BlockChannel(taps, block + redundancy - 1), len(taps)
        made = [SPACE_TIME[name].function(channel, k, block, snr / users) for k in range(users)]
        precoders = [quotient(P, np.array(np.linalg.norm(P))) for P, _ in made]
        diagonals, echoes = np.zeros((users, block), complex), np.zeros(users)
        leaks = np.zeros((users, users))
        for k, (_, G) in enumerate(made):
            seen = G @ channel.of_user(k)
            own = seen @ precoders[k]
            diagonals[k], echoes[k] = own.diagonal(), squared(own - np.diag(own.diagonal())).sum()
            if not SPACE_TIME[name].nulls:
                leaks[k] = [squared(seen @ P).sum() * (n != k) for n, P in enumerate(precoders)]
        return cls(channel, precoders, [G for _, G in made], diagonals, echoes, leaks)

    def _gains(self) -> tuple[Array, Array]:
        return squared(self.diagonals).sum(axis=1), np.array(
            [squared(G).sum() for G in self.filters]
        )

    def rates(self, snrs: Array) -> Array:
        """[user], by (3) and (23), for each user's energy in a block over the noise."""
        wanted, noise = self._gains()
        sinr = snrs * wanted / (snrs * self.echoes + self.leaks @ snrs + noise)
        return self.diagonals.shape[1] / self.channel.heard * np.log2(1 + sinr)

    def even_split(self, snr: float) -> Array:
        return np.full(len(self.filters), snr / len(self.filters))

    def best_split(self, snr: float) -> Array:
        """(20): the split of highest sum rate, echoes counted and other users not.

        Each rate's slope is 1 / level where (s (D + I) + N) (s I + N) = D N level, for its wanted,
        echo and noise gains D, I and N. Without echoes that is water-filling.
        """
        wanted, noise = self._gains()
        D, I = wanted / noise * snr, self.echoes / noise * snr  # noqa: E741

        def shares(level: float) -> Array:
            excess = np.maximum(D * level - 1, 0)
            b = D + 2 * I
            return quotient(2 * excess, b + np.sqrt(b**2 + 4 * I * (D + I) * excess))

        low, high = -80.0, 200.0
        for _ in range(70):
            middle = (low + high) / 2
            low, high = (middle, high) if shares(np.exp(middle)).sum() < 1 else (low, middle)
        found = shares(np.exp(high))
        return snr * found / found.sum() if found.any() else self.even_split(snr)

    def precoding(self, energies: Array) -> Precoding:
        """In the common form, for each user's energy in a block."""
        users, block = self.diagonals.shape
        amplitudes = np.repeat(np.sqrt(energies), block)
        gains = self.diagonals.ravel() * amplitudes
        norms = np.concatenate([np.linalg.norm(G, axis=1) for G in self.filters])
        used = np.abs(gains) > 1e-9 * np.linalg.norm(self.channel.taps) * norms * amplitudes
        forward = np.concatenate(self.precoders, axis=1) * (amplitudes * used)
        return Precoding(
            forward[None],
            quotient(block_diagonal(self.filters), (gains * used)[:, None])[None],
            np.zeros((1, users * block, users * block), complex),
            np.zeros((1, len(forward)), complex),
            np.where(used, np.repeat(np.arange(users), block), -1)[None],
            rx_antennas=(self.channel.heard,) * users,
        )


def best_redundancy(name: str, taps: Array, block: int, snr: float) -> int:
    """Raises the redundancy from its least in doubling steps, for as long as the sum rate gains.
    `snr` is for one sample."""
    best = redundancy = least_redundancy(name, taps.shape, block)
    checked_redundancy(name, taps.shape, block, best)
    most, step = -1.0, 1
    while max(taps.shape[:2]) * (block + redundancy + taps.shape[2] - 2) <= MAX_DIMENSIONS:
        energy = snr * (block + redundancy - 1)
        made = BlockDesign.of(name, taps, block, redundancy, energy)
        rate = made.rates(made.even_split(energy)).sum()
        if rate <= most:
            break
        best, most, redundancy, step = redundancy, rate, redundancy + step, 2 * step
    return best


def _limited(
    make: Callable[[Array], Precoding], taps: Array, energy: float, noise: float
) -> Precoding:
    """The fastest of a few designs in which busy antennas count as weak, scaled to the limit."""
    tx, tried = taps.shape[1], []
    prices = np.ones(tx)
    for _ in range(_REDESIGNS):
        made = make(taps / np.sqrt(prices)[:, None])
        sent = made.forward.shape[1] // tx
        forward = made.forward / np.sqrt(prices).repeat(sent)[:, None]
        loads = squared(forward).reshape(tx, -1).sum(axis=1) * tx / energy
        excess = np.sqrt(max(loads.max(), 1))
        tried.append(replace(made, forward=forward / excess, receive=made.receive * excess))
        prices = prices * (loads + 1e-3) ** 0.7
        prices /= prices.mean()
    H = convolution_matrix(taps, sent)[None]
    return max(tried, key=lambda made: float(rates(made, H, noise).sum_rate))


def design_space_time(
    scheme: str,
    taps: Any,
    block: int = 30,
    redundancy: int | str = 1,
    power: float = 1,
    noise: float = 1,
    *,
    allocation: str | None = None,
    antenna_limit: bool = False,
) -> Precoding:
    """Designs a space-time precoding from the impulse responses taps[user, tx, tap].

    The result has one tone. Its tx axis is (antenna, sample), rx is (user, sample) and stream is
    (user, symbol). rates() takes it with convolution_matrix(), and gives bits per block.

    Args:
        scheme: tr, trbd, ebd, mmse-ebd or jpbd.
        block: symbols of each user in a block.
        redundancy: each antenna sends block + redundancy - 1 samples. tr and trbd raise it to the
            number of taps. "auto" searches for the one of highest sum rate.
        power: of one sample sent, summed over the antennas.
        allocation: "uniform" among users by default, or "max-rate".
        antenna_limit: no antenna sends more than power / tx, as a mean over a block.
    """
    checks.choice("scheme", scheme, SPACE_TIME)
    checks.choice("allocation", allocation or "uniform", _ALLOCATIONS)
    taps = checks.complex_array("taps", taps)
    if taps.ndim != 3 or taps.size == 0:
        raise ValueError(f"taps must have the shape [user, tx, tap]; got {taps.shape}")
    checks.number("the largest of taps", np.abs(taps).max(), 1e-40, 1e40)
    block = checks.whole("block", block, 1, MAX_DIMENSIONS)
    noise = checks.number("noise", noise, 1e-80, 1e80)
    snr = checks.number("power", power, 1e-40, 1e40) / noise
    if isinstance(redundancy, str) and redundancy == "auto":
        redundancy = best_redundancy(scheme, taps, block, snr)
    redundancy = checked_redundancy(scheme, taps.shape, block, redundancy)
    energy = snr * (block + redundancy - 1)
    even = allocation in (None, "uniform")

    def make(taps: Array) -> Precoding:
        made = BlockDesign.of(scheme, taps, block, redundancy, energy)
        return made.precoding(noise * (made.even_split if even else made.best_split)(energy))

    if checks.flag("antenna_limit", antenna_limit):
        return _limited(make, taps, noise * energy, noise)
    return make(taps)
