# SPDX-License-Identifier: GPL-3.0-or-later
"""Made the files in data/. It is only meant to run on the released commit, b9f6c38.

It uses that commit's internals, and is kept to show where the files came from. Never make them
again to mend a test: they are what version 1 is. With this folder copied into that checkout:

    ./run exec env PYTHONPATH=build/python:tests python3 -m released.make [PART...]
"""

import hashlib
import json
import re
import shutil
import sys
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
import zmq
from released import golden, internals, plans, surface
from released.golden import DATA, FIRST_FRAME

from gnuradio import blocks, gr, mumimo
from gnuradio.mumimo import _native
from gnuradio.mumimo.link.block_assignment import BlockAssignment
from gnuradio.mumimo.link.service import Adapter
from gnuradio.mumimo.link.subchannel_assignment import SubchannelAssignment
from gnuradio.mumimo.precoding.structure import COMBINERS
from gnuradio.mumimo.radio.recording import ChannelRecording, SigmfMeta

MARGIN_DB = 5
"""The samples are this much cleaner than their plan expects, so that no block is in doubt."""
DETECTORS = [{}, {"detector": "zf"}, {"detector": "sic"}, {"detector": "ml"}, {"estimator": "ls"}]


def ofdm(tx, rx, payload_symbols=16, **more):
    return {"tx_antennas": tx, "rx_antennas": rx, "payload_symbols": payload_symbols, **more}


def carrier(tx, redundancy, pilot_symbols):
    sizes = {"tx_antennas": tx, "users": 2, "block": 16, "redundancy": redundancy, "taps": 5}
    return sizes | {"payload_symbols": 32, "pilot_symbols": pilot_symbols}


def case(scheme, config, user=0, snr_db=22, **more):
    usual = {"options": {}, "receivers": [{}], "frames": 2, "sent": True, "csi_error": 0, "seed": 1}
    return usual | {"scheme": scheme, "config": config, "user": user, "snr_db": snr_db} | more


FRAMES = {
    "linear": case("rbd", ofdm(4, [2, 1]), receivers=DETECTORS),
    "linear_defaults": case("mmse", {}, 1),
    "linear_fft128": case("zf", ofdm(2, [1, 1], 8, fft_size=128, prefix=16, pilot_symbols=4), 1),
    "linear_unused_stream": case("bd", ofdm(3, [2, 1]), 1, options={"streams": 1}),
    "linear_lost_frame": case("mmse", ofdm(2, [1]), frames=3, lost=1, sent=False),
    "thp": case("mmse-dthp", ofdm(4, [2, 2], 32), 1, 26),
    "rs": case("rs-mmse", ofdm(3, [2, 1]), csi_error=0.1, options={"combiner": "mrc"}),
    "rs_thp": case("rs-mmse-dthp", ofdm(3, [1, 2], 32), 1, 26, csi_error=0.05),
    "subbands": case("czf-sesam", ofdm(3, [2, 2, 1], 32, subband=13), 1),
    "dirty_paper": case("dpc", ofdm(2, [1, 1], 32, subband=13), 1),
    "dirty_paper_long": case("dpc", ofdm(2, [1, 1], 192, subband=4), 1, frames=1, sent=False),
    "subbands_unused": case("czf-sesam", ofdm(3, [1, 1, 1], 32, subband=9), 1, 10),
    "codebook": case("codebook", ofdm(4, [2]), options={"bits": 4}),
    "codebook_real": case("codebook-wl", ofdm(4, [2], streams=3), options={"streams": 3}),
    "jpbd": case("jpbd", carrier(3, 9, 32), 1, 25),
    "dropped_samples": case("tr", carrier(3, 5, 16), 1, 25),
}

SCENARIO = """\
format_version = 1
frequency_hz = 2.45e9
sample_rate = 5e6

[link]
scheme = "rbd"
payload_symbols = 16

[transmitter]
args = "type=mumimo"
channels = [0, 1, 2, 3]

[[user]]
args = "type=mumimo"
channels = [0, 1]

[[user]]
args = "type=mumimo"
channels = [0]
"""


