# SPDX-License-Identifier: GPL-3.0-or-later
"""The Controller block."""

import time
from collections.abc import Callable, Mapping
from threading import Event, Thread
from typing import Any

import pmt

from gnuradio import gr

from .. import _native, checks
from ..control.inbox import Entry, Fate, Inbox, fate_of, frames_after
from ..control.planner import Planner

MAX_DELAY = 64
MAX_FRAMES = 2**31 - 1
_LATE_FRAMES = 64
"""A report further behind than this is from a receiver or transmitter that has restarted."""


class controller(gr.basic_block):
    """Turns the users' reports into a plan for each frame: precoding, rates and owners.

    Message input `reports`; message output `plan`, for the Frame Encoder.

    Args:
        config: the link's configuration.
        scheme: one of mumimo.schemes().
        options: further arguments of mumimo.design(), such as allocation or streams.
        encoder: the Frame Encoder, or a function that gives it once the flowgraph starts. With
            it, only users who have packets waiting are served.
        lock_step: frame n waits for the reports of frame n - feedback_delay, so a simulation
            gives one result. Otherwise each report gives a new plan at once, as on the air.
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
        self._delay = checks.whole("feedback_delay", feedback_delay, 2, MAX_DELAY)
        self._most_frames = checks.whole("frames", frames, 0, MAX_FRAMES)
        self._timeout_s = checks.number("timeout_s", timeout_s, 1e-3, 1e6)
        if frames and not lock_step:
            raise ValueError("frames needs lock_step; on the air, stop the flowgraph instead")
        self._lock_step = lock_step
        self._users = range(config.users)
        self._encoder = encoder
        self._offered: Callable[[int], int] | None = None
        self._made: Callable[[], int] | None = None
        self._retuned = Event()
        self._planner = Planner(config, scheme, options or {}, self._delay)
        self._inbox = Inbox(config.users, 8 * MAX_DELAY if lock_step else 4)
        self._reached = [-1] * config.users
        self._silent: set[int] = set()
        self._last_heard: list[int | None] = [None] * config.users
        self._malformed = self._stale = self._lost = 0
        self._frames = 0
        self._worker: Thread | None = None
        self._log = gr.logger("controller")
        self._before_frame: Callable[[int], bool] = lambda frame: True
        self._done = Event()
        self._error: Exception | None = None
        self._plan_port = pmt.intern("plan")
        self.message_port_register_out(self._plan_port)
        self.message_port_register_in(pmt.intern("reports"))
        self.set_msg_handler(pmt.intern("reports"), self._take_report)

    def statistics(self) -> dict[str, Any]:
        """The figures so far, from the reports that it has used."""
        users = self._planner.statistics
        return {
            "frames": self._frames,
            "feedback_bits": sum(user.feedback_bits for user in users),
            "reports_dropped": self._inbox.dropped + self._malformed + self._stale,
            "reports_lost": self._lost,
            "users": [user.summary(self._frames) for user in users],
        }

    def forget_channels(self) -> None:
        """On the air, call it after a retune or a change of gain. Only frames made from now on
        then tell of the channel."""
        self._retuned.set()

    def start(self) -> bool:
        self._inbox.closed = False
        self._worker = Thread(target=self._work, name="controller", daemon=True)
        self._worker.start()
        return True

    def stop(self) -> bool:
        self._inbox.close()
        if self._worker:
            self._worker.join()
        return True

    def _take_report(self, message: Any) -> None:
        """Only queues: GNU Radio's own queue has no bound, so it must drain at once."""
        try:
            data = _native.from_pdu(message)
            report = _native.Report(data)
            entry = Entry(report, len(data), self._planner.read(report), fate_of(message))
        except ValueError as error:
            self._malformed += 1
            if str(self._malformed).strip("0") == "1":
                self._log.warn(f"dropped a report: {error} ({self._malformed} so far)")
            return
        self._inbox.put(entry)

    def _send(self, plan: Any) -> None:
        self.message_port_pub(self._plan_port, plan)

    def _work(self) -> None:
        try:
            if self._encoder:
                encoder = self._encoder() if callable(self._encoder) else self._encoder
                self._offered, self._made = encoder.offered, encoder.frames
            self._follow_frames() if self._lock_step else self._follow_reports()
        except Exception as error:  # a user's scheme may raise anything, and must not hang the link
            self._error = error
            self._log.error(f"stopping the link: {type(error).__name__}: {error}")
            self._send(self._planner.idle(self._frames, last=True))
        finally:
            self._done.set()

    def _observe(self, entry: Entry) -> None:
        report, user = entry.report, entry.report.user
        last = self._last_heard[user]
        step = report.frame + 1 if last is None else frames_after(report.frame, last)
        # A receiver that has restarted counts from 0 until it hears a frame.
        stale = -_LATE_FRAMES < step <= 0 and (report.heard or entry.fate == Fate.AGAIN)
        if entry.fate == Fate.LOST or (entry.fate == Fate.ON_TIME and not stale):
            self._reached[user] += frames_after(report.frame, self._reached[user])
            self._planner.count(entry)
        if user in self._silent:
            self._silent.remove(user)
            self._log.info(f"user {user} reports again")
        if entry.fate == Fate.LOST:
            self._lost += 1
        elif stale:
            self._stale += 1
        else:
            if report.heard:
                self._last_heard[user] = report.frame if last is None else last + step
            self._planner.observe(entry)

    def _give_up_on(self, user: int) -> None:
        self._silent.add(user)
        self._planner.forget(user)
        self._log.warn(
            f"user {user} has sent no report for {self._timeout_s:g} s, and is not served until it "
            "does. Check that its report port leads here."
        )

    def _await(self, frame: int) -> None:
        """Uses each user's reports up to this frame, and none beyond."""
        for user in self._users:
            while self._reached[user] < frame:
                silent = user in self._silent
                # With everyone silent, only this wait keeps plans from flooding the encoder.
                pause_s = 0.05 if len(self._silent) == len(self._users) else 0
                entry = self._inbox.take(user, pause_s if silent else self._timeout_s)
                if entry is None:
                    if not silent and not self._inbox.closed:
                        self._give_up_on(user)
                    break
                self._observe(entry)

    def _follow_frames(self) -> None:
        while not self._most_frames or self._frames < self._most_frames:
            self._await(self._frames - self._delay)
            if self._inbox.closed:
                return
            if not self._before_frame(self._frames):
                break
            self._send(self._planner.plan(self._frames, self._offered, pin=True))
            self._frames += 1
        # One idle frame pushes the last one's end through the channel. Only once its reports are
        # in may another end the flowgraph.
        self._send(self._planner.idle(self._frames))
        self._await(self._frames - 1)
        self._send(self._planner.idle(self._frames + 1, last=True))

    def _next_frame(self) -> int:
        return self._made() if self._made else self._frames + self._delay - 1

    def _follow_reports(self) -> None:
        last_report_s = [time.monotonic()] * len(self._users)
        while not self._inbox.closed:
            entries = self._inbox.take_all(self._timeout_s / 4)
            if self._retuned.is_set():
                self._retuned.clear()
                self._planner.forget_channels(self._next_frame())
            for entry in entries:
                report = entry.report
                last_report_s[report.user] = time.monotonic()
                if self._made and report.heard and frames_after(report.frame, self._made()) >= 0:
                    self._stale += 1  # of the transmitter that ran before this one
                else:
                    self._observe(entry)
            for user in set(self._users) - self._silent:
                if time.monotonic() - last_report_s[user] > self._timeout_s:
                    self._give_up_on(user)
            self._frames = max((n for n in self._last_heard if n is not None), default=-1) + 1
            self._send(self._planner.plan(self._next_frame(), self._offered, pin=False))
