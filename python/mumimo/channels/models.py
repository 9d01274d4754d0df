# SPDX-License-Identifier: GPL-3.0-or-later
"""Random channels of unit mean gain."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import checks
from ..checks import Array
from .multipath import Multipath, path_taps, phase_turns
from .profiles import PROFILES

_SINUSOIDS = 32
_LINE_OF_SIGHT_DOPPLER = 0.7  # of the largest, as TR 38.901 sets it


def complex_normal(rng: np.random.Generator, *shape: int) -> Array:
    """Circular Gaussian draws of unit variance."""
    return rng.standard_normal((*shape, 2)).view(complex)[..., 0] * np.sqrt(0.5)


def path_gains(path_loss_db: Any, rx_antennas: Sequence[int]) -> Array:
    """[rx]: the amplitude left at each antenna, from one loss for all users or one for each."""
    losses = checks.per_user("path_loss_db", path_loss_db, len(rx_antennas))
    losses = [checks.number("path_loss_db", each, -100, 400) for each in losses]
    return np.repeat(10 ** (-np.array(losses) / 20), rx_antennas)


def _colouring(correlation: float, antennas: Sequence[int]) -> Array:
    """A factor of the matrix with correlation^|i - j| within each array, and zero between them."""
    array = np.repeat(np.arange(len(antennas)), antennas)
    place = np.arange(len(array))
    return np.linalg.cholesky(
        correlation ** np.abs(place[:, None] - place) * (array[:, None] == array)
    )


@dataclass(frozen=True)
class ChannelModel:
    """A tapped delay line with Kronecker antenna correlation. Users fade independently.

    Args:
        name: rayleigh, tdl-a to tdl-e, tgn-b, tgn-d or tgn-e.
        delay_spread_s: the RMS delay spread of the TDL models.
        tx_correlation: between neighbouring antennas of the base station.
        rx_correlation: between neighbouring antennas of one user.
    """

    name: str = "tdl-a"
    delay_spread_s: float = 50e-9
    tx_correlation: float = 0.0
    rx_correlation: float = 0.0

    def __post_init__(self) -> None:
        checks.choice("channel", self.name, PROFILES)
        checks.number("delay_spread_s", self.delay_spread_s, 0, 1)
        checks.number("tx_correlation", self.tx_correlation, 0, 0.9999)
        checks.number("rx_correlation", self.rx_correlation, 0, 0.9999)

    @property
    def delays_s(self) -> Array:
        profile = PROFILES[self.name]
        return profile.delays * (profile.delay_unit_s or self.delay_spread_s)

    def _scattered(
        self, rng: np.random.Generator, count: int, rx_antennas: Sequence[int], tx: int
    ) -> Array:
        """[count, path, rx, tx], with nothing on a line-of-sight path."""
        profile = PROFILES[self.name]
        gains = complex_normal(rng, count, len(profile.powers), sum(rx_antennas), tx)
        if self.rx_correlation:
            gains = _colouring(self.rx_correlation, rx_antennas) @ gains
        if self.tx_correlation:
            gains = gains @ _colouring(self.tx_correlation, [tx]).T
        gains[:, : int(profile.line_of_sight)] = 0
        return gains * np.sqrt(profile.powers)[:, None, None]

    def _direct(
        self, rng: np.random.Generator, count: int, rx_antennas: Sequence[int], tx: int
    ) -> Array:
        """[count, path, rx, tx]: a plane wave to each user, between half-wavelength arrays."""
        profile = PROFILES[self.name]
        gains = np.zeros((count, len(profile.powers), sum(rx_antennas), tx), complex)
        if profile.line_of_sight:
            angles = rng.uniform(-np.pi, np.pi, (3, count, len(rx_antennas), 1))
            phase, leaving, arriving = np.repeat(angles, rx_antennas, axis=-2)
            place = np.concatenate([np.arange(antennas) for antennas in rx_antennas])[:, None]
            turn = phase + np.pi * (np.sin(leaving) * np.arange(tx) + np.sin(arriving) * place)
            gains[:, 0] = np.sqrt(profile.powers[0]) * np.exp(1j * turn)
        return gains

    def responses(
        self,
        rng: np.random.Generator,
        count: int,
        rx_antennas: Sequence[int],
        tx_antennas: int,
        frequencies_hz: Array,
    ) -> Array:
        """[count, tone, rx, tx]: independent draws."""
        gains = self._scattered(rng, count, rx_antennas, tx_antennas)
        gains += self._direct(rng, count, rx_antennas, tx_antennas)
        return np.einsum("kp,cprt->ckrt", phase_turns(frequencies_hz, self.delays_s), gains)

    def multipath(
        self,
        rng: np.random.Generator,
        rx_antennas: Sequence[int],
        tx_antennas: int,
        sample_rate: float,
        doppler_hz: float = 0,
    ) -> Multipath:
        """One draw that fades with Clarke's spectrum. It starts alike at any Doppler."""
        gains = np.concatenate(
            [
                self._scattered(rng, _SINUSOIDS, rx_antennas, tx_antennas) / np.sqrt(_SINUSOIDS),
                self._direct(rng, 1, rx_antennas, tx_antennas),
            ]
        )
        taps = np.moveaxis(gains, 1, -1) @ path_taps(self.delays_s * sample_rate)
        if doppler_hz == 0:
            return Multipath(taps.sum(axis=0, keepdims=True), np.zeros(1), sample_rate)
        arrivals = np.pi * (np.arange(_SINUSOIDS) + 0.5) / _SINUSOIDS
        shifts = np.append(np.cos(arrivals), _LINE_OF_SIGHT_DOPPLER)
        return Multipath(taps, doppler_hz * shifts, sample_rate)
