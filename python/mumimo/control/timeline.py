# SPDX-License-Identifier: GPL-3.0-or-later
"""Which plan each frame used."""

from collections import deque
from dataclasses import dataclass, field

from .inbox import frames_after
from .rate_control import Predictions, Rooms
from .turns import Turn

REMEMBERED = 1024


@dataclass
class Sent:
    """What is kept of a plan, to hold its frames' reports against."""

    turn: Turn | None = None
    predictions: Predictions = field(default_factory=dict)
    rooms: Rooms = field(default_factory=dict)
    spoilt: bool = False
    """The channel has jumped since, so its predictions teach nothing."""


class Timeline:
    """On the air a plan takes time to design, and the encoder takes it up when it next can."""

    def __init__(self) -> None:
        self._waiting: dict[int, tuple[Sent, int | None]] = {}
        self._started: deque[tuple[int, Sent]] = deque(maxlen=REMEMBERED)
        self.least_age: int | None = None
        """From the frame of the newest report in a plan to the first frame with that plan."""

    def planned(self, serial: int, sent: Sent, newest: int | None) -> None:
        """From reports up to the frame `newest`."""
        self._waiting[serial] = (sent, newest)
        if len(self._waiting) > REMEMBERED:
            del self._waiting[next(iter(self._waiting))]

    def started(self, serial: int, frame: int) -> None:
        if serial in self._waiting:
            sent, newest = self._waiting.pop(serial)
            if self._started and self._started[-1][0] == frame:  # no frame had that one
                self._started.pop()
            self._started.append((frame, sent))
            if newest is not None:
                self.least_age = min(frames_after(frame, newest), self.least_age or 2**31)

    def sent_in(self, frame: int) -> Sent:
        for first, sent in reversed(self._started):
            if frames_after(frame, first) >= 0:
                return sent
        return Sent()

    def used_by(self, frame: int) -> Predictions:
        sent = self.sent_in(frame)
        return {} if sent.spoilt else sent.predictions

    def spoil(self) -> None:
        """Marks all plans so far."""
        for sent, _ in self._waiting.values():
            sent.spoilt = True
        for _, sent in self._started:
            sent.spoilt = True
