# SPDX-License-Identifier: GPL-3.0-or-later
"""What a reproduction is, and the table of them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from ... import checks
from ...checks import Array
from ..sweep import sweep
from ..workers import job_count, run_tasks

Trial = Callable[[Any], Array]
"""From a seed to the figures of one realisation."""


def _run_piece(task: tuple[int, Callable[[], Array]]) -> Array:
    return task[1]()


@dataclass(frozen=True)
class Claim:
    """Something that the paper's text states, beside what we find."""

    what: str
    published: str
    ours: str


@dataclass(frozen=True)
class Reproduction:
    points: list[dict[str, Any]]
    """As a sweep's, with "published" where the paper prints the value."""
    claims: list[Claim] = field(default_factory=list)
    value: str = "sum_rate"
    note: str = ""
    axis: str | None = None
    """What to plot against, where that is not the setting that varies most."""


@dataclass(frozen=True)
class Effort:
    realisations: int | None = None
    """Replaces each figure's own."""
    seed: int = 0
    jobs: int | None = None
    progress: Callable[[int, int], None] | None = None

    def sweep(self, *axes: Any, realisations: int, **settings: Any) -> list[dict[str, Any]]:
        return sweep(
            *axes,
            realisations=realisations if self.realisations is None else self.realisations,
            seed=self.seed,
            jobs=self.jobs,
            progress=self.progress,
            **settings,
        )

    def count(self, realisations: int) -> int:
        count = realisations if self.realisations is None else self.realisations
        return checks.whole("realisations", count, 1, 100_000)

    def run(self, work: Sequence[Callable[[], Array]]) -> list[Array]:
        """Shares the pieces among processes."""
        results = {}
        tasks = list(enumerate(work))
        for (index, _), result in run_tasks(_run_piece, tasks, job_count(self.jobs), None):
            results[index] = result
            if self.progress:
                self.progress(len(results), len(tasks))
        return [results[index] for index in range(len(tasks))]

    def means(self, trials: Sequence[Trial], realisations: int) -> list[Array]:
        """Each trial's mean over the same seeds."""
        count = self.count(realisations)
        done = self.run([partial(each, (self.seed, n)) for each in trials for n in range(count)])
        return [np.mean(done[n : n + count], axis=0) for n in range(0, len(done), count)]

    def mean(self, trial: Trial, realisations: int) -> Array:
        return self.means([trial], realisations)[0]


Recipe = Callable[[Effort], Reproduction]

FIGURES: dict[str, Recipe] = {}
"""By name. A recipe's docstring is its title."""


def figure(name: str) -> Callable[[Recipe], Recipe]:
    return lambda recipe: FIGURES.setdefault(name, recipe)


def find_figure(name: str) -> str:
    """The one figure that `name` means. The author may be left out, and punctuation is free."""

    def bare(text: str) -> str:
        return re.sub(r"[^a-z0-9]", "", text.lower().replace("figure", "fig"))

    found = [each for each in FIGURES if bare(name) in (bare(each), bare(each.split("-", 1)[1]))]
    if len(found) != 1:
        raise ValueError(f"name must be one of {', '.join(found or FIGURES)}; got {name!r}")
    return found[0]
