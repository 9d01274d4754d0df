# SPDX-License-Identifier: GPL-3.0-or-later
"""Expected rates given only the estimate and its error variance, by a sample average."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from .. import _stacks
from ..checks import Array
from .downlink import Downlink
from .matrices import (
    diagonal,
    hermitian,
    product,
    quotient,
    row_energies,
    scaled,
    squared,
    strongest_mode,
    unit_columns,
)
from .rates import common_filter, least_in_groups, rates
from .structure import Precoding, stream_powers, with_stream_powers

# At high SNR the private streams keep a tiny part, so the grid closes in on 1.
_SHARES = 1 - np.array([1, 0.85, 0.65, 0.45, 0.28, 0.15, 0.07, 0.03, 1e-2, 3e-3, 1e-3, 1e-4, 1e-5])
_REFINED = 1 - np.minimum(np.outer(1 - _SHARES, [1, 0.75, 0.93, 1.12, 1.35]), 1)


@lru_cache(maxsize=4)
def _unit_errors(pairs: int, shape: tuple[int, ...]) -> Array:
    draws = np.random.default_rng(0).standard_normal((pairs, *shape, 2)) @ [1, 1j]
    return np.concatenate([draws, -draws]) / np.sqrt(2)


def plausible_channels(downlink: Downlink, rough: bool = False) -> Array:
    """[sample, ..., tone, rx, tx]: the estimate plus errors of the stated variance.

    The errors are fixed, so a design is a function of its arguments alone. They come in opposite
    pairs, which cancels their first-order effect. Many tones average too, and need fewer; for a
    `rough` average, fewer still.
    """
    H = downlink.H
    if not downlink.csi_error:
        return H[None]
    tones = H.shape[-3]
    pairs = min(max(96 // tones if rough else max(128 // tones, min(512 // tones, 8)), 1), 32)
    spreads = np.sqrt(downlink.antenna_error)[None].repeat(2 * pairs * tones, 0)
    errors = scaled(_unit_errors(pairs, H.shape[-3:]), spreads, None)
    return H + errors.reshape(2 * pairs, *(1,) * (H.ndim - 3), *H.shape[-3:])


def expected_rates(precoding: Precoding, downlink: Downlink) -> tuple[Array, Array]:
    """The users' private rates [..., user], and the common rates [..., group]."""
    each = rates(precoding, plausible_channels(downlink), downlink.noise)
    common = least_in_groups(each.user_common_rate.mean(axis=0), precoding.groups)
    return each.private_rate.mean(axis=0), common


def expected_sum_rate(precoding: Precoding, downlink: Downlink) -> Array:
    """[...]: the criterion (4-81) of Flores."""
    private, common = expected_rates(precoding, downlink)
    return np.asarray(private.sum(axis=-1) + common.sum(axis=-1))


def common_beam(downlink: Downlink) -> Array:
    """[..., tone, tx]: the channel's strongest right singular vector."""
    return strongest_mode(downlink.H)


def best_share(rate: Callable[[Array], Array], stack: tuple[int, ...]) -> Array:
    """For each channel of a stack, the common share of the power that has the highest `rate`,
    which takes shares [..., trial]."""
    coarse = rate(_SHARES + np.zeros((*stack, 1))).argmax(axis=-1)
    return np.asarray(_REFINED[coarse, rate(_REFINED[coarse]).argmax(axis=-1)])


def _common_branches(wanted: Array, private: Array, combiner: str) -> tuple[Array, Array]:
    """One user's common gain and private interference on each of its diversity branches.
    Scaling all private powers alike leaves the branches as they are."""
    if wanted.shape[-2] > 1 and combiner == "mmse":
        values, vectors = np.linalg.eigh(private @ hermitian(private))
        return row_energies(product(hermitian(vectors), wanted)), np.maximum(values, 0)
    if combiner == "mrc":
        w = hermitian(unit_columns(wanted))
        wanted, private = product(w, wanted), product(w, private)
    return row_energies(wanted), row_energies(private)


