# SPDX-License-Identifier: GPL-3.0-or-later
"""Single stages beside GNU Radio's and NumPy's own."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from gnuradio import blocks, channels, fec, gr

from .. import _native
from ..blocks.mimo_channel import mimo_channel
from ..channels.models import complex_normal
from ..checks import Array
from .case import Case, case, confirm, cpu_seconds

_SAMPLE = gr.sizeof_gr_complex
_BUFFER = 65536
"""Samples, on both sides. With GNU Radio's default, its scheduler is most of what is timed."""
_STREAM_S = 0.15
_INFO_BITS, _SENT_BITS = 8448, 9216
_POLYNOMIALS = [109, 79]


def aligned(values: Array) -> Array:
    """A complex64 copy that starts on a cache line, as GNU Radio's buffers do."""
    room = np.empty(values.size + 8, np.complex64)
    first = -room.ctypes.data % 64 // 8
    made = room[first : first + values.size].reshape(values.shape)
    made[...] = values
    return made


def _through(block: Any, x: Array, outputs: int) -> Array:
    graph, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in range(outputs)]
    for n, samples in enumerate(x):
        graph.connect(blocks.vector_source_c(samples.tolist()), (block, n))
    for n, sink in enumerate(sinks):
        graph.connect((block, n), sink)
    graph.run()
    return np.array([sink.data() for sink in sinks])


def _streamed(block: Any, samples: Array, ports: int) -> float:
    """Samples on each port per CPU-second. One source feeds all ports, so that it costs little."""
    graph, sink = gr.top_block(), blocks.null_sink(_SAMPLE)
    source = blocks.vector_source_c(samples.tolist(), True)  # a used one would get a small buffer
    for each in (source, block):
        each.set_log_level("warn")
        each.set_min_output_buffer(_BUFFER)
    for n in range(ports):
        graph.connect(source, (block, n), (sink, n))

    def run() -> None:
        graph.start()
        time.sleep(_STREAM_S)
        graph.stop()
        graph.wait()

    seconds = cpu_seconds(run)
    made = block.nitems_written(ports - 1)
    confirm(made > 0.99 * block.nitems_read(ports - 1), "samples are missing")
    return float(made / seconds)


@case("ldpc")
def ldpc_case() -> Case:
    """Graph 1, Z = 384, rate 11/12 and 6 iterations, in information bits."""
    rng = np.random.default_rng(0)
    bits = rng.integers(2, size=(500, _INFO_BITS), dtype=np.uint8)
    sent = 1 - 2 * _native.ldpc_encode(1, bits, _SENT_BITS).astype(np.int8)
    llrs = (
        np.rint(20 * (sent + 0.35 * rng.standard_normal(sent.shape, np.float32)))
        .clip(-31, 31)
        .astype(np.int8)
    )
    # Each frame of the baseline's ends in the zero state, 6 bits later.
    padded = np.pad(bits, [(0, 0), (6, 6)])
    taps = [
        [padded[:, 6 - n : padded.shape[1] - n] for n in range(7) if p >> n & 1]
        for p in _POLYNOMIALS
    ]
    coded = np.stack([np.bitwise_xor.reduce(each) for each in taps], axis=-1).ravel()
    soft = 128 + 64 * (2.0 * coded - 1 + 0.35 * rng.standard_normal(len(coded), np.float32))
    source = blocks.vector_source_b(soft.clip(0, 255).astype(np.uint8).tolist())

    def ours() -> float:
        beliefs: list[Array] = []
        seconds = cpu_seconds(lambda: beliefs.append(_native.ldpc_decode(1, llrs, _INFO_BITS, 6)))
        confirm(((llrs < 0) != (sent < 0)).any(axis=1).all(), "some blocks had no errors to mend")
        confirm(np.array_equal(beliefs[0] < 0, bits), "our decoder left errors")
        return bits.size / seconds

    def baseline() -> float:
        code = fec.cc_decoder.make(_INFO_BITS, 7, 2, _POLYNOMIALS, 0, -1, fec.CC_TERMINATED)
        graph, sink = gr.top_block(), blocks.vector_sink_b(1, bits.size)
        source.rewind()
        graph.connect(source, fec.decoder(code, 1, 1), sink)
        seconds = cpu_seconds(graph.run)
        got = np.frombuffer(bytes(sink.data()), np.uint8)
        confirm(len(got) > 0.99 * bits.size, "fec.cc_decoder lost frames")
        confirm(np.mean(got != bits.ravel()[: len(got)]) < 1e-4, "fec.cc_decoder left errors")
        return len(got) / seconds

    return Case(ours, baseline, "fec.cc_decoder", "Mb/s")


