# SPDX-License-Identifier: GPL-3.0-or-later
"""Block diagonalization: users are kept apart, and each separates its own streams."""

from collections.abc import Callable

import numpy as np

from ..checks import Array
from .antenna_limit import fastest
from .downlink import Downlink
from .matrices import block_diagonal, hermitian, qr, slices
from .registry import scheme
from .structure import Precoding, linear, with_power


def _per_user(downlink: Downlink, shield: Callable[[Array], Array]) -> Precoding:
    """Sends each user's streams on the singular vectors of its channel behind `shield(others)`."""
    counts, seen = downlink.rx_antennas, np.eye(sum(downlink.rx_antennas))
    spare = downlink.tx_antennas - sum(counts)
    if any(spare + own < wanted for own, wanted in zip(counts, downlink.streams, strict=True)):
        # No room to protect every antenna: protect the directions in which the users listen.
        counts, seen = downlink.streams, downlink.modes
    H = seen @ downlink.H
    beams, filters = [], []
    for rows, streams in zip(slices(counts), downlink.streams, strict=True):
        first = shield(np.delete(H, rows, axis=-2))
        U, _, Vh = np.linalg.svd(H[..., rows, :] @ first, full_matrices=False)
        beams.append(first @ hermitian(Vh[..., :streams, :]))
        filters.append(hermitian(U[..., :streams]))
    forward = with_power(np.concatenate(beams, axis=-1), downlink.power)
    return fastest(linear(downlink, forward, block_diagonal(filters) @ seen), downlink)


def _null_space(others: Array) -> Array:
    rows, tx = others.shape[-2:]
    if rows == 0:
        return np.eye(tx)
    return qr(hermitian(others), mode="complete")[0][..., rows:]


@scheme("bd")
def bd(downlink: Downlink) -> Precoding:
    """Block diagonalization: each user's beams lie in the null space of the other users."""
    downlink.require_antennas("bd")
    return _per_user(downlink, _null_space)


@scheme("rbd")
def rbd(downlink: Downlink) -> Precoding:
    """Regularised block diagonalization: it leaks as much as noise and channel error hide.

    The null space gives way to (H_others^H H_others + a I)^-1/2, Flores (2-22).
    """

    def shield(others: Array) -> Array:
        values, vectors = np.linalg.eigh(hermitian(others) @ others)
        return vectors / np.sqrt(np.maximum(values, 0) + downlink.regularisation)[..., None, :]

    return _per_user(downlink, shield)
