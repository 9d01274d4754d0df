# SPDX-License-Identifier: GPL-3.0-or-later
import json

import numpy as np
import pytest
from scipy import special
from support import db, shared

from gnuradio import mumimo
from gnuradio.mumimo.channels.clusters import RAY_OFFSETS
from gnuradio.mumimo.channels.multipath import path_taps, phase_turns
from gnuradio.mumimo.channels.profiles import PROFILES

TONES = np.arange(-28, 29)


@pytest.mark.parametrize("name", PROFILES)
def test_models_have_unit_gain_and_their_stated_delay_spread(name):
    model = mumimo.ChannelModel(name, delay_spread_s=80e-9)
    count, tones = (300, 7e6 * np.arange(64)) if "cdl" in name else (3000, np.array([0, 3e6]))
    H = model.responses(np.random.default_rng(0), count, (2, 1), 2, tones)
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


def test_cdl_clusters_equal_the_standards_tables():
    table = json.loads(shared("tables/cdl_38901.json").read_text())
    assert list(RAY_OFFSETS) == table["ray_offsets"]
    for name, model in table["models"].items():
        profile = PROFILES[name.lower()]
        angles = [model[f"{each}_deg"] for each in ("aod", "aoa", "zod", "zoa")]
        spreads = [model[f"c_{each}_deg"] for each in ("asd", "asa", "zsd", "zsa")]
        assert np.allclose(np.degrees(profile.clusters.angles), angles)
        assert np.allclose(np.degrees(profile.clusters.spreads), spreads)
        assert np.allclose(profile.delays, model["delay_norm"])
        assert np.ptp(db(profile.powers) - model["power_db"]) < 1e-6
        assert profile.line_of_sight == model["los"]


def correlation(paths, times):
    h = np.array([np.concatenate([each.at(t).ravel() for each in paths]) for t in times])
    return (h * h[0].conj()).mean(1)


@pytest.mark.parametrize("start", [0, 0.7])
def test_fading_has_clarkes_autocorrelation(start):
    """Also over tens of periods, where a few dozen sinusoids would come round again."""
    model, rng = mumimo.ChannelModel("rayleigh"), np.random.default_rng(0)
    paths = [model.multipath(rng, (4,) * 16, 16, 1e6, 100) for _ in range(8)]
    lags = np.append([0, 1e-3, 4e-3, 7e-3], np.arange(0.095, 0.115, 1e-3))
    assert np.allclose(correlation(paths, start + lags), special.j0(200 * np.pi * lags), atol=0.04)


def test_a_long_filter_cannot_learn_the_fading_by_heart():
    """A filter of order 64 continues any 64 sinusoids without error."""
    paths = mumimo.ChannelModel("rayleigh").multipath(np.random.default_rng(0), (1,), 8, 1e6, 100)
    h = (
        np.exp(2j * np.pi * np.outer(4e-3 * np.arange(1000), paths.doppler_hz))
        @ paths.taps[:, 0, :, 0]
    )
    windows = np.lib.stride_tricks.sliding_window_view(h, 64 + 25, axis=0).reshape(-1, 64 + 25)
    past, future = windows[:, :64], windows[:, -1]
    left = future - past @ np.linalg.lstsq(past, future, rcond=1e-4)[0]
    assert np.mean(np.abs(left) ** 2) > 0.5


@pytest.mark.parametrize("name", ["tdl-d", "cdl-c"])
def test_a_seed_starts_alike_at_any_doppler(name):
    still, moving = (
        mumimo.ChannelModel(name).multipath(np.random.default_rng(3), (2, 1), 3, 20e6, doppler_hz)
        for doppler_hz in (0, 40)
    )
    assert np.allclose(moving.at(0), still.taps[0], atol=1e-12)
    assert not np.allclose(moving.at(0.01), still.taps[0], atol=0.01)


def test_a_seeds_still_channel_is_the_released_one():
    taps = mumimo.mimo_channel(mumimo.LinkConfig(), "tdl-d", seed=7).multipath.taps
    assert taps[0, 1, 2, 11] == pytest.approx(0.2241997250 + 0.2381400432j, abs=1e-9)


def test_cdl_arrays_and_doppler_follow_from_the_angles():
    """Over all ways and facings, a ray at zenith z gives J0(x sin z), for x radians of travel."""
    model, rng = mumimo.ChannelModel("cdl-b"), np.random.default_rng(0)
    profile = PROFILES["cdl-b"]
    rays = (
        profile.clusters.angles[..., None] + profile.clusters.spreads[:, None, None] * RAY_OFFSETS
    )

    def around(x):
        return profile.powers @ special.j0(x * np.sin(rays[3])).mean(1)

    H = model.responses(rng, 600, (2,), 2, 7e6 * np.arange(32))
    assert np.mean(H[..., 1, :] * H[..., 0, :].conj()) == pytest.approx(around(np.pi), abs=0.04)
    places = np.radians(np.linspace(-60, 60, 61))
    cosines = np.sin(rays[2])[:, :, None, None] * np.sin(rays[0][:, None, :, None] + places)
    at_base = profile.powers @ np.exp(1j * np.pi * cosines).mean(axis=(1, 2, 3))
    assert np.mean(H[..., 1] * H[..., 0].conj()) == pytest.approx(at_base, abs=0.06)

    paths = model.multipath(rng, (1,) * 150, 1, 20e6, 100)
    lags = np.array([0, 1e-3, 3e-3, 6e-3])
    found = correlation([paths], lags).real
    assert np.allclose(found / found[0], [around(200 * np.pi * lag) for lag in lags], atol=0.08)


def test_a_cdl_line_of_sight_is_a_plane_wave_from_within_the_sector():
    model = mumimo.ChannelModel("cdl-e")
    H = model.responses(np.random.default_rng(0), 200, (1,), 16, 7e6 * np.arange(32)).mean(1)[:, 0]
    beams = np.abs(np.fft.fft(H, 512)) ** 2 / 16**2
    assert np.median(beams.max(1)) == pytest.approx(PROFILES["cdl-e"].powers[0], abs=0.05)
    sines = 2 * np.fft.fftfreq(512)[beams.argmax(1)]
    assert [sines.min(), sines.max()] == pytest.approx([-0.85, 0.85], abs=0.03)


def test_cdl_serves_links_and_sweeps_and_refuses_correlations():
    assert mumimo.run_link("zf", channel="cdl-c", frames=10, doppler_hz=5).goodput_bps_hz > 1
    assert mumimo.sweep("zf", 20, channel="cdl-d", realisations=10, jobs=1)[0]["sum_rate"] > 3
    with pytest.raises(ValueError, match="follow from its angles"):
        mumimo.ChannelModel("cdl-a", tx_correlation=0.5)


def test_taps_delay_each_path_across_the_links_band():
    delays = np.array([0, 0.31, 2.5, 9.99])
    taps = path_taps(delays)
    response = phase_turns(TONES / 64, np.arange(taps.shape[1])) @ taps.T
    ideal = response[:, :1] * phase_turns(TONES / 64, delays)
    assert db(np.mean(np.abs(response - ideal) ** 2)) < -50
