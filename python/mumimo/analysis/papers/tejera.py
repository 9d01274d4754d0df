# SPDX-License-Identifier: GPL-3.0-or-later
"""Tejera, Utschick, Bauch and Nossek, Subchannel Allocation in Multiuser Multiple-Input
Multiple-Output Systems (2006). There are 4 antennas, users of 2, and 16 independent tones."""

from typing import Any

import numpy as np

from ...channels.models import complex_normal
from ...checks import Array
from ...precoding import design, rates
from ...precoding.capacity import uplink_rate, water_filled
from ...precoding.matrices import qr
from .claims import Curves, Statement, percent, rise
from .recipe import Columns, Model, Recipe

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
_MOST_ITERATIONS = 5000


def channels(seed: Any, count: int, users: int, correlated: bool) -> Array:
    rng = np.random.default_rng(seed)
    H = complex_normal(rng, count, 16, 2 * users, 4)
    if not correlated:
        return H
    directions = qr(complex_normal(rng, count, 1, 4, 4))[0]
    return np.asarray(H * np.sqrt(np.array(_CORRELATED[users]) / 4) @ directions)


def _sum_rate(scheme: str, H: Array, snr_db: float, **options: Any) -> Array:
    made = design(scheme, H, 10 ** (snr_db / 10), rx_antennas=2, **options)
    return rates(made, H, joint=scheme == "ofdma").sum_rate


def _rates(seed: Any, count: int, *, users: int, correlated: bool, **own: Any) -> Columns:
    return {
        "sum_rate": _sum_rate(H=channels(seed, count * _BATCH, users, correlated), **own).mean()
    }


def _iterations(
    seed: Any, count: int, *, users: int, correlated: bool, snr_db: float, fixed_step: bool = False
) -> Columns:
    """Table I's step is 1 / users. Without `fixed_step`, the iterates are a running mean."""
    H = channels(seed, count * _BATCH, users, correlated)
    goal = 0.999 * _sum_rate("czf-sesam", H, snr_db)
    blocks = H.reshape(-1, 16, users, 2, 4) * 10 ** (snr_db / 20)
    covariances, taken = np.zeros((*blocks.shape[:-1], 2), complex), 0
    for iteration in range(1, _MOST_ITERATIONS):
        taken += len(goal)
        answer = water_filled(blocks, covariances)
        covariances += (answer - covariances) / (users if fixed_step else iteration)
        # From zero, a fixed step spends the whole power only in the limit.
        spent = np.einsum("ctkrr->c", covariances).real / 16
        short = uplink_rate(blocks, covariances / spent.reshape(-1, 1, 1, 1, 1)) < goal
        if not short.any():
            break
        blocks, covariances, goal = blocks[short], covariances[short], goal[short]
    return {"iterations": taken / len(H)}


def _loss(better: str, worse: str, published: str, within: tuple[float, float]) -> Statement:
    what = f"{better} over {worse} at 10 dB"
    return Statement(what, published, percent(better, worse, 10), within, "{:.1f}%")


def _rate_figure(title: str, users: int, correlated: bool, *more: Statement) -> Recipe:
    labels = [label for label in _CURVES if users == 2 or label not in ("bd", "zf")]
    published = ("they overlap", (0, 2)) if users == 2 else ("insignificant", (0, 5))
    return Recipe(
        title,
        Model(_rates),
        {"users": users, "correlated": correlated, "snr_db": np.arange(-10.0, 21, 5)},
        {label: {"scheme": label.split(":")[0], **_CURVES[label]} for label in labels},
        [_loss("sum-capacity", "czf-sesam", *published), *more],
        realisations=(10, 1),
        quick={"snr_db": (10.0, 15.0, 20.0)},
        note=f"A realisation is {_BATCH} channels. Without knowledge, our ofdma sends two streams.",
    )


def _row(users: int, correlated: bool) -> str:
    return f"{users} users, {'' if correlated else 'un'}correlated"


_TABLE_SNRS_DB = np.arange(-10, 21, 2.5).tolist()
_PRINTED = {
    _row(*key): dict(zip(_TABLE_SNRS_DB, row, strict=True)) for key, row in _TABLE_4.items()
}
_FIXED = f"{_row(10, False)}, with Table I's step"


def _entries_met(curves: Curves) -> float:
    return sum(
        abs(curves[label].at(x) - row[x]) <= max(0.25, 0.1 * row[x])
        for label, row in _PRINTED.items()
        for x in curves[label].x.tolist()
    )


RECIPES = {
    "tejera-fig-1": _rate_figure(
        "Sum rate of 2 users on uncorrelated channels.",
        2,
        False,
        _loss("czf-sesam", "zf-se", "slight", (0, 10)),
        Statement(
            "ofdma's slope over czf-sesam's, 15 to 20 dB",
            "about half",
            lambda c: rise("ofdma", 15, 20)(c) / rise("czf-sesam", 15, 20)(c),
            (0.4, 0.6),
        ),
    ),
    "tejera-fig-2": _rate_figure(
        "Sum rate of 2 users, with correlated transmit antennas.",
        2,
        True,
        _loss("zf-sesam", "block-zf-se", "order gains more than cooperation", (0, np.inf)),
    ),
    "tejera-fig-3": _rate_figure(
        "Sum rate of 10 users on uncorrelated channels.",
        10,
        False,
        _loss("zf-sesam", "block-zf-se", "significant", (10, np.inf)),
    ),
    "tejera-fig-4": _rate_figure(
        "Sum rate of 10 users, with correlated transmit antennas.",
        10,
        True,
        _loss("czf-sesam", "zf-sesam", "modest", (0, 10)),
    ),
    "tejera-table-4": Recipe(
        "Iterations that water-filling needs to reach 99.9% of CZF-SESAM's rate.",
        Model(_iterations, batch=5),
        {"snr_db": _TABLE_SNRS_DB},
        {_row(*key): {"users": key[0], "correlated": key[1]} for key in _TABLE_4},
        [
            Statement(
                "Entries met within 0.25 iterations or 10%", "52", _entries_met, (48, 52), "{:.0f}"
            ),
            Statement(
                "10 uncorrelated users at 20 dB, with Table I's step",
                "6.2",
                lambda c: c[_FIXED].at(20),
                (5.6, 6.8),
                "{:.1f}",
                "The table is that of a running mean, with a step of 1 / iteration.",
            ),
        ],
        values=["iterations"],
        unplotted={_FIXED: {"users": 10, "correlated": False, "fixed_step": True, "snr_db": [20]}},
        published=_PRINTED,
        realisations=(20, 1),
        quick={"snr_db": (0.0, 20.0)},
        quick_decides=False,
        note=f"A realisation is {_BATCH} channels. The step is 1 / iteration, not Table I's.",
    ),
}
