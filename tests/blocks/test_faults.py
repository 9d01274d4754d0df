# SPDX-License-Identifier: GPL-3.0-or-later
"""Faults of frames and queues that users of similar software report."""

from itertools import count
from threading import Event

import numpy as np
import pmt
import pytest
from flowgraphs import Collector, Loop, Stage, reports
from support import SUBBAND_SCHEMES, TONE_SCHEMES, db, rayleigh, until

from gnuradio import blocks, gr, mumimo
from gnuradio.mumimo import _native
from gnuradio.mumimo._native import to_pdu
from gnuradio.mumimo.blocks.transmitter import sample_path
from gnuradio.mumimo.traffic.files import FileWriter, file_packets

Config = mumimo.LinkConfig


def post(block, port, message):
    block.to_basic_block()._post(pmt.intern(port), message)


def post_plan(encoder, plan, last):
    post(encoder, "plan", _native.plan_message(_native.Order(plan, last=last)))


def open_loop(config, graph, lock_step=False, last=False):
    """A transmitter of one QPSK stream, spread over all antennas."""
    encoder = mumimo.frame_encoder(config, lock_step, retransmit=False)
    precoder, framer = mumimo.precoder(config.tx_antennas, 1, True), mumimo.ofdm_framer(config)
    for n in range(2):
        graph.connect((encoder, n), (precoder, n))
    for n in range(config.tx_antennas):
        graph.connect((precoder, n), (framer, n))
    forward = np.tile(
        [config.tx_antennas**-0.5, 0], (len(config.data_tones), config.tx_antennas, 1)
    )
    header = _native.Header(config, [0, -1], [0, 0], [0, 0])
    header.load([2, 0], [0, 0], [128], [0])
    post_plan(encoder, _native.Plan(header, forward), last)
    return encoder, framer


@pytest.mark.parametrize(("fft_size", "symbols"), [(64, 37), (512, 5)])
def test_the_one_block_transmitter_sends_what_the_stages_send(fft_size, symbols):
    config = Config(3, (1, 1), fft_size, payload_symbols=symbols)
    p = mumimo.design("rs-mmse-dthp", rayleigh(len(config.data_tones), 2, 3), 300, csi_error=0.1)
    header = _native.Header(config, [0, 1, 0], [0, 1, 0], [0, 0, 0], [3])
    header.load([2, 4, 2], [0, 0, 0], [128, 160, 100], [0, 0, 0])
    plan = _native.Plan(header, np.dstack([p.forward, p.common]), p.feedback)

    def sent(encoder, *stages):
        graph, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in range(3)]
        for n, sink in enumerate(sinks):
            graph.connect(*((block, n) for block in (encoder, *stages)), sink)
        encoder.send(1, bytes(range(256)) * 20)
        for last in (False, True):
            post_plan(encoder, plan, last)
        graph.run()
        return np.array([sink.data() for sink in sinks])

    whole = sent(_native.ofdm_transmitter(config))
    stages = mumimo.frame_encoder(config), mumimo.precoder(3, 2, True), mumimo.ofdm_framer(config)
    assert whole.shape == (3, 2 * config.frame_samples)
    assert np.array_equal(whole, sent(*stages))


@pytest.mark.parametrize("config", [Config(2, (1,), version=2), Config.single_carrier(2, 1)])
def test_in_lock_step_a_frame_is_reported_before_the_next_is_planned(config):
    graph, tx = gr.top_block(), sample_path(config)(config)
    air, rx, heard = mumimo.mimo_channel(config, "tdl-a"), mumimo.receiver(config), reports()
    for n in range(2):
        graph.connect((tx, n), (air, n))
    graph.connect(air, rx)
    graph.msg_connect(rx, "report", heard, "in")
    post_plan(tx, _native.Plan.idle(config), False)
    graph.start()
    try:
        until(lambda: heard.items)
    finally:
        graph.stop()
        graph.wait()
    assert [(each.frame, each.heard) for each in heard.items] == [(0, True)]


