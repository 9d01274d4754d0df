# SPDX-License-Identifier: GPL-3.0-or-later
"""What a testbed sends when it has no files, and the check of all that arrives."""

import hashlib
import zlib
from collections.abc import Iterator
from itertools import count
from typing import Any

import numpy as np
import pmt

from gnuradio import gr

from .. import _native
from ..traffic.files import FileWriter
from ..traffic.udp import DatagramOutput

_TEST = b"T"
_TEST_BYTES = 16_000
_MOST_WAITING = 20_000


def test_packets(user: int) -> Iterator[bytes]:
    """Each has its number and a CRC."""
    filling = np.random.default_rng(user).bytes(_TEST_BYTES)
    for number in count():
        body = _TEST + number.to_bytes(8, "little") + filling
        yield body + zlib.crc32(body).to_bytes(4, "little")


class PacketCheck(gr.basic_block):
    """Counts and hashes the PDUs on `packets`, and gives them to a file's writer or a port."""

    def __init__(self, writer: FileWriter | None, output: DatagramOutput | None) -> None:
        gr.basic_block.__init__(self, "packet_check", in_sig=None, out_sig=None)
        self._writer, self._output = writer, output
        self._testing = False
        self._digest = hashlib.sha256()
        self._packets = self._damaged = 0
        self._port = pmt.intern("packets")
        self.message_port_register_in(self._port)
        self.set_msg_handler(self._port, self._take)

    def _take(self, message: Any) -> None:
        packet = _native.from_pdu(message)
        self._packets += 1
        self._digest.update(packet)
        if self._writer and packet[:1] != _TEST:
            self._writer.take(packet)
        if self._output:
            self._output.send(packet)
            self._shed(self._output)
        like = packet[:1] == _TEST and len(packet) == len(_TEST) + 8 + _TEST_BYTES + 4
        sound = like and zlib.crc32(packet[:-4]).to_bytes(4, "little") == packet[-4:]
        self._testing |= sound and not (self._writer or self._output)
        self._damaged += (like or self._testing) and not sound

    def _shed(self, output: DatagramOutput) -> None:
        """GNU Radio's queue has no bound, and tiny datagrams can come faster than they leave."""
        if self._packets % 64 == 0:
            block = self.to_basic_block()
            for _ in range(block.nmsgs(self._port) - _MOST_WAITING):
                block.delete_head_nowait(self._port)
                output.unsent += 1

    def drain(self) -> None:
        """Once the flowgraph has stopped: takes what GNU Radio left in the queue."""
        while self.to_basic_block().nmsgs(self._port):
            self._take(self.to_basic_block().delete_head_nowait(self._port))

    def summary(self) -> dict[str, Any]:
        output = self._output
        sent = {"datagrams_out": output.sent, "datagrams_unsent": output.unsent} if output else {}
        return sent | {
            "packets": self._packets,
            "damaged_packets": self._damaged,
            "packets_sha256": self._digest.hexdigest(),
        }
