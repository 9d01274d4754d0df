# SPDX-License-Identifier: GPL-3.0-or-later
"""Reports that wait for the Controller's thread."""

from collections import deque
from enum import Enum
from threading import Condition
from typing import NamedTuple

from .. import _core
from ..checks import Array

LATE_FRAMES = 64
"""A report further behind than this is from a receiver or transmitter that has restarted."""


class Arrival(Enum):
    """What a simulated uplink did with a report."""

    ON_TIME = "on time"
    LOST = "lost"
    AGAIN = "again"
    """Late, or a second copy."""


class Entry(NamedTuple):
    report: _core.Report
    size: int
    """In bytes."""
    channel: Array | None
    """Unpacked, where the report has one."""
    arrival: Arrival = Arrival.ON_TIME


def frames_after(frame: int, other: int) -> int:
    """frame - other, for numbers that wrap at 32 bits."""
    return (frame - other + 2**31) % 2**32 - 2**31


class Inbox:
    """A bounded queue for each user. When one is full, its oldest report is dropped."""

    def __init__(self, users: int, depth: int) -> None:
        self._queues: list[deque[Entry]] = [deque(maxlen=depth) for _ in range(users)]
        self._changed = Condition()
        self.closed = False

    def put(self, entry: Entry) -> Entry | None:
        """Returns the report that had to make room, if one did."""
        with self._changed:
            queue, dropped = self._queues[entry.report.user], None
            if len(queue) == queue.maxlen:
                # With a sounding interval, the oldest may have the only channel for a long while.
                place = int(queue[0].channel is not None and queue[1].channel is None)
                dropped = queue[place]
                del queue[place]
            queue.append(entry)
            self._changed.notify()
            return dropped

    def close(self) -> None:
        with self._changed:
            self.closed = True
            self._changed.notify()

    def take(self, user: int, timeout_s: float) -> Entry | None:
        """A user's oldest report, unless none comes in time."""
        queue = self._queues[user]
        with self._changed:
            self._changed.wait_for(lambda: queue or self.closed, timeout_s)
            return queue.popleft() if queue else None

    def take_all(self, timeout_s: float) -> list[Entry]:
        """Everything that waits, as soon as there is anything."""
        with self._changed:
            self._changed.wait_for(lambda: any(self._queues) or self.closed, timeout_s)
            return [queue.popleft() for queue in self._queues for _ in range(len(queue))]
