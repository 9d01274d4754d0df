# SPDX-License-Identifier: GPL-3.0-or-later
"""The Controller block."""

from collections.abc import Callable, Mapping
from threading import Thread
from typing import Any

import pmt

from gnuradio import gr

from .. import _native
from ..control.inbox import Arrival
from ..control.loop import ControlLoop

_ARRIVAL_KEY = "simulated_arrival"
_ARRIVALS = {each.value: each for each in Arrival}


def with_arrival(message: Any, arrival: Arrival) -> Any:
    """Marks a report's PDU, for a simulated uplink."""
    meta = pmt.dict_add(pmt.make_dict(), pmt.intern(_ARRIVAL_KEY), pmt.intern(arrival.value))
    return pmt.cons(meta, pmt.cdr(message))


def _arrival_of(message: Any) -> Arrival:
    return _ARRIVALS.get(_native.pdu_word(message, _ARRIVAL_KEY), Arrival.ON_TIME)


class controller(gr.basic_block):
    """Turns the users' reports into a plan for each frame: precoding, rates and owners.

    Message input `reports`; message output `plan`, for the Frame Encoder.

    Args:
        config: the link's configuration.
        scheme: one of mumimo.schemes(), or "auto".
        options: further arguments of mumimo.design(), such as allocation or streams; and
            modulation, code_rate, harq, prediction and users_at_once, as run_link() has them.
        encoder: the Frame Encoder, or a function that gives it once the flowgraph starts. With
            it, only users who have packets waiting are served.
        lock_step: frame n waits for the reports of frame n - feedback_delay, so a simulation
            gives one result. Otherwise each report gives a new plan at once, as on the air, for the
            frame after the encoder's next.
        feedback_delay: in frames; 2 at least, since a frame's end arrives during the next.
        frames: in lock-step, ends the flowgraph after this many; 0 never does.
        timeout_s: how long a user may send no report before the others go on without it.
    """

    def __init__(
        self,
        config: _native.LinkConfig,
        scheme: str = "mmse",
        options: Mapping[str, Any] | None = None,
        encoder: _native.frame_encoder | Callable[[], _native.frame_encoder] | None = None,
        lock_step: bool = True,
        feedback_delay: int = 2,
        frames: int = 0,
        timeout_s: float = 10,
    ) -> None:
        gr.basic_block.__init__(self, "controller", in_sig=None, out_sig=None)
        log = gr.logger("controller")
        self.loop = ControlLoop(
            config, scheme, options or {}, lock_step, feedback_delay, frames, timeout_s, log
        )
        self._encoder = encoder if callable(encoder) else lambda: encoder
        self._worker: Thread | None = None
        self._plan_port = pmt.intern("plan")
        self.message_port_register_out(self._plan_port)
        self.message_port_register_in(pmt.intern("reports"))
        self.set_msg_handler(pmt.intern("reports"), self._take_report)

    def statistics(self) -> dict[str, Any]:
        """The figures so far, from the reports that it has used."""
        return self.loop.statistics()

    def forget_channels(self) -> None:
        """On the air, call it after a retune or a change of gain. Only frames made from now on
        then tell of the channel."""
        self.loop.forget_channels()

    def set_scheme(self, scheme: str) -> None:
        """Changes the scheme, also while it runs. It must suit the config and the options, and
        may add its own, as in "zf:modulation=qpsk"."""
        self.loop.planner.set_scheme(scheme)

    def start(self) -> bool:
        self.loop.open()
        self._worker = Thread(
            target=self.loop.run, args=(self._send, self._encoder), name="controller", daemon=True
        )
        self._worker.start()
        return True

    def stop(self) -> bool:
        self.loop.close()
        if self._worker:
            self._worker.join()
        return True

    def _take_report(self, message: Any) -> None:
        """Only queues: GNU Radio's own queue has no bound, so it must drain at once."""
        try:
            self.loop.take(_native.from_pdu(message), _arrival_of(message))
        except ValueError as error:
            self.loop.refuse(error)

    def _send(self, order: _native.Order) -> None:
        self.message_port_pub(self._plan_port, _native.plan_message(order))
