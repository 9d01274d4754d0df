# SPDX-License-Identifier: GPL-3.0-or-later
from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, optimize
from support import TONE_SCHEMES, rayleigh

from gnuradio import mumimo
from gnuradio.mumimo.precoding.allocation import ALLOCATIONS


def loads(p, power):
    each = ((np.abs(p.forward) ** 2).sum(-1) + np.abs(p.common) ** 2).mean(-2)
    return each * each.shape[-1] / power


def scaled_rate(p, H, power):
    """Of the design that ignores the limit, turned down until it meets it."""
    down = np.sqrt(np.maximum(loads(p, power).max(-1), 1))[..., None, None, None]
    quiet = replace(
        p, forward=p.forward / down, receive=p.receive * down, common=p.common / down[..., 0]
    )
    return mumimo.rates(quiet, H).sum_rate


def solver_rate(H, power, successive):
    """The best sum rate of beams in the users' null spaces, by a general solver. Each beam's gain
    g = Re(h f) is linear, and the rate is concave in the covariances f f^H."""
    tones, users, tx = H.shape
    bases = [
        linalg.null_space(np.vstack([np.zeros(tx), h[:k] if successive else np.delete(h, k, 0)]))
        for h in H
        for k in range(users)
    ]
    joined = linalg.block_diag(*bases)

    def beams(z):
        return (joined @ z.view(complex)).reshape(H.shape)

    def loss(z):
        return -np.log2(1 + power * np.abs((H * beams(z)).sum(-1)) ** 2).sum() / tones

    def spare(z):
        return 1 - tx * (np.abs(beams(z)) ** 2).sum(1).mean(0)

    start = 0.05 * (joined.conj().T @ H.conj().ravel()).view(float)
    found = optimize.minimize(
        lambda z: loss(z.copy()), start, constraints={"type": "ineq", "fun": spare}, tol=1e-7
    )
    assert spare(found.x).min() > -1e-5
    return -found.fun


@pytest.mark.parametrize("name", ["zf", "zf-dthp"])
@pytest.mark.parametrize(
    ("shape", "snr_db"), [((1, 3, 4), 20), ((1, 4, 4), 10), ((1, 2, 6), -5), ((2, 2, 3), 5)]
)
def test_zero_forcing_meets_a_general_solver(name, shape, snr_db):
    H, power = (
        rayleigh(*shape, seed=sum(shape)) * np.linspace(0.4, 1.5, shape[-1]),
        10 ** (snr_db / 10),
    )
    p = mumimo.design(name, H, power, antenna_limit=True)
    assert loads(p, power).max() < 1 + 1e-8
    assert mumimo.rates(p, H).sum_rate == pytest.approx(solver_rate(H, power, "thp" in name), 3e-3)


def test_one_user_gets_equal_gain_transmission():
    H = rayleigh(1, 1, 5)
    for name in ("mf", "zf", "svd", "dpc", "sum-capacity", "ofdma"):
        sinr = mumimo.rates(mumimo.design(name, H, 5, antenna_limit=True), H).private_sinr
        assert sinr.item() == pytest.approx(np.abs(H).sum() ** 2, 0.01)


@pytest.mark.parametrize("name", TONE_SCHEMES)
@pytest.mark.parametrize(("rx", "streams"), [((1, 1, 1), 1), ((2, 2), (2, 1))])
@pytest.mark.filterwarnings("error")
def test_every_scheme_meets_the_limit_keeps_its_nulls_and_beats_turning_down(name, rx, streams):
    H = rayleigh(3, 2, sum(rx), 5) * [2, 1, 1, 0.7, 0.4]
    options = {"streams": streams} | ({"iterations": 8} if "wmmse" in name else {})
    free, p = (mumimo.design(name, H, 30, 1, rx, antenna_limit=on, **options) for on in (0, 1))
    assert loads(p, 30).max() < 1 + 1e-8
    T = p.receive @ H @ p.forward
    assert np.allclose(np.diagonal(T.real if p.real else T, 0, -2, -1), p.user >= 0)
    assert not p.feedback.any() or np.allclose(p.feedback, np.tril(T, -1))
    if "zf" in name or name in ("bd", "rs-bd"):
        assert np.allclose(T - p.feedback, np.eye(T.shape[-1]) * (p.user >= 0)[..., None])
    if name == "bd":  # on every antenna of the other user
        owner = np.repeat(np.arange(len(rx)), rx)[:, None]
        assert np.allclose((H @ p.forward)[owner != p.user[..., None, :]], 0)
    rate, plain = mumimo.rates(p, H).sum_rate, scaled_rate(free, H, 30)
    assert (rate > plain * (1 - 1e-3)).all()
    assert rate.mean() > plain.mean() or "codebook" in name


