# SPDX-License-Identifier: GPL-3.0-or-later
import json

import numpy as np
import pytest
from scipy import special
from support import db, shared

from gnuradio import mumimo
from gnuradio.mumimo.channels.multipath import path_taps, phase_turns
from gnuradio.mumimo.channels.profiles import PROFILES

TONES = np.arange(-28, 29)


@pytest.mark.parametrize("name", PROFILES)
def test_models_have_unit_gain_and_their_stated_delay_spread(name):
    model = mumimo.ChannelModel(name, delay_spread_s=80e-9)
    H = model.responses(np.random.default_rng(0), 3000, (2, 1), 2, np.array([0, 3e6]))
    assert np.mean(np.abs(H) ** 2) == pytest.approx(1, abs=0.03)
    powers = PROFILES[name].powers
    spread = np.sqrt(powers @ model.delays_s**2 - (powers @ model.delays_s) ** 2)
    published = {"rayleigh": 0, "tgn-b": 15.6e-9, "tgn-d": 50e-9, "tgn-e": 100e-9}.get(name, 80e-9)
    assert spread == pytest.approx(published, rel=0.015)


def test_profiles_equal_the_standards_tables():
    tdl = json.loads(shared("tables/tdl_38901.json").read_text())["models"]
    tgn = json.loads(shared("tables/tgn.json").read_text())["models"]
    tables = {name.lower(): (m["normalized_delay"], m["power_db"]) for name, m in tdl.items()}
    tables |= {f"tgn-{n.lower()}": (m["delay_ns"], m["total_power_db"]) for n, m in tgn.items()}
    for name, (delays, powers_db) in tables.items():
        assert np.allclose(PROFILES[name].delays, delays)
        assert np.ptp(db(PROFILES[name].powers) - powers_db) < 1e-6


def test_antennas_correlate_within_an_array_and_not_between_users():
    model = mumimo.ChannelModel("rayleigh", tx_correlation=0.7, rx_correlation=0.4)
    H = model.responses(np.random.default_rng(0), 20_000, (2, 1), 3, np.zeros(1))[:, 0]
    assert np.allclose((H[:, 0, :1].conj() * H[:, 0]).mean(0), [1, 0.7, 0.49], atol=0.03)
    assert np.allclose((H[:, :1, 0].conj() * H[..., 0]).mean(0), [1, 0.4, 0], atol=0.03)


def test_fading_has_clarkes_autocorrelation():
    model, rng = mumimo.ChannelModel("rayleigh"), np.random.default_rng(0)
    paths = [model.multipath(rng, (4,) * 16, 16, 1e6, 100) for _ in range(8)]
    taps = np.concatenate([each.taps.reshape(len(each.taps), -1) for each in paths], axis=1)
    times = np.array([0, 1e-3, 4e-3, 7e-3])
    h = np.exp(2j * np.pi * np.outer(times, paths[0].doppler_hz)) @ taps
    assert np.allclose((h * h[0].conj()).mean(1), special.j0(2 * np.pi * 100 * times), atol=0.04)


def test_taps_delay_each_path_across_the_links_band():
    delays = np.array([0, 0.31, 2.5, 9.99])
    taps = path_taps(delays)
    response = phase_turns(TONES / 64, np.arange(taps.shape[1])) @ taps.T
    ideal = response[:, :1] * phase_turns(TONES / 64, delays)
    assert db(np.mean(np.abs(response - ideal) ** 2)) < -50
