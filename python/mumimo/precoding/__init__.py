# SPDX-License-Identifier: GPL-3.0-or-later
"""Schemes: functions from a channel to a Precoding. NumPy and SciPy only."""

from . import block_diagonal, inversion, thp, wmmse  # noqa: F401  (they register their schemes)
from .downlink import Downlink
from .rates import Rates, rates
from .registry import design, scheme, schemes
from .space_time import design_space_time
from .structure import Precoding, linear, successive, with_power
from .toeplitz import convolution_matrix

__all__ = [
    "Downlink",
    "Precoding",
    "Rates",
    "convolution_matrix",
    "design",
    "design_space_time",
    "linear",
    "rates",
    "scheme",
    "schemes",
    "successive",
    "with_power",
]
