# SPDX-License-Identifier: GPL-3.0-or-later
"""What changes while a flowgraph runs, and the viewers that show it."""

import numpy as np
import pmt
import pytest
from reports import report_bytes
from support import rayleigh

from gnuradio import blocks, gr, mumimo

CONFIG = mumimo.LinkConfig(1, (1,), sample_rate=1e5)


def pdu(data):
    return pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(data), list(data)))


def through(air, count):
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(blocks.vector_source_c(np.ones(count)), air, sink)
    graph.run()
    return np.array(sink.data())


def test_a_change_of_doppler_goes_on_along_the_same_path():
    air = mumimo.mimo_channel(CONFIG, "rayleigh", 200, doppler_hz=10)
    path = air.multipath
    through(air, 20_000)
    air.set_doppler_hz(30)
    seen = through(air, 10_000)
    expected = [path.at(0.2 + 3 * n / 1e5).item() for n in range(0, 10_000, 500)]
    assert np.abs(seen[::500] - expected).max() < 0.08 < np.ptp(np.abs(expected))


def test_a_change_of_snr_sets_the_noise():
    air = mumimo.mimo_channel(CONFIG, "rayleigh", 40)
    air.set_snr_db(10)
    assert through(air, 20_000).var() == pytest.approx(0.1, rel=0.05)


def test_a_change_that_cannot_be_is_refused():
    tx = mumimo.transmitter(mumimo.LinkConfig(version=2))
    for scheme, cause in [
        ("dpc", "subbands"),
        ("codebook", "its reports differ"),
        ("zf:prediction=no", "prediction cannot change"),
    ]:
        with pytest.raises(ValueError, match=cause):
            tx.set_scheme(scheme)


def test_the_viewers_show_a_reports_sinr_and_channel_and_pass_over_junk():
    H = rayleigh(52, 1, 1)
    viewer, old = mumimo.link_viewer(CONFIG), mumimo.report_viewer(0)
    messages = [pdu(report_bytes(n, H, sinr_db=n / 100)) for n in range(1000)]
    for message in [*messages, pmt.PMT_T, pdu(b"junk"), pdu(report_bytes(0, H, user=3))]:
        viewer._take_report(message)
        viewer._take_private(message)
        old._take(message)
    (view,) = viewer._views()
    assert len(view.time_s) < 500
    assert view.time_s[-1] == pytest.approx(999 * CONFIG.frame_samples / 1e5)
    assert view.sinr_db[-1] == old._sinrs_db[-1] == pytest.approx(9.99)
    assert view.gain_db == pytest.approx(20 * np.log10(np.abs(H.ravel())) + 30, abs=0.01)
