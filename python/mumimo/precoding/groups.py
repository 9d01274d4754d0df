# SPDX-License-Identifier: GPL-3.0-or-later
"""Rate splitting with a common stream for each group of users.

A user decodes and removes its own group's. The others' stay as noise, so a receiver still cancels
only once.
"""

from dataclasses import replace

import numpy as np

from ..checks import Array
from .antenna_limit import within_limit
from .downlink import Downlink
from .expectation import best_share, expected_sum_rate
from .matrices import hermitian, unit_columns
from .structure import Precoding, stream_powers, with_stream_powers


def group_beams(downlink: Downlink) -> Array:
    """[..., tone, tx, group]: those of most gain to a group, over what the others hear and the
    noise (Sadek, Tarighat and Sayed, 2007)."""
    H, beams = downlink.whitened * np.sqrt(downlink.power / downlink.members.shape[1]), []
    for own in downlink.members.repeat(downlink.rx_antennas, axis=0).T:
        leaks, directions = np.linalg.eigh(hermitian(H[..., ~own, :]) @ H[..., ~own, :])
        shield = directions / np.sqrt(np.maximum(leaks, 0) + own.sum())[..., None, :]
        strongest = np.linalg.svd(H[..., own, :] @ shield, full_matrices=False)[2][..., :1, :]
        beams.append(shield @ hermitian(strongest))
    return unit_columns(np.concatenate(beams, axis=-1))


def with_group_streams(precoding: Precoding, downlink: Downlink) -> Precoding:
    """Moves to the common streams, in equal parts, the share of highest expected sum rate."""
    precoding = within_limit(precoding, downlink)
    powers, beams = stream_powers(precoding), group_beams(downlink)
    beams = beams * np.sqrt(powers.sum(axis=-1) / beams.shape[-1])[..., None, None]

    def split(share: Array) -> Precoding:
        private = with_stream_powers(precoding, powers * (1 - share[..., None, None]))
        return replace(private, common=beams * np.sqrt(share)[..., None, None, None])

    def rate(shares: Array) -> Array:
        each = np.moveaxis(shares, -1, 0)
        return np.stack([expected_sum_rate(split(share), downlink) for share in each], axis=-1)

    return split(best_share(rate, powers.shape[:-2]))
