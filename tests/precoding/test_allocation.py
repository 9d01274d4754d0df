# SPDX-License-Identifier: GPL-3.0-or-later
"""Rate splitting, power allocation and WMMSE, judged on errors that the designs never saw."""

from dataclasses import replace

import numpy as np
import pytest
from support import TONE_SCHEMES, rayleigh

from gnuradio import mumimo
from gnuradio.mumimo.precoding import apa
from gnuradio.mumimo.precoding.downlink import checked_downlink
from gnuradio.mumimo.precoding.expectation import PowerModel, common_beam

ESTIMATES = rayleigh(40, 1, 4, 4)
ERRORS = rayleigh(200, 40, 1, 4, 4, seed=1)
BASES = [name[3:] for name in TONE_SCHEMES if name.startswith("rs-")]


def expected(name, power=300, error=0.1, rx=2, **options):
    p = mumimo.design(name, ESTIMATES, power, rx_antennas=rx, csi_error=error, **options)
    return mumimo.rates(p, ESTIMATES + np.sqrt(error) * ERRORS).sum_rate.mean()


@pytest.mark.parametrize("name", ["rs-zf", "rs-rbd", "rs-mmse-dthp"])
def test_mmse_combining_is_never_below_mrc_or_min_max(name):
    p = mumimo.design(name, ESTIMATES, 300, rx_antennas=2, csi_error=0.2)
    H = ESTIMATES + 0.4 * ERRORS[:20]
    best = mumimo.rates(p, H).common_sinr
    for combiner in ("mrc", "min-max"):
        other = mumimo.rates(p, H, combiner=combiner).common_sinr
        assert (best >= other * (1 - 1e-9)).all()
        assert best.mean() > 1.03 * other.mean()


@pytest.mark.parametrize("base", BASES)
def test_rate_splitting_is_never_below_its_base_in_expectation(base):
    for power, error in [(3, 0.01), (300, 0), (300, 0.1)]:
        assert expected(f"rs-{base}", power, error) >= expected(base, power, error) - 1e-9
    assert expected(f"rs-{base}", 3000, 0.2) > expected(base, 3000, 0.2) + 1


def test_the_common_power_grows_with_the_stated_error():
    shares = [
        (np.abs(mumimo.design("rs-zf", ESTIMATES, 300, csi_error=error).common) ** 2).sum(-1).mean()
        for error in (0, 0.02, 0.3)
    ]
    assert shares[0] < shares[1] < shares[2] < 300


@pytest.mark.parametrize("name", ["mf", "zf", "rbd", "zf-dthp", "rs-mmse"])
@pytest.mark.parametrize(("power", "error"), [(3, 0), (300, 0), (30, 0.1)])
def test_the_rate_maximising_allocation_is_never_below_the_others(name, power, error):
    best = expected(name, power, error, allocation="max-rate")
    for allocation in (None, "uniform", "water-filling"):
        assert best >= expected(name, power, error, allocation=allocation) - 1e-6


def test_exhaustive_search_finds_water_filling_where_that_is_optimal():
    optimum = expected("zf", 10, 0, allocation="water-filling")
    assert optimum - 0.02 < expected("zf", 10, 0, allocation="exhaustive") <= optimum


@pytest.mark.parametrize("rx", [1, 2])
def test_wmmse_beats_what_it_starts_from(rx):
    assert expected("wmmse", rx=rx) > expected("mmse", rx=rx) + 1
    assert expected("rs-wmmse", rx=rx) > expected("rs-mmse", rx=rx) + 0.5


def test_wmmse_reaches_capacity_for_one_user():
    H = rayleigh(3, 2, 3)
    capacity = mumimo.design("bd", H, 10, rx_antennas=2, allocation="water-filling")
    found = mumimo.design("wmmse", H, 10, rx_antennas=2, iterations=300)
    assert mumimo.rates(found, H).sum_rate == pytest.approx(
        mumimo.rates(capacity, H).sum_rate, 2e-3
    )


@pytest.mark.parametrize("split", [False, True])
@pytest.mark.parametrize("robust", [False, True])
def test_apa_gradients_match_finite_differences_of_the_thesis_mse(split, robust):
    H = rayleigh(1, 3, 4)
    H /= np.sqrt(np.mean(np.abs(H) ** 2))
    downlink = checked_downlink(H, 3, 1, None, None, 0.2)
    p = mumimo.design("mmse", H, 3, allocation="uniform")
    beams, T = p.forward[0], np.eye(3)
    beam = common_beam(downlink) if split else None
    if split:
        turn = np.exp(-1j * np.angle((H[0] @ beam[0]).sum()))
        beams, T = np.column_stack([beam[0] * turn, beams]), np.vstack([np.ones(3), T])
    # Errors along each entry in turn, in both signs, have exactly the stated covariance.
    errors = np.sqrt(0.2 * 12) * np.concatenate([np.eye(12), -np.eye(12)]).reshape(24, 3, 4)

    def mse(a):  # (5-9), (5-24) and (5-32), less the noise
        gains = T @ (H + robust * errors) @ beams * a
        return (np.abs(np.eye(len(a)) - gains) ** 2).sum((1, 2)).mean()

    model = apa.Mse.of(p, downlink, beam, robust)
    a = np.linspace(0.2, 0.7, len(T))
    differences = [(mse(a + step) - mse(a - step)) / 2e-5 for step in 1e-5 * np.eye(len(a))]
    assert np.allclose(model.gradient(a)[0], differences, atol=1e-6)
    assert model.value(a)[0] == pytest.approx(mse(a))
    ratio = apa.closed_form(model) * model.energy / model.gain
    assert np.allclose(ratio, ratio[0, 0])


def test_the_expected_rates_gradient_matches_finite_differences():
    H = rayleigh(1, 3, 4)
    downlink = checked_downlink(H, 10, 1, (3,), None, 0.1)
    p = replace(mumimo.design("mmse-dthp", H, 10, rx_antennas=(3,)), combiner="mmse")
    model = PowerModel(p, downlink, common_beam(downlink))
    powers = np.array([[1.0, 2, 3, 4]])

    def nats(x):
        return np.log(2) * model.rate(x[:, :3], x[:, 3])

    differences = [(nats(powers + step) - nats(powers - step)) / 2e-5 for step in 1e-5 * np.eye(4)]
    assert np.allclose(
        np.append(*model.gradient(powers[:, :3], powers[:, 3])), differences, atol=1e-6
    )
