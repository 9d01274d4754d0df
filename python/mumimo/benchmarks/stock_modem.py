# SPDX-License-Identifier: GPL-3.0-or-later
"""The baselines from GNU Radio's OFDM modem: one antenna, uncoded QPSK."""

from collections.abc import Callable
from tempfile import NamedTemporaryFile
from typing import IO

import numpy as np

from gnuradio import blocks, digital, gr

from ..checks import Array
from .case import confirm, cpu_seconds

PACKET_BYTES = 200
SAMPLE = gr.sizeof_gr_complex


def saved(samples: Array) -> IO[bytes]:
    """A recording, which lasts as long as the result does."""
    file = NamedTemporaryFile()  # noqa: SIM115
    np.asarray(samples, np.complex64).tofile(file.name)
    return file


def _send(data: bytes, sink: gr.basic_block) -> gr.top_block:
    graph = gr.top_block()
    source = blocks.vector_source_b(list(data))
    tagger = blocks.stream_to_tagged_stream(1, 1, PACKET_BYTES, "length")
    modem = digital.ofdm_tx(packet_length_tag_key="length", bps_payload=2)
    graph.connect(source, tagger, modem, sink)
    return graph


def stock_transmitter() -> Callable[[], float]:
    data = np.random.default_rng(1).bytes(5000 * PACKET_BYTES)

    def baseline() -> float:
        sink = blocks.null_sink(SAMPLE)
        seconds = cpu_seconds(_send(data, sink).run)
        # 3 symbols of preamble and header, then 17 of payload, each of 80 samples.
        confirm(sink.nitems_read(0) == len(data) // PACKET_BYTES * 20 * 80, "packets are missing")
        return float(sink.nitems_read(0) / seconds)

    return baseline


def stock_receiver() -> Callable[[], float]:
    data, sent = np.random.default_rng(1).bytes(1000 * PACKET_BYTES), blocks.vector_sink_c()
    _send(data, sent).run()
    samples = np.concatenate([np.zeros(1000), 0.05 * np.array(sent.data()), np.zeros(4000)])
    file = saved(samples + np.random.default_rng(0).normal(0, 0.005, (len(samples), 2)) @ [1, 1j])

    def baseline() -> float:
        graph = gr.top_block()
        sink = blocks.vector_sink_b()
        modem = digital.ofdm_rx(packet_length_tag_key="length", bps_payload=2)
        graph.connect(blocks.file_source(SAMPLE, file.name), modem, sink)
        seconds = cpu_seconds(graph.run)
        got = bytes(sink.data())
        whole = sum(got[n : n + PACKET_BYTES] in data for n in range(0, len(got), PACKET_BYTES))
        confirm(whole >= 0.9 * len(data) / PACKET_BYTES, "digital.ofdm_rx lost packets")
        return len(samples) / seconds

    return baseline