@case("precoder-block")
def precoder_block_case() -> Case:
    """8 by 8, in a flowgraph; samples on each antenna."""
    rng = np.random.default_rng(0)
    matrix, x = complex_normal(rng, 8, 8), complex_normal(rng, 8, 8192)

    def precoder() -> Any:
        block = _native.precoder(8, 8)
        block._set_weights(1, matrix, [], [])
        return block

    def side(make: Callable[[], Any]) -> Callable[[], float]:
        def run() -> float:
            confirm(
                np.allclose(_through(make(), x, 8), matrix @ x, atol=1e-4), "a product is wrong"
            )
            return _streamed(make(), x[0], 8)

        return run

    stock = side(lambda: blocks.multiply_matrix_cc(matrix.tolist()))
    return Case(side(precoder), stock, "blocks.multiply_matrix_cc")


@case("precoder-kernel")
def precoder_kernel_case() -> Case:
    """One 4 by 4 matrix over 2,048 samples of each antenna."""
    rng, calls = np.random.default_rng(0), range(5000)
    matrix, x = aligned(complex_normal(rng, 4, 4)), aligned(complex_normal(rng, 4, 2048))
    out, expected = aligned(x), np.einsum("ts,sn->tn", matrix, x)

    def side(product: Callable[[Any, Array, Array], Any], weights: Any) -> Callable[[], float]:
        def run() -> float:
            out[...] = 0
            seconds = cpu_seconds(lambda: [product(weights, x, out) for _ in calls])
            confirm(np.allclose(out, expected, atol=1e-4), "the product is wrong")
            return len(calls) * x.shape[1] / seconds

        return run

    ours = side(_native.precode, _native.Weights(matrix[None]))
    return Case(ours, side(np.matmul, matrix), "numpy.matmul")


@case("channel")
def channel_case() -> Case:
    """4 by 4 TDL-A with 100 Hz of Doppler and noise; samples times pairs of antennas."""
    config, x = _native.LinkConfig(4, (4,)), complex_normal(np.random.default_rng(0), 4, 4096)

    def ours() -> float:
        short = mimo_channel(config, "tdl-a", 20, doppler_hz=100)
        taps = short.multipath.taps.sum(axis=0)  # at time 0; they turn little in so short a run
        still = [
            sum(np.convolve(h, own)[:1024] for h, own in zip(row, x, strict=True)) for row in taps
        ]
        left = np.mean(np.abs(_through(short, x[:, :1024], 4) - still) ** 2)
        confirm(0.008 < left < 0.014, "our channel is not its taps plus its noise")
        return 16 * _streamed(mimo_channel(config, "tdl-a", 20, doppler_hz=100), x[0], 4)

    def baseline() -> float:
        def model() -> Any:
            delays, sizes = (0, 0.5, 1.3), (0.8, 0.5, 0.33)
            return channels.selective_fading_model(8, 100 / 20e6, False, 4, 0, delays, sizes, 8)

        confirm(1e-3 < np.mean(np.abs(_through(model(), x[:1], 1)) ** 2) < 30, "it does not fade")
        return _streamed(model(), x[0], 1)

    return Case(ours, baseline, "channels.selective_fading_model")
