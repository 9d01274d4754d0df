# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from support import rayleigh

from gnuradio import mumimo

GROUPS = (0, 0, 0, 1, 1, 1)


def clustered(count, seed):
    """Users whose channels have 95% of their power in common with their group."""
    centres = rayleigh(count, 1, 2, 4, seed=seed)[..., GROUPS, :]
    return np.sqrt(0.95) * centres + np.sqrt(0.05) * rayleigh(count, 1, 6, 4, seed=seed + 1)


def antenna_powers(p):
    return (np.abs(p.forward) ** 2).sum(-1).mean(-2) + (np.abs(p.common) ** 2).sum(-1).mean(-2)


@pytest.mark.parametrize("name", ["rs-mmse", "rs-mmse-dthp", "rs-wmmse"])
def test_sinrs_are_those_of_receivers_that_cancel_only_their_groups_stream(name):
    H, rx, groups = clustered(1, 2)[0][:, (0, 1, 3, 2, 4)], (2, 1, 1, 1), (7, 3, 7, 3)
    p = mumimo.design(name, H, 1000, 1, rx, 0.05, groups=groups)
    assert p.groups == (1, 0, 1, 0)
    assert np.linalg.norm(p.common[0], axis=0).min() > 1
    true = H + 0.3 * rayleigh(1, 5, 4, seed=1)
    v, shared, noise = (rayleigh(n, 100_000, seed=n + k) for k, n in enumerate((5, 2, 5)))
    y = true[0] @ (p.forward[0] @ v + p.common[0] @ shared) + noise
    found = mumimo.rates(p, true)
    for user, rows in enumerate(np.split(np.arange(5), np.cumsum(rx)[:-1])):
        own = shared[p.groups[user]]
        missed = np.linalg.lstsq(y[rows].T, own, rcond=None)[1].item() / len(own)
        assert 1 + found.common_sinr[0, user] == pytest.approx(1 / missed, 0.03)
        y[rows] -= true[0, rows] @ p.common[0, :, p.groups[user], None] * own
    gain = np.diag(p.receive[0] @ true[0] @ p.forward[0])
    rest = np.mean(np.abs(p.receive[0] @ y - p.feedback[0] @ v - gain[:, None] * v) ** 2, axis=1)
    assert found.private_sinr[0] == pytest.approx(np.abs(gain) ** 2 / (rest + 1e-30), 0.03)
    each = found.user_common_rate
    assert found.common_rate == pytest.approx(min(each[0], each[2]) + min(each[1], each[3]))


def test_two_common_streams_beat_one():
    H = clustered(30, seed=5)
    true = H + np.sqrt(0.003) * rayleigh(10, *H.shape)
    one, two = (mumimo.design("rs-mmse", H, 100, 1, 1, 0.003, groups=g) for g in (None, GROUPS))
    assert antenna_powers(two).sum(-1) == pytest.approx(100)
    assert mumimo.rates(two, true).sum_rate.mean() > 1.15 * mumimo.rates(one, true).sum_rate.mean()


def test_max_min_meets_the_optimum_of_two_orthogonal_groups():
    # A group's users have one channel, so time sharing among them is the best that can be done.
    H = np.diag([1, 0.5, 0, 0])[None, (0, 0, 0, 1, 1)]
    p = mumimo.design("rs-wmmse", H, 100, groups=GROUPS[:5], objective="max-min", iterations=100)
    found, first = mumimo.rates(p, H), np.linspace(0, 100, 10_001)
    best = np.minimum(np.log2(1 + first) / 3, np.log2(1 + (100 - first) / 4) / 2).max()
    totals = found.group_rate + np.bincount(GROUPS[:5], found.private_rate)
    assert totals / [3, 2] == pytest.approx([best, best], 0.01)
    assert found.private_rate.max() < 1.01 * best


@pytest.mark.parametrize("name", ["rs-mmse-dthp", "rs-wmmse"])
@pytest.mark.filterwarnings("error")
def test_awkward_channels_stay_finite_and_under_an_antenna_limit(name):
    H = clustered(1, 0)[0]
    awkward = [H, H * 0 + 1, H * np.array(GROUPS)[:, None], H * 0, 1e-30 * H, 1e30 * H]
    p = mumimo.design(name, awkward, 40, groups=GROUPS, antenna_limit=True)
    assert antenna_powers(p).max() == pytest.approx(10)
    assert np.isfinite(mumimo.rates(p, awkward).sum_rate).all()


def test_a_sweep_adds_up_the_groups_worst_users():
    settings = {"tx_antennas": 2, "users": 4, "realisations": 400, "jobs": 1}
    point = mumimo.sweep("rs-mf:groups=0,0,1,1", 20, **settings)[0]
    H = rayleigh(400, 1, 4, 2)
    found = mumimo.rates(mumimo.design("rs-mf", H, 100, groups=(0, 0, 1, 1)), H)
    each = found.user_common_rate.mean(axis=0)
    assert point["common_rate"] == pytest.approx(each[:2].min() + each[2:].min(), 0.15)


def test_one_group_is_plain_rate_splitting_and_bad_groups_are_named():
    H = rayleigh(1, 2, 2)
    one, plain = (mumimo.design("rs-zf", H, 100, csi_error=0.2, groups=g) for g in ((4, 4), None))
    assert np.array_equal(one.common, plain.common)
    for name, groups, named in [
        ("rs-zf", 2, "a number for each of 2 users"),
        ("rs-zf", (0, 0.5), "groups must be a whole number"),
        ("zf", (0, 1), "a scheme with a common stream"),
    ]:
        with pytest.raises(ValueError, match=named):
            mumimo.design(name, H, groups=groups)
