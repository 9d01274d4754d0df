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

_TEST = b"T"
_TEST_BYTES = 16_000


def test_packets(user: int) -> Iterator[bytes]:
    """Each has its number and a CRC."""
    filling = np.random.default_rng(user).bytes(_TEST_BYTES)
    for number in count():
        body = _TEST + number.to_bytes(8, "little") + filling
        yield body + zlib.crc32(body).to_bytes(4, "little")


class PacketCheck(gr.basic_block):
    """Counts and hashes the PDUs on `packets`, and gives a file's pieces to its writer."""

    def __init__(self, writer: FileWriter | None) -> None:
        gr.basic_block.__init__(self, "packet_check", in_sig=None, out_sig=None)
        self._writer = writer
        self._digest = hashlib.sha256()
        self._packets = self._damaged = 0
        self._port = pmt.intern("packets")
        self.message_port_register_in(self._port)
        self.set_msg_handler(self._port, self._take)

    def _take(self, message: Any) -> None:
        packet = _native.from_pdu(message)
        self._packets += 1
        self._digest.update(packet)
        if packet[:1] == _TEST:
            self._damaged += zlib.crc32(packet[:-4]).to_bytes(4, "little") != packet[-4:]
        elif self._writer:
            self._writer.take(packet)

    def drain(self) -> None:
        """Once the flowgraph has stopped: takes what GNU Radio left in the queue."""
        for _ in range(self.to_basic_block().nmsgs(self._port)):
            self._take(self.to_basic_block().delete_head_nowait(self._port))

    def summary(self) -> dict[str, Any]:
        return {
            "packets": self._packets,
            "damaged_packets": self._damaged,
            "packets_sha256": self._digest.hexdigest(),
        }