def test_send_all_stops_at_the_first_packet_that_does_not_fit():
    encoder = mumimo.frame_encoder(Config(2, (1,)), queue_bytes=100)
    assert encoder.send_all(0, [bytes(40), bytes(30), bytes(30), bytes(1)]) == 2
    assert (encoder.offered(0), encoder.dropped_packets()) == (78, 0)


def test_10000_frames_cut_at_random_are_all_found_with_one_output():
    config = Config(1, (1,), 32, payload_symbols=16, pilot_symbols=2)
    packets = [n.to_bytes(4, "big") * 8 for n in range(10_000)]

    def run(seed):
        rng, graph = np.random.default_rng(seed), gr.top_block()
        encoder, framer = open_loop(config, graph)
        for packet in packets:
            encoder.send(0, packet)
        cutter = Stage(lambda samples, _: samples[: int(10 ** rng.uniform(0, 4))])
        air, rx = (
            mumimo.mimo_channel(config, "rayleigh", 40, clock_ppm=[30]),
            mumimo.receiver(config),
        )
        got, told = blocks.message_debug(), Collector()
        head = blocks.head(gr.sizeof_gr_complex, 10_000 * config.frame_samples + 100)
        graph.connect(framer, head, air, cutter, rx)
        graph.msg_connect(rx, "report", told, "in")
        graph.msg_connect(rx, "packets", got, "store")
        graph.run()
        assert (rx.synchronizer.frames_found(), rx.synchronizer.frames_missed()) == (10_000, 0)
        assert rx.decoder.delivered_bytes() == 32 * len(packets)
        return told.items[:9900]  # the last few may still be queued when the flowgraph ends

    assert run(1) == run(2)


def test_one_burst_leaves_whole_on_every_antenna_and_is_decoded_after_junk():
    config, graph = Config(3, (1,)), gr.top_block()
    encoder, framer = open_loop(config, graph, lock_step=True, last=True)
    encoder.send(0, b"only this")
    sinks = [blocks.vector_sink_c() for _ in range(3)]
    for n, sink in enumerate(sinks):
        graph.connect((framer, n), sink)
    graph.run()
    burst = np.array([sink.data() for sink in sinks])
    assert burst.shape == (3, config.frame_samples)
    assert (np.abs(burst[:, -16:]).min(axis=1) > 0).all()

    noise = np.random.default_rng(0).normal(size=(50_000, 2)) @ [1, 1j]
    junk = [noise, np.ones(9000), np.exp(0.4j * np.arange(9000)), np.zeros(9000)]
    graph, rx = gr.top_block(), mumimo.receiver(config)
    graph.connect(blocks.vector_source_c(np.concatenate([*junk, burst.sum(axis=0)])), rx)
    graph.run()
    assert (rx.synchronizer.frames_found(), rx.decoder.delivered_bytes()) == (1, 9)


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (Config(2, (1,), 128), "fft_size, prefix and sample_rate"),
        (Config(2, (1,), payload_symbols=100), "another link configuration"),
        (Config(2, (1,), payload_symbols=250), "cut short"),
        (Config(7, (1,)), "antennas or users differ"),
    ],
)
def test_ends_configured_differently_say_so_and_do_not_hang(capfd, other, cause):
    loop = Loop(Config(2, (1,)), rx_config=other, frames=10, timeout_s=0.2).fill(10_000)
    loop.graph.run()
    assert cause in capfd.readouterr().out
    assert not loop.packets[0].items


def test_reports_that_stop_are_named_and_the_user_recovers(capfd):
    with Loop(Config(2, payload_symbols=32), timeout_s=1).fill() as loop:
        loop.wait_frames(10)
        loop.reports[1].open = False
        loop.wait_frames(30)
        before = loop.receivers[1].decoder.delivered_bytes()
        assert not loop.reports[1].items[-1].codewords
        assert loop.reports[0].items[-1].codewords
        loop.reports[1].open = True
        until(lambda: loop.receivers[1].decoder.delivered_bytes() > before)
    log = capfd.readouterr().out
    assert "user 1 has sent no report" in log
    assert "user 1 reports again" in log