def write_json(name, value):
    """A list that holds no others takes one line."""
    text = json.dumps(value, indent=1, allow_nan=False)
    flat = re.sub(r"\[\n(?:.*[^\[{\n]\n)+? *\]", lambda m: json.dumps(json.loads(m[0])), text)
    (DATA / f"{name}.json").write_text(flat + "\n")


def write_arrays(name, **values):
    (DATA / name).parent.mkdir(exist_ok=True)
    np.savez_compressed(DATA / f"{name}.npz", **values)


def quantised(samples, full_scale):
    iq = np.stack([samples.real, samples.imag], axis=-1)
    step = np.abs(iq).max() / full_scale
    return {"iq": np.rint(iq / step).astype(np.int16), "step": step}


def as_array(data):
    return np.frombuffer(data, np.uint8)


def neutral(assignment, service, loaded):
    """In the form that plans.py describes."""
    if isinstance(assignment, BlockAssignment):
        arrays = {"forward": assignment.forward}
        combiner = "min-max" if assignment.selects else "mmse"
    else:
        arrays = {"forward": assignment.forward[..., :-1], "feedback": assignment.feedback}
        arrays["common"] = assignment.forward[..., -1]
        combiner = COMBINERS[getattr(assignment, "combiner", 0)]
    if isinstance(assignment, SubchannelAssignment):
        _, levels, rates = loaded.call_args.args
        plan = {
            "dirty_paper": assignment.shaped,
            "matched_filters": assignment.matched,
            "cancels": assignment.cancels.tolist(),
            "pilot_boosts_db": assignment._boosts_db(),
            "owners": assignment.owners.tolist(),
            "levels": levels.tolist(),
            "ldpc_rates": [ldpc for ldpc, _ in rates],
            "syndrome_rates": [syndrome for _, syndrome in rates],
        }
    else:
        *private, common = [
            {"bits": int(b), "rate": int(r)} for b, r in service.header.keywords["mcs"]
        ]
        plan = {
            "streams": [
                {"owner": int(owner), **private[j], "modulo": owner >= 0 and assignment.wraps(j)}
                for j, owner in enumerate(assignment.owners)
            ],
            "common": common | {"users": assignment.common_users},
            "combiner": combiner,
            "real": bool(assignment.real),
        }
    return plan | {"arrays": {key: value.astype(np.complex64) for key, value in arrays.items()}}


def planned(config, case):
    """The last plan of a short closed loop."""
    made, serve, loading = [], Adapter.serve, SubchannelAssignment.loading

    def watched(self, assignment, *rest):
        service = serve(self, assignment, *rest)
        made.append(neutral(assignment, service, loaded))
        return service

    with (
        mock.patch.object(Adapter, "serve", watched),
        mock.patch.object(SubchannelAssignment, "loading", autospec=True) as loaded,
    ):
        loaded.side_effect = loading
        settings = {key: case[key] for key in ("snr_db", "seed", "options", "csi_error")}
        result = mumimo.run_link(case["scheme"], config, frames=12, **settings)
    assert repr(result.config) == repr(config)
    return made[-1]


def send(config, plan, frames):
    messages = [
        plans.plan_message(config, plan, FIRST_FRAME + n, n == frames - 1) for n in range(frames)
    ]
    return golden.transmit(config, golden.transmit_stages(config), messages)


def over_the_air(config, case, sent):
    """The antennas of the case's user, on the channel that its plan was made for."""
    air = mumimo.mimo_channel(config, "tdl-a", case["snr_db"] + MARGIN_DB, case["seed"], 0, 10)
    graph, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in range(sum(config.rx_antennas))]
    for n, row in enumerate(np.pad(sent, [(0, 0), (150, 400)])):
        graph.connect(blocks.vector_source_c(row), (air, n))
    for n, sink in enumerate(sinks):
        graph.connect((air, n), sink)
    graph.run()
    first, count = sum(config.rx_antennas[: case["user"]]), config.rx_antennas[case["user"]]
    return np.array([sink.data() for sink in sinks[first : first + count]])


