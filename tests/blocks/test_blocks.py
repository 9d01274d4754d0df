# SPDX-License-Identifier: GPL-3.0-or-later
"""Stage blocks alone, on plain streams beside stock blocks."""

import numpy as np
import pytest
from flowgraphs import Loop, through
from support import rayleigh

from gnuradio import blocks, gr, mumimo
from gnuradio.mumimo.control.modulation import rate_tables
from gnuradio.mumimo.control.tracker import ChannelTracker


def test_the_precoder_is_the_modulo_recursion_of_its_precoding():
    p = mumimo.design("rs-mmse-dthp", rayleigh(7, 3, 5), 300, csi_error=0.1)
    s = rayleigh(4, 20_003, seed=1).astype(np.complex64)
    tone, period = np.arange(s.shape[1]) % 7, np.sqrt(6)
    v = s[:3].astype(complex)
    for j in (1, 2):
        raw = s[j] - np.einsum("ni,in->n", p.feedback[tone, j], v)
        v[j] = raw - period * np.round(raw / period)
    expected = np.einsum("ntj,jn->tn", p.forward[tone], v) + p.common[tone].T * s[3]
    got = np.array(through([mumimo.precoder(5, 3, True, p)], s, 5))
    assert p.common.any()
    assert np.mean(np.abs(got - expected).max(axis=0) > 1e-3) < 1e-3  # a few lie on the wrap
    with pytest.raises(ValueError, match="common input"):
        mumimo.precoder(5, 3, False, p)
    with pytest.raises(ValueError, match="4 antennas"):
        mumimo.precoder(4, 3, True, p)


def test_the_equalizer_separates_four_real_streams_on_two_antennas():
    H = rayleigh(3, 2, 4)
    p = mumimo.design("codebook-wl", H, 1e8, rx_antennas=2, streams=4)
    sent = np.random.default_rng(0).choice([-3, -1, 1, 3], (4, 300)) / np.sqrt(5)
    x = np.array(through([mumimo.precoder(4, 4, precoding=p)], sent + 0j, 4))
    y = np.einsum("nrt,tn->rn", H[np.arange(300) % 3], x)
    graph, equalizer = gr.top_block(), mumimo.widely_linear_equalizer(H @ p.forward)
    sinks = [blocks.vector_sink_f() for _ in sent]
    for n, samples in enumerate(y):
        graph.connect(blocks.vector_source_c(samples), (equalizer, n))
    for n, sink in enumerate(sinks):
        graph.connect((equalizer, n), sink)
    graph.run()
    assert np.allclose([sink.data() for sink in sinks], sent, atol=1e-3)


def test_framer_and_synchronizer_carry_plain_tones():
    config = mumimo.LinkConfig(1, (1,), payload_symbols=20)
    cells = rayleigh(3, 32 * 52)
    (got,) = through([mumimo.ofdm_framer(config), mumimo.synchronizer(config)], [cells.ravel()], 1)
    assert np.allclose(got.reshape(3, -1)[:, -32 * 52 :], cells, atol=0.01)


def test_the_channel_is_its_taps_delays_losses_and_noise():
    config = mumimo.LinkConfig(2, (2, 1))
    air = mumimo.mimo_channel(config, "tgn-d", 30, path_loss_db=[0, 6], delay_samples=[0, 9])
    x = rayleigh(2, 30_000)
    taps = air.multipath.taps[0]
    for r, got in enumerate(through([air], x, 3)):
        clean = sum(np.convolve(x[t], taps[r, t]) for t in range(2))
        expected = np.concatenate([np.zeros(9 * (r == 2)), clean])[:30_000]
        assert np.var(got - expected) == pytest.approx(1e-3, rel=0.03)
    plain = mumimo.mimo_channel(config, "tgn-d", 30).multipath.taps[0]
    assert np.allclose(taps[2], plain[2] * 10 ** (-6 / 20))


def test_each_user_measures_its_own_clock():
    result = mumimo.run_link("zf", clock_ppm=[-17, 6], frames=10)
    assert [user["clock_ppm"] for user in result.users] == pytest.approx([-17, 6], abs=0.3)


@pytest.mark.parametrize(("added", "doppler_hz"), [(0.05, 0), (0, 30)])
def test_the_error_variance_is_learnt_from_the_reports(added, doppler_hz):
    config = mumimo.LinkConfig(8, (4,))
    loop = Loop(config, air={"snr_db": 40, "doppler_hz": doppler_hz, "clock_ppm": 10}, frames=14)
    loop.graph.run()
    tracker = ChannelTracker(config, 2, prediction=False)
    for n, report in enumerate(loop.reports[0].items[:14]):
        report.channel = report.channel + np.sqrt(added) * rayleigh(52, 4, 8, seed=n)
        tracker.update(report, report.channel)
    ageing = 2 * (np.pi * doppler_hz * 2 * config.frame_samples / 20e6) ** 2  # 2 (1 - J0)
    assert tracker.forecast().at(2).error * 1e-4 == pytest.approx(added + ageing, rel=0.25)


def test_bit_information_has_the_published_values():
    information = np.vectorize(rate_tables().information)
    # Rate 1/2 needs Eb/N0 of 0.187 dB on BPSK and QPSK, and 2.27 dB on Gray-coded 16-QAM.
    for bits, snr_db in [(1, 0.187 - 3.01), (2, 0.187), (4, 2.27 + 3.01)]:
        assert information(np.array(snr_db), bits, False) == pytest.approx(0.5, abs=0.003)
    grid_db = np.arange(-30, 45.0)
    assert (information(grid_db, 4, True) <= information(grid_db, 4, False) + 1e-9).all()