def test_an_antenna_that_jumps_and_slips_has_its_nulls_back_after_the_next_sounding():
    config = Config(3, (1, 1))
    start, held = int(10.5 * config.frame_samples), np.zeros(1, np.complex64)

    def fault(samples, first):
        late = np.concatenate([held, samples[:-1]])
        held[0] = samples[-1]
        return np.where(first + np.arange(len(samples)) < start, samples, 1j * late)

    loop = Loop(config, antenna_stage=lambda n: Stage(fault) if n == 1 else None, frames=16).fill()
    loop.graph.run()
    layers = {report.frame: report.codewords for report in loop.reports[0].items}
    assert layers[12][0].failures == layers[12][0].blocks  # planned from the report of frame 10
    assert layers[13][0].sinr_db > layers[9][0].sinr_db - 6  # and this from that of frame 11
    assert layers[13][0].failures == 0


def test_packets_offered_too_fast_are_dropped_and_counted_and_the_rest_arrive():
    loop = Loop(Config(2, (1,)), queue_bytes=20_000)
    packets = [n.to_bytes(2, "big") * 498 for n in range(200)]
    for packet in packets:
        post(loop.tx.encoder, "packets0", to_pdu(packet))
    for junk in (pmt.PMT_T, pmt.cons(pmt.to_pmt({"user": 7}), pmt.init_u8vector(1, [0]))):
        post(loop.tx.encoder, "packets", junk)
    with loop:
        until(lambda: len(loop.packets[0].items) == 20)
    assert loop.packets[0].items == packets[:20]
    assert loop.tx.encoder.dropped_packets() == 182


def test_a_packets_user_is_any_whole_number_that_pmt_holds():
    loop = Loop(Config(2, (1, 1), payload_symbols=16))
    ones = [pmt.from_long(1), pmt.from_uint64(1), pmt.from_double(1), pmt.from_complex(1)]
    others = [pmt.from_uint64(2**32 + 1), pmt.from_uint64(2**64 - 1), pmt.from_long(-1)]
    others += [*map(pmt.from_double, (0.5, np.nan, 2.0**32)), pmt.from_complex(1j), pmt.intern("1")]
    for n, user in enumerate([*others, *ones, pmt.from_double(0)]):
        meta = pmt.dict_add(pmt.make_dict(), pmt.intern("user"), user)
        post(loop.tx.encoder, "packets", pmt.cons(meta, pmt.init_u8vector(1, [n])))
    with loop:
        until(lambda: loop.packets[0].items and len(loop.packets[1].items) == len(ones))
    assert [b"".join(each.items) for each in loop.packets] == [bytes([12]), bytes([8, 9, 10, 11])]
    assert loop.tx.encoder.dropped_packets() == len(others)


def test_on_the_air_a_flood_of_reports_is_dropped_but_for_the_newest():
    config = Config(2, (1,), payload_symbols=16)
    source = Loop(config, frames=300, air={"doppler_hz": 100})
    source.graph.run()
    sent = source.reports[0].items[:300]

    control, plans = mumimo.controller(config, lock_step=False), Collector(lambda message: None)
    for report in sent:  # all before its thread starts
        control._take_report(to_pdu(bytes(report)))
    control._take_report(to_pdu(bytes(sent[0])[:-1]))
    graph = gr.top_block()
    graph.msg_connect(control, "plan", plans, "in")
    graph.start()
    until(lambda: plans.items)
    graph.stop()
    graph.wait()
    assert control.statistics()["reports_dropped"] == 300 - 4 + 1
    assert np.array_equal(control.loop.planner.statistics[0].channel, sent[-1].channel)


