# SPDX-License-Identifier: GPL-3.0-or-later
"""Reading in a child process, for a library that may crash or loop on a corrupt file."""

import faulthandler
import os
import resource
import signal
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, NoReturn

import numpy as np

from ..measured import MeasuredChannel

_MORE_MEMORY_BYTES = 16 << 30
_WAITS_PER_CPU_SECOND = 30
_NO_ROOM = 2


def _limit(kind: int, most: int) -> None:
    if not 0 <= resource.getrlimit(kind)[0] <= most:
        resource.setrlimit(kind, (most, most))


def _confine(cpu_s: int) -> None:
    faulthandler.disable()
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # the C library's last words
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.alarm(_WAITS_PER_CPU_SECOND * cpu_s)
    _limit(resource.RLIMIT_CORE, 0)
    _limit(resource.RLIMIT_CPU, cpu_s)
    with suppress(OSError):
        pages = int(Path("/proc/self/statm").read_text().split()[0])
        _limit(resource.RLIMIT_AS, pages * resource.getpagesize() + _MORE_MEMORY_BYTES)


def _child(read: Callable[[], MeasuredChannel], cpu_s: int, answer: IO[bytes]) -> NoReturn:
    """Writes arrays, not a pickle: a process that has met a corrupt file is not trusted."""
    status = 1
    try:
        _confine(cpu_s)
        fields: dict[str, Any]
        try:
            fields = {name: value for name, value in vars(read()).items() if value is not None}
        except ValueError as error:
            fields = {"refusal": str(error)}
        status = _NO_ROOM
        np.savez(answer, **fields)
        answer.flush()
        status = 0
    finally:
        os._exit(status)


def in_child(read: Callable[[], MeasuredChannel], cpu_s: int, fault: str) -> MeasuredChannel:
    """The result of read(), or its ValueError. Any other end is a ValueError that says `fault`."""
    with tempfile.TemporaryFile() as answer:
        if (child := os.fork()) == 0:
            _child(read, cpu_s, answer)
        status = 0
        try:
            status = os.waitpid(child, 0)[1]
        except ChildProcessError:
            pass  # the program ignores SIGCHLD, so only the answer tells
        except BaseException:
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)
            raise
        if os.waitstatus_to_exitcode(status) == _NO_ROOM:
            raise ValueError(f"{tempfile.gettempdir()} has no room for its channel. Set TMPDIR.")
        if status or not answer.seek(0, os.SEEK_END):
            raise ValueError(fault)
        answer.seek(0)
        with np.load(answer, allow_pickle=False) as arrays:
            fields = {name: each if each.ndim else each.item() for name, each in arrays.items()}
    if "refusal" in fields:
        raise ValueError(fields["refusal"])
    return MeasuredChannel(**fields | {"notes": tuple(map(str, fields["notes"]))})
