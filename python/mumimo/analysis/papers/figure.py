# SPDX-License-Identifier: GPL-3.0-or-later
"""What a reproduction is, and the table of them."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ..sweep import sweep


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
