# SPDX-License-Identifier: GPL-3.0-or-later
"""Reports that wait for the Controller's thread."""

from collections import deque
from threading import Condition

from .. import _native

Entry = tuple[_native.Report, int]
"""A report and its size in bytes."""


def frames_after(frame: int, other: int) -> int:
    """frame - other, for numbers that wrap at 32 bits."""
    return (frame - other + 2**31) % 2**32 - 2**31


class Inbox:
    """A bounded queue for each user. When one is full, its oldest report is dropped."""

    def __init__(self, users: int, depth: int) -> None:
        self._queues: list[deque[Entry]] = [deque(maxlen=depth) for _ in range(users)]
        self._changed = Condition()
        self.closed = False
        self.dropped = 0

    def put(self, report: _native.Report, size: int) -> None:
        with self._changed:
            queue = self._queues[report.user]
            self.dropped += len(queue) == queue.maxlen
            queue.append((report, size))
            self._changed.notify()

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
