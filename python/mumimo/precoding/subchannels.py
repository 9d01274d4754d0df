# SPDX-License-Identifier: GPL-3.0-or-later
"""Zero forcing with successive encoding and allocation (Tejera, Utschick, Bauch and Nossek).

Each step gives one subchannel of each tone to a user, in the space that the earlier ones leave
free. Power is then water-filled over all tones. `weights`, one for each user, make both steps
pursue a weighted sum rate.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from .. import checks
from ..checks import Array
from .allocation import water_fill
from .antenna_limit import fastest
from .downlink import Downlink
from .matrices import hermitian, left_modes, product, quotient, row_energies, squared, unit_columns
from .objective import user_weights
from .registry import SubbandUse, subband_scheme
from .structure import Precoding, cancelling, linear, with_power

Rule = Callable[[Array, Array], Array]
"""Scores each candidate [..., tone, candidate], from the rate that it would get and its user."""

_SELECTS = SubbandUse(selects=True)


def _strongest_modes(blocks: Array) -> tuple[Array, Array]:
    """The gain and the receive filter of each block's."""
    if blocks.shape[-2] == 1:
        return squared(blocks[..., 0, :]).sum(axis=-1), np.ones(blocks.shape[:-1])
    modes = left_modes(blocks, 1)
    return row_energies(product(modes, blocks))[..., 0], modes[..., 0, :]


def _allocate(downlink: Downlink, weights: Array, cooperate: bool, rule: Rule) -> Precoding:
    """Tables II and III. Candidates are users if their antennas `cooperate`, else antennas."""
    users = np.arange(len(weights))
    picks = downlink.selectors if cooperate else np.eye(downlink.H.shape[-2])[:, None]
    owner = users if cooperate else np.repeat(users, downlink.rx_antennas)
    count = min(sum(downlink.streams), downlink.tx_antennas)
    free = picks @ downlink.whitened[..., None, :, :]
    floor = 1e-22 * squared(free).sum(axis=(-3, -2, -1))[..., None]
    left = np.broadcast_to(downlink.streams, (*free.shape[:-3], len(users)))
    gains, beams, filters, owners = [], [], [], []
    for _ in range(count):
        gain, modes = _strongest_modes(free)
        gain = gain * ((gain > floor) & (left[..., owner] > 0))
        rate = downlink.pooled(np.log1p(gain * downlink.power / count))
        score = rule(rate, owner) * (rate > 0)
        best = score.argmax(axis=-1)
        index = (*np.indices(best.shape), best)
        gains.append(gain[index] * (score[index] > 0))
        mode = modes[index][..., None, :] * (gains[-1] > 0)[..., None, None]
        beams.append(unit_columns(hermitian(mode @ free[index])))
        filters.append(mode @ picks[best])
        owners.append(owner[best])
        left = left - (users == owners[-1][..., None])
        beam = beams[-1][..., None, :, :]
        free = free - (free @ beam) * hermitian(beam)
    user = np.stack(owners, axis=-1)
    powers = water_fill(np.stack(gains, axis=-1), downlink.power, weights[user])
    forward = np.concatenate(beams, axis=-1) * np.sqrt(powers)[..., None, :]
    made = cancelling(downlink, forward, np.concatenate(filters, axis=-2), user)
    return fastest(made, downlink, weights)


def _in_turn(downlink: Downlink, weights: Any, cooperate: bool) -> Precoding:
    each = user_weights(downlink, weights)

    def rule(rate: Array, owner: Array) -> Array:
        return np.asarray(len(owner) - np.argsort(np.argsort(-each[owner], kind="stable")))

    return _allocate(downlink, each, cooperate, rule)


def _greedy(downlink: Downlink, weights: Any, cooperate: bool) -> Precoding:
    each = user_weights(downlink, weights)
    return _allocate(downlink, each, cooperate, lambda rate, owner: each[owner] * rate)


@subband_scheme("zf-se", _SELECTS)
def zf_se(downlink: Downlink, weights: Any = 1) -> Precoding:
    """Zero forcing with successive encoding: one receive antenna after another."""
    return _in_turn(downlink, weights, cooperate=False)


@subband_scheme("block-zf-se", _SELECTS)
def block_zf_se(downlink: Downlink, weights: Any = 1) -> Precoding:
    """Successive encoding of one user after another, each on its singular vectors."""
    return _in_turn(downlink, weights, cooperate=True)


@subband_scheme("zf-sesam", _SELECTS)
def zf_sesam(downlink: Downlink, weights: Any = 1) -> Precoding:
    """Successive encoding and allocation: each subchannel goes to the strongest antenna left."""
    return _greedy(downlink, weights, cooperate=False)


@subband_scheme("czf-sesam", _SELECTS)
def czf_sesam(downlink: Downlink, weights: Any = 1) -> Precoding:
    """Successive allocation in which a user's antennas cooperate. It is near the sum capacity."""
    return _greedy(downlink, weights, cooperate=True)


def _blind(downlink: Downlink) -> Precoding:
    """The users take the subbands in turn, on DFT beams that turn from tone to tone."""
    *_, tones, _, tx = downlink.H.shape
    tone, stream = np.arange(tones)[:, None], np.arange(max(downlink.streams))
    owner = tone // downlink.subband % len(downlink.streams)
    used = stream < np.array(downlink.streams)[owner]
    turns = np.arange(tx)[:, None] * (tone + stream)[:, None, :] / tx
    forward = with_power(np.exp(2j * np.pi * turns) * used[:, None, :], downlink.power)
    picks = downlink.selectors[owner[:, 0]]
    U, s, Vh = np.linalg.svd(picks @ downlink.whitened @ forward, full_matrices=False)
    mmse = hermitian(U * quotient(s, s**2 + 1)[..., None, :] @ Vh)
    mmse = hermitian(unit_columns(hermitian(mmse @ picks)))
    forward = np.broadcast_to(forward, (*mmse.shape[:-2], *forward.shape[-2:]))
    return linear(downlink, forward, mmse, np.where(used, owner, -1))


@subband_scheme("ofdma", _SELECTS)
def ofdma(downlink: Downlink, knowledge: Any = True, weights: Any = 1) -> Precoding:
    """One user to a tone: the strongest, on its singular vectors, or without knowledge in turn."""
    each = user_weights(downlink, weights)
    if not checks.flag("knowledge", knowledge):
        return _blind(downlink)
    norms = squared(downlink.selectors @ downlink.whitened[..., None, :, :]).sum(axis=(-2, -1))
    winner = (each * downlink.pooled(np.log1p(norms * downlink.power))).argmax(axis=-1)
    made = _allocate(downlink, each, True, lambda rate, owner: owner == winner[..., None])
    count = max(downlink.streams)
    forward, receive = made.forward[..., :count], made.receive[..., :count, :]
    return linear(downlink, forward, receive, made.user[..., :count])
