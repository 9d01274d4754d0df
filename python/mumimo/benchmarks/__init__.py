# SPDX-License-Identifier: GPL-3.0-or-later
"""Speed, always beside a baseline in the same run."""

from collections.abc import Callable, Sequence
from statistics import median
from typing import Any

from .. import checks

# isort: off
from . import planning, modem, stages, codes, designs  # noqa: F401  (they register their cases, in this order)

# isort: on
from .case import CASES


def run_cases(
    names: Sequence[str], repeats: int, progress: Callable[[int, int], None]
) -> list[dict[str, Any]]:
    """The named cases, or all. The two sides take turns, so a busy machine slows both alike."""
    names = [checks.choice("case", name, CASES) for name in names] or list(CASES)
    results = []
    for index, name in enumerate(names):
        case = CASES[name]()
        runs = []
        for repeat in range(repeats):
            progress(index * repeats + repeat, len(names) * repeats)
            runs.append((case.ours(), case.baseline()))
        ours, baseline = (median(side) / case.per_unit for side in zip(*runs, strict=True))
        results.append(
            {
                "name": name,
                "against": case.against,
                "unit": case.unit,
                "ours": ours,
                "baseline": baseline,
                "ratio": ours / baseline,
            }
        )
    return results
