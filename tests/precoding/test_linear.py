# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from scipy import integrate, optimize, stats
from support import db, rayleigh

from gnuradio import mumimo


@pytest.mark.parametrize(
    ("rx", "streams", "tx"), [((2, 2), 2, 4), ((3, 1, 2), 1, 8), ((4,) * 4, 4, 16)]
)
def test_bd_leaks_under_minus_100_db(rx, streams, tx):
    H = rayleigh(20, 4, sum(rx), tx)
    p = mumimo.design("bd", H, 1, rx_antennas=rx, streams=streams)
    foreign = np.repeat(np.arange(len(rx)), rx)[:, None] != p.user[..., None, :]
    assert db((np.abs(H @ p.forward) ** 2)[foreign].max()) < -100


def test_bd_with_too_few_antennas_for_all_nulls_where_the_users_listen():
    H = rayleigh(5, 6, 3)
    p = mumimo.design("bd", H, 1, rx_antennas=(2, 2, 2), streams=1)
    assert np.allclose(p.receive @ H @ p.forward, np.eye(3), atol=1e-9)


def test_zf_sinr_is_the_power_over_the_trace_of_the_inverse_gram():
    H = rayleigh(6, 3, 5)
    expected = 20 / 0.5 / np.trace(np.linalg.inv(H @ H.conj().swapaxes(1, 2)), 0, 1, 2).real
    got = mumimo.rates(mumimo.design("zf", H, 20, 0.5), H, 0.5).private_sinr
    assert np.allclose(got, expected[:, None])


def test_zf_at_uniform_power_has_the_ergodic_rate_of_a_chi_square():
    H = rayleigh(20_000, 1, 2, 4)
    rate = mumimo.rates(mumimo.design("zf", H, 10, allocation="uniform"), H).sum_rate.mean()
    expected = 2 * integrate.quad(lambda g: np.log2(1 + 5 * g) * stats.gamma.pdf(g, 3), 0, 60)[0]
    assert rate == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize(("name", "power", "limit"), [("mmse", 1e9, "zf"), ("mmse", 1e-9, "mf")])
def test_mmse_lies_between_zf_and_the_matched_filter(name, power, limit):
    H = rayleigh(2, 3, 4)
    a, b = (mumimo.design(each, H, power).forward / np.sqrt(power) for each in (name, limit))
    assert np.allclose(a, b, atol=1e-6)


def test_rbd_beats_bd_in_noise_and_meets_it_without():
    H = rayleigh(200, 1, 4, 4)

    def lead(power):
        rbd, bd = (
            mumimo.design(n, H, power, rx_antennas=2, allocation="uniform") for n in ("rbd", "bd")
        )
        return (mumimo.rates(rbd, H).sum_rate - mumimo.rates(bd, H).sum_rate).mean()

    assert lead(1) > 0.5
    assert abs(lead(1e7)) < 0.01


@pytest.mark.parametrize("power", [0.05, 30])
def test_water_filling_for_one_user_reaches_capacity_across_tones(power):
    H = rayleigh(5, 3, 4) * np.logspace(0, -1, 5)[:, None, None]
    gains = np.linalg.svd(H, compute_uv=False) ** 2
    level = optimize.brentq(lambda x: np.maximum(x - 1 / gains, 0).sum() / 5 - power, 0, 1e4)
    p = mumimo.design("bd", H, power, rx_antennas=(3,), allocation="water-filling")
    assert mumimo.rates(p, H).sum_rate == pytest.approx(
        np.log2(np.maximum(level * gains, 1)).sum() / 5
    )
    assert np.array_equal(p.user == -1, level * gains < 1)


@pytest.mark.parametrize("name", ["mmse", "rs-mmse-dthp"])
def test_rates_agree_with_simulated_symbols(name):
    estimate = rayleigh(1, 4, 4)
    H = (estimate + 0.3 * rayleigh(1, 4, 4, seed=1))[0]
    p = mumimo.design(name, estimate, 100, rx_antennas=(2, 2), csi_error=0.09, combiner="mrc")
    v, noise = rayleigh(4, 100_000, seed=2), rayleigh(4, 100_000, seed=3)
    y = H @ p.forward[0] @ v + noise
    gain = np.diag(p.receive[0] @ H @ p.forward[0])
    error = p.receive[0] @ y - p.feedback[0] @ v - gain[:, None] * v
    got = mumimo.rates(p, H[None])
    assert np.allclose(got.private_sinr[0], np.abs(gain) ** 2 / error.var(axis=1), rtol=0.02)
    if name.startswith("rs-"):
        g = H[:2] @ p.common[0]
        assert got.common_sinr[0, 0] == pytest.approx(
            np.vdot(g, g).real ** 2 / (g.conj() @ y[:2]).var(), 0.02
        )
