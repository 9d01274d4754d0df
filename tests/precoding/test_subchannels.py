# SPDX-License-Identifier: GPL-3.0-or-later
"""Subchannel allocation and the sum capacity, against the reference values."""

import numpy as np
import pytest
from scipy import optimize
from support import TONE_SCHEMES, rayleigh

from gnuradio import mumimo


def sum_rate(name, H, power, rx=2, **options):
    return mumimo.rates(mumimo.design(name, H, power, rx_antennas=rx, **options), H).sum_rate


@pytest.mark.parametrize(
    ("users", "snr_db", "expected"),
    [
        (2, 0, (3.86, 3.92)),
        (2, 10, (11.10, 11.24)),
        (2, 20, (22.17, 22.26)),
        (10, 0, (5.45, 5.74)),
        (10, 10, (15.80, 16.26)),
        (10, 20, (28.56, 29.04)),
    ],
)
def test_the_reference_rates(users, snr_db, expected):
    H, power = rayleigh(600 // users, 16, 2 * users, 4), 10 ** (snr_db / 10)
    found = [sum_rate("czf-sesam", H, power), sum_rate("sum-capacity", H, power, tolerance=1e-5)]
    assert np.mean(found, axis=1) == pytest.approx(expected, abs=0.2)


def test_the_streams_add_up_to_a_direct_maximisation_of_the_dual_uplink():
    H, power, rows = rayleigh(2, 5, 3), 8, (slice(0, 2), slice(2, 3), slice(3, 5))

    def loss(x):
        roots = (x[:20] + 1j * x[20:]).reshape(2, 5, 2) * np.sqrt(2 * power / (x @ x))
        seen = np.concatenate([H[:, r].conj().swapaxes(1, 2) @ roots[:, r] for r in rows], -1)
        return -np.log2(np.linalg.det(np.eye(3) + seen @ seen.conj().swapaxes(1, 2)).real).mean()

    best = -optimize.minimize(loss, np.random.default_rng(0).normal(size=40)).fun
    assert sum_rate("sum-capacity", H, power, (2, 1, 2)) == pytest.approx(best, abs=1e-4)


@pytest.mark.parametrize("power", [0.3, 30, 3000])
def test_no_scheme_exceeds_the_sum_capacity(power):
    H = rayleigh(3, 2, 4, 4)
    bound = sum_rate("sum-capacity", H, power)
    for name in TONE_SCHEMES:
        assert (sum_rate(name, H, power) <= bound + 1e-6).all(), name


def test_czf_sesam_is_the_svd_for_one_user():
    H = rayleigh(6, 3, 4)
    floors = np.linalg.svd(H, compute_uv=False) ** -2
    level = optimize.brentq(lambda x: np.maximum(x - floors, 0).sum() / 6 - 2, 0, 100)
    expected = np.log2(np.maximum(level / floors, 1)).sum() / 6
    for name in ("czf-sesam", "block-zf-se", "ofdma", "sum-capacity"):
        assert sum_rate(name, H, 2, 3) == pytest.approx(expected)
    assert np.allclose(mumimo.design("czf-sesam", H, 2, rx_antennas=3).feedback, 0)


def test_czf_sesam_is_zf_sesam_for_single_antennas():
    H = rayleigh(5, 4, 7, 3)
    czf, zf = (mumimo.design(name, H, 10) for name in ("czf-sesam", "zf-sesam"))
    assert np.array_equal(czf.user, zf.user)
    assert np.allclose(czf.forward, zf.forward)
    assert np.array_equal(czf.user[..., 0], np.linalg.norm(H, axis=-1).argmax(-1))


def test_zf_se_is_the_lq_factorisation():
    H = rayleigh(1, 3, 4)
    lq = mumimo.design("zf-dthp", H, 10, allocation="water-filling")
    assert np.allclose(mumimo.design("zf-se", H, 10).forward, lq.forward)


@pytest.mark.parametrize("name", ["czf-sesam", "zf-sesam", "ofdma", "dpc"])
def test_a_subband_has_one_owner_for_each_stream(name):
    user = mumimo.design(name, rayleigh(12, 4, 2), 1e4, subband=4).user.reshape(3, 4, -1)
    assert (user == user[:, :1]).all()
    assert len(np.unique(user[:, 0], axis=0)) > 1


@pytest.mark.parametrize("name", ["czf-sesam", "zf-se", "ofdma"])
def test_weights_bring_in_a_weak_user(name):
    H = rayleigh(8, 4, 2) * [[1], [1], [1], [0.01]]
    plain, weighted = (mumimo.design(name, H, 100, weights=w) for w in (1, (1, 1, 1, 1e3)))
    assert mumimo.rates(plain, H).private_rate[3] == 0 < mumimo.rates(weighted, H).private_rate[3]


def test_ofdma_without_knowledge_sends_the_same_whatever_the_channel():
    a, b = (
        mumimo.design("ofdma", rayleigh(4, 4, 4, seed=n), 9, rx_antennas=2, knowledge="no")
        for n in range(2)
    )
    assert np.allclose(a.forward, b.forward)
    assert a.user.tolist() == [[0, 0], [1, 1]] * 2
