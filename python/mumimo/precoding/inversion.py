# SPDX-License-Identifier: GPL-3.0-or-later
"""Linear schemes that treat every stream alike (Flores, sections 2.3.1 to 2.3.3)."""

from typing import Any

import numpy as np

from .antenna_limit import fastest
from .downlink import Downlink
from .matrices import hermitian, regularised_inverse
from .registry import scheme
from .structure import Precoding, linear, with_power
from .targets import Targets


@scheme("mf")
def mf(downlink: Downlink) -> Precoding:
    """Matched filter: each beam points at its user and ignores the others."""
    return linear(downlink, with_power(hermitian(downlink.stream_channels), downlink.power))


@scheme("zf")
def zf(downlink: Downlink, target_sinr: Any = None, gap_db: Any = 0) -> Precoding:
    """Zero forcing: each beam has a null on every other stream.

    The pseudo-inverse is scaled as a whole, which gives every stream one multiple of its target.
    Under an antenna limit that holds only where targets are given: else the sum rate decides.
    """
    downlink.require_antennas("zf")
    inverse = np.linalg.pinv(downlink.stream_channels, 1e-12)
    targets = Targets.of(downlink.owners, 1 if target_sinr is None else target_sinr, gap_db).later
    made = linear(downlink, with_power(inverse * np.sqrt(targets), downlink.power))
    return fastest(made, downlink) if target_sinr is None else made


@scheme("mmse")
def mmse(downlink: Downlink) -> Precoding:
    """Regularised zero forcing: it leaks as much as noise and channel error hide.

    It is H^H (H H^H + a I)^-1, scaled as a whole, with a = streams * (noise / power + csi_error).
    """
    inverse = regularised_inverse(downlink.stream_channels, downlink.regularisation)
    return fastest(linear(downlink, with_power(inverse, downlink.power)), downlink)
