# SPDX-License-Identifier: GPL-3.0-or-later
from itertools import permutations

import numpy as np
import pytest
from support import rayleigh

from gnuradio import mumimo
from gnuradio.mumimo.precoding.downlink import checked_downlink
from gnuradio.mumimo.precoding.expectation import expected_sum_rate
from gnuradio.mumimo.precoding.ordering import branch_orders


@pytest.mark.parametrize("rx", [(1, 1, 1, 1), (2, 2)])
def test_zf_thp_sinrs_follow_from_the_cholesky_factor(rx):
    H = rayleigh(3, 4, 5)
    gains = np.abs(np.diagonal(np.linalg.cholesky(H @ H.conj().swapaxes(1, 2)), 0, 1, 2)) ** 2
    decentral, central = (
        mumimo.rates(mumimo.design(name, H, 40, rx_antennas=rx), H).private_sinr
        for name in ("zf-dthp", "zf-cthp")
    )
    assert np.allclose(decentral, 10 * gains)  # Flores (4-68)
    assert np.allclose(central, 40 / (1 / gains).sum(axis=1, keepdims=True))  # (4-69)


@pytest.mark.parametrize("ordering", ["natural", "greedy", [2, 0, 1]])
def test_zf_thp_leaves_no_interference_with_fewer_streams_than_antennas(ordering):
    H = rayleigh(4, 2, 6, 3)
    p = mumimo.design("zf-dthp", H, 1, rx_antennas=(3, 3), streams=(2, 1), ordering=ordering)
    assert np.allclose(p.receive @ H @ p.forward - p.feedback, np.eye(3), atol=1e-9)


def test_feedback_ignores_each_users_phase_and_delay():
    H = rayleigh(5, 4, 4)
    turned = H * np.exp(1j * np.outer(np.arange(5) + 0.3, [1, 1, -2, -2]))[..., None]
    a, b = (mumimo.design("mmse-dthp", h, 30, rx_antennas=(2, 2)) for h in (H, turned))
    # Designed on the turned report, it works as well on the true channel.
    rule = mumimo.successive(checked_downlink(H, 30, 1, (2, 2), None, 0), b.forward)
    assert np.allclose(rule.feedback, b.feedback)
    assert np.allclose(np.abs(a.feedback), np.abs(b.feedback))


def test_power_loss_spares_the_first_stream():
    H = rayleigh(1, 3, 3)
    p = mumimo.design("zf-dthp", H, 10)
    ratio = mumimo.rates(p, H, power_loss=0.75).private_sinr / mumimo.rates(p, H).private_sinr
    assert np.allclose(ratio, [1, 0.75, 0.75])


def test_branch_patterns_are_those_of_the_thesis():
    assert list(branch_orders((1, 1, 1))) == [[0, 1, 2], [2, 1, 0], [0, 2, 1]]
    assert list(branch_orders((2, 2))) == [[0, 1, 2, 3], [2, 3, 0, 1], [1, 0, 3, 2], [3, 2, 1, 0]]


@pytest.mark.parametrize("name", ["zf-cthp", "rs-mmse-dthp"])
def test_more_branches_never_lower_the_criterion(name):
    H = rayleigh(30, 1, 6, 6)
    downlink = checked_downlink(H, 100, 1, 2, None, 0.05)
    values = [
        expected_sum_rate(mumimo.design(name, H, 100, 1, 2, 0.05, branches=count), downlink)
        for count in (1, 2, 3, 4, 6)
    ]
    assert (np.diff(values, axis=0) >= -1e-12).all()
    assert values[-1].mean() > values[0].mean() + 0.1


def test_the_greedy_order_gives_the_weakest_stream_the_most_of_any_order():
    H = rayleigh(25, 1, 4, 4)

    def weakest(ordering):
        p = mumimo.design("zf-dthp", H, 1, ordering=ordering)
        return mumimo.rates(p, H).private_sinr.min(axis=(1, 2))

    assert np.allclose(weakest("greedy"), np.max([weakest(o) for o in permutations(range(4))], 0))
