# SPDX-License-Identifier: GPL-3.0-or-later
"""What the loopback sends: endless packets, or one file to each user."""

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from itertools import cycle
from pathlib import Path
from typing import BinaryIO, Protocol

import numpy as np

from .files import FileWriter

PACKET_BYTES = 1500
GIVE_UP_FRAMES = 300
MOST_AHEAD_BYTES = 12 << 20


class Queues(Protocol):
    def send_all(self, user: int, packets: list[bytes]) -> int: ...
    def offered(self, user: int) -> int: ...


def _queued_bytes(packet: bytes) -> int:
    return 4 + len(packet)  # with its length


class Feeder:
    """Keeps one user's queue full. It goes by the acknowledgements alone, so that what a frame
    carries does not depend on the threads."""

    def __init__(
        self, encoder: Queues, user: int, packets: Iterator[bytes], ahead_bytes: int
    ) -> None:
        self._encoder = encoder
        self._user = user
        self._packets = packets
        self._held: list[bytes] = []
        self._ahead_bytes = min(ahead_bytes, MOST_AHEAD_BYTES)
        self._acknowledged = 0
        self.stalled_frames = 0

    def _waiting(self) -> int:
        return int(self._encoder.offered(self._user) - self._acknowledged) % 2**32

    def feed(self, acknowledged: int) -> bool:
        """Call before each frame. Returns whether anything is left to deliver."""
        self.stalled_frames = self.stalled_frames + 1 if acknowledged == self._acknowledged else 0
        self._acknowledged = acknowledged
        room = self._ahead_bytes - self._waiting() - sum(map(_queued_bytes, self._held))
        while room > 0 and (packet := next(self._packets, None)) is not None:
            self._held.append(packet)
            room -= _queued_bytes(packet)
        del self._held[: self._encoder.send_all(self._user, self._held)]
        return self._waiting() > 0 or bool(self._held)


def random_packets(seed: int, user: int) -> Iterator[bytes]:
    rng = np.random.default_rng([seed, 3, user])
    return cycle([rng.bytes(PACKET_BYTES) for _ in range(61)])


def open_sources(files: Sequence[str | os.PathLike[str]], cleanup: ExitStack) -> list[BinaryIO]:
    try:
        for path in map(Path, files):
            if path.exists() and not path.is_file():  # a device or a pipe might never end
                raise ValueError(f"cannot send {path}: it is not a regular file")
        return [cleanup.enter_context(Path(path).open("rb")) for path in files]
    except OSError as error:
        raise ValueError(f"cannot read {error.filename} to send: {error.strerror}") from error


def open_writer(out: str | os.PathLike[str], user: int, cleanup: ExitStack) -> FileWriter:
    try:
        writer = FileWriter(Path(out) / f"user{user}")
    except OSError as error:
        raise ValueError(f"cannot write under {out}: {error.strerror}") from error
    cleanup.callback(writer.discard)
    return writer
