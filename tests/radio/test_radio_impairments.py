# SPDX-License-Identifier: GPL-3.0-or-later
"""The virtual USRP's impairments, measured on a tone through the stock UHD blocks."""

import secrets

import numpy as np
import pytest
from radios import run
from support import db, until

from gnuradio import blocks, gr, mumimo, uhd
from gnuradio.mumimo.channels import Multipath

RATE, COUNT, LINE = 2e6, 1 << 17, 1 << 13
FULL_POWER = 56 / 64


def heard(lo_offset_hz=0, gain_db=30, **faults):
    """A tone at full transmit power, over a wire."""
    config = mumimo.LinkConfig(1, (1,), sample_rate=RATE)
    wire = Multipath(np.ones((1, 1, 1, 1), np.complex64), np.zeros(1), RATE)
    given = {"air": secrets.token_hex(6), "channel": wire, "snr_db": 200, "clock_ppm": 0}
    given |= {"dc_offset": 0, **faults}
    stream = uhd.stream_args("fc32", channels=[0])
    sink = uhd.usrp_sink(mumimo.virtual_usrp(config, **given), stream, "")
    source = uhd.usrp_source(mumimo.virtual_usrp(config, 0, **given), stream)
    for block, gain in ((sink, gain_db), (source, 30)):
        block.set_samp_rate(RATE)
        block.set_gain(gain, 0)
        block.set_center_freq(uhd.tune_request(1e9, lo_offset_hz), 0)
    tone = np.sqrt(FULL_POWER) * np.exp(2j * np.pi * LINE / COUNT * np.arange(COUNT))
    graph, kept = gr.top_block(), blocks.vector_sink_c()
    timer = mumimo.burst_timer(config, sink)
    graph.connect(blocks.vector_source_c(tone, True), timer, sink)
    graph.connect(source, kept)
    graph.start()
    try:
        until(lambda: timer.statistics()["frames"] * timer.period() > 3 * COUNT)
    finally:
        graph.stop()
        graph.wait()
    samples = np.array(kept.data())
    first = np.argmax(np.abs(samples) > 0.6 * np.abs(samples).max()) + 1000
    return samples[first : first + COUNT]


def levels_db(samples):
    powers = np.abs(np.fft.fft(samples, norm="forward")) ** 2 + 1e-30
    return db(powers / powers[LINE])


@pytest.mark.parametrize("lo_line", [0, COUNT // 8])
def test_image_and_dc_have_their_levels_and_follow_the_lo(lo_line):
    found = levels_db(heard(RATE * lo_line / COUNT, iq_imbalance_db=-25, dc_offset_db=-15))
    assert found[[2 * lo_line - LINE, lo_line]] == pytest.approx([-25, -15], abs=0.1)


def test_an_lo_outside_the_band_removes_both():
    found = levels_db(heard(0.6 * RATE, iq_imbalance_db=-25, dc_offset_db=-15))
    assert np.delete(found, LINE).max() < -60


def test_phase_noise_has_its_power():
    found = levels_db(heard(phase_noise_dbc=-30))
    assert db(np.delete(10 ** (found / 10), LINE).sum()) == pytest.approx(-30, abs=0.2)


def test_more_gain_drives_the_amplifier_harder():
    linear = np.mean(np.abs(heard()) ** 2)
    for gain_db, drive in ((30, 10**-0.3), (40, 10**0.7)):
        power = np.mean(np.abs(heard(gain_db=gain_db, amplifier_backoff_db=3)) ** 2)
        assert power / linear == pytest.approx(10**0.3 * drive / np.hypot(1, drive), rel=0.005)


def test_a_scenario_gives_them_and_the_testbed_reports_antenna_power(scenario):
    keys = "phase_noise_dbc = -22\niq_imbalance_db = -30\ndc_offset_db = -10\n"
    noisy = run(scenario(("faults = []", f"{keys}amplifier_backoff_db = 10\n#")), frames=120)
    clean = run(scenario(), frames=120)
    assert noisy["users"][0]["sinr_db"] < clean["users"][0]["sinr_db"] - 2
    assert len(clean["antenna_power"]) == 4
    assert sum(clean["antenna_power"]) == pytest.approx(1, abs=0.15)
