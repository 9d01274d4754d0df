# SPDX-License-Identifier: GPL-3.0-or-later
"""Files as packets: a name, pieces of data, and the SHA-256 of the whole."""

import fcntl
import hashlib
import os
import secrets
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from threading import Event
from typing import BinaryIO

_NAME, _DATA, _DIGEST = b"N", b"D", b"H"
_PIECE_BYTES = 8192


def file_packets(source: BinaryIO, name: str) -> Iterator[bytes]:
    digest = hashlib.sha256()
    yield _NAME + os.fsencode(name)
    while piece := source.read(_PIECE_BYTES):
        digest.update(piece)
        yield _DATA + piece
    yield _DIGEST + digest.digest()


class FileWriter:
    """Writes one file from its packets. It gets its name only once its digest holds.

    It skips all before a file's first packet, and starts again if the sender does.
    """

    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        for old in folder.glob(".partial-" + "[0-9a-f]" * 12):
            # Its writer would hold the lock, unless it was killed.
            with suppress(OSError), old.open("r+b") as file:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                old.unlink()
        self._partial = folder / f".partial-{secrets.token_hex(6)}"
        self._file = self._partial.open("xb")
        with suppress(OSError):  # some network file systems have no locks
            fcntl.flock(self._file, fcntl.LOCK_EX)
        self._name: str | None = None
        self._digest = hashlib.sha256()
        self.size = 0
        self.path: Path | None = None
        """Where the file lies, once it is whole."""
        self.fault: str | None = None
        self.ended = Event()

    def discard(self) -> None:
        """Removes what there is of an unfinished file."""
        self._partial.unlink(missing_ok=True)
        with suppress(OSError):  # a full disk again, which `fault` has already told
            self._file.close()

    def take(self, packet: bytes) -> None:
        if self.ended.is_set():
            return
        try:
            self._write(packet)
        except (OSError, ValueError) as error:
            self.fault = str(error)
            self.ended.set()

    def _write(self, packet: bytes) -> None:
        kind, body = packet[:1], packet[1:]
        if kind == _NAME:
            self._name, self._digest, self.size = os.fsdecode(body), hashlib.sha256(), 0
            self._file.seek(0)
            self._file.truncate()
        elif self._name is None:
            return
        elif kind == _DATA:
            self._file.write(body)
            self._digest.update(body)
            self.size += len(body)
        elif kind != _DIGEST or body != self._digest.digest():
            raise ValueError("the file arrived damaged: its SHA-256 differs from the sender's")
        elif self._name in ("", "..") or Path(self._name).name != self._name:
            raise ValueError(f"the file's name, {self._name!r}, is not a plain name")
        else:
            self._file.close()
            self.path = self._partial.replace(self._partial.with_name(self._name))
            self.ended.set()