def common_share(precoding: Precoding, downlink: Downlink, beam: Array) -> Array:
    """[...]: the share of each tone's power to move to a common stream on `beam`."""
    H = plausible_channels(downlink, rough=True)  # the rate is flat about its peak, so few will do
    noise, combiner = downlink.noise, precoding.combiner
    private = product(H, precoding.forward)
    streams = _stacks.stream_gains(private, precoding.receive, precoding.feedback, noise)
    total = row_energies(precoding.forward.reshape(*beam.shape[:-1], -1))
    wanted = product(H, scaled(beam, np.sqrt(total), None)[..., None])
    if max(downlink.rx_antennas) == 1:
        gain, load, counts = row_energies(wanted), row_energies(private), downlink.rx_antennas
    else:
        users = [
            _common_branches(wanted[..., rows, :], private[..., rows, :], combiner)
            for rows in downlink.rows
        ]
        gain, load = (np.concatenate(each, axis=-1) for each in zip(*users, strict=True))
        counts = tuple(each.shape[-1] for each, _ in users)
    parts = (*streams, gain, load, counts, noise, combiner == "min-max")
    return best_share(lambda shares: _stacks.split_rates(shares, *parts), beam.shape[:-2])


class PowerModel:
    """The expected sum rate of fixed beams, as a function of their powers.

    Powers are [..., tone, stream] for the private streams and [..., tone] for the common one.
    """

    def __init__(self, precoding: Precoding, downlink: Downlink, beam: Array | None) -> None:
        self._rows = downlink.rows
        self._combiner = precoding.combiner
        unit = with_stream_powers(precoding, np.ones(precoding.user.shape))
        H = plausible_channels(downlink) / np.sqrt(downlink.noise)
        self._private = product(H, unit.forward)
        self._wanted = None if beam is None else product(H, beam[..., None])
        T = product(unit.receive, self._private) - unit.feedback / np.sqrt(downlink.noise)
        gains = quotient(squared(T), squared(unit.receive).sum(axis=-1, keepdims=True))
        self._own = diagonal(gains)
        self._cross = gains * (1 - np.eye(gains.shape[-1]))

    def _disturbance(self, powers: Array) -> Array:
        return 1 + np.einsum("...ji,...i->...j", self._cross, powers)

    def _common_gains(self, powers: Array) -> tuple[Array, Array]:
        """After each user's combiner: the common gain [..., user] and the private ones."""
        assert self._wanted is not None
        own, cross = [], []
        for rows in self._rows:
            wanted, private = self._wanted[..., rows, :], self._private[..., rows, :]
            if wanted.shape[-2] > 1:
                scaled = private * np.sqrt(powers)[..., None, :]
                w = hermitian(
                    unit_columns(hermitian(common_filter(wanted, scaled, 1, self._combiner)))
                )
                wanted, private = w @ wanted, w @ private
            own.append(squared(wanted[..., 0]))
            cross.append(squared(private))
        return np.concatenate(own, axis=-1), np.concatenate(cross, axis=-2)

    def rate(self, powers: Array, common: Array | None = None) -> Array:
        """[...]"""
        sinr = self._own * powers / self._disturbance(powers)
        total = np.log2(1 + sinr).sum(axis=-1).mean(axis=(0, -1))
        if common is not None and common.any():
            own, cross = self._common_gains(powers)
            sinr = own * common[..., None] / (1 + np.einsum("...ki,...i->...k", cross, powers))
            total = total + np.log2(1 + sinr).mean(axis=(0, -2)).min(axis=-1)
        return np.asarray(total)

    def gradient(self, powers: Array, common: Array | None = None) -> tuple[Array, Array]:
        """Of rate(), in nats and times the number of tones, by the private and common powers."""
        rest = self._disturbance(powers)
        whole = rest + self._own * powers
        harm = np.einsum("...j,...ji->...i", 1 / rest - 1 / whole, self._cross)
        private = (self._own / whole - harm).mean(axis=0)
        if common is None:
            return private, np.zeros(private.shape[:-1])
        own, cross = self._common_gains(powers)
        rest = 1 + np.einsum("...ki,...i->...k", cross, powers)
        whole = rest + own * common[..., None]
        # A soft minimum over users, or the steps would swing between the two worst.
        nats = np.log(whole / rest).mean(axis=(0, -2))
        weight = np.exp(-30 * (nats - nats.min(axis=-1, keepdims=True)))
        weight = (weight / weight.sum(axis=-1, keepdims=True))[..., None, :]
        harm = np.einsum("...k,...ki->...i", weight * (1 / rest - 1 / whole), cross)
        return private - harm.mean(axis=0), (weight * own / whole).sum(axis=-1).mean(axis=0)


def own_gains(precoding: Precoding, noise: float) -> Array:
    """[..., tone, stream]: each stream's SNR for unit power, on the estimate."""
    cost = noise * squared(precoding.receive).sum(axis=-1) * stream_powers(precoding)
    return quotient(1.0, cost)
