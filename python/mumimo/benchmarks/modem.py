# SPDX-License-Identifier: GPL-3.0-or-later
"""Our receiver and transmitter beside GNU Radio's OFDM modem."""

from tempfile import NamedTemporaryFile
from typing import IO

import numpy as np

from gnuradio import blocks, digital, gr

from .. import _native
from .._native import from_pdu
from ..blocks.mimo_channel import mimo_channel
from ..blocks.receiver import receiver
from ..channels import Multipath
from ..checks import Array
from .case import Case, case, confirm, cpu_seconds
from .open_loop import OpenLoop

_PACKET_BYTES = 200
_QAM64 = (6, 0.75)
_QAM64_THRESHOLD_DB = 15.3  # where a tenth of its blocks fail in white noise
_FRAMES = 200
_SAMPLE = gr.sizeof_gr_complex


def _packets(total_bytes: int, seed: int, size: int = _PACKET_BYTES) -> list[bytes]:
    data = np.random.default_rng(seed).bytes(total_bytes // (size + 4) * size)
    return [data[n : n + size] for n in range(0, len(data), size)]


def _stock_transmitter(graph: gr.top_block, data: bytes) -> gr.hier_block2:
    source = blocks.vector_source_b(list(data))
    tagger = blocks.stream_to_tagged_stream(1, 1, _PACKET_BYTES, "length")
    modem = digital.ofdm_tx(packet_length_tag_key="length", bps_payload=2)
    graph.connect(source, tagger, modem)
    return modem


def _flat_channel(config: _native.LinkConfig, H: Array, snr_db: float) -> mimo_channel:
    paths = Multipath(H[None, ..., None], np.zeros(1), config.sample_rate)
    return mimo_channel(config, paths, snr_db, clock_ppm=[5] * config.users)


def _delivered(store: blocks.message_debug) -> list[bytes]:
    return [from_pdu(store.get_message(n)) for n in range(store.num_messages())]


def _saved(samples: Array) -> IO[bytes]:
    """A recording, which lasts as long as the result does."""
    file = NamedTemporaryFile()  # noqa: SIM115
    np.asarray(samples, np.complex64).tofile(file.name)
    return file


def _stock_recording(data: bytes) -> Array:
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(_stock_transmitter(graph, data), sink)
    graph.run()
    samples = np.concatenate([np.zeros(1000), 0.05 * np.array(sink.data()), np.zeros(4000)])
    return samples + np.random.default_rng(0).normal(0, 0.005, (len(samples), 2)) @ [1, 1j]


@case("receiver")
def receiver_case() -> Case:
    """Samples to packets and reports: 2 antennas, 2 streams of 64-QAM at rate 3/4, 5 ppm."""
    config = _native.LinkConfig(2, (2,), version=2)
    H = np.array([[1, 1j], [1j, 1]])  # each stream's SINR is then the SNR
    snr_db = _QAM64_THRESHOLD_DB + 2 + 10 * np.log10(1 + 2 / config._grid.pilots)
    graph = gr.top_block()
    tx = OpenLoop(config, "zf", 10 * np.tile(H, (config._grid.row_starts[-1], 1, 1)), _QAM64)
    # Our samples carry five times the bytes, so this is the baseline's rate of packets.
    packets = _packets((_FRAMES - 1) * tx.private_bytes(0), 0, 5 * _PACKET_BYTES)
    tx.plan(_FRAMES)
    tx.send([packets])
    air = _flat_channel(config, H, snr_db)
    sinks = [blocks.vector_sink_c() for _ in range(2)]
    for n, sink in enumerate(sinks):
        graph.connect((tx.block, n), (air, n), sink)
    graph.run()
    files = [_saved(sink.data()) for sink in sinks]
    data = np.random.default_rng(1).bytes(1000 * _PACKET_BYTES)
    recording = _stock_recording(data)
    stock_file = _saved(recording)

    def ours() -> float:
        graph = gr.top_block()
        rx, store = receiver(config), blocks.message_debug()
        for n, file in enumerate(files):
            graph.connect(blocks.file_source(_SAMPLE, file.name), (rx, n))
        for port in ("packets", "report"):  # one sink, as the baseline has
            graph.msg_connect(rx, port, store, "store")
        seconds = cpu_seconds(graph.run)
        got = [each for each in _delivered(store) if len(each) == len(packets[0])]
        confirm(got == packets, "our receiver lost packets")
        confirm(store.num_messages() - len(got) >= _FRAMES - 1, "our receiver lost reports")
        return float(rx.synchronizer.nitems_read(0) / seconds)

    def baseline() -> float:
        graph = gr.top_block()
        sink = blocks.vector_sink_b()
        modem = digital.ofdm_rx(packet_length_tag_key="length", bps_payload=2)
        graph.connect(blocks.file_source(_SAMPLE, stock_file.name), modem, sink)
        seconds = cpu_seconds(graph.run)
        got = bytes(sink.data())
        whole = sum(got[n : n + _PACKET_BYTES] in data for n in range(0, len(got), _PACKET_BYTES))
        confirm(whole >= 0.9 * len(data) / _PACKET_BYTES, "digital.ofdm_rx lost packets")
        return len(recording) / seconds

    return Case(ours, baseline, "digital.ofdm_rx")


@case("transmitter")
def transmitter_case() -> Case:
    """Packets to samples on each of 4 antennas: rs-mmse-dthp, 4 streams of 64-QAM and QPSK."""
    config = _native.LinkConfig(4, (1, 1, 1, 1), version=2)
    H = np.eye(4) + 0.4 * np.exp(1j * np.arange(16).reshape(4, 4) ** 2) + 0.5
    estimate = 300 * np.tile(H, (config._grid.row_starts[-1], 1, 1))

    def build(frames: int) -> tuple[gr.top_block, OpenLoop, list[list[bytes]]]:
        graph = gr.top_block()
        tx = OpenLoop(config, "rs-mmse-dthp", estimate, _QAM64, csi_error=0.003 * 300**2)
        confirm(tx.beams.common_users, "the design has no common stream")
        tx.plan(frames)
        return graph, tx, [_packets((frames - 1) * tx.private_bytes(k), k) for k in range(4)]

    # The timed runs end in null sinks, so a short one through receivers shows that they decode.
    graph, tx, packets = build(6)
    tx.send(packets)
    air = mimo_channel(config, Multipath(H[None, ..., None], np.zeros(1), config.sample_rate), 60)
    receivers = [receiver(config, user) for user in range(4)]
    stores = [blocks.message_debug() for _ in receivers]
    for n, (rx, store) in enumerate(zip(receivers, stores, strict=True)):
        graph.connect((tx.block, n), (air, n), rx)
        graph.msg_connect(rx, "packets", store, "store")
    graph.run()
    confirm([_delivered(store) for store in stores] == packets, "our frames do not decode")
    data = np.random.default_rng(1).bytes(5000 * _PACKET_BYTES)

    def ours() -> float:
        graph, tx, packets = build(_FRAMES)
        sink = blocks.null_sink(_SAMPLE)
        for n in range(4):
            graph.connect((tx.block, n), (sink, n))
        seconds = cpu_seconds(lambda: tx.send(packets)) + cpu_seconds(graph.run)
        confirm(sink.nitems_read(3) == _FRAMES * config.frame_samples, "frames are missing")
        return float(sink.nitems_read(3) / seconds)

    def baseline() -> float:
        graph = gr.top_block()
        sink = blocks.null_sink(_SAMPLE)
        graph.connect(_stock_transmitter(graph, data), sink)
        seconds = cpu_seconds(graph.run)
        # 3 symbols of preamble and header, then 17 of payload, each of 80 samples.
        confirm(sink.nitems_read(0) == len(data) // _PACKET_BYTES * 20 * 80, "packets are missing")
        return float(sink.nitems_read(0) / seconds)

    return Case(ours, baseline, "digital.ofdm_tx")
