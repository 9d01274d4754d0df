# SPDX-License-Identifier: GPL-3.0-or-later
"""What a benchmark case is."""

import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Case:
    """Each side does its work once, checks the output, and returns work per CPU-second."""

    ours: Callable[[], float]
    baseline: Callable[[], float]
    against: str
    unit: str = "MS/s"
    per_unit: float = 1e6


Maker = Callable[[], Case]

CASES: dict[str, Maker] = {}


def case(name: str) -> Callable[[Maker], Maker]:
    return lambda maker: CASES.setdefault(name, maker)


def cpu_seconds(work: Callable[[], object]) -> float:
    """Of all threads."""
    start = time.process_time()
    work()
    return time.process_time() - start


def confirm(holds: object, what: str) -> None:
    if not holds:
        raise RuntimeError(f"the benchmark's output is wrong: {what}")
