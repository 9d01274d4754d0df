# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads the golden files, and runs the public blocks and commands on them."""

import hashlib
import json
import os
import subprocess
import sys
import tempfile
import time
from functools import cache
from pathlib import Path

import numpy as np
import pmt

from gnuradio import blocks, gr, mumimo

DATA = Path(__file__).resolve().parent / "data"
FIRST_FRAME = 70_000
ENVELOPE_KEY = "a key for the golden envelope"
SWEEP = ["sweep", "--scheme", "zf", "rs-mmse-dthp", "--snr", "10", "--csi-error", "0.05"]
SWEEP += ["--realisations", "8", "--errors", "4", "--jobs", "1", "--out", "sweep.csv"]
SWEEP += ["--link", "--runs", "2", "--frames", "4"]
REPLAY = ["rx", DATA / "recording/scenario.toml", "--input", DATA / "recording/user0.sigmf-data"]


def stored(name):
    return json.loads((DATA / f"{name}.json").read_text())


def arrays(name):
    with np.load(DATA / f"{name}.npz", allow_pickle=False) as archive:
        return dict(archive)


def samples_of(archive):
    """[antenna, sample]"""
    return (archive["iq"] @ [1, 1j] * archive["step"]).astype(np.complex64)


def plan_of(name, case):
    return case["plan"] | {"arrays": arrays(f"plans/{name}")}


def config_of(arguments):
    """It names no version, and so means version 1."""
    make = mumimo.LinkConfig.single_carrier if "taps" in arguments else mumimo.LinkConfig
    return make(**arguments)


def config_values(config):
    keys = ["tx_antennas", "fft_size", "prefix", "sample_rate", "payload_symbols", "pilot_symbols"]
    keys += ["subband", "streams", "block", "redundancy", "taps", "frame_samples"]
    return {key: getattr(config, key) for key in keys} | {
        "rx_antennas": list(config.rx_antennas),
        "version": getattr(config, "version", 1),
    }


def offered(user):
    """More packets than any case's frames hold, of 1 to 300 bytes."""
    return [hashlib.shake_128(bytes([user, n])).digest(1 + 67 * n % 300) for n in range(250)]


def pdu(data):
    return pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(data), list(data)))


def post(block, port, message):
    block.to_basic_block()._post(pmt.intern(port), message)


def listen(graph, block, port):
    sink = blocks.message_debug()
    graph.msg_connect(block, port, sink, "store")
    return sink


def heard(sink):
    """Once the flowgraph has ended: the PDUs' bytes, with those that it left in the queue."""
    block, port = sink.to_basic_block(), pmt.intern("store")
    messages = [sink.get_message(n) for n in range(sink.num_messages())]
    messages += [block.delete_head_nowait(port) for _ in range(block.nmsgs(port))]
    return [bytes(pmt.u8vector_elements(pmt.cdr(message))) for message in messages]


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.002)


def transmit_stages(config):
    sizes = (config.tx_antennas, config.streams)
    if config.taps:
        precoder = mumimo.space_time_precoder(*sizes, config.block, config.redundancy)
        return [mumimo.frame_encoder(config), precoder, mumimo.guard_interval_framer(config)]
    return [mumimo.frame_encoder(config), mumimo.precoder(*sizes, True), mumimo.ofdm_framer(config)]


def transmit(config, stages, messages):
    """[antenna, sample], with a frame for each plan's message."""
    graph, encoder = gr.top_block(), stages[0]
    sinks = [blocks.vector_sink_c() for _ in range(config.tx_antennas)]
    for stream in range(config.streams + 1) if stages[1:] else ():
        graph.connect((encoder, stream), (stages[1], stream))
    for antenna, sink in enumerate(sinks):
        graph.connect(*((stage, antenna) for stage in stages[1:] or stages), sink)
    for user in range(config.users):
        for packet in offered(user):
            assert encoder.send(user, packet)
    graph.start()
    try:
        for message in messages:
            post(encoder, "plan", message)
        until(lambda: sinks[-1].nitems_read(0) >= len(messages) * config.frame_samples)
        until(lambda: len({sink.nitems_read(0) for sink in sinks}) == 1)
    finally:
        graph.stop()
        graph.wait()
    return np.array([sink.data() for sink in sinks])


def receive(config, samples, user, **settings):
    """The packets and the reports."""
    graph, rx = gr.top_block(), mumimo.receiver(config, user, **settings)
    for antenna, row in enumerate(samples):
        graph.connect(blocks.vector_source_c(np.pad(row, (0, config.frame_samples))), (rx, antenna))
    sinks = [listen(graph, rx, port) for port in ("packets", "report")]
    graph.run()
    rx.disconnect_all()
    return [heard(sink) for sink in sinks]


def acknowledgement(report):
    """A heard report's bytes from its version to its detector, where no rounding has a say."""
    return report[: 13 + 8 * report[12] + 9]


def shorten(config, case, reports):
    """The last of these full reports, as it leaves the block that a case names."""
    graph, block = gr.top_block(), getattr(mumimo, case["block"])(config, **case["arguments"])
    sink = listen(graph, block, "out")
    graph.start()
    try:
        for report in reports:
            post(block, "in", pdu(report))
        until(lambda: sink.num_messages() == len(reports))
    finally:
        graph.stop()
        graph.wait()
    return heard(sink)[-1]


def python(*args, cwd, **env):
    line = [sys.executable, *map(str, args)]
    env = os.environ | env
    done = subprocess.run(line, capture_output=True, text=True, timeout=250, cwd=cwd, env=env)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@cache
def command(*args):
    """Its JSON, and the text of each CSV file that it wrote. Tests share one run."""
    with tempfile.TemporaryDirectory() as folder:
        result = json.loads(python("-m", "gnuradio.mumimo", *args, "--json", cwd=folder))
        return result, {path.name: path.read_text() for path in Path(folder).glob("*.csv")}


def compile_flowgraphs(folder):
    """Leaves a program for each stored flowgraph in the folder, and gives their Link Configs."""
    script = Path(__file__).with_name("compile_flowgraphs.py")
    python(script, *sorted(DATA.glob("examples/*.grc")), cwd=folder, HOME=str(folder))
    return json.loads((folder / "configs.json").read_text())
