# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from scipy import linalg, optimize
from support import db, rayleigh, spent

from gnuradio import mumimo
from gnuradio.mumimo.analysis.papers.viteri import designs, table_1_taps
from gnuradio.mumimo.benchmarks.designs import direct_jpbd
from gnuradio.mumimo.precoding.space_time import BlockDesign

SNRS = 10.0 ** np.arange(1, 6)
NULLING = ["trbd", "ebd", "mmse-ebd", "jpbd"]

# Sum rates at the paper's Table 1, from 10 to 50 dB, by an independent calculation.
REFERENCE = {
    "tr": (1.34, 2.91, 3.39, 3.45, 3.46),
    "trbd": (1.31, 3.54, 4.63, 4.81, 4.83),
    "ebd": (1.58, 4.95, 7.48, 8.09, 8.17),
    "jpbd": (1.55, 5.38, 10.42, 15.64, 20.89),
}


def sum_rates(name, count):
    made = [designs(name, table_1_taps(seed, 2, 8), 30, SNRS) for seed in range(count)]
    return np.mean(
        [
            [d.rates(np.full(2, s / 2)).sum() for d, s in zip(each, SNRS, strict=True)]
            for each in made
        ],
        0,
    )


def toeplitz(taps, sent):
    return np.block([[linalg.convolution_matrix(h, sent) for h in user] for user in taps])


@pytest.mark.parametrize("name", REFERENCE)
def test_the_reference_table_is_met(name):
    assert sum_rates(name, 400) == pytest.approx(REFERENCE[name], abs=0.15)


def test_mmse_ebd_reaches_95_percent_of_jpbd_whose_slope_is_the_multiplexing_gain():
    jpbd = sum_rates("jpbd", 40)
    assert (sum_rates("mmse-ebd", 40) >= 0.95 * jpbd).all()
    assert (jpbd[-1] - jpbd[-2]) / np.log2(10) == pytest.approx(30 * 2 / 38, rel=0.002)  # (26)


@pytest.mark.parametrize("name", NULLING)
@pytest.mark.parametrize(
    ("users", "tx", "redundancy"), [(1, 2, 1), (2, 8, 1), (6, 8, 1), (3, 4, "auto")]
)
def test_bd_leaks_under_minus_100_db_and_keeps_the_interface(name, users, tx, redundancy):
    taps = table_1_taps(1, users, tx)
    p = mumimo.design_space_time(name, taps, 30, redundancy, power=100)
    sent = p.forward.shape[1] // tx
    H = toeplitz(taps, sent)
    assert np.array_equal(H, mumimo.convolution_matrix(taps, sent))
    assert spent(p) == pytest.approx(100 * sent)
    heard = (np.abs(H @ p.forward[0]) ** 2).reshape(users, -1, users, 30).sum((1, 3))
    assert ((heard * (1 - np.eye(users))).sum(1) < 1e-10 * heard.diagonal()).all()
    T = p.receive[0] @ H @ p.forward[0]
    assert np.allclose(T.diagonal(), 1)
    if name == "jpbd":
        assert db(np.abs(T - np.eye(len(T))).max() ** 2) < -100
    else:
        assert (np.count_nonzero(p.receive[0], axis=1) == 1).all()


def test_jpbd_equals_the_papers_direct_method():
    taps = table_1_taps(2, 3, 5)
    ours = BlockDesign.of("jpbd", taps, 20, 3, 100).precoders
    for P, expected in zip(ours, direct_jpbd(taps, 20, 22), strict=True):
        assert np.allclose(P @ P.conj().T, expected @ expected.conj().T, atol=1e-8)


@pytest.mark.parametrize("name", ["trbd", "ebd", "jpbd"])
@pytest.mark.parametrize("snr", [3, 1000])
def test_the_power_split_is_the_optimum(name, snr):
    taps = table_1_taps(3, 2, 4) * [[[1]], [[0.3]]]
    made = BlockDesign.of(name, taps, 30, 9, snr)
    best = optimize.minimize_scalar(
        lambda a: -made.rates(snr * np.array([a, 1 - a])).sum(), bounds=(0, 1), method="bounded"
    )
    assert made.best_split(snr)[0] / snr == pytest.approx(best.x, abs=1e-3)
    p = mumimo.design_space_time(name, taps, 30, 9, snr / 38, allocation="max-rate")
    assert np.linalg.norm(p.forward[..., :30]) ** 2 == pytest.approx(best.x * snr, rel=2e-3)


def test_auto_redundancy_cures_the_collapse_at_six_users():
    def rate(redundancy):
        taps = table_1_taps(0, 6, 8)
        p = mumimo.design_space_time("jpbd", taps, 30, redundancy, 30)
        H = toeplitz(taps, p.forward.shape[1] // 8)
        return mumimo.rates(p, H[None]).sum_rate / (len(H) / 6)

    assert rate("auto") > 1.3 * rate(1)


@pytest.mark.parametrize(
    ("name", "users", "cause"),
    [
        ("jpbd", 7, "redundancy of 27 or a block of 56"),  # (13)
        ("ebd", 7, "redundancy of 10 or a block of 48"),  # (6)
        ("ebd", 8, "redundancy of 57; got"),
        ("jpbd", 8, "needs 9 transmit antennas"),
    ],
)
def test_sizes_that_cannot_work_are_refused_with_those_that_would(name, users, cause):
    with pytest.raises(ValueError, match=cause):
        mumimo.design_space_time(name, table_1_taps(0, users, 8))


@pytest.mark.parametrize("name", ["tr", *NULLING])
@pytest.mark.filterwarnings("error")
def test_awkward_taps_give_finite_output_within_budget(name):
    taps = rayleigh(2, 4, 3)
    for awkward in (
        taps[[0, 0]],
        taps * [[[1]], [[0]]],
        taps * [0, 1, 0],
        1e-20 * taps,
        1e20 * taps,
    ):
        p = mumimo.design_space_time(name, awkward, 10, 3, 5, allocation="max-rate")
        assert np.isfinite(p.receive).all()
        assert spent(p) <= 5 * 12 * (1 + 1e-9)
    with pytest.raises(ValueError, match="taps must be finite"):
        mumimo.design_space_time(name, taps * np.nan)
    with pytest.raises(ValueError, match="call design_space_time"):
        mumimo.design(name, taps)
