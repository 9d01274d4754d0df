# SPDX-License-Identifier: GPL-3.0-or-later
"""The Controller's thread: it waits for reports, and sends plans."""

import time
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from statistics import median_low
from threading import Event
from typing import Any, Protocol

from .. import _core, checks
from .channel_log import ChannelLog
from .inbox import LATE_FRAMES, Arrival, Entry, Inbox, frames_after
from .planner import Planner

MAX_DELAY = 250
MAX_FRAMES = 2**31 - 1


class Encoder(Protocol):
    def offered(self, user: int) -> int: ...
    def frames(self) -> int: ...
    def plans_started(self) -> list[tuple[int, int]]: ...


class Log(Protocol):
    def info(self, message: str) -> None: ...
    def warn(self, message: str) -> None: ...
    def error(self, message: str) -> None: ...


class ControlLoop:
    """The Controller block documents the arguments."""

    def __init__(
        self,
        config: _core.LinkConfig,
        scheme: str,
        options: Mapping[str, Any],
        lock_step: bool,
        feedback_delay: int,
        frames: int,
        timeout_s: float,
        log: Log,
    ) -> None:
        self._delay = checks.whole("feedback_delay", feedback_delay, 2, MAX_DELAY)
        self._most_frames = checks.whole("frames", frames, 0, MAX_FRAMES)
        self._timeout_s = checks.number("timeout_s", timeout_s, 1e-3, 1e6)
        if frames and not lock_step:
            raise ValueError("frames needs lock_step; on the air, stop the flowgraph instead")
        self._lock_step = lock_step
        self._users = range(config.users)
        self._log = log
        self._encoder: Encoder | None = None
        self._retuned = Event()
        self._inbox = Inbox(config.users, max(512, 8 * self._delay) if lock_step else 4)
        self._reached = [-1] * config.users
        self._silent: set[int] = set()
        self._last_heard: list[int | None] = [None] * config.users
        self._malformed = self._crowded_out = self._stale = self._lost = 0
        self._frames = self._planned = 0
        self._leads = deque([0], maxlen=9)
        """The frames that left while each of the last plans was made."""
        self._end: int | None = None
        """In lock-step, the first of the idle frames that end a run."""
        self.planner = Planner(config, scheme, options, self._delay)
        self.before_frame: Callable[[int], bool] | None = None
        """In lock-step, it is called with each frame's number, and ends the run with False."""
        self.channel_log: ChannelLog | None = None
        """It gets every report that arrives, also those that the inbox has no room for."""
        self.while_planning: Callable[[], AbstractContextManager[None]] = nullcontext
        """Without lock-step, it is entered for the work on each batch of reports."""
        self.done = Event()
        self.error: Exception | None = None
        """What ended run(), if anything did."""

    def statistics(self) -> dict[str, Any]:
        users, comparison = self.planner.statistics, self.planner.comparison
        delivered = [user.delivered_bytes for user in users]
        return ({"compared": comparison.summary(delivered)} if comparison else {}) | {
            "frames": self._frames,
            "feedback_bits": sum(user.feedback_bits for user in users),
            "reports_dropped": self._crowded_out + self._malformed + self._stale,
            "reports_lost": self._lost,
            "users": [user.summary() for user in users],
        }

    def forget_channels(self) -> None:
        self._retuned.set()

    def take(self, data: bytes, arrival: Arrival = Arrival.ON_TIME) -> None:
        """Queues a report's bytes, from any one thread."""
        try:
            report = _core.Report(data)
            entry = Entry(report, len(data), self.planner.read(report), arrival)
        except ValueError as error:
            self.refuse(error)
            return
        if self.channel_log and arrival != Arrival.LOST and self._is_of_this_run(report.frame):
            self.channel_log.add(report, entry.channel)
        if dropped := self._inbox.put(entry):
            self._crowded_out += 1
            self.planner.statistics[report.user].count_missed(dropped)

    def _is_of_this_run(self, frame: int) -> bool:
        """And not of the idle frames after it, or of the transmitter that ran before this one."""
        if self._lock_step:
            return self._end is None or frame < self._end
        return not self._encoder or frames_after(frame, self._encoder.frames()) < 0

    def refuse(self, error: ValueError) -> None:
        """Counts a message that is no report of this link."""
        self._malformed += 1
        if str(self._malformed).strip("0") == "1":
            self._log.warn(f"dropped a report: {error} ({self._malformed} so far)")

    def open(self) -> None:
        """Before run(). A restarted flowgraph has lost the frames that were in its buffers, and a
        stump of one may hide the next, so their reports are not waited for."""
        self._inbox.closed = False
        self.done.clear()
        if self._frames:
            self._reached = [self._frames for _ in self._users]

    def close(self) -> None:
        """Ends run()."""
        self._inbox.close()

    def run(
        self, send: Callable[[_core.Order], None], encoder: Callable[[], Encoder | None]
    ) -> None:
        self._send = send
        try:
            self._encoder, self._end = encoder(), None
            self._follow_frames() if self._lock_step else self._follow_reports()
        except Exception as error:  # a user's scheme may raise anything, and must not hang the link
            self.error = error
            self._log.error(f"stopping the link: {type(error).__name__}: {error}")
            send(self.planner.idle(self._frames, last=True))
        finally:
            del self._send  # it holds the block, which holds this
            self.done.set()

    def _plan(self, frame: int) -> None:
        offered = self._encoder.offered if self._encoder else None
        self._send(self.planner.plan(frame, offered, pin=self._lock_step))
        if self._lock_step or not self._encoder:
            self.planner.timeline.started(self.planner.serial, frame)

    def _observe(self, entry: Entry) -> None:
        report, user = entry.report, entry.report.user
        last = self._last_heard[user]
        step = report.frame + 1 if last is None else frames_after(report.frame, last)
        # A receiver that has restarted counts from 0 until it hears a frame.
        stale = -LATE_FRAMES < step <= 0 and (report.heard or entry.arrival == Arrival.AGAIN)
        if entry.arrival == Arrival.LOST or (entry.arrival == Arrival.ON_TIME and not stale):
            self._reached[user] += frames_after(report.frame, self._reached[user])
            self.planner.count(entry)
        if user in self._silent:
            self._silent.remove(user)
            self._log.info(f"user {user} reports again")
        if entry.arrival == Arrival.LOST:
            self._lost += 1
        elif stale:
            self._stale += 1
        else:
            if report.heard:
                self._last_heard[user] = report.frame if last is None else last + step
            self.planner.observe(entry)

    def _give_up_on(self, user: int) -> None:
        self._silent.add(user)
        self.planner.forget(user)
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
            if self.before_frame and not self.before_frame(self._frames):
                break
            self._plan(self._frames)
            self._frames += 1
        # One idle frame pushes the last one's end through the channel. Only once its reports are
        # in may another end the flowgraph.
        self._end = self._frames
        self._send(self.planner.idle(self._frames))
        self._await(self._frames - 1)
        self._send(self.planner.idle(self._frames + 1, last=True))

    def _next_frame(self) -> int:
        return self._encoder.frames() if self._encoder else self._frames + self._delay - 1

    def _follow_reports(self) -> None:
        last_report_s = [time.monotonic()] * len(self._users)
        while not self._inbox.closed:
            entries = self._inbox.take_all(self._timeout_s / 4)
            with self.while_planning():
                self._answer(entries, last_report_s)

    def _answer(self, entries: list[Entry], last_report_s: list[float]) -> None:
        for serial, frame in self._encoder.plans_started() if self._encoder else ():
            self.planner.timeline.started(serial, frame)
        if self._retuned.is_set():
            self._retuned.clear()
            self.planner.forget_channels(self._next_frame())
        for entry in entries:
            report = entry.report
            last_report_s[report.user] = time.monotonic()
            if report.heard and not self._is_of_this_run(report.frame):
                self._stale += 1
            else:
                self._observe(entry)
        for user in set(self._users) - self._silent:
            if time.monotonic() - last_report_s[user] > self._timeout_s:
                self._give_up_on(user)
        self._frames = max((n for n in self._last_heard if n is not None), default=-1) + 1
        self._plan_ahead()

    def _plan_ahead(self) -> None:
        """At walking speed, a plan that serves one frame too late is already 25 dB off. So each is
        made a frame early, beyond those that leave meanwhile, and a frame that was skipped gets one
        first if there is time."""
        begun, lead = self._next_frame(), median_low(self._leads)
        if self._encoder and self._planned < begun + lead and lead < 2:
            self._plan(begun + lead)
            begun = self._next_frame()
        frame = begun + lead + bool(self._encoder)
        self._plan(frame)
        self._planned = frame
        self._leads.append(self._next_frame() - begun)
