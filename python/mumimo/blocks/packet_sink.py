# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that hands packets to plain Python."""

from collections.abc import Callable

import pmt

from gnuradio import gr

from .._native import from_pdu


class PacketSink(gr.basic_block):
    """Calls `take` with the bytes of each PDU on `packets`."""

    def __init__(self, take: Callable[[bytes], None]) -> None:
        gr.basic_block.__init__(self, "packet_sink", in_sig=None, out_sig=None)
        self._take = take
        self.message_port_register_in(pmt.intern("packets"))
        self.set_msg_handler(pmt.intern("packets"), self._take_message)

    def _take_message(self, message: object) -> None:
        self._take(from_pdu(message))
