# SPDX-License-Identifier: GPL-3.0-or-later
"""The PULL end of ZeroMQ's wire protocol, ZMTP 3.0, with bounds.

libzmq's own PULL socket keeps all parts of a message until the last has come, however many they
are, and takes any number of connections. Its STREAM socket hands over the bytes instead.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import zmq

MOST_BYTES = 4 << 20
"""A full report of 64 by 4 antennas on 2,048 tones has 3.5 MiB."""
MOST_CONNECTIONS = 64
_MORE, _LONG, _COMMAND = 1, 2, 4
_GREETING = (b"\xff" + bytes(8) + b"\x7f\x03\x00NULL").ljust(64, b"\0")
_READY = b"\x05READY\x0bSocket-Type\0\0\0\x04PULL"


@dataclass
class Connection:
    unread: bytearray = field(default_factory=bytearray)
    greeted: bool = False
    trusted: bool = False
    """Set by the caller. Others are the first to make room for a new connection."""

    def messages(self) -> Iterator[bytes]:
        """Those that are whole. Raises ValueError as soon as a header breaks a bound."""
        data = self.unread
        if not self.greeted:
            if data[0] != _GREETING[0]:
                raise ValueError("its sender does not speak ZeroMQ")
            if len(data) < len(_GREETING):
                return
            del data[: len(_GREETING)]
            self.greeted = True
        while data and len(data) >= (start := 9 if data[0] & _LONG else 2):
            flags, size = data[0], int.from_bytes(data[1:start], "big")
            if flags & _MORE or size > MOST_BYTES:
                raise ValueError("it has more than one part, or more than 4 MiB")
            if len(data) < start + size:
                return
            body = bytes(data[start : start + size])
            del data[: start + size]
            if not flags & _COMMAND:
                yield body


class Puller:
    """Reads the messages of PUSH sockets from a bound STREAM socket."""

    def __init__(self, socket: Any) -> None:
        self._socket = socket
        self._connections: dict[bytes, Connection] = {}

    def read(self) -> Iterator[tuple[Connection, bytes]]:
        """What the next bytes complete. At a ValueError, their connection has been closed."""
        name, data = self._socket.recv_multipart()
        if not data:  # a connection has come or gone
            if self._connections.pop(name, None) is None:
                self._admit(name)
        elif connection := self._connections.get(name):
            connection.unread += data
            try:
                yield from ((connection, each) for each in connection.messages())
            except ValueError:
                self._close(name)
                raise

    def _admit(self, name: bytes) -> None:
        if not self._send(name, _GREETING + bytes([_COMMAND, len(_READY)]) + _READY):
            return
        if len(known := self._connections) == MOST_CONNECTIONS:
            self._close(min(known, key=lambda each: known[each].trusted))
        known[name] = Connection()

    def _close(self, name: bytes) -> None:
        del self._connections[name]
        self._send(name, b"")

    def _send(self, name: bytes, data: bytes) -> bool:
        try:
            self._socket.send_multipart([name, data], zmq.NOBLOCK)
        except zmq.ZMQError:  # it has gone
            return False
        return True
