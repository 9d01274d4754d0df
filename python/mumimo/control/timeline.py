# SPDX-License-Identifier: GPL-3.0-or-later
"""Which plan each frame used."""

from collections import defaultdict, deque
from dataclasses import dataclass, field
from functools import cached_property
from statistics import median_low

from .inbox import frames_after
from .rate_control import Predictions
from .turns import Turn

REMEMBERED = 1024


@dataclass
class Sent:
    """What is kept of a plan, to hold its frames' reports against."""

    turn: Turn | None = None
    predictions: Predictions = field(default_factory=dict)
    codewords: dict[tuple[int, int], int] = field(default_factory=dict)
    """As a Choice's rooms."""
    spoilt: bool = False
    """The channel has jumped since, so its predictions teach nothing."""

    @cached_property
    def rooms(self) -> dict[int, dict[int, float]]:
        """Each user's bytes, by label. The common codeword's are shared out evenly."""
        rooms: dict[int, dict[int, float]] = defaultdict(dict)
        for (owner, label), size in self.codewords.items():
            users = [owner] if owner >= 0 else [k for k, own in self.predictions if own == label]
            for user in users:
                rooms[user][label] = size / len(users)
        return rooms


class Timeline:
    """On the air a plan takes time to design, and the encoder takes it up when it next can."""

    def __init__(self) -> None:
        self._waiting: dict[int, tuple[int, Sent, int | None]] = {}
        self._started: deque[tuple[int, Sent]] = deque(maxlen=REMEMBERED)
        self._leads: deque[int] = deque([0], maxlen=9)
        self.least_age: int | None = None
        """From the frame of the newest report in a plan to the first frame with that plan."""

    @property
    def lead(self) -> int:
        """The frames that usually leave while a plan is made."""
        return median_low(self._leads)

    def planned(self, serial: int, frame: int, sent: Sent, newest: int | None) -> None:
        """`frame` was the next to leave when the planning began, from reports up to `newest`."""
        self._waiting[serial] = (frame, sent, newest)
        if len(self._waiting) > REMEMBERED:
            del self._waiting[next(iter(self._waiting))]

    def started(self, serial: int, frame: int) -> None:
        if serial in self._waiting:
            begun, sent, newest = self._waiting.pop(serial)
            if self._started and self._started[-1][0] == frame:  # no frame had that one
                self._started.pop()
            self._started.append((frame, sent))
            self._leads.append(frames_after(frame, begun))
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
        for _, sent, _ in self._waiting.values():
            sent.spoilt = True
        for _, sent in self._started:
            sent.spoilt = True
