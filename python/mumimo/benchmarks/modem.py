# SPDX-License-Identifier: GPL-3.0-or-later
"""Our receivers and transmitters beside GNU Radio's OFDM modem."""

from collections.abc import Callable

import numpy as np

from gnuradio import blocks, gr

from .. import _native
from ..blocks.mimo_channel import mimo_channel
from ..blocks.receiver import receiver
from ..channels import Multipath
from ..checks import Array
from ..control.beams import Cancellation
from ..control.configs import link_for
from ..control.designer import Designer
from .case import Case, case, confirm, cpu_seconds
from .open_loop import OpenLoop
from .stock_modem import PACKET_BYTES, SAMPLE, saved, stock_receiver, stock_transmitter

_QAM64 = (6, 0.75)
_QAM64_THRESHOLD_DB = 15.3  # where a tenth of its blocks fail in white noise
_FRAMES = 200
_ORTHOGONAL = np.array([[1, 1j], [1j, 1]])
"""With two streams, each one's SINR is the SNR."""


def packets_of(total_bytes: int, seed: int, size: int = PACKET_BYTES) -> list[bytes]:
    data = np.random.default_rng(seed).bytes(total_bytes // (size + 4) * size)
    return [data[n : n + size] for n in range(0, len(data), size)]


def delivered(store: blocks.message_debug) -> list[bytes]:
    return [_native.from_pdu(store.get_message(n)) for n in range(store.num_messages())]


def _flat(config: _native.LinkConfig, H: Array) -> Multipath:
    return Multipath(H[None, ..., None], np.zeros(1), config.sample_rate)


def _on_rows(config: _native.LinkConfig, H: Array) -> Array:
    return np.tile(H, (config._grid.row_starts[-1], 1, 1))


def _receiver_case(config: _native.LinkConfig, tx: OpenLoop, H: Array) -> Case:
    """Of the last user, which has 2 antennas."""
    snr_db = _QAM64_THRESHOLD_DB + 2 + 10 * np.log10(1 + 2 / config._grid.pilots)
    graph, user = gr.top_block(), config.users - 1
    # Our samples carry five times the bytes, so this is the baseline's rate of packets.
    packets = packets_of((_FRAMES - 1) * tx.private_bytes(user), 0, 5 * PACKET_BYTES)
    tx.plan(_FRAMES)
    tx.send([[]] * user + [packets])
    air = mimo_channel(config, _flat(config, H), snr_db, clock_ppm=[5] * config.users)
    tx.connect(graph, air)
    sinks = [blocks.vector_sink_c() for _ in range(2)]
    for n, sink in enumerate([blocks.null_sink(SAMPLE) for _ in H[2:]] + sinks):
        graph.connect((air, n), sink)
    graph.run()
    files = [saved(sink.data()) for sink in sinks]

    def ours() -> float:
        graph = gr.top_block()
        rx, store = receiver(config, user), blocks.message_debug()
        for n, file in enumerate(files):
            graph.connect(blocks.file_source(SAMPLE, file.name), (rx, n))
        for port in ("packets", "report"):  # one sink, as the baseline has
            graph.msg_connect(rx, port, store, "store")
        seconds = cpu_seconds(graph.run)
        got = [each for each in delivered(store) if len(each) == len(packets[0])]
        confirm(got == packets, "our receiver lost packets")
        confirm(store.num_messages() - len(got) >= _FRAMES - 1, "our receiver lost reports")
        return float(rx.synchronizer.nitems_read(0) / seconds)

    return Case(ours, stock_receiver(), "digital.ofdm_rx")


@case("receiver")
def receiver_case() -> Case:
    """Samples to packets and reports: 2 antennas, 2 streams of 64-QAM at rate 3/4, 5 ppm."""
    config = _native.LinkConfig(2, (2,), version=2)
    tx = OpenLoop(config, "zf", _on_rows(config, 10 * _ORTHOGONAL), _QAM64)
    return _receiver_case(config, tx, _ORTHOGONAL)


@case("receiver-subbands")
def subbands_case() -> Case:
    """The same for the second of two users of czf-sesam, with both streams behind the modulo."""
    config, options = link_for(
        "czf-sesam", _native.LinkConfig(4, (2, 2), version=2), {"cancel": "modulo"}, 20e6
    )
    H = np.sqrt(2) * np.kron([[1.5, 0], [0.5, 1]], _ORTHOGONAL)
    tx = OpenLoop(config, "czf-sesam", _on_rows(config, 10 * H), _QAM64, options=options)
    own = (tx.beams.owners == 1).all(axis=0)
    confirm(
        np.compress(own, tx.beams.cancellations).tolist() == [Cancellation.MODULO] * 2,
        "the user has no two streams behind the modulo",
    )
    return _receiver_case(config, tx, H)


def _transmitter_case(
    config: _native.LinkConfig, make: Callable[[], OpenLoop], paths: Multipath
) -> Case:
    users = range(config.users)

    def build(
        frames: int, sink: gr.basic_block
    ) -> tuple[gr.top_block, OpenLoop, list[list[bytes]]]:
        graph, tx = gr.top_block(), make()
        tx.connect(graph, sink)
        tx.plan(frames)
        return graph, tx, [packets_of((frames - 1) * tx.private_bytes(k), k) for k in users]

    # The timed runs end in null sinks, so a short one through receivers shows that they decode.
    air = mimo_channel(config, paths, 60)
    graph, tx, packets = build(6, air)
    tx.send(packets)
    receivers = [receiver(config, user) for user in users]
    stores = [blocks.message_debug() for _ in users]
    for n, (rx, store) in enumerate(zip(receivers, stores, strict=True)):
        graph.connect((air, n), rx)
        graph.msg_connect(rx, "packets", store, "store")
    graph.run()
    confirm([delivered(store) for store in stores] == packets, "our frames do not decode")

    def ours() -> float:
        sink = blocks.null_sink(SAMPLE)
        graph, tx, packets = build(_FRAMES, sink)
        seconds = cpu_seconds(lambda: tx.send(packets)) + cpu_seconds(graph.run)
        confirm(sink.nitems_read(3) == _FRAMES * config.frame_samples, "frames are missing")
        return float(sink.nitems_read(3) / seconds)

    return Case(ours, stock_transmitter(), "digital.ofdm_tx")


@case("transmitter")
def transmitter_case() -> Case:
    """Packets to samples on each of 4 antennas: rs-mmse-dthp, 4 streams of 64-QAM and QPSK."""
    config = _native.LinkConfig(4, (1, 1, 1, 1), version=2)
    H = np.eye(4) + 0.4 * np.exp(1j * np.arange(16).reshape(4, 4) ** 2) + 0.5

    def make() -> OpenLoop:
        estimate = _on_rows(config, 300 * H)
        tx = OpenLoop(config, "rs-mmse-dthp", estimate, _QAM64, csi_error=0.003 * 300**2)
        confirm(tx.beams.groups, "the design has no common stream")
        return tx

    return _transmitter_case(config, make, _flat(config, H))


@case("transmitter-single-carrier")
def single_carrier_case() -> Case:
    """The same for jpbd on tdl-a: 4 antennas, 2 users of 64-QAM."""
    config, options = link_for("jpbd", _native.LinkConfig(4, (1, 1), version=2), {}, 20e6)
    paths = mimo_channel(config, "tdl-a").multipath
    estimate = 300 * Designer(config, "jpbd", options).exact_report(paths)
    return _transmitter_case(config, lambda: OpenLoop(config, "jpbd", estimate, _QAM64), paths)
