# SPDX-License-Identifier: GPL-3.0-or-later
"""The papers' figures and tables, computed afresh."""

import re

from . import decoded, flores, flores_power, flores_thp, tejera, uppal, viteri, xiao
from .claims import Claim
from .recipe import Effort, Recipe, Reproduction

FIGURES: dict[str, Recipe] = {
    name: recipe
    for module in (flores, flores_thp, flores_power, viteri, uppal, xiao, tejera, decoded)
    for name, recipe in module.RECIPES.items()
}


def find_figure(name: str) -> str:
    """The one figure that `name` means. The author may be left out, and punctuation is free."""

    def bare(text: str) -> str:
        return re.sub(r"[^a-z0-9]", "", text.lower().replace("figure", "fig"))

    found = [each for each in FIGURES if bare(name) in (bare(each), bare(each.split("-", 1)[1]))]
    if len(found) != 1:
        raise ValueError(f"name must be one of {', '.join(found or FIGURES)}; got {name!r}")
    return found[0]


__all__ = ["FIGURES", "Claim", "Effort", "Recipe", "Reproduction", "find_figure"]
