# SPDX-License-Identifier: GPL-3.0-or-later
"""The finished points of a sweep that has not ended."""

import json
import os
from pathlib import Path
from typing import Any

FORMAT_VERSION = 1


class Journal:
    """One JSON line for each point, on disk before the next is reported."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.finished: dict[str, dict[str, Any]] = {}
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("a+", encoding="utf-8", errors="replace") as file:
                file.seek(0)
                for line in file:
                    self._read(line)
        except OSError as error:
            raise ValueError(f"cannot write {path}: {error.strerror}") from error

    def _read(self, line: str) -> None:
        try:
            entry = json.loads(line)
            if entry["format_version"] == FORMAT_VERSION:
                self.finished[entry["key"]] = dict(entry["point"])
        except (ValueError, KeyError, TypeError):  # a line cut short; its point is computed again
            pass

    def add(self, key: str, point: dict[str, Any]) -> None:
        line = json.dumps({"format_version": FORMAT_VERSION, "key": key, "point": point})
        with self._path.open("a", encoding="utf-8") as file:
            file.write(f"\n{line}")  # the break comes first, in case the last line was cut
            file.flush()
            os.fsync(file.fileno())

    def remove(self) -> None:
        self._path.unlink(missing_ok=True)