def test_without_lock_step_packets_arrive_whole_and_in_order():
    packets = [n.to_bytes(2, "big") * (n + 1) for n in range(400)]
    loop = Loop(Config(2), lock_step=False)
    for packet in packets:
        loop.tx.encoder.send(1, packet)
    with loop:
        until(lambda: len(loop.packets[1].items) == len(packets))
    assert loop.packets[1].items == packets


def test_without_lock_step_a_slow_design_does_not_stall_the_samples():
    stuck, free, calls = Event(), Event(), count()

    @mumimo.scheme("slow")
    def slow(downlink):
        if next(calls):  # not the trial at construction
            stuck.set()
            free.wait(60)
        return mumimo.with_power(downlink.H.conj().swapaxes(-1, -2), downlink.power)

    with Loop(Config(2, (1,), payload_symbols=32), "slow", lock_step=False).fill(10_000) as loop:
        assert stuck.wait(60)
        loop.wait_frames(100)
        assert loop.receivers[0].decoder.delivered_bytes() == 0
        free.set()
        until(lambda: loop.packets[0].items)


@pytest.mark.parametrize("rx", [(1, 1, 1, 1), (2, 2)])
@pytest.mark.parametrize("scheme", TONE_SCHEMES)
def test_every_scheme_transmits_at_the_budget(scheme, rx):
    config = Config(4, rx, subband=4 * (scheme in SUBBAND_SCHEMES))
    options = {"iterations": 5} if "wmmse" in scheme else {}
    air = {"snr_db": 28, "doppler_hz": 60, "clock_ppm": 10}
    loop = Loop(config, scheme, air=air, frames=6, options=options).fill(100_000)
    sinks = [blocks.vector_sink_c() for _ in range(4)]
    for n, sink in enumerate(sinks):
        loop.graph.connect((loop.tx, n), sink)
    loop.graph.run()
    samples = np.array(
        [sink.data()[4 * config.frame_samples :][: 2 * config.frame_samples] for sink in sinks]
    )
    assert db((np.abs(samples) ** 2).sum(axis=0).mean() * 64 / 56) == pytest.approx(0, abs=0.2)


@pytest.mark.parametrize(("name", "dropped"), [("a.bin", 2), ("../a.bin", None)])
def test_a_damaged_or_misnamed_file_is_never_written(tmp_path, name, dropped):
    (tmp_path / "source").write_bytes(np.random.default_rng(0).bytes(30_000))
    writer = FileWriter(tmp_path / "out" / "user0")
    with (tmp_path / "source").open("rb") as source:
        for index, packet in enumerate(file_packets(source, name)):
            if index != dropped:
                writer.take(packet)
    writer.discard()
    assert writer.fault
    assert writer.path is None
    assert [path.name for path in (tmp_path / "out").rglob("*")] == ["user0"]


def test_reports_of_missed_frames_carry_only_progress():
    config, graph = Config(2, (1,)), gr.top_block()
    rx, told = mumimo.receiver(config), reports()
    graph.connect(blocks.null_source(gr.sizeof_gr_complex), blocks.throttle(8, 1e6), rx)
    graph.msg_connect(rx, "report", told, "in")
    graph.start()
    until(lambda: len(told.items) >= 3)
    graph.stop()
    graph.wait()
    assert [(r.frame, r.heard, len(bytes(r))) for r in told.items[:3]] == [
        (n, False, 11) for n in range(3)
    ]


def test_on_the_air_a_plan_waits_for_its_frame_and_a_newer_one_displaces_it():
    config, graph = Config(1, (1,)), gr.top_block()
    encoder, idle = _native.ofdm_transmitter(config, False), _native.Plan.idle(config)
    for serial, frame in enumerate([0, 2, 4, 5, 4, 7], 1):
        post(
            encoder,
            "plan",
            _native.plan_message(_native.Order(idle, frame, serial, last=frame == 7)),
        )
    graph.connect(encoder, blocks.null_sink(gr.sizeof_gr_complex))
    graph.run()
    assert encoder.plans_started() == [(1, 0), (2, 2), (5, 4), (6, 7)]