def frames():
    index = {}
    for name, case in FRAMES.items():
        config, user = golden.config_of(case["config"]), case["user"]
        plan, length = planned(config, case), config.frame_samples
        sent = send(config, plan, case["frames"])
        if "lost" in case:
            sent[:, case["lost"] * length : (case["lost"] + 1) * length] = 0
        received = quantised(over_the_air(config, case, sent), 511)
        packets, reports = golden.receive(config, golden.samples_of(received), user)
        heard = [report for report in reports if report[6]]
        assert len(heard) == case["frames"] - ("lost" in case), name
        streams = [row for each in heard for row in internals.report_values(each)["streams"]]
        assert not any(failures for _, _, failures, _ in streams), (name, streams)
        assert packets, name
        assert packets == golden.offered(user)[: len(packets)], name
        lengths, data = [len(packet) for packet in packets], as_array(b"".join(packets))
        write_arrays(f"received/{name}", **received, packets=data, lengths=lengths)
        index[name] = {key: case[key] for key in ("scheme", "options", "config", "user")} | {
            "config_values": golden.config_values(config),
            "receivers": case["receivers"],
            "acknowledgement": golden.acknowledgement(heard[-1])[:-1].hex(),
        }
        if case["sent"]:
            write_arrays(f"sent/{name}", **quantised(sent[:, length:], 32767))
            write_arrays(f"plans/{name}", **plan.pop("arrays"))
            index[name]["plan"] = plan
    write_json("frames", index)


def envelope(report):
    with zmq.Context() as context, context.socket(zmq.PULL) as socket:
        socket.bind("tcp://127.0.0.1:*")
        sender = mumimo.report_sender(socket.last_endpoint.decode(), golden.ENVELOPE_KEY)
        golden.until(lambda: socket.poll(0) or (sender._send(report) and socket.poll(1000)))
        sender.close()
        return socket.recv()


def reports():
    links, index, stored = golden.stored("frames"), {}, {}

    def add(name, link, data, **more):
        about = {key: links[link][key] for key in ("config", "scheme", "options")}
        index[name] = about | more | {"values": internals.report_values(data)}
        stored[f"{name}.bytes"] = as_array(data)
        config = golden.config_of(about["config"])
        channel = internals.report_channel(data, config, about["scheme"], about["options"])
        if channel is not None:
            stored[f"{name}.channel"] = channel.astype(np.complex64)

    def reported(link, samples=None, **settings):
        if samples is None:
            samples = golden.samples_of(golden.arrays(f"received/{link}"))
        config = golden.config_of(links[link]["config"])
        return golden.receive(config, samples, links[link]["user"], **settings)[1]

    def shortened(name, link, source, block, **arguments):
        how = {"from": source, "block": block, "arguments": arguments}
        config, full = golden.config_of(links[link]["config"]), stored[f"{source}.bytes"].tobytes()
        add(name, link, golden.shorten(config, how, [full] * 2), **how)

    add("full", "linear", reported("linear", detector="sic")[1])
    add("full_common_stream", "rs", reported("rs")[1])
    add("full_subbands", "subbands", reported("subbands")[1])
    add("full_single_carrier", "jpbd", reported("jpbd")[1])
    around_loss = reported("linear_lost_frame")
    add("not_heard", "linear_lost_frame", next(r for r in around_loss if not r[6]))
    add("later_ranges", "linear_lost_frame", next(r for r in around_loss if r[6] and r[12]))
    config = golden.config_of(links["linear"]["config"])
    idle = [_native.make_plan(config, _native.idle_header(config, 2**32 - 1), None, last=True)]
    sent = golden.transmit(config, golden.transmit_stages(config), idle)
    samples = over_the_air(config, FRAMES["linear"], sent)
    add("nothing_acknowledged", "linear", reported("linear", samples)[0])

    compressor = ("linear", "full", "report_compressor")
    shortened("absent", *compressor, method="full", sounding_interval=2)
    shortened("taps", *compressor)
    shortened("taps_few_bits", *compressor, bits=200)
    shortened("taps_single_carrier", "jpbd", "full_single_carrier", "report_compressor")
    for bits, grouping in ((4, 4), (6, 1), (7, 2), (9, 2)):
        shortened(f"givens_{bits}", *compressor, method="givens", bits=bits, grouping=grouping)
    for link, grouping in (("codebook", 4), ("codebook_real", 5)):
        add(f"full_{link}", link, reported(link)[1])
        scheme = {key: links[link][key] for key in ("scheme", "options")}
        shortened(link, link, f"full_{link}", "codebook_selector", **scheme, grouping=grouping)
    stored["envelope"] = as_array(envelope(stored["taps.bytes"].tobytes()))
    write_json("reports", index)
    write_arrays("reports", **stored)


