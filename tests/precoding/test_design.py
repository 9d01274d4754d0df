# SPDX-License-Identifier: GPL-3.0-or-later
"""What every scheme owes the interface."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import SINGLE_USER_SCHEMES, SUBBAND_SCHEMES, TONE_SCHEMES, rayleigh, spent

from gnuradio import mumimo
from gnuradio.mumimo.precoding.allocation import ALLOCATIONS


def check_interface(p, H, rx_antennas, power):
    assert np.allclose(spent(p), power, rtol=1e-6)
    gains = np.diagonal(p.receive @ H @ p.forward, axis1=-2, axis2=-1)
    assert np.allclose(gains.real if p.real else gains, p.user >= 0, atol=1e-7)
    owner = np.repeat(np.arange(len(rx_antennas)), rx_antennas)
    assert not p.receive[p.user[..., None] != owner].any()
    assert not np.triu(p.feedback).any()


@pytest.mark.parametrize("name", TONE_SCHEMES)
@given(
    rx=st.lists(st.integers(1, 3), min_size=1, max_size=3),
    spare=st.integers(0, 2),
    fewer=st.booleans(),
    error=st.sampled_from([0, 0.1]),
    power=st.sampled_from([0.1, 1000]),
)
@pytest.mark.filterwarnings("error")
def test_every_scheme_keeps_the_interface(name, rx, spare, fewer, error, power):
    streams = [max(n - fewer, 1) for n in rx]
    H = rayleigh(2, 3, sum(rx), sum(streams) + spare)
    options = {"iterations": 3} if "wmmse" in name else {}
    p = mumimo.design(name, H, power, 2, rx, error, streams=streams, **options)
    one_user = name in ("ofdma", *SINGLE_USER_SCHEMES)
    assert p.forward.shape == (2, 3, H.shape[-1], (max if one_user else sum)(streams))
    check_interface(p, H, rx, power)
    assert name.startswith("rs-") or not p.common.any()
    assert "thp" in name or name in SUBBAND_SCHEMES or not p.feedback.any()


@pytest.mark.parametrize("allocation", ALLOCATIONS)
@pytest.mark.parametrize("name", ["zf", "rbd", "mmse-dthp", "rs-mmse", "rs-zf-cthp"])
def test_every_allocation_keeps_the_interface(name, allocation):
    H = rayleigh(2, 2, 3, 4)
    p = mumimo.design(name, H, 5, rx_antennas=(2, 1), csi_error=0.05, allocation=allocation)
    check_interface(p, H, (2, 1), 5)
    if "thp" in name:
        assert np.allclose(p.feedback, np.tril(p.receive @ H @ p.forward, -1))


@pytest.mark.parametrize("name", TONE_SCHEMES)
def test_leading_axes_are_independent_channels(name):
    H = rayleigh(3, 2, 4, 4)
    settings = {"power": 50, "rx_antennas": (2, 2), "csi_error": 0.1}
    together = mumimo.rates(mumimo.design(name, H, **settings), H).sum_rate
    alone = [mumimo.rates(mumimo.design(name, each, **settings), each).sum_rate for each in H]
    assert np.allclose(together, alone)


def test_a_tall_stack_is_designed_in_parts_with_the_same_result():
    H = rayleigh(3, 700, 1, 4, 4)
    tall, last = (mumimo.design("rs-mmse-dthp", h, 300, csi_error=0.1) for h in (H, H[2, -5:]))
    assert tall.user.shape == (3, 700, 1, 4)
    assert np.allclose(tall.forward[2, -5:], last.forward)
    assert np.allclose(tall.common[2, -5:], last.common)


def awkward_channels():
    H = rayleigh(2, 4, 4)
    return {
        "singular": H[:, [0, 0, 2, 2]],
        "rank one": np.ones((2, 4, 4)),
        "a deaf user": H * [[1], [1], [0], [0]],
        "a dead tone": H * [[[1]], [[0]]],
        "wide": H[..., :2],
        "tiny": 1e-30 * H,
        "huge": 1e30 * H,
    }


@pytest.mark.parametrize("kind", awkward_channels())
@pytest.mark.parametrize("name", TONE_SCHEMES)
@pytest.mark.filterwarnings("error")
def test_awkward_channels_give_finite_output_within_budget_or_a_cause(name, kind):
    H = awkward_channels()[kind]
    if kind == "wide" and name.removeprefix("rs-") in ("zf", "bd", "zf-cthp", "zf-dthp", "zf-dpc"):
        with pytest.raises(ValueError, match=r"needs 4 transmit antennas .* got 2"):
            mumimo.design(name, H, 10, rx_antennas=(2, 2))
        return
    own_powers = name in ("rs-wmmse", *SINGLE_USER_SCHEMES)
    for allocation in [None] if own_powers else [None, "water-filling", "apa", "max-rate"]:
        p = mumimo.design(name, H, 10, rx_antennas=(2, 2), allocation=allocation)
        assert all(np.isfinite(a).all() for a in (p.forward, p.receive, p.feedback, p.common))
        assert spent(p) <= 10 * (1 + 1e-9)
        assert spent(p) > 0 or (p.user == -1).all()
        assert np.isfinite(mumimo.rates(p, H).sum_rate)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"scheme": "zff"}, "scheme must be one of .* Did you mean zf[?]"),
        ({"scheme": "RS_MMSE_DTHP"}, "Did you mean rs-mmse-dthp[?]"),
        ({"H": np.full((1, 2, 2), np.nan)}, "H must be finite"),
        ({"H": np.zeros((1, 2, 2))}, "H's largest entry"),
        ({"H": np.eye(2)}, r"H\[None\]"),
        ({"H": "text"}, "H must be an array"),
        ({"power": -1}, "power"),
        ({"power": float("nan")}, "power"),
        ({"noise": 0}, "noise"),
        ({"rx_antennas": (2, 2)}, "rx_antennas"),
        ({"csi_error": -0.1}, "csi_error"),
        ({"streams": 2}, "streams"),
        ({"allocation": "best"}, "allocation"),
        ({"combiner": "best"}, "combiner"),
        ({"branches": 2}, "branches"),
        ({"colour": 1}, "colour"),
        ({"scheme": "zf-dthp", "ordering": [0, 0]}, "ordering"),
    ],
)
def test_bad_arguments_are_named(change, named):
    with pytest.raises(ValueError, match=named):
        mumimo.design(**{"scheme": "zf", "H": rayleigh(1, 2, 2), "power": 1} | change)


def test_a_users_scheme_is_listed_checked_and_split():
    @mumimo.scheme("mine")
    def mine(downlink, gain=1):
        """Mine alone."""
        return gain * mumimo.with_power(downlink.H.conj().swapaxes(-1, -2), downlink.power)

    H = rayleigh(1, 3, 3)
    assert mumimo.schemes()["mine"] == "Mine alone."
    assert np.allclose(mumimo.design("mine", H, 4).forward, mumimo.design("mf", H, 4).forward)
    assert mumimo.design("rs-mine", H, 1000).common.any()
    with pytest.raises(ValueError, match="spends 4 times"):
        mumimo.design("mine", H, 4, gain=2)
    with pytest.raises(ValueError, match="built-in"):
        mumimo.scheme("zf")(mine)
