# SPDX-License-Identifier: GPL-3.0-or-later
"""Sample-average weighted MMSE (Christensen and others, 2008; Joudeh and Clerckx, 2016).

A rate is the best value of log(weight) - weight * MSE + 1. So the expected sum rate rises by
turns: equalisers and weights for each plausible channel, then beams in closed form.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from .. import checks
from ..checks import Array
from .allocation import allocate
from .antenna_limit import antenna_loads, fastest, repriced, within_limit
from .downlink import Downlink
from .duality import balanced_forward
from .expectation import plausible_channels
from .inversion import mmse
from .matrices import block_diagonal, diagonal, hermitian, quotient, slices, squared
from .objective import Objective
from .rates import common_filter, least_in_groups
from .registry import scheme
from .structure import Precoding, linear, with_common_beams, with_power

_MOST_ITERATIONS = 10_000


def _unit_rows(filters: Array) -> Array:
    return quotient(filters, np.linalg.norm(filters, axis=-1, keepdims=True))


def _heard(downlink: Downlink, user: int, forward: Array, common: Array) -> Array:
    """The beams that a user cannot cancel: the private ones, then other groups' common ones."""
    if not downlink.groups:
        return forward
    return np.concatenate([forward, common[..., ~downlink.members[user]]], axis=-1)


def _receive_filters(downlink: Downlink, forward: Array, common: Array) -> Array:
    """Each stream's MMSE filter on the estimate, of unit norm."""
    if max(downlink.rx_antennas) == 1:
        return downlink.modes
    spent = squared(forward).sum(axis=(-2, -1), keepdims=True)
    filters = []
    for user, (rows, own) in enumerate(zip(downlink.rows, slices(downlink.streams), strict=True)):
        G = downlink.H[..., rows, :] @ _heard(downlink, user, forward, common)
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
    rows, members = [], downlink.members
    for user, own in enumerate(downlink.rows):
        seen = H[..., own, :]
        if seen.shape[-2] > 1:
            wanted, others = common[..., members[user]], _heard(downlink, user, forward, common)
            seen = _unit_rows(common_filter(seen @ wanted, seen @ others, 1, combiner)) @ seen
        rows.append(seen)
    links = np.concatenate(rows, axis=-2)
    shared = links @ common
    rest = 1 + squared(links @ forward).sum(axis=-1) + squared(shared * ~members).sum(axis=-1)
    return links, (shared * members).sum(axis=-1), rest


class _Multipliers:
    """The weights on the users' private and common rates, as the search goes."""

    def __init__(self, goal: Objective, downlink: Downlink) -> None:
        self._goal, self._groups = goal, downlink.groups
        self._owned = downlink.owners[:, None] == np.arange(len(goal.weights))
        shape = (*downlink.H.shape[:-3], len(goal.weights))
        self._held, self._group_held = np.zeros((2, *shape))
        self._shares = np.ones(shape)
        self._worth = np.ones(shape) if goal.max_min else self._group_max(goal.weights)

    def _group_max(self, values: Array) -> Array:
        """[..., user]: the largest in each one's group."""
        return -least_in_groups(-values, self._groups) @ self._goal.members.T

    def common(self, nats: Array) -> Array:
        """A common rate is a minimum over users: its multipliers drift to the worst ones."""
        peers = self._goal.members @ self._goal.members.T
        shares = self._shares / (self._shares @ peers)
        shares = shares * np.exp(-0.5 * (nats + self._group_max(-nats))) + 1e-4
        self._shares = shares / (shares @ peers)
        return np.asarray(self._shares * self._worth)

    def private(self, nats: Array, common_nats: Array) -> tuple[Array, Array]:
        """For max-min, from the rates [..., stream] and [..., group]: a weight falls for as long as
        its user is above its group, or its group above the rest. Also the objective's value."""
        each = nats @ self._owned
        levels = self._goal.levels(each, common_nats) @ self._goal.members.T
        least = levels.min(axis=-1, keepdims=True)
        unit = np.maximum(-np.expm1(-each.mean(axis=-1, keepdims=True)), 1e-100)
        above = np.clip((each - levels * self._goal.weights) / unit, -1, 1)
        self._held = np.clip(self._held - 0.3 * above, -20, 0)
        self._held -= self._group_max(self._held)
        now = np.minimum(self._held - 0.7 * above, 0)
        ahead = quotient(levels - least, levels)
        self._group_held = np.maximum(self._group_held - 0.3 * ahead, -20)
        self._group_held -= self._group_held.max(axis=-1, keepdims=True)
        self._worth = np.exp(self._group_held - 0.7 * ahead)
        return self._worth * np.exp(now - self._group_max(now)) @ self._owned.T, least[..., 0]


