# SPDX-License-Identifier: GPL-3.0-or-later
"""Tejera, Utschick, Bauch and Nossek, Subchannel Allocation in Multiuser Multiple-Input
Multiple-Output Systems (2006). There are 4 antennas, users of 2, and 16 independent tones."""

from functools import partial
from typing import Any

import numpy as np

from ...channels.models import complex_normal
from ...checks import Array
from ...precoding import design, rates
from ...precoding.capacity import uplink_rate, water_filled
from ...precoding.matrices import qr
from .figure import Claim, Effort, Reproduction, figure

_CORRELATED = {2: (14.6254, 1.3525, 0.0220, 0.0001), 10: (9.6645, 4.9001, 1.2398, 0.1957)}
"""The eigenvalues of the transmit correlation, by the number of users."""
_BATCH = 10
_CURVES: dict[str, dict[str, Any]] = {
    "sum-capacity": {"tolerance": 1e-5},
    "czf-sesam": {},
    "zf-sesam": {},
    "block-zf-se": {},
    "zf-se": {},
    "ofdma": {},
    "ofdma:knowledge=no": {"knowledge": False},
    "bd": {"allocation": "water-filling"},
    "zf": {"allocation": "water-filling"},
}
_TABLE_4 = {
    (2, False): (1.1, 1.1, 1.1, 1.2, 1.3, 1.5, 1.6, 1.6, 1.6, 1.5, 1.3, 1.2, 1.1),
    (10, False): (1.1, 1.1, 1.1, 1.2, 1.7, 2.0, 2.3, 3.1, 4.0, 4.9, 5.5, 5.9, 6.2),
    (2, True): (55.4, 37.9, 22.7, 8.5, 4.3, 3.2, 3.0, 3.3, 3.9, 4.8, 5.4, 5.6, 5.0),
    (10, True): (2.6, 2.6, 2.5, 2.6, 2.5, 2.5, 2.6, 2.8, 2.8, 2.9, 3.1, 3.5, 3.8),
}
_MOST_ITERATIONS = 500


def channels(seed: Any, count: int, users: int, correlated: bool) -> Array:
    rng = np.random.default_rng(seed)
    H = complex_normal(rng, count, 16, 2 * users, 4)
    if not correlated:
        return H
    directions = qr(complex_normal(rng, count, 1, 4, 4))[0]
    return np.asarray(H * np.sqrt(np.array(_CORRELATED[users]) / 4) @ directions)


def _sum_rate(label: str, H: Array, snr_db: float) -> Array:
    made = design(label.split(":")[0], H, 10 ** (snr_db / 10), rx_antennas=2, **_CURVES[label])
    return rates(made, H).sum_rate


def _sum_rates(cases: list[tuple[str, float]], users: int, correlated: bool, seed: Any) -> Array:
    H = channels(seed, _BATCH, users, correlated)
    return np.array([_sum_rate(label, H, snr_db).mean() for label, snr_db in cases])


def _rate_figure(effort: Effort, users: int, correlated: bool) -> Reproduction:
    labels = [label for label in _CURVES if users == 2 or label not in ("bd", "zf")]
    cases = [(label, float(snr_db)) for label in labels for snr_db in range(-10, 21, 5)]
    means = effort.mean(partial(_sum_rates, cases, users, correlated), 10)
    found = dict(zip(cases, means.tolist(), strict=True))
    points = [{"scheme": a, "snr_db": x, "sum_rate": y} for (a, x), y in found.items()]
    steps = [
        ("sum-capacity", "czf-sesam", "none to see" if users == 2 else "insignificant"),
        ("czf-sesam", "zf-sesam", "small"),
        ("zf-sesam", "zf-se", "slight" if users == 2 and not correlated else "larger"),
    ]
    claims = [
        Claim(f"{b}'s loss against {a}, 10 dB", text, f"{found[a, 10] - found[b, 10]:.2f}")
        for a, b, text in steps
    ]
    note = f"A realisation is {_BATCH} channels. Our ofdma without knowledge has a linear receiver."
    return Reproduction(points, claims, note=note)


@figure("tejera-fig-1")
def figure_1(effort: Effort) -> Reproduction:
    """Sum rate of 2 users on uncorrelated channels."""
    return _rate_figure(effort, 2, correlated=False)


@figure("tejera-fig-2")
def figure_2(effort: Effort) -> Reproduction:
    """Sum rate of 2 users, with correlated transmit antennas."""
    return _rate_figure(effort, 2, correlated=True)


@figure("tejera-fig-3")
def figure_3(effort: Effort) -> Reproduction:
    """Sum rate of 10 users on uncorrelated channels."""
    return _rate_figure(effort, 10, correlated=False)


@figure("tejera-fig-4")
def figure_4(effort: Effort) -> Reproduction:
    """Sum rate of 10 users, with correlated transmit antennas."""
    return _rate_figure(effort, 10, correlated=True)


def _iterations(users: int, correlated: bool, snr_db: float, seed: Any) -> Array:
    H = channels(seed, _BATCH, users, correlated)
    goal = 0.999 * _sum_rate("czf-sesam", H, snr_db)
    blocks = H.reshape(_BATCH, 16, users, 2, 4) * 10 ** (snr_db / 20)
    covariances, taken = np.zeros((*blocks.shape[:-1], 2), complex), 0
    for _ in range(_MOST_ITERATIONS):
        taken += len(goal)
        answer = water_filled(blocks, covariances)
        covariances += (answer - covariances) / users
        # From zero, the running mean spends the whole power only in the limit.
        spent = np.einsum("ctkrr->c", covariances).real / 16
        short = uplink_rate(blocks, covariances / spent.reshape(-1, 1, 1, 1, 1)) < goal
        if not short.any():
            break
        blocks, covariances, goal = blocks[short], covariances[short], goal[short]
    return np.array(taken / _BATCH)


@figure("tejera-table-4")
def table_4(effort: Effort) -> Reproduction:
    """Iterations that Table I's water-filling needs to reach 99.9% of CZF-SESAM's rate."""
    cases = [(*row, snr_db) for row in _TABLE_4 for snr_db in np.arange(-10, 21, 2.5).tolist()]
    means = effort.means([partial(_iterations, *case) for case in cases], 5)
    published = [value for row in _TABLE_4.values() for value in row]
    points = [
        {
            "scheme": f"{users} users, {'' if correlated else 'un'}correlated",
            "snr_db": snr_db,
            "iterations": float(mean),
            "published": value,
        }
        for (users, correlated, snr_db), mean, value in zip(cases, means, published, strict=True)
    ]
    note = "Each iterate is scaled to the whole power before it is rated."
    return Reproduction(points, value="iterations", note=note)
