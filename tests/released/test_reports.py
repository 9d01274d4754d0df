# SPDX-License-Identifier: GPL-3.0-or-later
"""Version 1 reports are read, and written, as they were released."""

import numpy as np
import pytest
import zmq
from released import golden, internals

from gnuradio import gr, mumimo

CASES = golden.stored("reports")
STORED = golden.arrays("reports")


def data_of(name):
    return STORED[f"{name}.bytes"].tobytes()


def assert_means(data, name, rel):
    case, values = CASES[name], internals.report_values(data)
    wanted = dict(case["values"])
    np.testing.assert_allclose(values.pop("streams", []), wanted.pop("streams", []), rtol=rel)
    assert values == {
        key: pytest.approx(value, rel=rel) if isinstance(value, float) else value
        for key, value in wanted.items()
    }
    config = golden.config_of(case["config"])
    channel = internals.report_channel(data, config, case["scheme"], case["options"])
    if f"{name}.channel" in STORED:
        np.testing.assert_allclose(channel, STORED[f"{name}.channel"], rtol=0, atol=1e-4)
    else:
        assert channel is None


@pytest.mark.parametrize("name", CASES)
def test_report_bytes_keep_their_meaning(name):
    assert_means(data_of(name), name, 1e-7)
    assert internals.report_rewritten(data_of(name)) == data_of(name)


@pytest.mark.parametrize("name", [name for name in CASES if "block" in CASES[name]])
def test_the_blocks_shorten_a_full_report_as_before(name):
    case = CASES[name]
    data = golden.shorten(golden.config_of(case["config"]), case, [data_of(case["from"])] * 2)
    assert len(data) == len(data_of(name))
    assert_means(data, name, 1e-3)


def test_a_listener_opens_a_released_envelope():
    graph = gr.top_block()
    listener = mumimo.report_listener("tcp://127.0.0.1:*", golden.ENVELOPE_KEY)
    sink = golden.listen(graph, listener, "out")
    graph.start()
    try:
        with zmq.Context() as context, context.socket(zmq.PUSH) as socket:
            socket.linger = 0
            socket.connect(listener.address)
            socket.send(STORED["envelope"].tobytes())
            golden.until(lambda: sink.num_messages() or listener.rejected)
    finally:
        graph.stop()
        graph.wait()
        listener.close()
    assert golden.heard(sink) == [data_of("taps")]
