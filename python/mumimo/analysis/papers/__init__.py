# SPDX-License-Identifier: GPL-3.0-or-later
"""The papers' figures and tables, computed afresh."""

from . import flores, tejera, uppal, viteri, xiao  # noqa: F401  (they register their figures)
from .figure import FIGURES, Claim, Effort, Reproduction, find_figure

__all__ = ["FIGURES", "Claim", "Effort", "Reproduction", "find_figure"]