def recording():
    """Two bursts as a radio spaces them, through the blocks and writers of `--record`."""
    folder, case = DATA / "recording", FRAMES["linear"]
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    (folder / "scenario.toml").write_text(SCENARIO)
    config = internals.scenario_values(folder / "scenario.toml")[0]
    bursts = np.split(send(config, planned(config, case), 2), 2, axis=1)
    sent = np.hstack([np.pad(burst, [(0, 0), (64, 32)]) for burst in bursts])
    samples = 0.1 * over_the_air(config, case, np.pad(sent, [(0, 0), (0, 600)]))
    data = folder / "user0.sigmf-data"
    graph, monitor = gr.top_block(), mumimo.radio_monitor(2, config.sample_rate, str(data))
    for n, row in enumerate(samples):
        graph.connect(blocks.vector_source_c(row), (monitor, n))
    graph.run()
    SigmfMeta(data, config, 0, True).update(monitor.statistics()["segments"], 2.45e9)
    paths = mumimo.mimo_channel(config, seed=case["seed"]).multipath
    channels = ChannelRecording(folder / "channel.npz", config)
    channels.add([paths.response(np.array(config.data_tones) * config.sample_rate / 64)], 2.45e9)
    channels.save()
    (user,) = golden.command(*golden.REPLAY)[0]["users"]
    packets = golden.offered(0)[: user["packets"]]
    assert user["frames_heard"] == 2
    assert packets
    assert user["packets_sha256"] == hashlib.sha256(b"".join(packets)).hexdigest()
    return {key: user[key] for key in ("frames_heard", "packets", "bytes", "packets_sha256")}


def stored():
    (DATA / "examples").mkdir(exist_ok=True)
    for path in (DATA.parents[2] / "examples").iterdir():
        if path.suffix in (".grc", ".toml"):
            shutil.copy(path, DATA / "examples")
    index = {"recording": recording(), "scenarios": {}}
    for path in sorted(DATA.glob("*/*.toml")):
        config, values = internals.scenario_values(path)
        values["config"] = golden.config_values(config)
        index["scenarios"][str(path.relative_to(DATA))] = values
    with tempfile.TemporaryDirectory() as folder:
        index["flowgraphs"] = golden.compile_flowgraphs(Path(folder))
    assert len(index["flowgraphs"]) == len(list(DATA.glob("examples/*.grc")))
    (DATA / "sweep.csv").write_text(golden.command(*golden.SWEEP)[1]["sweep.csv"])
    write_json("stored", index)


def snapshot():
    write_json("surface", {name: section() for name, section in surface.SECTIONS.items()})


if __name__ == "__main__":
    parts = {part.__name__: part for part in (frames, reports, stored, snapshot)}
    for name in sys.argv[1:] or parts:
        parts[name]()
