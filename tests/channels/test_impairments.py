# SPDX-License-Identifier: GPL-3.0-or-later
"""Each of the radios' faults, measured on the samples and set beside its definition."""

import numpy as np
import pytest
from scipy import signal
from support import command_json, db, rayleigh

from gnuradio import blocks, gr, mumimo
from gnuradio.mumimo.channels import Multipath

FULL_POWER = 56 / 64  # of the default frame, whose 56 tones have unit power


def heard(sent, users, rate=20e6, **faults):
    """Over wires with no noise: receive antenna r hears transmit antenna r, or else the last."""
    tx, rx = len(sent), sum(users)
    wires = np.eye(tx)[np.minimum(range(rx), tx - 1)].astype(np.complex64)
    paths = Multipath(wires[None, :, :, None], np.zeros(1), rate)
    air = mumimo.mimo_channel(mumimo.LinkConfig(tx, users, sample_rate=rate), paths, 200, **faults)
    graph, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in range(rx)]
    for port, samples in enumerate(sent):
        graph.connect(blocks.vector_source_c(samples), (air, port))
    for port, sink in enumerate(sinks):
        graph.connect((air, port), sink)
    graph.run()
    return np.array([sink.data() for sink in sinks]), air


@pytest.mark.parametrize("level_db", [-45, -20])
def test_the_image_of_a_tone_lies_at_the_level_given_on_each_antenna(level_db):
    tone = np.exp(2j * np.pi * 100 / 4096 * np.arange(4096))
    lines = np.fft.fft(heard([tone], (2, 1), iq_imbalance_db=level_db)[0]) / 4096
    assert lines[:, 100] == pytest.approx([1] * 3, abs=1e-5)
    assert db(np.abs(lines[:, -100]) ** 2) == pytest.approx([level_db] * 3, abs=0.01)
    assert len(set(np.angle(lines[:, -100]).round(2))) == 3
    assert np.abs(np.delete(lines, [100, -100], 1)).max() < 1e-5


def test_dc_lies_against_full_power_less_the_path_loss_and_ignores_the_carrier_offset():
    faults = {"dc_offset_db": -10, "path_loss_db": [0, 7], "clock_ppm": [20, 20]}
    y, _ = heard([np.zeros(5000)], (2, 1), **faults)
    assert np.abs(y - y[:, :1]).max() < 1e-6
    assert db(np.abs(y[:, 0]) ** 2 / FULL_POWER) == pytest.approx([-10, -10, -17], abs=0.01)


@pytest.mark.parametrize(("level_dbc", "rate"), [(-35, 20e6), (-20, 5e6)])
def test_phase_noise_has_its_power_and_its_corner_and_is_a_users_own(level_dbc, rate):
    y, _ = heard([np.ones(300_000)], (2, 1), rate, phase_noise_dbc=level_dbc)
    assert np.abs(np.abs(y) - 1).max() < 1e-5
    assert db(np.var(y, axis=1)) == pytest.approx([level_dbc] * 3, abs=0.2)
    phases = np.angle(y)
    assert np.abs(phases[0] - phases[1]).max() < 1e-6
    assert abs(np.corrcoef(phases)[0, 2]) < 0.05
    hz, density = signal.welch(phases[0], rate, nperseg=4096, detrend=False)
    lorentz = 10 ** (level_dbc / 10) * 2 / (np.pi * 100e3) / (1 + (hz / 100e3) ** 2)
    for low, high in ((5e3, 50e3), (50e3, 200e3), (200e3, 600e3)):
        assert np.mean((density / lorentz)[(low < hz) & (hz < high)]) == pytest.approx(1, abs=0.12)


def test_the_amplifier_follows_rapp_and_saturates_above_an_equal_share():
    x = np.geomspace(1e-3, 1e3, 2000) * np.exp(1j * np.arange(2000))
    y, _ = heard([x, 2 * x], (1, 1), amplifier_backoff_db=7)
    most = 10**0.7 * FULL_POWER / 2
    assert y[0] == pytest.approx(x / (1 + (np.abs(x) ** 2 / most) ** 2) ** 0.25, rel=1e-5)
    assert np.abs(y[:, -1]) ** 2 == pytest.approx([most] * 2, rel=1e-4)


@pytest.mark.parametrize(("backoff_db", "clear_db"), [(10, 35), (6, 23)])
def test_the_distortion_of_a_gaussian_signal_is_as_documented(backoff_db, clear_db):
    x = np.sqrt(FULL_POWER) * rayleigh(100_000)
    (y,), _ = heard([x], (1,), amplifier_backoff_db=backoff_db)
    linear = np.vdot(x, y) / np.vdot(x, x) * x
    assert db(np.var(linear) / np.var(y - linear)) == pytest.approx(clear_db, abs=0.6)


def test_antenna_power_is_that_of_the_samples_before_the_amplifier():
    frame = mumimo.LinkConfig(2, (1,)).frame_samples
    x = rayleigh(2, 3 * frame + 77) * np.linspace([1, 3], [2, 0], 3 * frame + 77).T
    _, air = heard(x, (1,), amplifier_backoff_db=0)
    for frames, end in ((None, None), (2, 2 * frame), (9, None)):
        expected = np.mean(np.abs(x[:, :end]) ** 2, axis=1) / FULL_POWER
        assert air.antenna_power(frames) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("scheme", ["zf", "mmse-dthp", "jpbd"])
def test_a_links_antennas_sum_to_full_power(scheme):
    result = mumimo.run_link(scheme, frames=60, seed=2)
    assert len(result.antenna_power) == 4
    assert sum(result.antenna_power) == pytest.approx(1, abs=0.05)


def test_the_flags_reach_the_channel_and_one_seed_gives_one_result():
    levels = {
        "iq_imbalance_db": -22,
        "phase_noise_dbc": -27,
        "dc_offset_db": -35,
        "amplifier_backoff_db": 7,
    }
    flags = ("--iq-imbalance", "--phase-noise", "--dc-offset", "--amplifier-backoff")
    words = [word for pair in zip(flags, levels.values(), strict=True) for word in pair]
    found = command_json("link", "--frames", 12, "--snr", 35, *words)
    same, clean = (mumimo.run_link(snr_db=35, frames=12, **each) for each in (levels, {}))
    assert found["antenna_power"] == same.antenna_power
    assert found["users"][0]["sinr_db"] == same.users[0]["sinr_db"] < clean.users[0]["sinr_db"] - 3


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("iq_imbalance_db", 30),
        ("phase_noise_dbc", 35),
        ("dc_offset_db", np.nan),
        ("amplifier_backoff_db", "much"),
    ],
)
def test_a_bad_level_is_named(name, value):
    with pytest.raises(ValueError, match=name):
        mumimo.mimo_channel(mumimo.LinkConfig(), **{name: value})
