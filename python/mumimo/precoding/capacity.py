# SPDX-License-Identifier: GPL-3.0-or-later
"""The sum capacity, as scalar streams (Tejera, Utschick, Bauch and Nossek, section III).

`blocks` [..., tone, user, rx, tx] are the users' channels, scaled to unit noise and unit power.
`covariances` [..., tone, user, rx, rx] are what the users would send in the dual uplink.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from .. import checks
from ..checks import Array
from .allocation import water_fill
from .antenna_limit import fastest, repriced
from .downlink import Downlink
from .duality import downlink_forward, uplink, uplink_covariance
from .matrices import hermitian, quotient, squared
from .objective import user_weights
from .rates import rates
from .registry import SubbandUse, subband_scheme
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


def _tiers(weights: Array | None) -> Iterator[tuple[float, Array | slice]]:
    """A weighted sum rate is a sum of plain ones: each among the users of at least some weight,
    times the step from there to the next lower weight."""
    levels = [1.0] if weights is None else np.unique(weights).tolist()
    yield levels[0], slice(None)
    for lower, level in pairwise(levels):
        yield level - lower, np.flatnonzero(np.asarray(weights) >= level)


def _gram(blocks: Array, each: Array) -> Array:
    """[..., user, rx, rx]: each user's channel over the noise and all that the others send."""
    others = each.sum(axis=-3, keepdims=True) - each + np.eye(blocks.shape[-1])
    return blocks @ np.linalg.solve(others, hermitian(blocks))


def _weighted_gram(blocks: Array, covariances: Array, weights: Array) -> Array:
    """The one channel on which a user's weighted rate has the slope that all its tiers give."""
    each = uplink_covariance(blocks, covariances)
    slope, rest = np.zeros((2, *covariances.shape), complex)
    for step, users in _tiers(weights):
        gram = _gram(blocks[..., users, :, :], each[..., users, :, :])
        part = step * np.linalg.inv(np.eye(gram.shape[-1]) + covariances[..., users, :, :] @ gram)
        slope[..., users, :, :] += gram @ part
        rest[..., users, :, :] += part
    return np.linalg.solve(hermitian(rest), hermitian(slope))


def water_filled(blocks: Array, covariances: Array, weights: Array | None = None) -> Array:
    """Steps 1 and 2 of Table I: all users answer the others at once, with one water level."""
    if weights is None:
        gram = _gram(blocks, uplink_covariance(blocks, covariances))
    else:
        gram = _weighted_gram(blocks, covariances, weights)
    widths = 1 if weights is None else weights.repeat(blocks.shape[-2])
    gains, vectors = np.linalg.eigh(gram)
    powers = water_fill(np.maximum(gains, 0).reshape(*gains.shape[:-2], -1), 1, widths)
    return vectors * powers.reshape(gains.shape)[..., None, :] @ hermitian(vectors)


def best_covariances(
    blocks: Array, start: Array, iterations: int, tolerance: float, weights: Array | None = None
) -> Array:
    """Table I, but with the best of several steps where it always takes 1 / users."""
    shape = start.shape
    blocks, found = blocks.reshape(-1, *blocks.shape[-4:]), start.reshape(-1, *shape[-4:]).copy()
    steps = np.append(0, np.geomspace(1 / shape[-3], 1, 4))
    busy = np.arange(len(blocks))
    for _ in range(iterations):
        own, now = blocks[busy], found[busy]
        change = water_filled(own, now, weights) - now
        received = [uplink_covariance(own, each) for each in (now, change)]
        values = np.zeros((len(steps), len(busy)))
        for weight, users in _tiers(weights):
            here, towards = (each[..., users, :, :].sum(axis=-3) for each in received)
            values += weight * np.array([_log_det(here + step * towards) for step in steps])
        found[busy] += steps[values.argmax(axis=0)].reshape(-1, 1, 1, 1, 1) * change
        busy = busy[values.max(axis=0) > (1 + tolerance) * np.abs(values[0])]
        if not len(busy):
            break
    return found.reshape(shape)


def _greedy_covariances(downlink: Downlink, weights: Array) -> Array:
    """CZF-SESAM's own subchannels, turned round. Starting there, the search cannot end below it."""
    made = czf_sesam(downlink, weights)
    share = quotient(stream_powers(made) / downlink.power, squared(made.receive).sum(axis=-1))
    roots = (
        downlink.selectors @ hermitian(made.receive * np.sqrt(share)[..., None])[..., None, :, :]
    )
    return roots @ hermitian(roots)


def _capacity(downlink: Downlink, iterations: int, tolerance: float, weights: Array) -> Precoding:
    whitened = downlink.whitened * np.sqrt(downlink.power)
    blocks = downlink.selectors @ whitened[..., None, :, :]
    top = squared(blocks).max(axis=(-4, -3, -2, -1), keepdims=True)
    covariances = best_covariances(
        blocks / np.sqrt(np.maximum(top / _MOST_GAIN, 1)),
        _greedy_covariances(downlink, weights),
        iterations,
        tolerance,
        weights / weights.max() if np.ptp(weights) else None,
    )
    # Each eigenvector of a user's covariance is one stream's receive filter.
    values, vectors = np.linalg.eigh(covariances)
    order = np.argsort(-weights[downlink.owners], kind="stable")  # the heaviest is encoded first
    places = np.concatenate([-1 - np.arange(n) for n in downlink.streams])
    kept = (downlink.owners[order], places[order])
    powers = values[(..., *kept)]
    powers = powers * (powers > 1e-9)
    receive = (hermitian(vectors) @ downlink.selectors)[(..., *kept, slice(None))]
    rows = receive @ whitened
    _, sinrs, beams = uplink(rows, powers, given="powers", beams=True)
    forward = downlink_forward(rows, beams, sinrs)
    spent = squared(forward).sum(axis=(-2, -1), keepdims=True).mean(axis=-3, keepdims=True)
    forward = forward * np.sqrt(quotient(downlink.power, spent))
    return cancelling(downlink, forward, receive, kept[0])


@subband_scheme("sum-capacity", SubbandUse(overloads=True))
def sum_capacity(
    downlink: Downlink, iterations: int = 300, tolerance: float = 1e-7, weights: Any = 1
) -> Precoding:
    """The sum capacity, by iterative water-filling over all tones in the dual uplink.

    With `weights` for the users, it is the point of the capacity region of highest weighted sum.
    """
    iterations = checks.whole("iterations", iterations, 1, 10_000)
    tolerance = checks.number("tolerance", tolerance, 0, 1)
    each = user_weights(downlink, weights)
    return repriced(
        lambda priced: _capacity(priced, iterations, tolerance, each),
        downlink,
        lambda made: rates(made, downlink.H, downlink.noise).private_rate @ each,
        lambda made, limited: fastest(made, limited, each),
    )
