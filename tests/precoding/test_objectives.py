# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from scipy import optimize
from support import rayleigh, spent

from gnuradio import mumimo


def weighted_capacity(H, power, rx, weights):
    """The dual uplink's best weighted sum rate, by a general solver over roots of covariances."""
    tones, rows, tx = H.shape
    falling = np.argsort(weights)[::-1]
    steps = -np.diff([*np.array(weights)[falling], 0])
    blocks = H.reshape(tones, rows // rx, rx, tx)[:, falling]

    def loss(z):
        roots = (z[::2] + 1j * z[1::2]).reshape(tones, -1, rx, rx) / np.linalg.norm(z)
        sent = roots @ blocks * np.sqrt(power * tones)
        heard = (sent.conj().swapaxes(-1, -2) @ sent).cumsum(axis=1) + np.eye(tx)
        return -np.linalg.slogdet(heard)[1].mean(axis=0) @ steps / np.log(2)

    start = np.random.default_rng(0).standard_normal(2 * tones * rows * rx)
    return -optimize.minimize(loss, start).fun


@pytest.mark.parametrize(
    ("shape", "rx", "weights", "power"),
    [
        ((1, 4, 4), 1, (1, 2, 3, 4), 100),
        ((1, 6, 4), 2, (5, 1, 2), 10),
        ((2, 5, 2), 1, (1, 1, 0.1, 3, 3), 1000),
        ((2, 4, 3), 2, (1, 1.5), 0.3),
    ],
)
def test_weighted_sum_capacity_meets_a_general_solver(shape, rx, weights, power):
    H = rayleigh(*shape, seed=1)
    p = mumimo.design("sum-capacity", H, power, 1, rx, weights=weights)
    assert spent(p) == pytest.approx(power)
    ours = mumimo.rates(p, H).private_rate @ weights
    assert ours == pytest.approx(weighted_capacity(H, power, rx, weights), 1e-3)


def least_power(h, sinrs):
    """That linear beams need for these SINRs (Rashid-Farrokhi, Liu and Tassiulas, 1998)."""
    q = np.zeros(len(h))
    for _ in range(300):
        others = np.eye(h.shape[1]) + np.einsum(
            "ik,k,ka,kb->iab", 1 - np.eye(len(h)), q, h.conj(), h
        )
        q, last = sinrs / np.einsum("ia,iab,ib->i", h, np.linalg.inv(others), h.conj()).real, q
        if np.allclose(q, last, rtol=1e-6) or q.sum() > 1e6:
            break
    return q.sum()


def worst_rate(found, weights):
    """With the common stream shared out as well as it can be."""
    return optimize.brentq(
        lambda t: np.maximum(t * weights - found.private_rate, 0).sum() - found.common_rate - 1e-9,
        0,
        100,
    )


@pytest.mark.parametrize(("seed", "weights"), [(0, [1] * 4), (1, [1] * 4), (2, [1, 3, 2, 1])])
def test_max_min_meets_sinr_balancing_and_a_common_stream_adds_to_it(seed, weights):
    H = rayleigh(1, 4, 4, seed=seed) * 10 ** (-np.array([[0], [5], [10], [15]]) / 20)
    weights = np.array(weights)
    best = optimize.brentq(lambda t: least_power(H[0], 2 ** (t * weights) - 1) - 100, 0.01, 5)
    plain, split = (
        mumimo.design(name, H, 100, objective="max-min", weights=weights)
        for name in ("wmmse", "rs-wmmse")
    )
    assert max(spent(plain), spent(split)) < 100.001
    assert worst_rate(mumimo.rates(plain, H), weights) == pytest.approx(best, 2e-3)
    assert worst_rate(mumimo.rates(split, H), weights) > best


@pytest.mark.parametrize("antenna_limit", [False, True])
def test_max_min_evens_out_users_of_several_antennas_over_tones(antenna_limit):
    H = rayleigh(6, 4, 4) * [[1], [1], [0.2], [0.3]]
    fair, fast = (
        mumimo.rates(
            mumimo.design(
                "wmmse", H, 30, 1, (2, 1, 1), objective=goal, antenna_limit=antenna_limit
            ),
            H,
        ).private_rate
        for goal in ("max-min", "sum-rate")
    )
    assert fair.min() > max(0.9 * fair.max(), 1.5 * fast.min())


@pytest.mark.parametrize("name", ["wmmse", "rs-wmmse"])
def test_weights_on_orthogonal_users_give_weighted_water_filling(name):
    H, weights = np.diag([1, 0.5, 2])[None], np.array([3, 2, 1])
    floors = 1 / np.diag(H[0]) ** 2
    powers = weights * (10 + floors.sum()) / weights.sum() - floors
    found = mumimo.rates(mumimo.design(name, H, 10, weights=weights), H)
    ours = found.private_rate @ weights + 3 * found.common_rate
    assert ours == pytest.approx(np.log2(1 + powers / floors) @ weights, 2e-3)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("sum-capacity", {"weights": (1, 1e3)}),
        ("rs-wmmse", {"objective": "max-min", "weights": (1, 5), "iterations": 3}),
    ],
)
@pytest.mark.filterwarnings("error")
def test_awkward_channels_stay_finite_and_within_budget(name, options):
    H = rayleigh(2, 4, 4)
    awkward = [H[:, [0, 0, 2, 2]], H * 0 + 1, H * [[1], [1], [0], [0]], H * [[[1]], [[0]]]]
    awkward += [H * 0, 1e-30 * H, 1e30 * H]
    p = mumimo.design(name, awkward, 10, 1, 2, **options)
    assert spent(p).max() < 10.001
    assert np.isfinite(mumimo.rates(p, awkward).sum_rate).all()


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"objective": "maxmin"}, "Did you mean max-min"),
        ({"weights": (1, 2, 3)}, "one for each of 2 users"),
        ({"weights": (1, -1)}, "weights must be a number"),
    ],
)
def test_bad_options_are_named(options, named):
    with pytest.raises(ValueError, match=named):
        mumimo.design("wmmse", rayleigh(1, 2, 2), **options)
