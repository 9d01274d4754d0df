# SPDX-License-Identifier: GPL-3.0-or-later
"""Reports over ZeroMQ, on loopback."""

import socket
from contextlib import ExitStack

import pytest
import zmq
from flowgraphs import Collector, Loop
from support import until

from gnuradio import gr, mumimo
from gnuradio.mumimo.radio import zmtp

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


def connect(listener):
    return socket.create_connection(("127.0.0.1", int(listener.address.split(":")[-1])), 60)


def until_closed(client):
    while client.recv(4096):
        pass


@pytest.mark.parametrize("parts", [[b"a"] * 2, [bytes(2**20 + 1)]])
def test_a_message_of_several_parts_or_too_long_is_refused(listening, parts):
    listener, got = listening
    with zmq.Context() as context, context.socket(zmq.PUSH) as out:
        out.linger = 0
        out.connect(listener.address)
        out.send_multipart(parts)
        until(lambda: listener.rejected == 1)
    assert got == []


@pytest.mark.parametrize("start", [b"\x01\x01a", b"\x02" + (2**40).to_bytes(8, "big"), None])
def test_a_message_that_would_never_end_is_cut_off_at_its_first_header(listening, start):
    listener, _ = listening
    with connect(listener) as client:
        client.sendall(zmtp._GREETING + start if start else b"GET / HTTP/1.1\r\n")
        until_closed(client)
    until(lambda: listener.rejected == 1)


def test_idle_connections_make_room_and_a_user_keeps_its_own(listening, report):
    listener, got = listening
    sender = mumimo.report_sender(listener.address, KEY)
    until(lambda: sender._send(report))
    until(lambda: got)
    with ExitStack() as stack:
        idle = [stack.enter_context(connect(listener)) for _ in range(zmtp.MOST_CONNECTIONS)]
        until_closed(idle[0])
        assert sender._send(report)
        until(lambda: len(got) == 2)
    sender.close()


def test_a_listener_takes_its_hosts_name(monkeypatch):
    monkeypatch.setattr(socket, "gethostbyname", {"bench": "127.0.0.1"}.__getitem__)
    for name in ("bench", "lo"):
        listener = mumimo.report_listener(f"tcp://{name}:*", KEY)
        assert listener.address.startswith("tcp://127.0.0.1:")
        listener.close()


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
