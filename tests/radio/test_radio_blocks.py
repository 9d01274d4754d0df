# SPDX-License-Identifier: GPL-3.0-or-later
"""The Burst Timer and the Radio Monitor in a flowgraph of a user's own."""

import secrets

import pytest
from support import until

from gnuradio import analog, gr, mumimo, uhd


def radios(length_tag, model):
    config = mumimo.LinkConfig(2, (1,), sample_rate=2.5e6)
    given = {"air": secrets.token_hex(6), "model": model}
    two, one = (uhd.stream_args("fc32", channels=each) for each in ([0, 1], [0]))
    sink = uhd.usrp_sink(mumimo.virtual_usrp(config, **given), two, length_tag)
    source = uhd.usrp_source(mumimo.virtual_usrp(config, 0, **given), one)
    for block, ports in ((sink, 2), (source, 1)):
        block.set_samp_rate(config.sample_rate)
        for port in range(ports):
            block.set_gain(30, port)
            block.set_center_freq(uhd.tune_request(1e9, 3e6), port)
    return config, sink, source


@pytest.mark.parametrize(("length_tag", "model"), [("", "x310"), ("burst_length", "b210")])
def test_they_go_on_after_a_lock_and_after_a_restart(length_tag, model):
    config, sink, source = radios(length_tag, model)
    timer, monitor = mumimo.burst_timer(config, sink), mumimo.radio_monitor(1, config.sample_rate)
    graph, tone = gr.top_block(), analog.sig_source_c(1, analog.GR_COS_WAVE, 0.1, 0.5)
    for port in range(2):
        graph.connect(tone, (timer, port), (sink, port))
    graph.msg_connect(sink, "async_msgs", timer, "async_msgs")
    graph.connect(source, monitor)

    def goes_on():
        frames, samples = timer.statistics()["frames"], monitor.statistics()["samples"]
        until(lambda: monitor.statistics()["samples"] > samples + 1_000_000)
        assert timer.statistics()["frames"] > frames + 20
        assert monitor.statistics()["level_dbfs"] > -35

    graph.start()
    try:
        goes_on()
        graph.lock()
        graph.unlock()
        goes_on()
        graph.stop()
        graph.wait()
        graph.start()
        goes_on()
    finally:
        graph.stop()
        graph.wait()
    sent, heard = timer.statistics(), monitor.statistics()
    assert (sent["bursts"], sent["late_bursts"]) == (3, 0)
    spanned = source.get_time_now().get_real_secs() * config.sample_rate
    assert heard["samples"] + heard["lost_samples"] < spanned
