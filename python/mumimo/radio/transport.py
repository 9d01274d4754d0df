# SPDX-License-Identifier: GPL-3.0-or-later
"""Reports over ZeroMQ, in an envelope that a shared key signs. docs/formats.md gives the bytes."""

import hmac
import ipaddress
import re
import secrets
import socket as sockets
import struct
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from threading import Event, Lock, Thread
from typing import Any

import pmt
import zmq

from gnuradio import gr

from .. import _native
from .zmtp import MOST_BYTES, Puller

DEFAULT_ADDRESS = "tcp://127.0.0.1:5591"
_VERSION = 1
_HEAD = struct.Struct("<BBQQ")
"""Version, whether the user's file is whole, the sender's run, and a count within it."""
_TAG_BYTES = 16
_QUEUED = 64
_RECONNECT_MS = 20
_LEAST_KEY = 16


def check_endpoint(address: str, key: str, name: str = "address") -> None:
    match = re.fullmatch(r"tcp://([\w.*-]+|\[[\da-fA-F:]+\]):(\d{1,5}|\*)", address, re.ASCII)
    if not match or (match[2] != "*" and not 0 < int(match[2]) < 65536):
        raise ValueError(f"{name} must be like {DEFAULT_ADDRESS}; got {address!r}")
    try:
        local = ipaddress.ip_address(match[1].strip("[]")).is_loopback
    except ValueError:
        local = match[1] == "localhost"
    if (key or not local) and len(key) < _LEAST_KEY:
        reason = "a key needs" if local else f"{name} is not loopback, so both ends need one key of"
        raise ValueError(f"{reason} {_LEAST_KEY} characters or more")


def _bindable(address: str) -> str:
    """ZeroMQ binds to an address or an interface, and never to a host's name."""
    host, _, port = address.removeprefix("tcp://").rpartition(":")
    if host[0] in "*[" or host in (name for _, name in sockets.if_nameindex()):
        return address
    try:
        return f"tcp://{sockets.gethostbyname(host)}:{port}"
    except (OSError, UnicodeError) as error:
        raise RuntimeError(
            f"cannot listen at {address} for reports: no host or interface is named {host}"
        ) from error


def _tag(key: str, signed: bytes) -> bytes:
    return hmac.digest(key.encode(), signed, "sha256")[:_TAG_BYTES]


@contextmanager
def _opening(kind: int, address: str) -> Iterator[Any]:
    socket = zmq.Context.instance().socket(kind)
    socket.linger, socket.hwm, socket.maxmsgsize = 0, _QUEUED, MOST_BYTES
    socket.ipv6 = "[" in address
    try:
        yield socket
    except zmq.ZMQError as error:
        socket.close()
        raise RuntimeError(f"cannot use {address} for reports: {error.strerror}") from error


class report_sender(gr.basic_block):
    """Sends the PDUs on `in` to a Report Listener. It never waits: while the listener is absent or
    slow, reports are dropped and counted."""

    def __init__(self, address: str = DEFAULT_ADDRESS, key: str = "") -> None:
        gr.basic_block.__init__(self, "report_sender", in_sig=None, out_sig=None)
        check_endpoint(address, key)
        with _opening(zmq.PUSH, address) as self._socket:
            self._socket.immediate = True  # no queue of old reports for a listener to come
            self._socket.reconnect_ivl = _RECONNECT_MS
            self._socket.connect(address)
        self._key = key
        self._run = secrets.randbits(64)
        self._lock = Lock()
        self._finished = False
        self.sent = self.dropped = 0
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self._take)

    def _take(self, message: Any) -> None:
        try:
            self._send(_native.from_pdu(message))
        except ValueError:
            self.dropped += 1

    def _send(self, report: bytes) -> bool:
        with self._lock:
            signed = _HEAD.pack(_VERSION, self._finished, self._run, self.sent) + report
            try:
                self._socket.send(signed + _tag(self._key, signed), zmq.NOBLOCK)
            except zmq.ZMQError:
                self.dropped += 1
                return False
            self.sent += 1
            return True

    def close(self) -> None:
        with self._lock:
            self._socket.close()


@dataclass
class Peer:
    """What the envelopes tell of one user."""

    run: int
    count: int = -1
    finished: bool = False
    restarts: int = 0
    past_runs: deque[int] = field(default_factory=lambda: deque(maxlen=256))


class report_listener(gr.basic_block):
    """Gives on `out` the reports of any Report Senders that have the key.

    `rejected` counts what it drops: messages without the key, malformed or replayed. A message of
    several parts, or over 4 MiB, also ends its connection.
    """

    def __init__(self, address: str = DEFAULT_ADDRESS, key: str = "") -> None:
        gr.basic_block.__init__(self, "report_listener", in_sig=None, out_sig=None)
        check_endpoint(address, key)
        local = _bindable(address)
        with _opening(zmq.STREAM, address) as self._socket:
            self._socket.bind(local)
        self._puller = Puller(self._socket)
        self.address: str = self._socket.last_endpoint.decode()
        """With the port that a * stood for."""
        self.rejected = 0
        self._key = key
        self._peers: dict[int, Peer] = {}
        self._notice: Callable[[_native.Report], None] = lambda report: None
        self._stopped = Event()
        self._worker: Thread | None = None
        self._log = gr.logger("report_listener")
        self._out = pmt.intern("out")
        self.message_port_register_out(self._out)

    def start(self) -> bool:
        self._stopped.clear()
        self._worker = Thread(target=self._listen, name="report_listener", daemon=True)
        self._worker.start()
        return True

    def stop(self) -> bool:
        self._stopped.set()
        if self._worker:
            self._worker.join()
        return True

    def close(self) -> None:
        self.stop()
        self._socket.close()

    def _listen(self) -> None:
        while not self._stopped.is_set():
            if not self._socket.poll(50):
                continue
            try:
                for connection, message in self._puller.read():
                    connection.trusted |= self._take(message)
            except ValueError as error:
                self._reject(error)

    def _take(self, message: bytes) -> bool:
        try:
            self.message_port_pub(self._out, _native.to_pdu(self._open(message)))
        except ValueError as error:
            self._reject(error)
            return False
        return True

    def _reject(self, error: ValueError) -> None:
        self.rejected += 1
        if str(self.rejected).strip("0") == "1":
            self._log.warn(f"dropped a message: {error} ({self.rejected} so far)")

    def _open(self, message: bytes) -> bytes:
        signed, tag = message[:-_TAG_BYTES], message[-_TAG_BYTES:]
        if len(signed) < _HEAD.size or not hmac.compare_digest(tag, _tag(self._key, signed)):
            raise ValueError("its sender does not have this end's key")
        version, finished, run, count = _HEAD.unpack_from(signed)
        if version != _VERSION:
            raise ValueError(f"its envelope has version {version}; this release reads {_VERSION}")
        report = signed[_HEAD.size :]
        parsed = _native.Report(report)
        peer = self._peers.setdefault(parsed.user, Peer(run))
        if run in peer.past_runs or (run == peer.run and count <= peer.count):
            raise ValueError("it is a replay, or two receivers run as one user")
        if run != peer.run:
            peer.past_runs.append(peer.run)
            peer.restarts += 1
        peer.run, peer.count, peer.finished = run, count, bool(finished)
        self._notice(parsed)
        return report