def _optimise(
    downlink: Downlink, start: Precoding, goal: Objective, split: bool, iterations: int
) -> Precoding:
    H = plausible_channels(downlink) / np.sqrt(downlink.noise)
    forward, common = start.forward, start.common_beams
    foreign = ~goal.members[downlink.owners]
    if split:  # a beam of no power would never grow
        common = common + 0.05 * forward @ ~foreign
    others = 1 - np.eye(forward.shape[-1])
    identity = np.eye(downlink.tx_antennas)
    stack = downlink.H.shape[:-3]
    multipliers, weights = _Multipliers(goal, downlink), goal.weights[downlink.owners]
    tariff = np.ones((*stack, downlink.tx_antennas))
    best, most = (forward, common), np.full(stack, -np.inf)
    common_nats: Array = np.zeros((*stack, foreign.shape[1]))
    for step in range(iterations):
        shared: Array = np.zeros(())
        price = np.zeros(stack)
        if split:
            links, wanted, rest = _common_links(downlink, H, forward, common, start.combiner)
            nats = np.log1p(squared(wanted) / rest).mean(axis=(0, -2))
            common_nats = least_in_groups(nats, downlink.groups)
            shares = multipliers.common(nats)[..., None, :]
            shared, common_pull, price = _terms(links, wanted, rest, shares)
        links = _receive_filters(downlink, forward, common) @ H
        T = links @ forward
        wanted, rest = diagonal(T), 1 + (squared(T) * others).sum(axis=-1)
        if downlink.groups:
            rest += squared(links @ common * foreign).sum(axis=-1)
        if goal.max_min:
            nats = np.log1p(squared(wanted) / rest).mean(axis=(0, -2))
            weights, level = multipliers.private(nats, common_nats)
            if step and not downlink.antenna_limit:  # the worst rate does not rise at every step
                gained = (level > most)[..., None, None, None]
                best = np.where(gained, forward, best[0]), np.where(gained, common, best[1])
                most = np.maximum(most, level)
        matrix, pull, private_price = _terms(links, wanted, rest, weights[..., None, :])
        floor = 1e-13 * diagonal(matrix + shared).real.sum(axis=-1)[..., None, None] + 1e-250
        prices = (price + private_price)[..., None] * tariff / downlink.power
        loading = (prices[..., None, None, :] + floor) * identity
        forward = np.linalg.solve(matrix + shared + loading, pull)
        if split:
            beams = []
            for own, hurt in zip(goal.members.T, foreign.T, strict=True):
                cost = shared + loading
                if hurt.any():
                    cost += _terms(links, wanted, rest, (weights * hurt)[..., None, :])[0]
                beams.append(np.linalg.solve(cost, common_pull @ own[:, None]))
            common = np.concatenate(beams, axis=-1)
        loads = antenna_loads(np.concatenate([forward, common], axis=-1), downlink.power)
        scale = quotient(1.0, (loads * tariff).mean(axis=-1, keepdims=True))
        forward, common = (each * np.sqrt(scale)[..., None, None] for each in (forward, common))
        if downlink.antenna_limit:  # an antenna's power grows dearer while it is over its limit
            tariff = tariff * (loads * scale) ** 0.7 + 1e-6
            tariff /= tariff.mean(axis=-1, keepdims=True)

    if np.isfinite(most).all():
        forward, common = best
    forward = forward * (squared(forward).sum(axis=-2, keepdims=True) > 1e-9 * downlink.power)
    made = linear(downlink, forward, _receive_filters(downlink, forward, common))
    made = with_common_beams(replace(made, combiner=start.combiner), common)
    return goal.better(start, within_limit(made, downlink), downlink)


def _start(downlink: Downlink, goal: Objective) -> Precoding:
    if not goal.max_min:
        return fastest(mmse(replace(downlink, antenna_limit=False)), downlink, goal.weights)
    shares = (goal.weights / downlink.streams)[downlink.owners]

    def balanced(priced: Downlink) -> Precoding:
        forward = balanced_forward(priced.modes @ priced.whitened, shares, priced.power)
        return linear(priced, with_power(forward, priced.power))

    return repriced(balanced, downlink, lambda made: goal.expected(made, downlink))


@scheme("wmmse")
def wmmse(
    downlink: Downlink, iterations: int = 40, weights: Any = 1, objective: str = "sum-rate"
) -> Precoding:
    """Weighted MMSE: beams and powers that climb to a peak of the expected sum rate.

    `weights` are the users'. With the objective "max-min" it raises the least of the users' rates,
    each over its weight.
    """
    goal = Objective.of(downlink, weights, objective)
    iterations = checks.whole("iterations", iterations, 1, _MOST_ITERATIONS)
    return _optimise(downlink, _start(downlink, goal), goal, False, iterations)


@scheme("rs-wmmse")
def rs_wmmse(
    downlink: Downlink,
    iterations: int = 40,
    combiner: str = "mmse",
    weights: Any = 1,
    objective: str = "sum-rate",
) -> Precoding:
    """Rate splitting with the common and private beams optimised together by weighted MMSE."""

    def split(private: Precoding) -> Precoding:
        return allocate(replace(private, combiner=combiner), downlink, None, split=True)

    goal = Objective.of(downlink, weights, objective)
    plain = replace(wmmse(downlink, iterations, weights, objective), combiner=combiner)
    made = _optimise(downlink, split(_start(downlink, goal)), goal, True, iterations)
    # Both are local searches, and the one without a common stream may find the higher peak.
    made = goal.better(made, split(plain), downlink)
    # split() takes the share of highest sum rate, which another objective may not want.
    return goal.better(made, plain, downlink) if goal.max_min or goal.weights.min() < 1 else made
