# SPDX-License-Identifier: GPL-3.0-or-later
"""The uplink that is dual to a downlink with successive encoding (Vishwanath, Jindal and
Goldsmith, 2003). Both reach the same SINRs with the same beams and the same total power.

`rows` [..., stream, tx] are the streams' channels in encoding order, over noise of unit variance.
In the uplink, a stream is disturbed only by those before it.
"""

import numpy as np

from ..checks import Array
from .matrices import diagonal, hermitian, quotient, squared, unit_columns

_BALANCING_STEPS = 16


def uplink(
    rows: Array, wanted: Array, *, given: str = "sinrs", nulls: bool = False, beams: bool = False
) -> tuple[Array, Array, Array]:
    """Powers, SINRs and unit beams [..., tx, stream], where `wanted` is one of the first two.

    The beams are MMSE filters, or with `nulls` zero-forcing ones. They are empty unless asked for.
    It whitens the rows one stream at a time, so no matrix is ever inverted.
    """
    count, tx = rows.shape[-2:]
    floors = 1e-28 * squared(rows).sum(axis=-1)
    if beams:  # the identity rides along, and so becomes the whitening filter
        rows = np.concatenate([rows, np.broadcast_to(np.eye(tx), (*rows.shape[:-2], tx, tx))], -2)
    powers, sinrs, columns = [], [], [np.zeros((*rows.shape[:-2], tx, 0))]
    for j in range(count):
        own, rows = rows[..., :1, :], rows[..., 1:, :]
        size = np.einsum("...t,...t->...", own[..., 0, :], own[..., 0, :].conj()).real
        gain = size * (size > floors[..., j]) if nulls else np.maximum(size, floors[..., j])
        powers.append(quotient(wanted[..., j], gain) if given == "sinrs" else wanted[..., j])
        sinrs.append(powers[-1] * gain)
        along = own * quotient(1.0 * (gain > 0), np.sqrt(size))[..., None, None]
        overlap = np.einsum("...jt,...it->...ji", rows, along.conj())
        if beams:
            beam = overlap[..., -tx:, :]
            columns.append(quotient(beam, np.linalg.norm(beam, axis=-2, keepdims=True)))
        shrink = 1.0 if nulls else (1 - 1 / np.sqrt(1 + sinrs[-1]))[..., None, None]
        rows = rows - shrink * overlap * along
    return np.stack(powers, -1), np.stack(sinrs, -1), np.concatenate(columns, -1)


def downlink_forward(rows: Array, beams: Array, sinrs: Array) -> Array:
    """The beams at the powers that give these SINRs, where each stream suffers the later ones."""
    gains = squared(rows @ beams)
    powers = np.zeros(sinrs.shape)
    for j in reversed(range(sinrs.shape[-1])):
        disturbance = 1 + (gains[..., j, :] * powers).sum(axis=-1)
        powers[..., j] = quotient(sinrs[..., j] * disturbance, diagonal(gains)[..., j])
    return beams * np.sqrt(powers)[..., None, :]


def balanced_forward(rows: Array, shares: Array, power: float) -> Array:
    """With no encoding order: beams [..., tone, tx, stream] that give the streams high rates in the
    proportions of `shares`. On one tone they are the highest (Schubert and Boche, 2004). On
    several, a stream has one uplink power on all, and its mean rate counts."""
    count, tx = rows.shape[-2:]
    strength = squared(rows).sum(axis=-1).mean(axis=-2, keepdims=True)
    heard = strength > 1e-24 * strength.max(axis=-1, keepdims=True)
    shares, others = shares * heard / shares.max(), 1 - np.eye(count)
    powers = heard * power / count
    for _ in range(_BALANCING_STEPS):
        received = hermitian(rows) * powers[..., None, :] @ rows
        loading = 1 + 1e-14 * diagonal(received).real.sum(axis=-1)[..., None, None]
        beams = unit_columns(np.linalg.solve(received + loading * np.eye(tx), hermitian(rows)))
        gains = squared(rows @ beams)
        sinrs = (
            powers * diagonal(gains) / (1 + (powers[..., None, :] @ (gains * others))[..., 0, :])
        )
        cost = quotient(powers, np.expm1(np.log1p(sinrs).mean(axis=-2, keepdims=True)))
        # Newton's method, from above, on the rate at which these costs spend the power.
        nats = np.where(cost > 0, quotient(np.log1p(quotient(power, cost)), shares), 700)
        nats = nats.min(axis=-1, keepdims=True)
        for _ in range(4):
            needed = np.expm1(nats * shares) * cost
            total = needed.sum(axis=-1, keepdims=True)
            slope = ((needed + cost) * shares).sum(axis=-1, keepdims=True)
            change = quotient(total, slope) * np.log(np.maximum(total / power, 1))
            nats = np.maximum(nats - change, nats / count)
        # Half a step, since a whole one swings where interference outweighs the noise.
        powers = np.sqrt(powers * needed)
        powers *= quotient(power, powers.sum(axis=-1, keepdims=True))
    # The downlink powers that give the SINRs which these uplink powers give.
    leaks = gains * others
    own = 1 + (powers[..., None, :] @ leaks)[..., 0, :]
    system = np.eye(count) * own[..., None] * (1 + 1e-14) - powers[..., None] * leaks
    spent = np.linalg.solve(system, np.broadcast_to(powers, own.shape)[..., None])
    return beams * np.sqrt(np.abs(spent)).swapaxes(-1, -2)


def uplink_covariance(blocks: Array, covariances: Array) -> Array:
    """[..., user, tx, tx]: what each user adds at the base station."""
    return hermitian(blocks) @ covariances @ blocks
