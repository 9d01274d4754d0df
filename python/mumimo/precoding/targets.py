# SPDX-License-Identifier: GPL-3.0-or-later
"""SINR targets, for users whose codes have fixed rates."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import checks
from ..checks import Array


@dataclass(frozen=True, eq=False)
class Targets:
    """The SINRs that each stream's code needs, as the first one encoded and as a later one."""

    first: Array
    later: Array

    @classmethod
    def of(
        cls, owners: Array, target_sinr: Any, gap_db: Any, first_gap_db: Any = None
    ) -> "Targets":
        def each(name: str, value: Any, least: float, most: float) -> Array:
            values = checks.per_user(name, value, int(owners.max()) + 1)
            return np.array([checks.number(name, v, least, most) for v in values])[owners]

        target = each("target_sinr", target_sinr, 1e-9, 1e9)
        gap = each("gap_db", gap_db, 0, 30)
        first = gap if first_gap_db is None else each("first_gap_db", first_gap_db, 0, 30)
        return cls(target * 10 ** (first / 10), target * 10 ** (gap / 10))

    def in_order(self, order: Array) -> Array:
        return np.concatenate([self.first[order[..., :1]], self.later[order[..., 1:]]], axis=-1)
