# SPDX-License-Identifier: GPL-3.0-or-later
"""Schemes: functions from a channel to a Precoding. NumPy only."""

from . import block_diagonal, inversion, thp, wmmse  # noqa: F401  (they register their schemes)
from .downlink import Downlink
from .rates import Rates, rates
from .registry import design, scheme, schemes
from .structure import Precoding, linear, successive, with_power

__all__ = [
    "Downlink",
    "Precoding",
    "Rates",
    "design",
    "linear",
    "rates",
    "scheme",
    "schemes",
    "successive",
    "with_power",
]
