# SPDX-License-Identifier: GPL-3.0-or-later
"""The sum capacity, as scalar streams (Tejera, Utschick, Bauch and Nossek, section III).

`blocks` [..., tone, user, rx, tx] are the users' channels, scaled to unit noise and unit power.
`covariances` [..., tone, user, rx, rx] are what the users would send in the dual uplink.
"""

import numpy as np

from .. import checks
from ..checks import Array
from .allocation import water_fill
from .downlink import Downlink
from .duality import downlink_forward, uplink, uplink_covariance
from .matrices import hermitian, quotient, squared
from .registry import Loading, loaded_scheme
from .structure import Precoding, cancelling, stream_powers
from .subchannels import czf_sesam

_MOST_GAIN = 1e11
"""Beyond it the noise would be lost in rounding, and the best covariances hardly change."""


def _log_det(received: Array) -> Array:
    logs = np.linalg.slogdet(np.eye(received.shape[-1]) + received)[1]
    return np.asarray(logs.mean(axis=-1) / np.log(2))


def uplink_rate(blocks: Array, covariances: Array) -> Array:
    """(16), in bit/s/Hz."""
    return _log_det(uplink_covariance(blocks, covariances).sum(axis=-3))


def water_filled(blocks: Array, covariances: Array) -> Array:
    """Steps 1 and 2 of Table I: all users answer the others at once, with one water level."""
    each = uplink_covariance(blocks, covariances)
    others = each.sum(axis=-3, keepdims=True) - each + np.eye(blocks.shape[-1])
    gains, vectors = np.linalg.eigh(blocks @ np.linalg.solve(others, hermitian(blocks)))
    powers = water_fill(np.maximum(gains, 0).reshape(*gains.shape[:-2], -1), 1)
    return vectors * powers.reshape(gains.shape)[..., None, :] @ hermitian(vectors)


def best_covariances(blocks: Array, start: Array, iterations: int, tolerance: float) -> Array:
    """Table I, but with the best of several steps where it always takes 1 / users."""
    shape = start.shape
    blocks, found = blocks.reshape(-1, *blocks.shape[-4:]), start.reshape(-1, *shape[-4:]).copy()
    steps = np.append(0, np.geomspace(1 / shape[-3], 1, 4))
    busy = np.arange(len(blocks))
    for _ in range(iterations):
        own, now = blocks[busy], found[busy]
        change = water_filled(own, now) - now
        here, towards = (uplink_covariance(own, each).sum(axis=-3) for each in (now, change))
        rates = np.array([_log_det(here + step * towards) for step in steps])
        found[busy] += steps[rates.argmax(axis=0)].reshape(-1, 1, 1, 1, 1) * change
        busy = busy[rates.max(axis=0) > (1 + tolerance) * np.abs(rates[0])]
        if not len(busy):
            break
    return found.reshape(shape)


def _greedy_covariances(downlink: Downlink) -> Array:
    """CZF-SESAM's own subchannels, turned round. Starting there, the search cannot end below it."""
    made = czf_sesam(downlink)
    share = quotient(stream_powers(made) / downlink.power, squared(made.receive).sum(axis=-1))
    roots = (
        downlink.selectors @ hermitian(made.receive * np.sqrt(share)[..., None])[..., None, :, :]
    )
    return roots @ hermitian(roots)


@loaded_scheme("sum-capacity", Loading(overloads=True))
def sum_capacity(downlink: Downlink, iterations: int = 300, tolerance: float = 1e-7) -> Precoding:
    """The sum capacity, by iterative water-filling over all tones in the dual uplink."""
    whitened = downlink.whitened * np.sqrt(downlink.power)
    blocks = downlink.selectors @ whitened[..., None, :, :]
    top = squared(blocks).max(axis=(-4, -3, -2, -1), keepdims=True)
    covariances = best_covariances(
        blocks / np.sqrt(np.maximum(top / _MOST_GAIN, 1)),
        _greedy_covariances(downlink),
        checks.whole("iterations", iterations, 1, 10_000),
        checks.number("tolerance", tolerance, 0, 1),
    )
    # Each eigenvector of a user's covariance is one stream's receive filter.
    values, vectors = np.linalg.eigh(covariances)
    kept = (downlink.owners, np.concatenate([-1 - np.arange(n) for n in downlink.streams]))
    powers = values[(..., *kept)]
    powers = powers * (powers > 1e-9)
    receive = (hermitian(vectors) @ downlink.selectors)[(..., *kept, slice(None))]
    rows = receive @ whitened
    _, sinrs, beams = uplink(rows, powers, given="powers", beams=True)
    forward = downlink_forward(rows, beams, sinrs)
    spent = squared(forward).sum(axis=(-2, -1), keepdims=True).mean(axis=-3, keepdims=True)
    forward = forward * np.sqrt(quotient(downlink.power, spent))
    return cancelling(downlink, forward, receive, downlink.owners)