@pytest.mark.parametrize("name", ["zf", "mmse", "zf-dthp", "rs-mmse", "wmmse", "czf-sesam", "dpc"])
@pytest.mark.filterwarnings("error")
def test_awkward_channels_stay_finite_and_within_the_limit(name):
    H = rayleigh(2, 4, 4)
    awkward = [H[:, [0, 0, 2, 2]], H * 0 + 1, H * [[1], [1], [0], [0]], H * [1, 1, 1, 0]]
    awkward += [H * [[[1]], [[0]]], H * 0, 1e-30 * H, 1e30 * H]
    options = {"iterations": 3} if name == "wmmse" else {}
    p = mumimo.design(name, awkward, 10, 1, 2, antenna_limit=True, **options)
    assert loads(p, 10).max() < 1 + 1e-8
    assert np.isfinite(mumimo.rates(p, awkward).sum_rate).all()
    assert (loads(p, 10).max(-1)[[0, 1, 2, 3, 4, 7]] > 0.5).all()


@pytest.mark.parametrize("allocation", ALLOCATIONS)
def test_allocations_meet_the_limit(allocation):
    H = rayleigh(2, 3, 4)
    for name in ("zf", "rs-zf-dthp"):
        p = mumimo.design(name, H, 50, csi_error=0.02, allocation=allocation, antenna_limit=True)
        assert loads(p, 50).max() == pytest.approx(1, 0.15)
        assert loads(p, 50).max() < 1 + 1e-8
        assert np.allclose(
            p.receive @ H @ p.forward - p.feedback, np.eye(3) * (p.user >= 0)[..., None]
        )


@pytest.mark.parametrize("name", ["zf", "zf-dpc", "dpc"])
def test_targets_keep_their_proportions(name):
    H = rayleigh(1, 3, 5)
    p = mumimo.design(name, H, 100, target_sinr=(1, 2, 4), antenna_limit=True)
    sinr = mumimo.rates(p, H).private_sinr[0][p.user[0].argsort()]
    assert sinr / sinr[0] == pytest.approx([1, 2, 4], 0.01)


def test_a_users_scheme_keeps_what_its_users_hear():
    @mumimo.scheme("lopsided")
    def lopsided(downlink):
        return mumimo.with_power(np.linalg.pinv(downlink.H) * [1, 3], downlink.power)

    H = rayleigh(1, 2, 4) * [3, 1, 1, 1]
    free, p = (mumimo.design("lopsided", H, 10, antenna_limit=on) for on in (False, True))
    heard = (H @ p.forward)[0]
    assert np.allclose(heard / heard[0, 0], np.diag([1, 3]))
    assert loads(p, 10).max() == pytest.approx(1)
    assert mumimo.rates(p, H).sum_rate > 1.1 * scaled_rate(free, H, 10)


def test_sum_capacity_meets_the_bound_that_any_prices_give():
    H = rayleigh(1, 4, 4)

    def bound(logs):
        priced = H * np.sqrt(np.exp(logs).mean() / np.exp(logs))
        return mumimo.rates(mumimo.design("sum-capacity", priced, 1, 1, 2), priced).sum_rate

    least = optimize.minimize(bound, np.zeros(4), options={"eps": 1e-3, "maxiter": 5}).fun
    p = mumimo.design("sum-capacity", H, 1, 1, 2, antenna_limit=True)
    assert 0.99 * least < mumimo.rates(p, H).sum_rate < least


@pytest.mark.parametrize("name", ["jpbd", "mmse-ebd"])
def test_space_time_designs_meet_the_limit_and_keep_users_apart(name):
    taps = rayleigh(2, 4, 3) * np.array([2, 1, 1, 0.5])[:, None]
    free, p = (mumimo.design_space_time(name, taps, 8, 2, 50, antenna_limit=on) for on in (0, 1))
    busiest = [(np.abs(each.forward) ** 2).reshape(4, -1).sum(1).max() / 9 for each in (free, p)]
    assert busiest[1] == pytest.approx(50 / 4)
    H = mumimo.convolution_matrix(taps, 9)[None]
    assert np.allclose((p.receive @ H @ p.forward)[0, :8, 8:], 0)
    assert mumimo.rates(p, H).sum_rate > mumimo.rates(free, H, busiest[0] / busiest[1]).sum_rate


def test_a_bad_value_is_named():
    with pytest.raises(ValueError, match="antenna_limit must be true or false"):
        mumimo.design("zf", rayleigh(1, 2, 2), antenna_limit=0.25)
