# SPDX-License-Identifier: GPL-3.0-or-later
"""Random channels of unit mean gain."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import checks
from ..checks import Array
from .multipath import Multipath, path_taps, phase_turns, require_room
from .profiles import PROFILES

_STILL_PARTS = 32  # the draws that add up to a seed's still channel
_SINUSOIDS = 256
_SHIFTS = np.cos(np.pi * (np.arange(_SINUSOIDS) + 0.5) / _SINUSOIDS)  # arrivals from all around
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
    """A tapped delay line with Kronecker antenna correlation, or a clustered one between
    half-wavelength arrays. Users fade independently.

    Args:
        name: rayleigh, tdl-a to tdl-e, cdl-a to cdl-e, tgn-b, tgn-d or tgn-e.
        delay_spread_s: the RMS delay spread of the TDL and CDL models.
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
        if PROFILES[self.name].clusters and (self.tx_correlation or self.rx_correlation):
            raise ValueError(
                f"{self.name} takes no tx_correlation or rx_correlation, which follow from its "
                "angles. Use a TDL model to set them."
            )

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

    def _rays(
        self, rng: np.random.Generator, count: int, rx_antennas: Sequence[int], tx: int
    ) -> Iterator[tuple[Array, Array, Array]]:
        """Each user's rays: [count, path, rx, ray] as they arrive, [count, path, ray, tx] as they
        leave, and [count, path, ray] for their share of the largest Doppler shift."""
        profile = PROFILES[self.name]
        assert profile.clusters
        for rx in rx_antennas:
            gains, leaving, arriving, shifts = profile.clusters.rays(
                rng, count, profile.line_of_sight
            )
            gains *= np.sqrt(profile.powers)[:, None]
            at_user = gains[..., None] * np.exp(1j * np.pi * arriving[..., None] * np.arange(rx))
            at_base = np.exp(1j * np.pi * leaving[..., None] * np.arange(tx))
            yield at_user.swapaxes(-1, -2), at_base, shifts

    def _clustered(
        self, rng: np.random.Generator, rx_antennas: Sequence[int], tx: int, moving: bool
    ) -> tuple[Array, Array]:
        """Gains [component, path, rx, tx], and each component's share of the largest shift.

        Each ray takes the nearest of the shifts that all users share. That is as if its angle to
        the user's way were off by up to 0.35 degrees.
        """
        shifts, users = _SHIFTS if moving else np.zeros(1), []
        for arriving, leaving, own in self._rays(rng, 1, rx_antennas, tx):
            nearest = np.abs(own[0, ..., None] - shifts).argmin(axis=-1)
            rays = np.einsum("prm,pmt->pmrt", arriving[0], leaving[0])
            gains = np.zeros((len(shifts), len(rays), *rays.shape[2:]), complex)
            np.add.at(gains, (nearest, np.arange(len(rays))[:, None]), rays)
            users.append(gains)
        return np.concatenate(users, axis=2), shifts

    def _tapped(
        self, rng: np.random.Generator, rx_antennas: Sequence[int], tx: int, moving: bool
    ) -> tuple[Array, Array]:
        """As _clustered(), with Clarke's spectrum."""
        still = self._scattered(rng, _STILL_PARTS, rx_antennas, tx).sum(axis=0, keepdims=True)
        still /= np.sqrt(_STILL_PARTS)
        direct = self._direct(rng, 1, rx_antennas, tx)
        if not moving:
            return still + direct, np.zeros(1)
        # Gaussian draws given their sum, which is itself Gaussian: so they are still independent.
        waves = self._scattered(rng, _SINUSOIDS, rx_antennas, tx) / np.sqrt(_SINUSOIDS)
        waves += still / _SINUSOIDS - waves.mean(axis=0)
        return np.concatenate([waves, direct]), np.append(_SHIFTS, _LINE_OF_SIGHT_DOPPLER)

    def responses(
        self,
        rng: np.random.Generator,
        count: int,
        rx_antennas: Sequence[int],
        tx_antennas: int,
        frequencies_hz: Array,
    ) -> Array:
        """[count, tone, rx, tx]: independent draws."""
        if PROFILES[self.name].clusters:
            users = self._rays(rng, count, rx_antennas, tx_antennas)
            gains = np.concatenate([arriving @ leaving for arriving, leaving, _ in users], axis=2)
        else:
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
        """One draw, with `doppler_hz` as its largest shift. It starts alike at any Doppler."""
        draw = self._clustered if PROFILES[self.name].clusters else self._tapped
        gains, shifts = draw(rng, rx_antennas, tx_antennas, doppler_hz != 0)
        taps = path_taps(self.delays_s * sample_rate)
        require_room(gains[:, 0].size * taps.shape[1], "Lower delay_spread_s, or drop antennas.")
        return Multipath(np.moveaxis(gains, 1, -1) @ taps, doppler_hz * shifts, sample_rate)
