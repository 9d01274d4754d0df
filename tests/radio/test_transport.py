# SPDX-License-Identifier: GPL-3.0-or-later
"""Reports over ZeroMQ, on loopback."""

import pytest
import zmq
from flowgraphs import Collector, Loop
from support import until

from gnuradio import gr, mumimo

KEY = "a key of some length"


@pytest.fixture(scope="module")
def report():
    loop = Loop(mumimo.LinkConfig(2, (1,)), frames=2)
    loop.graph.run()
    return bytes(loop.reports[0].items[0])


@pytest.fixture
def listening():
    listener, got, graph = (
        mumimo.report_listener("tcp://127.0.0.1:*", KEY),
        Collector(),
        gr.top_block(),
    )
    graph.msg_connect(listener, "out", got, "in")
    graph.start()
    yield listener, got.items
    graph.stop()
    graph.wait()
    listener.close()


def test_only_sound_fresh_reports_with_the_key_pass(listening, report):
    listener, got = listening
    with zmq.Context() as context, context.socket(zmq.PULL) as tap, context.socket(zmq.PUSH) as out:
        tap.bind("tcp://127.0.0.1:*")
        out.connect(listener.address)

        def envelope(key, data):
            sender = mumimo.report_sender(tap.last_endpoint.decode(), key)
            until(lambda: sender._send(data))
            assert tap.poll(60_000)
            sender.close()
            return tap.recv()

        first, restarted = envelope(KEY, report), envelope(KEY, report)
        bad = [b"", bytes(40), first[:-1], envelope("", report), envelope(KEY + "!", report)]
        for message in [*bad, envelope(KEY, report[:-1]), first, first, restarted, first]:
            out.send(message)
        until(lambda: listener.rejected == 8 and len(got) == 2)
    assert got == [report] * 2
    assert listener._peers[0].restarts == 1


def test_a_sender_without_a_listener_drops_and_counts(listening, report):
    listener, _ = listening
    listener.close()
    sender = mumimo.report_sender(listener.address)
    assert not any(sender._send(report) for _ in range(1000))
    assert sender.dropped == 1000
    sender.close()


def test_off_loopback_a_key_is_required_before_any_socket_opens(monkeypatch):
    monkeypatch.setattr(zmq.Context, "instance", lambda: pytest.fail("a socket was opened"))
    for address in ("tcp://*:5591", "tcp://0.0.0.0:5591", "tcp://lab.example:5591"):
        for block in (mumimo.report_listener, mumimo.report_sender):
            with pytest.raises(ValueError, match="not loopback"):
                block(address, "short")


def test_a_port_in_use_is_named(listening):
    with pytest.raises(RuntimeError, match="already in use"):
        mumimo.report_listener(listening[0].address)
