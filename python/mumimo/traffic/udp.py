# SPDX-License-Identifier: GPL-3.0-or-later
"""Datagrams on loopback, one for each packet of the link."""

import select
import socket
import struct
from collections.abc import Callable
from contextlib import ExitStack
from threading import Event, Thread

from .. import checks

HOST = "127.0.0.1"
_MOST_BYTES = 65_536
_SOCKET_BYTES = 4 << 20
"""The system grants no more than its rmem_max."""
_SO_MEMINFO = 55
_MEMINFO = struct.Struct("9I")
"""Linux's figures of a socket. The last counts what it has dropped."""
_REST_S = 0.005


def ports(name: str, first: int, users: int) -> range:
    """User k has the port first + k."""
    first = checks.whole(name, first, 1, 65_536 - users)
    return range(first, first + users)


class DatagramInput:
    """Reads one port into a user's queue, while that has room. What comes beyond it waits in the
    socket, whose overflow the system drops whole and counts. So a flood costs no work here."""

    def __init__(self, port: int, cleanup: ExitStack) -> None:
        self.port = port
        self._socket = cleanup.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _SOCKET_BYTES)
        self._socket.setblocking(False)
        try:
            self._socket.bind((HOST, port))
        except OSError as error:
            raise RuntimeError(f"cannot take UDP port {port}: {error.strerror}") from error
        self._stopped = Event()
        self._worker: Thread | None = None
        self._refused = self.taken = 0
        cleanup.callback(self.stop)

    def start(self, has_room: Callable[[], bool], send: Callable[[bytes], bool]) -> None:
        self._worker = Thread(target=self._read, args=(has_room, send), name="udp_in", daemon=True)
        self._worker.start()

    def stop(self) -> None:
        self._stopped.set()
        if self._worker:
            self._worker.join()

    def _read(self, has_room: Callable[[], bool], send: Callable[[bytes], bool]) -> None:
        waiter = select.poll()
        waiter.register(self._socket, select.POLLIN)
        while not self._stopped.is_set():
            if not has_room():
                self._stopped.wait(_REST_S)
                continue
            try:
                sent = send(self._socket.recv(_MOST_BYTES))
            except BlockingIOError:
                waiter.poll(50)
                continue
            self.taken += sent
            self._refused += not sent

    @property
    def dropped(self) -> int:
        figures = self._socket.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, _MEMINFO.size)
        return self._refused + int(_MEMINFO.unpack(figures)[-1])


class DatagramOutput:
    """It never waits, and does not mind if nothing listens."""

    def __init__(self, port: int, cleanup: ExitStack) -> None:
        self._address = (HOST, port)
        self._socket = cleanup.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
        self._socket.setblocking(False)
        self.sent = self.unsent = 0

    def send(self, packet: bytes) -> None:
        try:
            self._socket.sendto(packet, self._address)
        except OSError:  # such as one too long for a datagram
            self.unsent += 1
        else:
            self.sent += 1
