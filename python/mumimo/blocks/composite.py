# SPDX-License-Identifier: GPL-3.0-or-later
"""A hierarchical block that can be freed."""

from contextlib import suppress
from typing import Any

from gnuradio import gr


class Composite(gr.hier_block2):
    """A hierarchical block's connections hold the block itself, and so all its buffers, until
    they are undone. GNU Radio's disconnect_all() leaves those of messages; this one does not."""

    def __init__(self, name: str, inputs: int, outputs: int) -> None:
        signatures = [gr.io_signature(n, n, gr.sizeof_gr_complex) for n in (inputs, outputs)]
        gr.hier_block2.__init__(self, name, *signatures)
        self._message_edges: list[tuple[Any, ...]] = []

    def msg_connect(self, *edge: Any) -> None:
        super().msg_connect(*edge)
        self._message_edges.append(edge)

    def disconnect_all(self) -> None:
        """Call once the flowgraph has stopped, in a program that builds many."""
        while self._message_edges:
            # For an input of ours, GNU Radio removes the edge and then fails to unsubscribe it.
            with suppress(RuntimeError):
                self.msg_disconnect(*self._message_edges.pop())
        self._impl.disconnect_all()
