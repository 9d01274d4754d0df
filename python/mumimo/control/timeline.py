# SPDX-License-Identifier: GPL-3.0-or-later
"""Which plan each frame used."""

from collections import deque
from statistics import median_low

from .inbox import frames_after
from .rate_control import Predictions

_REMEMBERED = 1024


class Timeline:
    """On the air a plan takes time to design, and the encoder takes it up when it next can."""

    def __init__(self) -> None:
        self._waiting: dict[int, tuple[int, Predictions, int | None]] = {}
        self._started: deque[tuple[int, Predictions]] = deque(maxlen=_REMEMBERED)
        self._leads: deque[int] = deque([0], maxlen=9)
        self.least_age: int | None = None
        """From the frame of the newest report in a plan to the first frame with that plan."""

    @property
    def lead(self) -> int:
        """The frames that usually leave while a plan is made."""
        return median_low(self._leads)

    def planned(
        self, serial: int, frame: int, predictions: Predictions, newest: int | None
    ) -> None:
        """`frame` was the next to leave when the planning began, from reports up to `newest`."""
        self._waiting[serial] = (frame, predictions, newest)
        if len(self._waiting) > _REMEMBERED:
            del self._waiting[next(iter(self._waiting))]

    def started(self, serial: int, frame: int) -> None:
        if serial in self._waiting:
            begun, predictions, newest = self._waiting.pop(serial)
            self._started.append((frame, predictions))
            self._leads.append(frames_after(frame, begun))
            if newest is not None:
                self.least_age = min(frames_after(frame, newest), self.least_age or 2**31)

    def used_by(self, frame: int) -> Predictions:
        return next((p for n, p in reversed(self._started) if frames_after(frame, n) >= 0), {})

    def clear(self) -> None:
        self._waiting.clear()
        self._started.clear()
