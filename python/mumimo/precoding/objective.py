# SPDX-License-Identifier: GPL-3.0-or-later
"""What an optimising scheme pursues: a weighted sum of the users' rates, or the worst of them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import checks
from ..checks import Array
from .downlink import Downlink
from .expectation import expected_rates
from .structure import Precoding, choose

OBJECTIVES = ("sum-rate", "max-min")


def user_weights(downlink: Downlink, weights: Any) -> Array:
    each = checks.per_user("weights", weights, len(downlink.streams))
    return np.array([checks.number("weights", weight, 1e-6, 1e6) for weight in each])


@dataclass(frozen=True, eq=False)
class Objective:
    weights: Array
    """[user], the largest being 1."""
    max_min: bool

    @classmethod
    def of(cls, downlink: Downlink, weights: Any, objective: Any) -> "Objective":
        each = user_weights(downlink, weights)
        return cls(
            each / each.max(), checks.choice("objective", objective, OBJECTIVES) == "max-min"
        )

    def value(self, private: Array, common: Array) -> Array:
        """[...], from the users' private rates [..., user] and the common rate.

        The common stream carries data for whom it helps most: for the user of highest weight, or
        under max-min for those whose rate over their weight is lowest.
        """
        if not self.max_min:
            return np.asarray(private @ self.weights + common)
        rising = np.argsort(private / self.weights)
        held = np.take_along_axis(private, rising, -1).cumsum(-1) + common[..., None]
        return np.asarray((held / self.weights[rising].cumsum(-1)).min(axis=-1))

    def expected(self, precoding: Precoding, downlink: Downlink) -> Array:
        return self.value(*expected_rates(precoding, downlink))

    def better(self, first: Precoding, second: Precoding, downlink: Downlink) -> Precoding:
        """For each channel, the one of higher expected value."""
        a, b = (self.expected(each, downlink) for each in (first, second))
        return choose(b > a, first, second)
