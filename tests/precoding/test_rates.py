# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from support import rayleigh

from gnuradio import mumimo


@pytest.mark.parametrize("name", ["zf", "mf", "rs-rbd"])
def test_the_joint_rate_is_each_users_mutual_information(name):
    H = rayleigh(2, 6, 6)
    p = mumimo.design(name, H, 50, 2, (3, 2, 1), 0.1)
    true = H + 0.3 * rayleigh(2, 6, 6, seed=1)

    def bits(G):
        return np.linalg.slogdet(np.eye(G.shape[1]) + G @ G.conj().swapaxes(1, 2) / 2)[1].mean()

    expected = []
    for own in ([0, 1, 2], [3, 4], [5]):
        G = true[:, own] @ p.forward
        expected.append((bits(G) - bits(np.delete(G, own, axis=2))) / np.log(2))
    joint, apart = (mumimo.rates(p, true, 2, joint=on).private_rate for on in (True, False))
    assert joint == pytest.approx(expected)
    assert (joint[:2] > apart[:2]).all()


def test_the_joint_rate_skips_unused_streams_takes_real_ones_and_refuses_modulo_ones():
    H = rayleigh(3, 4, 4)
    dry = mumimo.design("bd", H, 0.5, 1, 2, allocation="water-filling")
    assert (dry.user < 0).any()
    real = mumimo.design("svd", H[:, :2], 10, 1, 2, real=True)
    for p, channel in ((dry, H), (real, H[:, :2])):  # these streams do not disturb each other
        joint, apart = (mumimo.rates(p, channel, joint=on).sum_rate for on in (True, False))
        assert joint == pytest.approx(apart)
    with pytest.raises(ValueError, match="joint needs a linear precoding"):
        mumimo.rates(mumimo.design("zf-dthp", H), H, joint=True)


def test_without_the_precancelled_part_the_common_sinr_is_that_of_4_98():
    H = rayleigh(1, 4, 4)
    p = mumimo.design("rs-zf-cthp", H, 1000, csi_error=0.2)
    share = np.linalg.norm(p.common) ** 2 / 1000
    symbol_power = 1000 * (1 - share) / (np.abs(np.diag(np.linalg.qr(H[0].T)[1])) ** -2).sum()
    expected = np.abs(H[0] @ p.common[0]) ** 2 / (symbol_power + 1)
    assert share > 0.1
    assert mumimo.rates(p, H, precancelled=False).common_sinr[0] == pytest.approx(expected)
    assert (mumimo.rates(p, H).common_sinr[0, 1:] < expected[1:]).all()
