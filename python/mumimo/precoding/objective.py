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
    members: Array
    """[user, group]"""

    @classmethod
    def of(cls, downlink: Downlink, weights: Any, objective: Any) -> "Objective":
        each = user_weights(downlink, weights)
        max_min = checks.choice("objective", objective, OBJECTIVES) == "max-min"
        return cls(each / each.max(), max_min, downlink.members)

    def levels(self, private: Array, common: Array) -> Array:
        """[..., group]: the least rate over weight, once each group's common stream has carried
        data for its lowest users. The rates are [..., user] and [..., group]."""
        found = []
        for g, own in enumerate(self.members.T):
            rates, weights = private[..., own], self.weights[own]
            rising = np.argsort(rates / weights)
            held = np.take_along_axis(rates, rising, -1).cumsum(-1) + common[..., g, None]
            found.append((held / weights[rising].cumsum(-1)).min(axis=-1))
        return np.stack(found, axis=-1)

    def value(self, private: Array, common: Array) -> Array:
        """[...]. In a weighted sum, a common stream carries data for its heaviest user."""
        if self.max_min:
            return self.levels(private, common).min(axis=-1)
        heaviest = (self.weights * self.members.T).max(axis=-1)
        return np.asarray(private @ self.weights + common @ heaviest)

    def expected(self, precoding: Precoding, downlink: Downlink) -> Array:
        return self.value(*expected_rates(precoding, downlink))

    def better(self, first: Precoding, second: Precoding, downlink: Downlink) -> Precoding:
        """For each channel, the one of higher expected value."""
        a, b = (self.expected(each, downlink) for each in (first, second))
        return choose(b > a, first, second)
