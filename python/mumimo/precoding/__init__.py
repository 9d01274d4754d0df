# SPDX-License-Identifier: GPL-3.0-or-later
"""Schemes: functions from a channel to a Precoding. NumPy and SciPy only."""

# isort: off
# These register their schemes, in the order in which schemes() lists them.
from . import inversion, block_diagonal, wmmse, thp, dirty_paper  # noqa: F401
from . import subchannels, capacity, limited  # noqa: F401

# isort: on
from .codebooks import block_circulant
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
    "block_circulant",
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
