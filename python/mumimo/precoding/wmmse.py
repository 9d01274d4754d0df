# SPDX-License-Identifier: GPL-3.0-or-later
"""Sample-average weighted MMSE (Christensen and others, 2008; Joudeh and Clerckx, 2016).

A rate is the best value of log(weight) - weight * MSE + 1. So the expected sum rate rises by
turns: equalisers and weights for each plausible channel, then beams in closed form.
"""

from dataclasses import replace

import numpy as np

from .. import checks
from ..checks import Array
from .allocation import allocate
from .downlink import Downlink
from .expectation import expected_sum_rate, plausible_channels
from .inversion import mmse
from .matrices import block_diagonal, diagonal, hermitian, quotient, slices, squared
from .rates import common_filter
from .registry import scheme
from .structure import Precoding, choose, linear

_MOST_ITERATIONS = 10_000


def _unit_rows(filters: Array) -> Array:
    return quotient(filters, np.linalg.norm(filters, axis=-1, keepdims=True))


def _receive_filters(downlink: Downlink, forward: Array) -> Array:
    """Each stream's MMSE filter on the estimate, of unit norm."""
    if max(downlink.rx_antennas) == 1:
        return downlink.modes
    spent = squared(forward).sum(axis=(-2, -1), keepdims=True)
    filters = []
    for rows, own in zip(downlink.rows, slices(downlink.streams), strict=True):
        G = downlink.H[..., rows, :] @ forward
        noise = downlink.noise + downlink.antenna_error[rows.start] * spent
        noise = noise + 1e-14 * squared(G).sum(axis=(-2, -1), keepdims=True)
        covariance = G @ hermitian(G) + noise * np.eye(G.shape[-2])
        filters.append(hermitian(np.linalg.solve(covariance, G[..., own])))
    return _unit_rows(block_diagonal(filters))


def _terms(rows: Array, wanted: Array, rest: Array, share: Array | float) -> tuple[Array, ...]:
    """The weighted MSE of scalar links as a quadratic in the beams.

    `rows` [sample, ..., link, tx] are their channels, `wanted` their gains and `rest` their noise
    and interference. Returns the matrix, each link's linear term, and the weight on the noise.
    """
    weight = share * squared(wanted) / (rest * (rest + squared(wanted)))
    matrix = (hermitian(rows) * weight[..., None, :] @ rows).mean(axis=0)
    pull = (hermitian(rows) * (share * wanted / rest)[..., None, :]).mean(axis=0)
    return matrix, pull, weight.mean(axis=0).sum(axis=-1).mean(axis=-1)


def _common_links(
    downlink: Downlink, H: Array, forward: Array, common: Array, combiner: str
) -> tuple[Array, Array, Array]:
    rows = []
    for own in downlink.rows:
        seen = H[..., own, :]
        rows.append(_unit_rows(common_filter(seen @ common, seen @ forward, 1, combiner)) @ seen)
    links = np.concatenate(rows, axis=-2)
    return links, (links @ common)[..., 0], 1 + squared(links @ forward).sum(axis=-1)


def _optimise(downlink: Downlink, start: Precoding, split: bool, iterations: int) -> Precoding:
    H = plausible_channels(downlink) / np.sqrt(downlink.noise)
    forward, common = start.forward, start.common[..., None]
    if split:  # a beam of no power would never grow
        common = common + 0.05 * forward.sum(axis=-1, keepdims=True)
    others = 1 - np.eye(forward.shape[-1])
    identity = np.eye(downlink.tx_antennas)
    users = len(downlink.rx_antennas)
    shares = np.full((*downlink.H.shape[:-3], users), 1 / users)
    for _ in range(checks.whole("iterations", iterations, 1, _MOST_ITERATIONS)):
        links = _receive_filters(downlink, forward) @ H
        T = links @ forward
        matrix, pull, price = _terms(links, diagonal(T), 1 + (squared(T) * others).sum(axis=-1), 1)
        shared = np.zeros_like(matrix)
        if split:
            links, wanted, rest = _common_links(downlink, H, forward, common, start.combiner)
            # The common rate is a minimum over users: its multipliers drift to the worst ones.
            nats = np.log1p(squared(wanted) / rest).mean(axis=(0, -2))
            shares = shares * np.exp(-0.5 * (nats - nats.min(axis=-1, keepdims=True))) + 1e-4
            shares /= shares.sum(axis=-1, keepdims=True)
            shared, common_pull, common_price = _terms(links, wanted, rest, shares[..., None, :])
            price = price + common_price
        floor = 1e-13 * diagonal(matrix + shared).real.sum(axis=-1)[..., None, None] + 1e-250
        loading = (price[..., None, None, None] / downlink.power + floor) * identity
        forward = np.linalg.solve(matrix + shared + loading, pull)
        if split:
            common = np.linalg.solve(shared + loading, common_pull.sum(axis=-1, keepdims=True))
        spent = (squared(forward).sum(axis=(-2, -1)) + squared(common).sum(axis=(-2, -1))).mean(-1)
        scale = np.sqrt(quotient(downlink.power, spent))[..., None, None, None]
        forward, common = forward * scale, common * scale

    alive = squared(forward).sum(axis=-2, keepdims=True) > 1e-9 * downlink.power
    made = linear(downlink, forward * alive, _receive_filters(downlink, forward * alive))
    made = replace(made, common=common[..., 0], combiner=start.combiner)
    gained = expected_sum_rate(made, downlink) > expected_sum_rate(start, downlink)
    return choose(gained, start, made)


@scheme("wmmse")
def wmmse(downlink: Downlink, iterations: int = 40) -> Precoding:
    """Weighted MMSE: beams and powers that climb to a peak of the expected sum rate."""
    return _optimise(downlink, mmse(downlink), False, iterations)


@scheme("rs-wmmse")
def rs_wmmse(downlink: Downlink, iterations: int = 40, combiner: str = "mmse") -> Precoding:
    """Rate splitting with the common and private beams optimised together by weighted MMSE."""
    start = allocate(replace(mmse(downlink), combiner=combiner), downlink, None, split=True)
    made = _optimise(downlink, start, True, iterations)
    # Both are local searches, and the one without a common stream may find the higher peak.
    plain = replace(wmmse(downlink, iterations), combiner=combiner)
    plain = allocate(plain, downlink, None, split=True)
    return choose(
        expected_sum_rate(plain, downlink) > expected_sum_rate(made, downlink), made, plain
    )
