# SPDX-License-Identifier: GPL-3.0-or-later
"""Linear schemes that treat every stream alike (Flores, sections 2.3.1 to 2.3.3)."""

import numpy as np

from .downlink import Downlink
from .matrices import hermitian
from .registry import scheme
from .structure import Precoding, evenly, linear


@scheme("mf")
def mf(downlink: Downlink) -> Precoding:
    """Matched filter: each beam points at its user and ignores the others."""
    return linear(downlink, evenly(hermitian(downlink.modes @ downlink.H), downlink.power))


@scheme("zf")
def zf(downlink: Downlink) -> Precoding:
    """Zero forcing: each beam has a null on every other stream.

    The beams are the columns of the pseudo-inverse, at equal power.
    """
    downlink.require_antennas("zf")
    inverse = np.linalg.pinv(downlink.modes @ downlink.H, 1e-12)
    return linear(downlink, evenly(inverse, downlink.power))


@scheme("mmse")
def mmse(downlink: Downlink) -> Precoding:
    """Regularised zero forcing: it leaks as much as noise and channel error hide.

    The beams are the columns of H^H (H H^H + a I)^-1, at equal power, with
    a = streams * (noise / power + csi_error).
    """
    U, s, Vh = np.linalg.svd(downlink.modes @ downlink.H, full_matrices=False)
    inverse = hermitian(U * (s / (s**2 + downlink.regularisation))[..., None, :] @ Vh)
    return linear(downlink, evenly(inverse, downlink.power))
