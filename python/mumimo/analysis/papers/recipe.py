# SPDX-License-Identifier: GPL-3.0-or-later
"""A figure as data: a model, its setting, the curves, and what the text says of them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from ... import checks
from ...checks import Array
from ..workers import job_count, run_tasks
from .claims import Claim, Curve, Statement

Columns = dict[str, Any]
Settings = Mapping[str, Any]


@dataclass(frozen=True)
class Model:
    """How a paper gets from a setting to its figures."""

    trial: Callable[..., Columns]
    """From a seed, a count of realisations and the settings to means over those realisations."""
    batch: int = 1
    """The most realisations in one trial."""
    whole_axis: bool = False
    """Whether a trial takes all the values of the axis at once, and gives arrays along it."""
    finish: Callable[[Columns, int, Settings], Columns] | None = None
    """From the means over all realisations, their number and the settings to what is shown."""


@dataclass(frozen=True)
class Effort:
    realisations: int | None = None
    """Replaces each figure's own."""
    seed: int = 0
    jobs: int | None = None
    progress: Callable[[int, int], None] | None = None
    quick: bool = False


@dataclass(frozen=True)
class Reproduction:
    points: list[dict[str, Any]]
    """As a sweep's, with "published" where the paper prints the value."""
    claims: list[Claim]
    value: str
    note: str
    axis: str


@dataclass(frozen=True)
class _Task:
    part: tuple[str, int]
    """A curve, and a point of it."""
    count: int
    trial: Callable[[], Columns]


def _run(task: _Task) -> Columns:
    return task.trial()


@dataclass(frozen=True)
class Recipe:
    title: str
    model: Model
    setting: Settings
    """The model's arguments. The one named by `axis` has a value for each point."""
    curves: Mapping[str, Settings]
    """What each changes in the setting."""
    statements: Sequence[Statement] = ()
    axis: str = "snr_db"
    values: Sequence[str] = ("sum_rate",)
    """The columns to plot. Statements read the first."""
    against: str | None = None
    """A column to plot them against, in place of the axis."""
    unplotted: Mapping[str, Settings] = field(default_factory=dict)
    """Further curves, for the statements alone."""
    published: Mapping[str, Mapping[float, float]] = field(default_factory=dict)
    realisations: tuple[int, int] = (1, 1)
    """In the full form and in the quick one."""
    quick: Settings = field(default_factory=dict)
    """What else the quick form changes in the setting."""
    quick_decides: bool = True
    """Whether the quick form is precise enough to judge the statements."""
    note: str = ""

    def _parts(self, quick: bool) -> dict[tuple[str, int], Settings]:
        parts: dict[tuple[str, int], Settings] = {}
        for label, own in {**self.curves, **self.unplotted}.items():
            whole = {**self.setting, **own, **(self.quick if quick else {})}
            places = [np.array(whole[self.axis])] if self.model.whole_axis else whole[self.axis]
            parts |= {(label, n): whole | {self.axis: x} for n, x in enumerate(places)}
        return parts

    def _measured(self, effort: Effort, count: int) -> dict[str, Curve]:
        parts, batch = self._parts(effort.quick), self.model.batch
        sizes = [min(batch, count - done) for done in range(0, count, batch)]

        def tasks() -> Iterator[_Task]:  # all curves get the same seeds, and so the same channels
            for part, settings in parts.items():
                for n, size in enumerate(sizes):
                    trial = partial(self.model.trial, (effort.seed, n), size, **settings)
                    yield _Task(part, size, trial)

        means: dict[tuple[str, int], Columns] = {part: {} for part in parts}
        finished = run_tasks(_run, tasks(), job_count(effort.jobs), None)
        for done, (task, found) in enumerate(finished, 1):
            held = means[task.part]
            held |= {key: held.get(key, 0) + task.count / count * found[key] for key in found}
            if effort.progress:
                effort.progress(done, len(parts) * len(sizes))

        pieces: dict[str, dict[str, list[Array]]] = {}
        for part, settings in parts.items():
            finish, x = self.model.finish, settings[self.axis]
            shown = finish(means[part], count, settings) if finish else means[part]
            for key, value in ({self.axis: x} | shown).items():
                column = pieces.setdefault(part[0], {}).setdefault(key, [])
                column.append(np.broadcast_to(value, np.size(x)))
        curves = {}
        for label, own in pieces.items():
            columns = {key: np.concatenate(each) for key, each in own.items()}
            curves[label] = Curve(columns, columns[self.axis], columns[self.values[0]])
        return curves

    def __call__(self, effort: Effort) -> Reproduction:
        own = self.realisations[effort.quick]
        count = own if effort.realisations is None else effort.realisations
        checks.whole("seed", effort.seed, 0, 2**62)
        curves = self._measured(effort, checks.whole("realisations", count, 1, 10**7))
        points = []
        for label in self.curves:
            curve, published = curves[label], self.published.get(label, {})
            for n, x in enumerate(curve.x.tolist()):
                point = {key: column[n].item() for key, column in curve.columns.items()}
                printed = {"published": published[x]} if x in published else {}
                points.append({"scheme": label} | point | printed)
        decides = count >= own and (self.quick_decides or not effort.quick)
        claims = [statement.judged(curves, decides) for statement in self.statements]
        return Reproduction(points, claims, self.values[0], self.note, self.against or self.axis)
