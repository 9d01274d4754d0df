# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks and small flowgraphs for the tests."""

import numpy as np
import pmt
from support import until

from gnuradio import blocks, gr, mumimo
from gnuradio.mumimo import _native
from gnuradio.mumimo._native import from_pdu


class Collector(gr.basic_block):
    """Keeps the messages on `in`, and passes them to `out` while `open` is set."""

    def __init__(self, convert=from_pdu):
        gr.basic_block.__init__(self, "collector", in_sig=None, out_sig=None)
        self.items = []
        self.open = True
        self._convert = convert
        self.message_port_register_out(pmt.intern("out"))
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.take)

    def take(self, message):
        self.items.append(self._convert(message))
        if self.open:
            self.message_port_pub(pmt.intern("out"), message)


def reports():
    return Collector(lambda message: _native.Report(from_pdu(message)))


class Stage(gr.sync_block):
    """Applies `change(samples, index of the first)` to one stream. It may return fewer."""

    def __init__(self, change):
        gr.sync_block.__init__(self, "stage", [np.complex64], [np.complex64])
        self._change = change

    def work(self, inputs, outputs):
        changed = self._change(inputs[0], self.nitems_read(0))
        outputs[0][: len(changed)] = changed
        return len(changed)


def through(stages, inputs, outputs):
    graph, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in range(outputs)]
    for n, samples in enumerate(inputs):
        graph.connect(blocks.vector_source_c(samples), (stages[0], n))
    for n, sink in enumerate(sinks):
        graph.connect(*((stage, n) for stage in stages), sink)
    graph.run()
    return [np.array(sink.data()) for sink in sinks]


class Loop:
    """A closed loop built from the public blocks, with hooks on its antennas and its reports."""

    def __init__(self, config, scheme="zf", antenna_stage=None, rx_config=None, air=None, **tx):
        self.graph = gr.top_block()
        self.tx = mumimo.transmitter(config, scheme, **tx)
        self.air = mumimo.mimo_channel(config, **(air or {"channel": "rayleigh", "snr_db": 30}))
        self.stages = [antenna_stage and antenna_stage(n) for n in range(config.tx_antennas)]
        for n, stage in enumerate(self.stages):
            self.graph.connect((self.tx, n), *([stage] if stage else []), (self.air, n))
        self.receivers = [mumimo.receiver(rx_config or config, k) for k in range(config.users)]
        self.reports = [reports() for _ in self.receivers]
        self.packets = [Collector() for _ in self.receivers]
        for k, rx in enumerate(self.receivers):
            for n in range(config.rx_antennas[k]):
                self.graph.connect((self.air, sum(config.rx_antennas[:k]) + n), (rx, n))
            self.graph.msg_connect(rx, "report", self.reports[k], "in")
            self.graph.msg_connect(self.reports[k], "out", self.tx, "reports")
            self.graph.msg_connect(rx, "packets", self.packets[k], "in")

    def __del__(self):
        for block in (self.graph, self.tx, *self.receivers):
            block.disconnect_all()

    def fill(self, size=2_000_000):
        for k in range(len(self.receivers)):
            for _ in range(size // 10_000):
                self.tx.encoder.send(k, bytes(10_000))
        return self

    def __enter__(self):
        self.graph.start()
        return self

    def __exit__(self, *_):
        self.graph.stop()
        self.graph.wait()

    def wait_frames(self, count, user=0):
        target = len(self.reports[user].items) + count
        until(lambda: len(self.reports[user].items) >= target)
